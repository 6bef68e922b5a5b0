"""The .npz that holds a whole result: float arrays and one JSON header. docs/outputs.md gives the layout."""

import json
from contextlib import suppress
from typing import Any

import numpy as np

from .._analysis.weighted import Weighted
from .._base.atomic import PathLike, as_path, atomic_path
from .._base.errors import Doubt, InputError
from .._base.limits import memory_budget
from .._base.units import LengthUnit
from .._base.version import __version__
from .._base.zipped import DAMAGE
from .._model.frames import Kind
from .._model.sums import SAMPLES, Distances, Extra, PairSums
from .._probes.site_lengths import SiteLengths, Units
from .._probes.stored import StoredProbe

_FORMAT, _VERSION = "csa-result", 2

# A letter is an axis: Blocks, Kinds, Pairs, Q values, bins of R, or M shared isotopes. 1 is an axis of one.
_SUMS = {"q": "Q", "weights": "BQ", "density": "BK", "pairs": "BPQ", "counts": "K"}
# Each archive lists the axes of its own extras. These are those of the archives that have no such list.
_UNLISTED_EXTRAS = {
    "complement": "PQ",
    "faded": "PQ",
    "at_zero": "BP",
    "intra_at_zero": "BP",
    "multiplicity": "Q",
}
_DISTANCES = {"counts": "PR", "intra_counts": "PR", "ideal": "P", "blocks": "BPR", "intra_blocks": "BPR"}
_WEIGHTS = {"mean": "KQ", "square": "KQ", "shared": "MKQ", "incoherent": "K", "atoms": "K"}
_WEIGHTS |= {"atoms_mean": "KQ", "atoms_square": "KQ"}
_COMPLEX = ("mean", "shared", "atoms_mean")
_SCALARS = (
    "n_frames",
    "molecules",
    "volume",
    "cutoff",
    "window",
    "q_min",
    "settings",
    "doubts",
    "flat",
    "isomers",
)


def write_archive(data: Weighted, path: PathLike) -> None:
    sums = data.sums
    header = {
        "format": _FORMAT,
        "version": 1 if sums.sample == "liquid" else _VERSION,  # a reader of version 1 takes all for liquids
        "sample": sums.sample,
        "program": f"csa {__version__}",
        **{name: getattr(sums, name) for name in _SCALARS},
        "reduced_units": sums.unit.is_reduced,
        "extras": {name: extra.axes for name, extra in sums.extras.items()},
        "exact_bins": sums.distances is not None and sums.distances.is_exact,
        "kinds": [kind._asdict() for kind in sums.kinds],
        "bin_width": None if sums.distances is None else sums.distances.bin_width,
        "probe": {
            "name": data.probe._name,
            "text": repr(data.probe),
            "units": data.probe._units(sums.unit)._asdict(),
        },
        "probe_doubts": [*data.lengths.doubts, *data.probe._doubts_of(sums.kinds, sums.counts)],
        "resolves_atoms": data.probe._resolves_atoms,
        "switched_off": data.hidden,
    }
    arrays = {name: getattr(sums, name) for name in (*_SUMS, "intra")}
    arrays |= {name: extra.values for name, extra in sums.extras.items()}
    arrays |= {f"distances_{name}": getattr(sums.distances, name, None) for name in _DISTANCES}
    arrays |= {f"probe_{name}": getattr(data.lengths, name) for name in _WEIGHTS}
    with suppress(InputError, ArithmeticError):  # the user's own lengths need not exist at q = 0
        arrays |= {f"probe0_{name}": getattr(data.lengths_at_zero, name) for name in _WEIGHTS}
    if (peaks := sums.extra("peak_q")) is not None:
        at_peaks = data.probe._weigh(sums.kinds, peaks, sums.unit)
        arrays |= {f"probe_peaks_{name}": getattr(at_peaks, name) for name in _WEIGHTS}
    arrays |= {"intensity": data.mean(data.blocks), "error": data.error(data.blocks)}
    arrays = {name: array for name, array in arrays.items() if array is not None}
    header["arrays"] = list(arrays)
    arrays["header"] = np.array(json.dumps(header, default=lambda number: number.item()))
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)


def read_archive(path: PathLike) -> tuple[PairSums, StoredProbe, tuple[str, ...]]:
    """The sums, the probe, and the groups that are switched off."""
    try:
        file = as_path(path).open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from error
    with file:
        if file.read(2) != b"PK":
            raise _foreign(path)
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as archive:
                return _restore(archive, _header(archive, path))
        except InputError:
            raise
        except DAMAGE as error:
            raise InputError(
                f"{path} is damaged or incomplete ({type(error).__name__}: {error}). "
                "Copy it again, or compute the result anew."
            ) from error


def _foreign(path: PathLike) -> InputError:
    return InputError(f'{path} is not a stored result. Write one with save("run.npz") or -o run.npz.')


