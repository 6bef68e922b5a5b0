"""`Result.save`: from an extension to its writer."""

from collections.abc import Callable
from functools import partial

from .._analysis.tables import Request, Table, tabulate
from .._analysis.weighted import Weighted
from .._base.atomic import PathLike, atomic_path
from .._base.errors import InputError
from . import archive, small_angle, text
from .formats import check_output, check_units, chosen_quantity, format_of
from .peak_table import PEAKS, write_peaks

_TEXT_FORMATS: dict[str, Callable[[Table], str]] = {
    "columns": text.as_columns,
    "csv": text.as_csv,
    "xy": partial(text.as_columns, most=2),
    "xye": text.as_columns,
    "gr": text.as_gr,
    "pdh": small_angle.as_pdh,
}


def save(data: Weighted, path: PathLike, request: Request) -> None:
    """An empty quantity asks for the format's default."""
    check_output(path)
    check_units(path, data.units.intensity, data.sums.unit, request.axis.name if request.axis else "q")
    name = format_of(path)
    quantity = PEAKS if request.quantity == PEAKS else chosen_quantity(path, request.quantity or None)
    if quantity in (None, PEAKS) and (request.smearing, request.r_step, request.transform) != (None,) * 3:
        holds = "the peaks" if quantity else "the whole result"
        raise InputError(f"{path} holds {holds} as computed. Leave out smearing, r_step and transform.")
    if quantity is None:
        archive.write_archive(data, path)
        return
    if quantity == PEAKS:
        write_peaks(data, path, request.axis)
        return
    table = tabulate(data, request._replace(quantity=quantity))
    if name == "image":
        from .plots import plot_table

        plot_table(table, path, None)
    elif name == "nxcansas":
        with atomic_path(path) as temporary:
            temporary.write_bytes(small_angle.as_nxcansas(table))
    else:
        text.write_text(path, _TEXT_FORMATS[name](table))
