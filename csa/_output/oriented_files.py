"""`save` for a membrane or a pattern: from an extension to its writer."""

import io
from typing import Any

import numpy as np

from .._analysis.oriented import Labelled, Oriented
from .._analysis.pattern import Broadened
from .._base.atomic import PathLike, atomic_path
from .._base.errors import InputError, require
from .formats import check_output, check_units, format_of
from .oriented_archive import write_oriented
from .small_angle import _group
from .text import Columns, columns_text, csv_text, header_of, known_errors, one_line, titled, write_text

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


def save(data: Oriented[Any], path: PathLike, quantity: str | None, at: float | None) -> None:
    chosen = data.QUANTITIES[0] if quantity is None else quantity
    data.check_quantity(chosen, at)
    name = checked_format(path, chosen)
    if name == "archive":
        if quantity is not None:
            raise InputError(f"{path} holds the whole result. Write {quantity!r} to a .dat or .csv file.")
        write_oriented(data, path)
    elif name == "image":
        from .oriented_plots import plot

        plot(data, path, chosen, at, None)
    elif name == "nxcansas":
        assert isinstance(data, Broadened)
        check_units(path, data.units.intensity, data.sums.unit)
        with atomic_path(path) as temporary:
            temporary.write_bytes(_as_nxcansas(data))
    else:
        write_text(path, as_text(data, chosen, at, as_csv=name == "csv"))


def as_text(data: Oriented[Any], quantity: str, at: float | None, as_csv: bool = False) -> str:
    if not (isinstance(data, Broadened) and quantity == "image"):
        labelled = data.table(quantity, at)
        return (csv_text if as_csv else columns_text)(header_of(labelled.table), _columns(labelled))
    x, y = np.meshgrid(data.sums.x, data.sums.y)
    per_length, unit = f"1/{data.length_unit}", data.units.intensity
    titles = (titled("x", per_length), titled("y", per_length), titled("I", unit), titled("dI", unit))
    images = (x, y, data.intensity, known_errors(data.intensity_error))
    columns = [(title, image.ravel()) for title, image in zip(titles, images, strict=True)]
    header = data.image_header() | {"errors": _ERRORS, "shape": f"{len(x)} values of y by {len(x.T)} of x"}
    if as_csv:
        return csv_text(header, columns)
    *comments, rows = columns_text(header | _SASVIEW, columns).split("\n", len(header) + 2)
    return "\n".join([*comments, _SASVIEW_START + rows])


def _columns(labelled: Labelled) -> Columns:
    table, (x_symbol, y_symbol), _ = labelled
    columns = [(titled(x_symbol, table.x_unit), next(iter(table.curves.values())).x)]
    for name, curve in table.curves.items():
        title = titled(f"{y_symbol}[{name}]" if len(table.curves) > 1 else y_symbol, table.unit)
        columns += [(title, curve.y), (f"d{title}", known_errors(curve.error))]
    return columns


def _as_nxcansas(data: Broadened) -> bytes:
    """Made in memory, because the HDF5 library crashes when a disk fills under it."""
    h5py = require("h5py", "hdf5", "Writing NXcanSAS")
    header = {key: one_line(value) for key, value in (data.image_header() | {"errors": _ERRORS}).items()}
    content = io.BytesIO()
    with h5py.File(content, "w") as file:
        file.attrs["default"] = "sasentry01"
        entry = _group(file, "sasentry01", "NXentry", "SASentry", version="1.1", default="sasdata01")
        entry["definition"], entry["title"], entry["run"] = "NXcanSAS", header["source"], header["probe"]
        image = _group(entry, "sasdata01", "NXdata", "SASdata", signal="I", I_axes="Qx,Qy", Q_indices=[0, 1])
        image.attrs["mask"] = "Mask"
        image["Qx"], image["Qy"] = np.meshgrid(data.sums.x, data.sums.y)
        image["I"], image["Idev"] = data.intensity, known_errors(data.intensity_error)
        image["Mask"] = np.zeros(data.intensity.shape, bool)
        for name, unit in {"Qx": "1/angstrom", "Qy": "1/angstrom", "I": "1/cm", "Idev": "1/cm"}.items():
            image[name].attrs["units"] = unit
        image["I"].attrs["uncertainties"] = "Idev"
        process = _group(entry, "sasprocess01", "NXprocess", "SASprocess")
        process["name"] = header["program"]
        process["description"] = "\n".join(f"{key}: {value}" for key, value in header.items())
    return content.getvalue()
