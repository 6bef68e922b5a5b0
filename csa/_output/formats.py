"""Which format an extension means, and what each can hold."""

from .._analysis.quantities import QUANTITIES, look_up
from .._base.atomic import PathLike, as_path, check_writable
from .._base.errors import InputError, require
from .._base.units import LengthUnit

_FORMATS = {
    "columns": (".dat", ".txt"),
    "csv": (".csv",),
    "xy": (".xy",),
    "xye": (".xye",),
    "pdh": (".pdh",),
    "nxcansas": (".h5", ".hdf5", ".nxs"),
    "gr": (".gr",),
    "archive": (".npz",),
    "image": (".png", ".pdf", ".svg"),
}
# The first is the default. An archive holds the sums, and no quantity in particular.
_HOLDS = {"pdh": ("intensity",), "nxcansas": ("intensity",), "gr": ("pdf", "pdf-transform"), "archive": ()}
_HOLDS |= dict.fromkeys(("xy", "xye"), ("intensity",))


def format_of(path: PathLike, among: tuple[str, ...] = tuple(_FORMATS)) -> str:
    suffix = as_path(path).suffix.lower()
    for name in among:
        if suffix in _FORMATS[name]:
            return name
    known = ", ".join(suffix for name in among for suffix in _FORMATS[name])
    raise InputError(f"Cannot tell what to write to {path}. End the name with one of {known}.")


def quantities_of(path: PathLike) -> tuple[str, ...]:
    """What a file can hold, starting with its default."""
    return _HOLDS.get(format_of(path), tuple(QUANTITIES))


def chosen_quantity(path: PathLike, quantity: str | None) -> str | None:
    """`quantity` if the file can hold it, or else the default; None for an archive."""
    allowed = quantities_of(path)
    if quantity is None:
        return allowed[0] if allowed else None
    look_up(quantity)
    if quantity not in allowed:
        holds = " or ".join(map(repr, allowed)) or "the whole result"
        raise InputError(f"{path} can only hold {holds}. Write {quantity!r} to a .dat or .csv file.")
    return quantity


def check_units(path: PathLike, intensity_unit: str, unit: LengthUnit, axis: str = "q") -> None:
    """Refuse formats whose readers would assume other units."""
    name = format_of(path)
    if name in ("pdh", "nxcansas") and axis != "q":
        raise InputError(f"The format of {path} is for q. Write {axis} to a .dat, .csv, .xy or .xye file.")
    if name in ("pdh", "nxcansas") and intensity_unit in ("electrons^2", "barn/sr", "A^2/sr"):
        raise InputError(
            f"The format of {path} is for 1/cm, and this curve is per particle. Give a concentration, with "
            "at_concentration (--concentration), or write a .dat or .csv file."
        )
    if (name in ("pdh", "nxcansas") and intensity_unit != "1/cm") or (name == "gr" and unit.is_reduced):
        raise InputError(
            f"The format of {path} is for physical units, which the unit probe and reduced units do not "
            "give. Write a .dat or .csv file."
        )


def check_output(path: PathLike) -> None:
    """Raise now if the extension is unknown, a package is missing or the file cannot be written."""
    if format_of(path) == "nxcansas":
        require("h5py", "hdf5", f"Writing {path}")
    check_writable(path)
