"""The first step: sort the atoms into classes, and gather all that the input says of each."""

from collections import defaultdict
from string import ascii_uppercase
from typing import NamedTuple

import numpy as np

from ..._model.frames import Array
from ..geometry import both_ways
from ..topology import Integers, Mask, Topology, distinct, text_at, whole_charges
from .force_fields import HEAVIEST_HYDROGEN, LIGHTEST_ATOM
from .masses import is_round
from .repartitioning import carrying_virtual_hydrogens, restore
from .shells import cores_of_shells, with_shells
from .survey import Survey
from .verdict import Evidence, Scene

_ABSURD_MASS = 1e30


class Gathered(NamedTuple):
    classes: Integers
    """The class of each atom."""
    evidence: list[Evidence]
    charges: Array
    """Of the first atom of each class; 0 where the file has none."""
    unbonded: Mask
    """The classes whose first atom has none of the file's bonds."""
    neighbours: Survey
    atomistic: bool
    """Whether some masses are clearly those of real atoms."""
    massless_hydrogens: bool
    lettered: bool
    """Whether the names are A, B, C and so on, which are then no symbols."""


def gather(scene: Scene, *, distances: bool = True) -> Gathered:
    topology = scene.topology
    masses = _masses(topology)
    alone = _alone_in_residue(topology)
    texts = (topology.names, topology.types, topology.elements, topology.residue_names)
    first, classes = distinct(*(column.codes for column in texts if column), masses.round(4), alone)
    survey = Survey(scene, classes, look=distances)

    cores = cores_of_shells(scene, masses, first, survey)
    shell, shelled = cores >= 0, np.bincount(cores[cores >= 0], minlength=topology.size) > 0
    # Some files give a shell a copy of its core's mass.
    masses = with_shells(np.where(shell & (masses == masses[cores]), 0, masses), cores)
    charges = np.zeros(topology.size) if topology.charges is None else with_shells(topology.charges, cores)
    restored = restore(scene, masses, ~shell & (masses > 1.1) & (masses < HEAVIEST_HYDROGEN))
    misleading = carrying_virtual_hydrogens(scene)
    masses = np.where(misleading, np.nan, restored.masses)

    real = ~shell & ~(masses < LIGHTEST_ATOM)
    bonded, with_hydrogen = np.zeros((2, topology.size), bool)
    if topology.bonds is not None:
        atom, partner = both_ways(topology.bonds).T
        bonded[atom[real[partner]]] = True
        with_hydrogen[atom[(real & (masses < 1.1) | restored.on_a_bond)[partner]]] = True
    whole = _whole_charges(topology, charges, real, bonded)
    flags = (shell, shelled, restored.moved, restored.on_a_bond, with_hydrogen)
    details = sum((flag.astype(np.int16) << bit for bit, flag in enumerate(flags)), (whole + 8) << len(flags))
    if (
        np.any(details != details[first][classes])
        or restored.on_a_bond.any()
        or shell.any()
        or misleading.any()
    ):
        first, classes = distinct(classes, details, masses.round(4), restored.other_masses.round(4))
        survey.sort_by(classes)

    names = [topology.name_at(atom) for atom in first]
    residues = [text_at(topology.residue_names, atom) for atom in first]
    siblings = _siblings(names, residues) if topology.residues() is not None else {}
    evidence = [
        Evidence(
            name,
            keys_of(topology, atom),
            text_at(topology.elements, atom),
            residue,
            siblings.get(residue),
            bool(alone[atom]),
            _number(masses[atom]),
            ", with its shell" * int(shelled[atom])
            + ", once repartitioning is undone" * int(restored.moved[atom]),
            _number(restored.other_masses[atom]),
            keys_of(topology, cores[atom])[-1] if shell[atom] else "",
            bool(restored.on_a_bond[atom]),
            bool(with_hydrogen[atom]),
            int(whole[atom]),
        )
        for atom, name, residue in zip(first.tolist(), names, residues, strict=True)
    ]
    atomistic = any(mass > 1 and not is_round(mass, 1) for mass in masses[first])
    return Gathered(
        classes,
        evidence,
        charges[first],
        ~bonded[first],
        survey,
        atomistic,
        bool(misleading.any()),
        set(names) == set(ascii_uppercase[: len(set(names))]),
    )


def keys_of(topology: Topology, atom: int) -> tuple[str, ...]:
    """What a species map may call an atom, the most specific first."""
    name, residue = text_at(topology.names, atom), text_at(topology.residue_names, atom)
    keys = (residue and name and f"{residue}:{name}", name, text_at(topology.types, atom))
    return tuple(filter(None, keys)) or (text_at(topology.elements, atom) or "site",)


def _number(value: float) -> float | None:
    return None if np.isnan(value) else float(value)


def _masses(topology: Topology) -> Array:
    masses = np.full(topology.size, np.nan) if topology.masses is None else topology.masses.astype(float)
    masses[~((masses >= 0) & (masses < _ABSURD_MASS))] = np.nan
    if not np.any(masses > LIGHTEST_ATOM):  # they are in some other unit
        masses[:] = np.nan
    return masses


def _alone_in_residue(topology: Topology) -> Mask:
    residues = topology.residues()
    return np.zeros(topology.size, bool) if residues is None else np.bincount(residues)[residues] == 1


def _siblings(names: list[str], residues: list[str]) -> dict[str, frozenset[str]]:
    members = defaultdict(set)
    for name, residue in zip(names, residues, strict=True):
        members[residue].add(name)
    return {residue: frozenset(found) for residue, found in members.items()}


def _whole_charges(topology: Topology, charges: Array, real: Mask, bonded: Mask) -> Integers:
    """The whole charge of each one-atom molecule; 0 for all other atoms."""
    if topology.charges is None:
        return np.zeros(topology.size, np.intp)
    whole = whole_charges(charges) * ~bonded
    # An unbonded atom may be part of a rigid molecule, or have a fluctuating charge that is whole by chance.
    units = topology.residues() if topology.molecules is None else topology.molecules
    like = topology.types or topology.names or topology.elements
    if units is not None and like is not None:
        whole[np.isin(units, units[real & ~bonded & (whole == 0)])] = 0
    elif like is not None:
        whole[np.isin(like.codes, like.codes[whole == 0])] = 0
    return whole
