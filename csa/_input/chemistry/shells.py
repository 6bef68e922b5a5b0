"""Shells and Drude particles. A core and its shell are one atom, with their masses and charges summed."""

import numpy as np

from ..._model.frames import Array
from ..geometry import both_ways, close_pairs
from ..topology import Integers, Topology, text_at
from .elements import element_of
from .force_fields import LIGHTEST_ATOM, MASSLESS, SHELL, VIRTUAL
from .masses import is_round, matches
from .names import possible_elements
from .survey import Survey
from .verdict import Scene

_ON_TOP = 0.55  # angstrom; the shortest bond, that of H2, is 0.74
_MOST = 0.8  # of a class; a shell may be far from its core now and then
_FEWEST = 4  # fewer atoms than this may overlap by accident


def cores_of_shells(scene: Scene, masses: Array, first: Integers, survey: Survey) -> Integers:
    """For each shell the atom of its core, and -1 for every other atom."""
    topology, classes = scene.topology, survey.classes
    cores = np.full(topology.size, -1)
    close = survey.distance < _ON_TOP
    centres, others = classes[survey.centre[close]], classes[survey.other[close]]
    sampled = np.bincount(classes[survey.atoms])
    for shell in np.unique(centres).tolist():
        fitting = [
            core
            for core in np.unique(others[centres == shell]).tolist()
            if _is_shell_of(topology, masses, first[shell], first[core])
        ]
        on_top = np.unique(survey.centre[close][(centres == shell) & np.isin(others, fitting)])
        marked = SHELL.fullmatch(topology.name_at(first[shell])) or masses[first[shell]] < LIGHTEST_ATOM
        if len(on_top) >= max(_MOST * sampled[shell], 1 if marked else _FEWEST):
            atoms = np.flatnonzero(classes == shell)
            atom, core, vectors = close_pairs(scene.positions, scene.cell, atoms, 2 * _ON_TOP)
            order = np.argsort(-np.linalg.norm(vectors, axis=1))  # so that the nearest is written last
            order = order[np.isin(classes[core[order]], fitting)]
            cores[atom[order]] = core[order]
    if topology.bonds is not None:
        atom, core = both_ways(topology.bonds).T
        drude = (masses[atom] > MASSLESS) & (masses[atom] < LIGHTEST_ATOM) & (masses[core] > LIGHTEST_ATOM)
        if not all(is_round(mass, 1) for mass in masses[first]):  # else they may be reduced masses
            cores[atom[drude]] = core[drude]
    return cores


def _is_shell_of(topology: Topology, masses: Array, shell: int, core: int) -> bool:
    """Of two sites on top of each other, whether the first is the lesser, and not an atom of its own."""
    names = [topology.name_at(atom) for atom in (shell, core)]
    stated = [element_of(text_at(topology.elements, atom)) for atom in (shell, core)]
    if any(VIRTUAL.fullmatch(name) and not element for name, element in zip(names, stated, strict=True)):
        return False
    if masses[shell] > LIGHTEST_ATOM and matches(masses[shell]) and matches(masses[core]):
        summed, copied = matches(masses[shell] + masses[core]), masses[shell] == masses[core]
        if not copied and not (summed and is_round(masses[shell], 1)):
            return False
    readings = [set(possible_elements(name)) for name in names]
    if all(stated) and stated[0] != stated[1] and not readings[0] & readings[1]:
        return False
    if np.isnan(masses[shell]) and not any(readings):
        return False  # nothing tells which is the core
    if np.isnan(masses[shell]) and all(readings) and not readings[0] & readings[1]:
        return names[0] == "D" + names[1]

    def rank(atom: int, name: str, element: str) -> tuple:
        shell_like = SHELL.fullmatch(name) is not None and name not in ("Cs", "As", "CS", "AS")
        named = bool(possible_elements(name))
        return bool(element), np.nan_to_num(masses[atom]), not shell_like, named, -len(name), -atom

    return rank(shell, names[0], stated[0]) < rank(core, names[1], stated[1])


def with_shells(values: Array, cores: Integers) -> Array:
    """Masses or charges, with each shell's added to its core's."""
    shells = np.flatnonzero(cores >= 0)
    return values + np.bincount(cores[shells], np.nan_to_num(values[shells]), len(values))
