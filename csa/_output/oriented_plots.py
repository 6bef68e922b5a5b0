"""Plots of membranes and patterns."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from .._analysis.oriented import Labelled, Oriented, View
from .._analysis.pattern import Broadened
from .._base.atomic import PathLike
from . import plots
from .text import sample_and_probe, titled

_MOST_DECADES = 5  # below that, the image shows the cut tails of its Gaussians
_IMAGE_SIZE = (5.8, 4.3)  # inches


def plot(data: Oriented[Any], path: PathLike | None, view: View, ax: Axes | None) -> Figure:
    quantity, at = view.quantity or data.QUANTITIES[0], view.at
    data.check_quantity(quantity, at)
    if isinstance(data, Broadened) and quantity == "image":
        ax = _draw_image(data, plots.axes_for(ax, size=_IMAGE_SIZE), view)
    else:
        ax = _draw_curves(data.viewed(view), ax)
    plots.show_doubts(ax, data.doubts, shaded=False)
    plots.name_plot(ax, sample_and_probe(data.header()))
    figure: Any = ax.figure.figure
    if path is not None:
        plots.save_figure(figure, path)
    return figure


def _draw_curves(labelled: Labelled, ax: Axes | None) -> Axes:
    table, _, (x_label, y_label) = labelled
    several = len(table.curves) > 1
    columns = plots.legend_columns(len(table.curves)) * several
    ax = plots.axes_for(ax, columns)
    is_empty, earlier = not ax.has_data(), (*ax.get_xlim(), *ax.get_ylim())
    own_label = ", ".join(filter(None, [table.header["probe"].removesuffix("()"), table.header.get("cut")]))
    for number, (name, curve) in enumerate(table.curves.items()):
        style = {"color": "black"} if several and not number else plots.line_style(len(ax.lines) - several)
        plots.draw_curve(ax, curve, False, label=name if several else own_label, **style)
    x = next(iter(table.curves.values())).x
    # The limits fit every point, since a Bragg spot below q_min is right.
    plots.set_limits(ax, table._replace(valid_from=-np.inf), is_empty)
    if x.min() < 0:
        ax.set_xlim(x.min() if is_empty else min(x.min(), earlier[0]), None)
    if is_empty and table.valid_from:
        plots.shade_below(ax, table.valid_from)
    if table.x_unit == "degrees":
        ax.set_xticks(np.arange(0, 181, 30))
    plots.label_axes(
        ax, titled(x_label, plots.typeset(table.x_unit)), titled(y_label, plots.typeset(table.unit))
    )
    if several:
        plots.add_legend(ax, loc="upper left", bbox_to_anchor=(1.0, 1.0), ncols=columns)
    elif not is_empty or "cut" in table.header:
        plots.add_legend(ax)
    return ax


def _draw_image(data: Broadened, ax: Axes, view: View) -> Axes:
    """A fibre average is mirrored, as a detector sees it. A circle marks q_min, like a beam stop."""
    sums, image = data.sums, data.intensity
    valid = image[np.hypot(sums.x, sums.y[:, None]) >= sums.q_min]
    high = image.max() or 1.0
    low = min(max(valid.min(initial=high), high / 10**_MOST_DECADES), high / 10)
    image = np.hstack([image[:, :0:-1], image]) if sums.is_fibre else image
    scale, unit = data.q_scale(view)
    edge = scale * (sums.q_max + (sums.y[1] - sums.y[0]) / 2)
    shown = ax.imshow(
        np.maximum(image, low),
        "viridis",
        LogNorm(low, high),
        origin="lower",
        extent=(-edge, edge, -edge, edge),
    )
    ax.add_patch(Circle((0, 0), scale * sums.q_min, fill=False, color="white", linestyle=":", linewidth=0.8))
    bar = ax.figure.colorbar(shown, ax=ax, pad=0.03)
    bar.set_label(titled("$I$", plots.typeset(data.units.intensity)))
    plots.label_axes(ax, *(titled(label, plots.typeset(unit)) for label in data.axis_labels))
    ax.tick_params(which="both", direction="out", top=False, right=False)
    return ax
