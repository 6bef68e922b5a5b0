"""`save` for a membrane or a pattern: from an extension to its writer."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._analysis.axes import Axis
from .._analysis.oriented import Oriented, View
from .._analysis.pattern import Broadened
from .._base.atomic import PathLike, atomic_path
from .._base.errors import InputError
from .._model.frames import Array
from .formats import check_output, check_units, format_of
from .oriented_archive import write_oriented
from .small_angle import nxcansas
from .text import Columns, columns_text, csv_text, header_of, known_errors, titled, write_text

_FORMATS = ("columns", "csv", "archive", "image")
_ERRORS = "standard error of the mean over blocks of frames; 0 where unknown"
# SasView knows a 2-D table by these words, and starts to read after the second line.
_SASVIEW = {"SasView": "Data columns are Qx - Qy - I(Qx,Qy) - err(I)"}
_SASVIEW_START = "# ASCII data\n"


def checked_format(path: PathLike, quantity: str) -> str:
    """The file's format, if it can hold the quantity and can be written."""
    name = format_of(path, among=(*_FORMATS, *["nxcansas"] * (quantity == "image")))
    check_output(path)
    return name


def save(data: Oriented[Any], path: PathLike, view: View) -> None:
    quantity = view.quantity
    chosen = data.QUANTITIES[0] if quantity is None else quantity
    data.check_quantity(chosen, view.at)
    name = checked_format(path, chosen)
    if name == "archive":
        if quantity is not None:
            raise InputError(f"{path} holds the whole result. Write {quantity!r} to a .dat or .csv file.")
        write_oriented(data, path)
    elif name == "image":
        from .oriented_plots import plot

        plot(data, path, view, None)
    elif name == "nxcansas":
        assert isinstance(data, Broadened)
        check_units(path, data.units.intensity, data.sums.unit)
        with atomic_path(path) as temporary:
            temporary.write_bytes(_as_nxcansas(data, view))
    else:
        write_text(path, as_text(data, view, as_csv=name == "csv"))


def as_text(data: Oriented[Any], view: View, as_csv: bool = False) -> str:
    header, columns = tabulated(data, view)
    if as_csv or header["quantity"] != "image":
        return (csv_text if as_csv else columns_text)(header, columns)
    *comments, rows = columns_text(header | _SASVIEW, columns).split("\n", len(header) + 2)
    return "\n".join([*comments, _SASVIEW_START + rows])


def tabulated(
    data: Oriented[Any], view: View, errors_as: Callable[[Array], Array] = known_errors
) -> tuple[dict[str, str], Columns]:
    """The header and the columns. An image has one row for each pixel."""
    if not (isinstance(data, Broadened) and view.quantity in (None, "image")):
        table, (x_symbol, y_symbol), _ = data.viewed(view)
        columns = [(titled(x_symbol, table.x_unit), next(iter(table.curves.values())).x)]
        for name, curve in table.curves.items():
            title = titled(f"{y_symbol}[{name}]" if len(table.curves) > 1 else y_symbol, table.unit)
            columns += [(title, curve.y), (f"d{title}", errors_as(curve.error))]
        return header_of(table), columns
    (scale, q_unit), unit, header = data.q_scale(view), data.units.intensity, data.image_header()
    x, y = np.meshgrid(scale * data.sums.x, scale * data.sums.y)
    titles = (titled("x", q_unit), titled("y", q_unit), titled("I", unit), titled("dI", unit))
    images = (x, y, data.intensity, errors_as(data.intensity_error))
    if axis := Axis.of("q", None, view.q_unit):
        header = axis.header(header)
    header |= {"errors": _ERRORS, "shape": f"{len(x)} values of y by {len(x.T)} of x"}
    return header, [(title, image.ravel()) for title, image in zip(titles, images, strict=True)]


def _as_nxcansas(data: Broadened, view: View) -> bytes:
    scale, q_unit = data.q_scale(view)
    x, y = np.meshgrid(scale * data.sums.x, scale * data.sums.y)
    header = data.image_header() | {"errors": _ERRORS}
    return nxcansas(header, {"Qx": x, "Qy": y}, q_unit, data.intensity, data.intensity_error)
