"""Plots. They are made without pyplot, so they need no display and leave the backend and rcParams alone."""

import io
import re
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from .._analysis.quantities import QUANTITIES
from .._analysis.tables import TOTAL, Curve, Table
from .._base.atomic import PathLike, as_path, atomic_path
from .._base.errors import Doubt, InputError
from .._base.version import __version__
from .._model.frames import Array
from .formats import format_of
from .text import one_line, sample_and_probe, titled

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", ":", "-.")
_WIDTH, _HEIGHT, _LEGEND_COLUMN_WIDTH = 5.2, 3.6, 1.3  # inches
_LEGEND_ROWS = 15
_MOST_INSIDE_LEGEND = 4
_DOTS_PER_INCH = 300
_WARNING_WIDTH = 70  # characters
_MOST_NAME_LINES = 4
_MOST_DECADES = 8
_AXIS_LABELS = {"2theta": r"$2\theta$"}


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot has been loaded."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=120)
        return image.getvalue()


def new_figure(width: float = _WIDTH, height: float = _HEIGHT) -> Figure:
    return NotebookFigure(figsize=(width, height), layout="constrained")


def save_figure(figure: Figure, path: PathLike) -> None:
    format_of(path, among=("image",))
    kind, program = as_path(path).suffix[1:].lower(), f"program: csa {__version__}"
    metadata = {"Software" if kind == "png" else "Creator": program}
    with atomic_path(path) as temporary:
        figure.savefig(temporary, format=kind, dpi=_DOTS_PER_INCH, metadata=metadata)


def name_plot(ax: Axes, name: str) -> None:
    """Say which sample and probe are shown: above a figure of csa's, or over the user's untitled axes."""
    lines = textwrap.wrap(one_line(name), _WARNING_WIDTH, max_lines=2)
    style: dict[str, Any] = {"fontsize": "small", "parse_math": False, "usetex": False}
    if isinstance(figure := ax.figure, NotebookFigure):
        lines = list(dict.fromkeys([*figure.get_suptitle().splitlines(), *lines]))
        figure.suptitle("\n".join(lines[:_MOST_NAME_LINES]), **style)
    elif len(ax.lines) > 1 and ax.get_legend():
        ax.set_title("", loc="right")  # the legend tells the curves apart
    elif not any(ax.get_title(side) for side in ("left", "center", "right")):
        ax.set_title("\n".join(lines), loc="right", **style)


