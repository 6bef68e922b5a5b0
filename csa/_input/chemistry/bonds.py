"""Which atoms are bonded and which share a molecule, as far as the evidence goes."""

import numpy as np

from ..geometry import BOND_SLACK, bond_vectors, both_ways, components, covalent_neighbours
from ..topology import Column, Integers, Mask, Topology, distinct
from .elements import bonding_radius, element_of
from .verdict import Scene

# Chains and rings run through these. Water needs no search: its residue says it all.
_BACKBONE_ELEMENTS = ("C", "P", "S")
_STRETCH = 1.1  # a listed bond may be longer than one that is inferred
NO_BONDS = np.empty((0, 2), np.intp)


def chemical_bonds(scene: Scene, labels: Column) -> Integers:
    """The input's bonds between real atoms or, in a file with none, those that the distances show."""
    topology = scene.topology
    elements = labels.map(element_of)
    if "C" not in elements.values or (topology.bonds is None and topology.labels is not None):
        return NO_BONDS
    radii = labels.array(bonding_radius, float)
    if topology.bonds is None:
        centres = np.flatnonzero(elements.where(lambda element: element in _BACKBONE_ELEMENTS))
        return np.column_stack(covalent_neighbours(scene.positions, scene.cell, centres, radii)[:2])
    bonds = topology.bonds[labels.where(bool)[topology.bonds].all(axis=1)]
    # A rigid angle is listed as a third bond, across a triangle of atoms that are too far apart.
    lengths = np.linalg.norm(bond_vectors(scene.positions, scene.cell, bonds[:, 0], bonds[:, 1]), axis=1)
    long = lengths > _STRETCH * (radii[bonds].sum(axis=1) + BOND_SLACK)
    if not long.any():
        return bonds
    joined = components(topology.size, bonds[~long])
    return bonds[~long | (joined[bonds[:, 0]] != joined[bonds[:, 1]])]


def bound_to_carbon(labels: Column, bonds: Integers) -> Mask:
    """Which atoms are hydrogens on carbon."""
    found = np.zeros(len(labels.codes), bool)
    if len(bonds):
        elements = labels.map(element_of)
        atom, partner = both_ways(bonds).T
        found[atom[elements.where("C".__eq__)[partner]]] = True
        found &= elements.where("H".__eq__)
    return found


def molecules_of(topology: Topology, labels: Column, inferred: Integers) -> Integers | None:
    """An id for each atom's molecule, or None where it would be a guess."""
    if topology.labels is not None:
        if topology.molecules is not None or topology.bonds is None:
            return topology.molecules
        return components(topology.size, topology.bonds)
    units = topology.residues() if topology.molecules is None else topology.molecules
    if units is None and topology.bonds is None:
        return None
    links = inferred if topology.bonds is None else topology.bonds
    if units is not None:
        # Rigid molecules and virtual sites have no bonds, and ions often share an id for convenience.
        bonded = np.bincount(links.ravel(), minlength=topology.size) > 0
        ion = labels.where(lambda label: label.endswith(("+", "-"))) & ~bonded
        first, unit = distinct(units, ion)
        loose = np.bincount(unit, labels.where(bool) & ~bonded) > 0
        members = np.flatnonzero(loose[unit] & ~ion)
        links = np.concatenate([links, np.column_stack([members, first[unit[members]]])])
    molecules = components(topology.size, links)
    alone = np.bincount(molecules)[molecules] == 1
    stray_hydrogen = alone & labels.where(lambda label: label in ("H", "D"))
    return None if stray_hydrogen.any() else molecules
