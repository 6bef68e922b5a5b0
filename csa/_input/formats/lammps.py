"""What LAMMPS's files share: unit styles, cells, and the columns of a dump in any of its formats."""

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._model.frames import Array
from ..._model.species import ELEMENTS
from ..geometry import transform
from ..options import BOHR
from ..reader import REDUCED, Reader, Snapshot, StoredUnit
from ..topology import Column, Integers, Topology
from .atom_tables import words

_DALTON = 1.66053907e-24  # grams
_COORDINATES = (("x", "y", "z"), ("xu", "yu", "zu"), ("xs", "ys", "zs"), ("xsu", "ysu", "zsu"))
_WORDS = ("mol", "type", "typelabel", "element")


class Style(NamedTuple):
    """A unit style's length in angstrom, time in ps, mass in daltons, and charge in e."""

    length: StoredUnit
    time: float | None
    mass: float = 1
    charge: float = 1


UNIT_STYLES = {
    "lj": Style(REDUCED, None),
    "real": Style(1.0, 1e-3),
    "metal": Style(1.0, 1),
    "electron": Style(BOHR, 1e-3),
    "nano": Style(10.0, 1e3, 1e-18 / _DALTON),
    "micro": Style(1e4, 1e6, 1e-12 / _DALTON, 1e-12 / 1.602176634e-19),
    "cgs": Style(1e8, 1e12, 1 / _DALTON, 1 / 4.80320471e-10),
    "si": Style(1e10, 1e12, 1e3 / _DALTON, 1 / 1.602176634e-19),
}
UNSTATED = Style(None, None)


class Table(NamedTuple):
    """One frame of a dump: its box, and its columns by name."""

    cell: Array | None
    origin: Array
    columns: dict[str, np.ndarray]


class Dump(Reader):
    atoms_may_change = True
    time_unit = None
    style = UNSTATED

    def use_style(self, style: Style) -> None:
        self.style, self.unit, self.time_unit = style, style.length, style.time

    @abstractmethod
    def tables(self, numbers: Sequence[int]) -> Iterator[Table]: ...

    def read(self, numbers: Sequence[int]) -> Iterator[Snapshot]:
        return (snapshot_of(table, self.style) for table in self.tables(numbers))


def coordinate_columns(columns: Collection[str]) -> tuple[str, str, str] | None:
    return next((names for names in _COORDINATES if set(names) <= set(columns)), None)


def snapshot_of(table: Table, style: Style = UNSTATED) -> Snapshot:
    cell, origin, found = table
    coordinates = coordinate_columns(found)
    assert coordinates is not None
    positions = np.column_stack([found[name] for name in coordinates])
    # Each processor writes its own atoms, so their order changes from frame to frame.
    if "id" in found:
        order = np.argsort(found["id"], kind="stable")
    else:
        keys = [found[name] for name in _WORDS if name in found]
        order = np.lexsort(keys) if keys else np.arange(len(positions))
    positions = positions.take(order, axis=0)
    if "s" in coordinates[0] and cell is not None:
        with np.errstate(all="ignore"):
            positions = transform(positions, cell) + origin
    found = {name: found[name][order] for name in ("id", "mass", "q", *_WORDS) if name in found}
    text = {name: _words(found[name]) for name in _WORDS[1:] if name in found}
    elements = text.get("element")
    if elements and elements.values == ("C",) and len(text) > 1:
        elements = None  # without `dump_modify element`, LAMMPS writes C for every atom
    topology = Topology(
        len(positions),
        names=text.get("typelabel") or elements,
        types=text.get("type") or text.get("typelabel"),
        elements=elements and elements.map(lambda name: name if name in ELEMENTS else ""),
        masses=found["mass"] * style.mass if "mass" in found else None,
        charges=found["q"] * style.charge if "q" in found else None,
        molecules=molecule_ids(found["mol"]) if "mol" in found else None,
        ids=found.get("id", order + 1),
        ordered="id" in found,
    )
    return Snapshot(positions, cell, topology)


def _words(fields: np.ndarray) -> Column:
    return words(fields) if fields.dtype.kind == "S" else Column.of(fields).map(str)


def restricted_cell(bounds: Sequence[Sequence[float]], tilt: Sequence[float]) -> Array:
    x, y, z = (high - low for low, high in bounds)
    xy, xz, yz = tilt
    return np.array([[x, 0, 0], [xy, y, 0], [xz, yz, z]], float)


def cell_in_bounds(outer: Sequence[Sequence[float]], tilt: Sequence[float]) -> tuple[Array, Array]:
    """The cell and its origin. A dump gives a tilted cell as the box around it."""
    xy, xz, yz = tilt
    corners = ((0, xy, xz, xy + xz), (0, yz), (0,))
    bounds = [(row[0] - min(reach), row[1] - max(reach)) for row, reach in zip(outer, corners, strict=True)]
    return restricted_cell(bounds, tilt), np.array([low for low, _ in bounds])


def molecule_ids(ids: Integers) -> Integers | None:
    """Id 0 is for atoms in no molecule, and one id for every atom says nothing."""
    if not len(ids) or ids.min() == ids.max():
        return None
    return np.where(ids > 0, ids, -1 - np.arange(len(ids)))
