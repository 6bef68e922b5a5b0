"""What every stored result shares: arrays, one JSON header, and the probe's lengths."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from .._analysis.oriented import Oriented
from .._analysis.weighted import Weighted
from .._base.atomic import PathLike, as_path, atomic_path
from .._base.errors import InputError
from .._base.limits import memory_budget
from .._base.version import __version__
from .._base.zipped import DAMAGE
from .._model.frames import Kind
from .._probes.site_lengths import SiteLengths, Units
from .._probes.stored import StoredProbe

LENGTHS = {"mean": "KQ", "square": "KQ", "shared": "MKQ", "incoherent": "K", "atoms": "K"}
LENGTHS |= {"atoms_mean": "KQ", "atoms_square": "KQ"}
_COMPLEX = ("mean", "shared", "atoms_mean")


def write_npz(
    path: PathLike, data: Weighted | Oriented[Any], header: dict[str, Any], arrays: dict[str, Any]
) -> None:
    sums, probe = data.sums, data.probe
    arrays = arrays | {f"probe_{name}": getattr(data.lengths, name) for name in LENGTHS}
    with suppress(InputError, ArithmeticError):  # the user's own lengths need not exist at q = 0
        arrays |= {f"probe0_{name}": getattr(data.lengths_at_zero, name) for name in LENGTHS}
    arrays = {name: array for name, array in arrays.items() if array is not None}
    header = header | {
        "program": f"csa {__version__}",
        "reduced_units": sums.unit.is_reduced,
        "kinds": [kind._asdict() for kind in sums.kinds],
        "probe": {"name": probe._name, "text": repr(probe), "units": probe._units(sums.unit)._asdict()},
        "arrays": list(arrays),
    }
    with atomic_path(path) as temporary, temporary.open("wb") as file:
        np.savez(file, header=json.dumps(header, default=lambda number: number.item()), **arrays)


@contextmanager
def opened(path: PathLike, versions: Mapping[str, int]) -> Iterator["Stored"]:
    """`versions` has the newest of each known format. Whatever goes wrong in the block counts as damage."""
    foreign = InputError(f'{path} is not a stored result. Write one with save("run.npz") or -o run.npz.')
    try:
        file = as_path(path).open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the name.") from error
    try:
        with file:
            if file.read(2) != b"PK":
                raise foreign
            file.seek(0)
            with np.load(file, allow_pickle=False) as archive:
                size = sum(member.file_size for member in archive.zip.infolist())
                if size > memory_budget():
                    raise InputError(
                        f"{path} unpacks to {size / 1e9:.3g} GB, which does not fit. Use a larger machine."
                    )
                header = json.loads(archive["header"].item()) if "header" in archive else {}
                if header.get("format") not in versions:
                    raise foreign
                if header["version"] > (newest := versions[header["format"]]):
                    raise InputError(
                        f"{path} has version {header['version']} of the format, and csa {__version__} reads "
                        f"up to version {newest}. Upgrade csa."
                    )
                yield Stored(archive, header)
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(
            f"{path} is damaged or incomplete ({type(error).__name__}: {error}). "
            "Copy it again, or compute the result anew."
        ) from error


class Stored:
    """An open archive, whose arrays are checked against each other's shapes as they are taken."""

    def __init__(self, archive: Any, header: dict[str, Any]) -> None:
        self.header, self._archive, self._listed = header, archive, header["arrays"]
        self.kinds = tuple(
            Kind(str(k["species"]), str(k["group"]), bool(k["exchangeable"])) for k in header["kinds"]
        )
        n_kinds = len(self.kinds)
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

    def lengths(self, prefix: str, q_axis: str) -> SiteLengths:
        found = {}
        for name, axes in LENGTHS.items():
            # A file without the atoms' own lengths gives those of the sites, which differ for united atoms.
            stored = (
                f"{prefix}_{name}"
                if f"{prefix}_{name}" in self._listed
                else f"{prefix}_{name.removeprefix('atoms_')}"
            )
            found[name] = self.take(stored, axes.replace("Q", q_axis), complex if name in _COMPLEX else float)
        return SiteLengths(**found)

    def probe(self, resolves_atoms: bool) -> StoredProbe:
        about, doubts = self.header["probe"], tuple(map(str, self.header.get("probe_doubts", ())))
        return StoredProbe(
            str(about["name"]),
            str(about["text"]),
            Units(*(kind(about["units"][name]) for name, kind in Units.__annotations__.items())),
            self.lengths("probe", "Q")._replace(doubts=doubts),
            self.lengths("probe0", "1") if "probe0_mean" in self._listed else None,
            resolves_atoms,
        )