def legend_columns(n_curves: int) -> int:
    return -(-n_curves // _LEGEND_ROWS)


def axes_for(ax: Axes | None, columns: int = 0, size: tuple[float, float] = (_WIDTH, _HEIGHT)) -> Axes:
    """The user's axes, or new ones with room beside them for this many columns of legend."""
    if ax is None:
        return new_figure(size[0] + _LEGEND_COLUMN_WIDTH * columns, size[1]).add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib Axes, such as figure.axes[0], not {ax!r}.")
    return ax


def line_style(index: int) -> dict[str, str]:
    return {
        "color": COLOURS[index % len(COLOURS)],
        "linestyle": _DASHES[index // len(COLOURS) % len(_DASHES)],
    }


def plot_table(table: Table, path: PathLike | None, ax: Axes | None) -> Figure:
    entry, n_curves = QUANTITIES[table.quantity], len(table.curves)
    columns = 0 if n_curves <= _MOST_INSIDE_LEGEND else legend_columns(n_curves)
    ax = axes_for(ax, columns)
    is_empty = not ax.has_data()
    index = len(ax.lines)
    for name, curve in table.curves.items():
        label = name if entry.several else _probe_and_method(table.header)
        if name == TOTAL and entry.adds_up:
            draw_curve(ax, curve, table.is_discrete, label=label, color="black")
            continue
        draw_curve(ax, curve, table.is_discrete, label=label, **line_style(index))
        index += 1
    set_limits(ax, table, is_empty)
    if is_empty:
        shade_below(ax, table.valid_from)
    show_doubts(ax, table.doubts, shaded=entry.axis == "q")
    x_label = _AXIS_LABELS.get(table.axis, f"${table.axis or entry.axis}$")
    label_axes(ax, titled(x_label, typeset(table.x_unit)), titled(entry.label, typeset(table.unit)))
    if entry.several or not is_empty:
        outside = {"loc": "upper left", "bbox_to_anchor": (1.0, 1.0), "ncols": columns} if columns else {}
        add_legend(ax, **outside)
    name_plot(ax, sample_and_probe(table.header))
    figure: Any = ax.figure.figure
    if path is not None:
        save_figure(figure, path)
    return figure


def draw_curve(ax: Axes, curve: Curve, as_points: bool, **style: Any) -> None:
    """A line with its error band, or points with error bars."""
    order = np.argsort(curve.x)
    x, y, error = (values[order] for values in curve)
    has_error = np.isfinite(error).any()
    if as_points or len(x) == 1:
        ax.plot(x, y, **{"marker": "o", "markersize": 2.5, **style, "linestyle": "none"})
        if has_error:
            ax.vlines(x, y - error, y + error, color=style["color"], linewidth=0.6)
    else:
        ax.plot(x, y, linewidth=1.3, **style)
        if has_error:
            ax.fill_between(x, y - error, y + error, color=style["color"], alpha=0.3, linewidth=0)


def shade_below(ax: Axes, q_min: float) -> None:
    """Grey out the range in which the box is too small."""
    left, right = ax.get_xlim()
    if q_min <= left:
        return
    ax.axvspan(left, min(q_min, right), color="0.92", linewidth=0, zorder=0)
    ax.set_xlim(left, right)
    start, end, place_of_q_min = ax.xaxis.get_transform().transform([left, right, q_min])
    share = min((place_of_q_min - start) / (end - start), 1.0)
    if share > 0.05:
        place: dict[str, Any] = {"transform": ax.transAxes, "ha": "center", "va": "top", "rotation": 90}
        ax.text(share * 0.72, 0.97, r"$q < q_\mathrm{min}$", color="0.35", fontsize="small", **place)


def show_doubts(ax: Axes, doubts: Sequence[Doubt], shaded: bool) -> None:
    """Name the doubts above the axes, with those of earlier curves, and tint their ranges of q."""
    left, right = ax.get_xlim()
    lines = ax.get_title("left").splitlines()
    for title, _, q_range in doubts:
        where = "" if q_range is None else f" (q from {q_range[0]:.3g} to {q_range[1]:.3g})"
        lines += textwrap.wrap(one_line(f"Warning: {title}{where}"), _WARNING_WIDTH)
        if shaded and q_range is not None:
            ax.axvspan(*q_range, color=COLOURS[1], alpha=0.08, linewidth=0, zorder=0)
    if doubts:
        ax.set_xlim(left, right)
        text = "\n".join(dict.fromkeys(lines))
        ax.set_title(text, loc="left", fontsize="small", color=COLOURS[1], parse_math=False, usetex=False)


def _probe_and_method(header: dict[str, str]) -> str:
    probe, method = header["probe"].removesuffix("()"), header.get("method", "cs")
    return probe if method not in ("rl", "ft", "bf") else f"{probe}, {method.upper()}"


def label_axes(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set_xlabel(x_label)
    ax.set_ylabel(y_label)
    ax.minorticks_on()
    ax.tick_params(which="both", direction="in", top=True, right=True, pad=5)


def add_legend(ax: Axes, **placement: Any) -> None:
    """A legend in which names stay plain text, also with dollar signs or a leading underscore."""
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    legend = ax.legend(lines, ["name"] * len(lines), frameon=False, fontsize="small", **placement)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set(text=one_line(str(line.get_label())), parse_math=False, usetex=False)


def typeset(unit: str) -> str:
    """A unit such as "1/A^2" for an axis."""
    unit = re.sub(r"^1/(\w+)(?:\^(\d))?", lambda match: f"{match[1]}^-{match[2] or 1}", unit)
    unit = re.sub(r"\^(-?\d)", r"$^{\1}$", unit)
    return re.sub(r"\bA\b", "\N{LATIN CAPITAL LETTER A WITH RING ABOVE}", unit).replace(
        "sigma", "\N{GREEK SMALL LETTER SIGMA}"
    )


def set_limits(ax: Axes, table: Table, is_empty: bool) -> None:
    """Fit the valid part of the curves: below q_min they can be far larger."""
    x = next(iter(table.curves.values())).x
    valid = x >= table.valid_from if (x >= table.valid_from).any() else np.ones(len(x), dtype=bool)
    spans: list[Array] = [
        (curve.y + sign * np.nan_to_num(curve.error))[valid]
        for curve in table.curves.values()
        for sign in (-1, 1)
    ]
    low, high = min(0.0, float(np.nanmin(spans))), min(float(np.nanmax(spans)), table.ceiling)
    margin = 0.06 * (high - low) or 1.0
    bottom, top = low - margin * (low < 0), high + margin
    left, right = (0.0 if x.min() < 0.2 * x.max() else x.min()), x.max()
    if table.axis == "d":  # it runs to infinity as q goes to 0, where nothing is seen
        strongest = max(table.curves.values(), key=lambda curve: np.nanmax(curve.y)).y
        right = min(
            right, 1.3 * x[valid & (strongest >= 1e-3 * np.nanmax(strongest[valid]))].max(initial=x.min())
        )
    if table.log:
        shown = np.concatenate([curve.y[valid] for curve in table.curves.values()])
        if (shown > 0).any():
            ax.set_yscale("log")
            bottom, top = max(shown[shown > 0].min() / 2, high / 10**_MOST_DECADES), 2 * high
        if _is_geometric(x):
            ax.set_xscale("log")
            if 10 < x.max() / x.min() < 1000:  # matplotlib's own labels between the decades would overlap
                ax.xaxis.set_minor_formatter(NullFormatter())
            elif x.max() / x.min() <= 10:
                ax.xaxis.set_minor_formatter("{x:g}")
                ax.xaxis.set_major_formatter("{x:g}")
            left = x.min()
    if not is_empty:
        bottom, top = min(bottom, ax.get_ylim()[0]), max(top, ax.get_ylim()[1])
        left, right = min(left, ax.get_xlim()[0]), max(right, ax.get_xlim()[1])
    if ax.get_yscale() == "linear" or (table.log and bottom > 0):
        ax.set_ylim(bottom, top)
    if right > left and (ax.get_xscale() == "linear" or (table.log and left > 0)):
        ax.set_xlim(left, right)


def _is_geometric(x: Array) -> bool:
    """Whether the points were chosen for a logarithmic axis."""
    if len(x) < 3 or x.min() <= 0:
        return False
    steps = np.diff(np.log(np.sort(x)))
    return bool(np.ptp(steps) < 0.01 * steps.mean())
