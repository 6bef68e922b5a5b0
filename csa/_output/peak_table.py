"""A powder pattern's peaks as a table."""

import numpy as np

from .._analysis.axes import Q_UNITS, Axis, polarisation_factor
from .._analysis.peaks import peaks_of
from .._analysis.tables import describe, doubt_lines
from .._analysis.weighted import Weighted
from .._base.atomic import PathLike
from .formats import format_of
from .text import Columns, columns_text, csv_text, known_errors, write_text

PEAKS = "peaks"
PEAK_FORMATS = ("columns", "csv")


def write_peaks(data: Weighted, path: PathLike, axis: Axis | None) -> None:
    as_text = csv_text if format_of(path, PEAK_FORMATS) == "csv" else columns_text
    header = {"quantity": PEAKS, **describe(data), **doubt_lines(data.doubts)}
    header["area"] = "the integral of I(q) over q"
    header["relative"] = "the area, over 2theta if that is given, in percent of the largest"
    if axis is not None:
        header = axis.header(header, data.probe._name == "X-ray")
    write_text(path, as_text(header, peak_columns(data, axis)))


def peak_columns(data: Weighted, axis: Axis | None) -> Columns:
    """With a wavelength, only the peaks that it reaches."""
    q, area, error, hkl, multiplicity = peaks_of(data)
    in_nm = axis is not None and axis.unit in ("1/nm", "nm")
    length, scale = ("nm", Q_UNITS["1/nm"]) if in_nm else (data.length_unit, 1.0)
    unit = f"1/(cm {length})" if data.units.intensity == "1/cm" else f"{data.units.intensity} per {length}"
    columns = [(f"q (1/{length})", scale * q), (f"d ({length})", 2 * np.pi / (scale * q))]
    seen = area
    if axis is not None and axis.wavelength is not None:
        angle = np.radians(axis.at(q))
        seen = (
            area
            / np.cos(angle / 2)
            * (polarisation_factor(np.cos(angle)) if data.probe._name == "X-ray" else 1)
        )
        columns.append(("2theta (degrees)", np.degrees(angle)))
    kept = np.isfinite(seen)
    columns += [(f"area ({unit})", scale * area), (f"error ({unit})", scale * known_errors(error))]
    columns.append(("relative (%)", 100 * seen / seen[kept].max(initial=1e-300)))
    columns += [*zip("hkl", hkl.T, strict=True), ("multiplicity", multiplicity)]
    return [(title, values[kept]) for title, values in columns]
