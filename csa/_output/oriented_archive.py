"""The .npz of a membrane or a pattern. docs/stored.md gives the layouts."""

from typing import Any

from .._analysis.oriented import Oriented
from .._base.atomic import PathLike
from .._base.errors import Doubt
from .._base.units import LengthUnit
from .._model.oriented import MembraneSums, OrientedSums, PatternSums
from .npz import Stored, write_npz

VERSION = 1
FORMATS: dict[str, type[OrientedSums]] = {f"csa-{sums.SAMPLE}": sums for sums in (MembraneSums, PatternSums)}


def write_oriented(data: Oriented[Any], path: PathLike) -> None:
    sums = data.sums
    header = {
        "format": f"csa-{sums.SAMPLE}",
        "version": VERSION,
        "settings": sums.settings,
        "doubts": [(doubt.title, doubt.text) for doubt in sums.doubts],
        "probe_doubts": data.probe_doubts,
    }
    write_npz(path, data, header, {name: getattr(sums, name) for name in sums.ARRAYS} | data.arrays())


def read_oriented(stored: Stored) -> OrientedSums:
    header, make = stored.header, FORMATS[stored.header["format"]]
    return make(
        **{name: stored.take(name, *layout)[()] for name, layout in make.ARRAYS.items()},
        kinds=stored.kinds,
        unit=LengthUnit.of(header["reduced_units"]),
        settings=dict(header["settings"]),
        doubts=tuple(Doubt(str(title), str(text)) for title, text in header["doubts"]),
    )