def _header(archive: Any, path: PathLike) -> dict[str, Any]:
    size = sum(member.file_size for member in archive.zip.infolist())
    if size > memory_budget():
        raise InputError(f"{path} unpacks to {size / 1e9:.3g} GB, which does not fit. Use a larger machine.")
    header = json.loads(archive["header"].item()) if "header" in archive else {}
    if header.get("format") != _FORMAT:
        raise _foreign(path)
    if header["version"] > _VERSION:
        raise InputError(
            f"{path} has version {header['version']} of the format, and csa {__version__} reads up to "
            f"version {_VERSION}. Upgrade csa."
        )
    return header


class _Arrays:
    """An archive's arrays, checked against each other's shapes as they are taken."""

    def __init__(self, archive: Any, listed: list[str], n_kinds: int) -> None:
        self._archive, self._listed = archive, listed
        self._sizes = {"K": n_kinds, "P": n_kinds * (n_kinds + 1) // 2, "1": 1}

    def take(self, name: str, axes: str, dtype: type = float) -> Any:
        array = self._archive[name].astype(dtype, casting="safe")
        shape = tuple(
            self._sizes.setdefault(axis, size) for axis, size in zip(axes, array.shape, strict=False)
        )
        if array.ndim != len(axes) or array.shape != shape or (not array.size and "M" not in axes):
            raise ValueError(f"{name} has the shape {array.shape}")
        if not np.isfinite(array).all():
            raise ValueError(f"{name} is not finite")
        return array

    def optional(self, name: str, axes: str, dtype: type = float) -> Any:
        return self.take(name, axes, dtype) if name in self._listed else None

    def weights(self, prefix: str, q_axis: str) -> SiteLengths:
        found = {}
        for name, axes in _WEIGHTS.items():
            # A file without the atoms' own lengths gives those of the sites, which differ for united atoms.
            stored = (
                f"{prefix}_{name}"
                if f"{prefix}_{name}" in self._listed
                else f"{prefix}_{name.removeprefix('atoms_')}"
            )
            found[name] = self.take(stored, axes.replace("Q", q_axis), complex if name in _COMPLEX else float)
        return SiteLengths(**found)


def _restore(archive: Any, header: dict[str, Any]) -> tuple[PairSums, StoredProbe, tuple[str, ...]]:
    kinds = tuple(Kind(str(k["species"]), str(k["group"]), bool(k["exchangeable"])) for k in header["kinds"])
    arrays = _Arrays(archive, header["arrays"], len(kinds))
    distances = None
    if header["bin_width"] is not None:
        distances = Distances(
            float(header["bin_width"]),
            arrays.take("distances_counts", _DISTANCES["counts"]),
            arrays.optional("distances_intra_counts", _DISTANCES["intra_counts"]),
            arrays.take("distances_ideal", _DISTANCES["ideal"]),
            arrays.optional("distances_blocks", "BPR", np.float32),
            arrays.optional("distances_intra_blocks", "BPR", np.float32),
            bool(header.get("exact_bins", "bin_width" in header["settings"])),
        )
    sums = PairSums(
        **{name: arrays.take(name, axes) for name, axes in _SUMS.items()},
        intra=arrays.optional("intra", "BPQ"),
        extras={
            name: Extra(axes, arrays.take(name, axes))
            for name, axes in header.get("extras", _UNLISTED_EXTRAS).items()
            if name in header["arrays"]
        },
        window=header.get("window", header["settings"].get("window")),
        doubts=tuple(
            Doubt(str(title), str(text), span and tuple(span))
            for title, text, span in header.get("doubts", ())
        ),
        kinds=kinds,
        distances=distances,
        n_frames=int(header["n_frames"]),
        molecules=None if header["molecules"] is None else float(header["molecules"]),
        volume=float(header["volume"]),
        cutoff=None if header["cutoff"] is None else float(header["cutoff"]),
        q_min=float(header["q_min"]),
        unit=LengthUnit.of(header["reduced_units"]),
        settings=dict(header["settings"]),
        sample=SAMPLES[SAMPLES.index(header.get("sample", "liquid"))],
        flat=bool(header.get("flat", False)),
        isomers=int(header.get("isomers", 1)),
    )
    if (sums.weights < 0).any() or not sums.weights.any(axis=0).all():
        raise ValueError("a point has no frames")
    about, units = header["probe"], header["probe"]["units"]
    probe = StoredProbe(
        str(about["name"]),
        str(about["text"]),
        Units(
            float(units["per_volume"]),
            str(units["intensity"]),
            float(units["per_particle"]),
            str(units["cross_section"]),
        ),
        arrays.weights("probe", "Q")._replace(doubts=tuple(map(str, header.get("probe_doubts", ())))),
        arrays.weights("probe0", "1") if "probe0_mean" in header["arrays"] else None,
        bool(header.get("resolves_atoms", False)),
    )
    if (peaks := sums.extra("peak_q")) is not None:
        probe._elsewhere[peaks.tobytes()] = arrays.weights("probe_peaks", "N")
    return sums, probe, tuple(map(str, header["switched_off"]))
