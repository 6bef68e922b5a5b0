"""What identifying an atom starts from, and what it ends in."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._model.frames import Array
from ..topology import Topology


class Scene(NamedTuple):
    """The atoms, and one frame of them in angstrom (or reduced units)."""

    topology: Topology
    positions: NDArray[np.floating]
    cell: Array
    name: str


class Evidence(NamedTuple):
    """All that the input says of one class of like atoms."""

    name: str
    """Its name, or else its type."""
    keys: tuple[str, ...]
    """What a species map may call it, the most specific first."""
    element: str
    """As the file states it."""
    residue: str
    siblings: frozenset[str] | None
    """The names in residues of this kind; None in a file without residues."""
    alone: bool
    """Whether the atom is a residue by itself."""
    mass: float | None
    """With that of its shell, and with repartitioning undone."""
    history: str
    """What was done to the file's mass, as the end of a sentence."""
    other_mass: float | None
    """With repartitioning undone, where the file cannot tell whether there was any."""
    core: str
    """For a shell or a Drude particle, the name of its atom."""
    on_a_bond: bool
    """Whether it is light, and bound as a hydrogen is to an atom that can carry one."""
    listed_hydrogens: bool
    """Whether the file's bonds join it to a hydrogen."""
    whole_charge: int
    """Its charge if that is whole and the atom is in no molecule; else 0."""


class Verdict(NamedTuple):
    label: str
    """Empty for a site that does not scatter."""
    evidence: str
    sure: bool = True
    """If not, `label` is at most a suggestion, and `evidence` says what is missing or in conflict."""
    rivals: tuple[str, ...] = ()
    """Other labels that the same evidence allows, for the distances to choose from."""
    stated: bool = False
    """Whether the user or the file states it, so that other evidence can only lead to a warning."""
    warning: str = ""
    key: str = ""
    """What the user's species map would call these atoms."""


def doubt(reason: str, suggestion: str = "") -> Verdict:
    return Verdict(suggestion, reason, sure=False)
