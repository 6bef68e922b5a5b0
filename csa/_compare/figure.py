"""The plot of a comparison."""

import numpy as np
from matplotlib.figure import Figure

from .._analysis.quantities import QUANTITIES
from .._analysis.tables import Curve
from .._base.atomic import PathLike
from .._base.errors import Doubt
from .._model.frames import Array
from .._output import plots
from .._output.text import titled


def plot_comparison(
    measured: tuple[Array, Array, Array],
    model: tuple[Array, Array, Array],
    quantity: str,
    units: tuple[str, str],
    q_min: float,
    doubts: tuple[Doubt, ...],
    legend: str,
    path: PathLike | None,
) -> Figure:
    figure = plots.new_figure(height=4.6)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    q, q_unit, unit = measured[0], *map(plots.typeset, units)
    circles = {"color": "0.25", "markerfacecolor": "none", "markeredgewidth": 0.5, "markersize": 3}
    plots.draw_curve(top, Curve(*measured), True, label="measured", **circles)
    plots.draw_curve(top, Curve(*model), False, label=legend, color=plots.COLOURS[1])
    error = np.hypot(np.nan_to_num(measured[2]), np.nan_to_num(model[2]))
    bottom.axhline(0, color="0.5", linewidth=0.6)
    plots.draw_curve(bottom, Curve(q, measured[1] - model[1], error), False, color=plots.COLOURS[0])
    bottom.set_ylim(max(map(abs, bottom.get_ylim())) * np.array([-1, 1]))
    if q[0] < 0.2 * q[-1]:
        top.set_xlim(0, q[-1])
    if q[0] < q_min:
        plots.shade_below(top, q_min)
    plots.show_doubts(top, doubts, shaded=True)
    plots.add_legend(top)
    plots.label_axes(top, "", titled(QUANTITIES[quantity].label, unit))
    plots.label_axes(bottom, titled("$q$", q_unit), "residual")
    figure.align_ylabels()
    if path is not None:
        plots.save_figure(figure, path)
    return figure
