"""`Result.save`: from an extension to its writer."""

from .._analysis.smearing import Smearing
from .._analysis.tables import Request, tabulate
from .._analysis.transform import Transform
from .._analysis.weighted import Weighted
from .._base.atomic import PathLike, atomic_path
from .._base.errors import InputError
from . import archive, small_angle, text
from .formats import check_output, check_units, chosen_quantity, format_of

_TEXT_FORMATS = {"columns": text.as_columns, "csv": text.as_csv, "gr": text.as_gr, "pdh": small_angle.as_pdh}


def save(
    data: Weighted,
    path: PathLike,
    quantity: str | None,
    smearing: Smearing | None,
    r_step: float | None,
    transform: Transform | None,
) -> None:
    check_output(path)
    check_units(path, data.units.intensity, data.sums.unit)
    name, quantity = format_of(path), chosen_quantity(path, quantity)
    if quantity is None:
        if (smearing, r_step, transform) != (None, None, None):
            raise InputError(
                f"{path} holds the whole result as computed. Leave out smearing, r_step and transform."
            )
        archive.write_archive(data, path)
        return
    table = tabulate(data, Request(quantity, smearing, r_step, transform))
    if name == "image":
        from .plots import plot_table

        plot_table(table, path, None)
    elif name == "nxcansas":
        with atomic_path(path) as temporary:
            temporary.write_bytes(small_angle.as_nxcansas(table))
    else:
        text.write_text(path, _TEXT_FORMATS[name](table))
