"""The .npz of a membrane or a pattern. docs/membranes.md and docs/patterns.md give the layouts."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from .._analysis.oriented import Oriented
from .._base.atomic import PathLike, as_path, atomic_path
from .._base.errors import Doubt, InputError
from .._base.limits import memory_budget
from .._base.units import LengthUnit
from .._base.version import __version__
from .._base.zipped import DAMAGE
from .._model.frames import Kind
from .._model.oriented import MembraneSums, OrientedSums, PatternSums
from .._probes.site_lengths import Units
from .._probes.stored import StoredProbe
from .archive import _WEIGHTS, _Arrays

_VERSION = 1
_FORMATS: dict[str, type[OrientedSums]] = {f"csa-{sums.SAMPLE}": sums for sums in (MembraneSums, PatternSums)}


def write_oriented(data: Oriented[Any], path: PathLike) -> None:
    sums = data.sums
    arrays: dict[str, Any] = {name: getattr(sums, name) for name in sums.ARRAYS} | data.arrays()
    arrays |= {f"probe_{name}": getattr(data.lengths, name) for name in _WEIGHTS}
    with suppress(InputError, ArithmeticError):  # the user's own lengths need not exist at q = 0
        arrays |= {f"probe0_{name}": getattr(data.lengths_at_zero, name) for name in _WEIGHTS}
    header = {
        "format": f"csa-{sums.SAMPLE}",
        "version": _VERSION,
        "program": f"csa {__version__}",
        "kinds": [kind._asdict() for kind in sums.kinds],
        "reduced_units": sums.unit.is_reduced,
        "settings": sums.settings,
        "doubts": [(doubt.title, doubt.text) for doubt in sums.doubts],
        "probe": {"name": data.probe._name, "text": repr(data.probe), "units": data.units._asdict()},
        "probe_doubts": data.probe_doubts,
        "arrays": list(arrays),
    }
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, header=json.dumps(header), **arrays)


def read_oriented(path: PathLike) -> tuple[OrientedSums, StoredProbe] | None:
    """None for any file that does not call itself a membrane or a pattern; `read_archive` judges those."""
    is_ours, source = False, as_path(path)
    archive: Any
    try:
        with source.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as archive:
            size = sum(member.file_size for member in archive.zip.infolist())
            if size > memory_budget():
                return None
            header = json.loads(archive["header"].item())
            if not (is_ours := header["format"] in _FORMATS):
                return None
            if header["version"] > _VERSION:
                raise InputError(
                    f"{path} has version {header['version']} of the format, and csa {__version__} reads up "
                    f"to version {_VERSION}. Upgrade csa."
                )
            return _restore(archive, header)
    except InputError:
        raise
    except DAMAGE as error:
        if not is_ours:
            return None
        raise InputError(
            f"{path} is damaged or incomplete ({type(error).__name__}: {error}). "
            "Copy it again, or compute the result anew."
        ) from error


def _restore(archive: Any, header: dict[str, Any]) -> tuple[OrientedSums, StoredProbe]:
    kinds = tuple(Kind(str(k["species"]), str(k["group"]), bool(k["exchangeable"])) for k in header["kinds"])
    arrays, make = _Arrays(archive, header["arrays"], len(kinds)), _FORMATS[header["format"]]
    sums = make(
        **{name: arrays.take(name, *layout)[()] for name, layout in make.ARRAYS.items()},
        kinds=kinds,
        unit=LengthUnit.of(header["reduced_units"]),
        settings=dict(header["settings"]),
        doubts=tuple(Doubt(str(title), str(text)) for title, text in header["doubts"]),
    )
    about, units = header["probe"], header["probe"]["units"]
    probe = StoredProbe(
        str(about["name"]),
        str(about["text"]),
        Units(*(kind(units[name]) for name, kind in Units.__annotations__.items())),
        arrays.weights("probe", "Q")._replace(doubts=tuple(map(str, header["probe_doubts"]))),
        arrays.weights("probe0", "1") if "probe0_mean" in header["arrays"] else None,
        resolves_atoms=True,
    )
    return sums, probe
