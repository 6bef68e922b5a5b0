"""The second step: from the evidence on each class of atoms to its species, or to a doubt.

The user's map wins, and an element that the file states comes next. A mass or a name gives a species only
if no other evidence contradicts it.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._model.species import ELEMENTS
from ..options import Recipe
from ..topology import NO_ELEMENT, Column, Topology, distinct
from . import species_map
from .distances import Distances
from .evidence import Gathered, gather, keys_of
from .force_fields import MASSLESS
from .ions import ionise
from .masses import form_of, from_element, from_mass
from .names import from_name, possible_elements, spelled_element
from .verdict import Evidence, Scene, Verdict, doubt

Precedents = dict[Evidence, Verdict]
"""The first frame's verdicts. They hold for like atoms in later frames, whatever those frames' distances."""

_MAPPED = "your species map"


class Identified(NamedTuple):
    verdicts: Column
    """A `Verdict` for each atom."""
    keys: frozenset[str] = frozenset()
    """Every key that a species map could use for these atoms."""
    precedents: Precedents | None = None
    warnings: tuple[str, ...] = ()


def identify(scene: Scene, recipe: Recipe, precedents: Precedents | None = None) -> Identified:
    topology = scene.topology
    if topology.labels is not None:
        return Identified(topology.labels.map(lambda label: Verdict(label, "given")))
    if not topology.size:
        return Identified(Column((), np.empty(0, np.intp)))
    if recipe.reduced:
        return _in_reduced_units(topology, recipe)
    precedents = precedents or {}
    # Atoms that appear later are nearly always of known classes, so their distances need no new check.
    gathered = gather(scene, distances=not precedents)
    if precedents and not precedents.keys() >= set(gathered.evidence):
        gathered = gather(scene)
    evidence = gathered.evidence
    keys = species_map.by_description(evidence, recipe.species)
    decided = precedents
    if not precedents.keys() >= set(evidence):
        given = {number: Verdict(recipe.species[key], _MAPPED, stated=True) for number, key in keys.items()}
        decided = (
            dict(zip(evidence, _decide(gathered, given, topology.names_are_symbols), strict=True))
            | precedents
        )
    verdicts = [decided[found] for found in evidence]
    known = {key for found in evidence for key in (*found.keys, found.element) if key}
    species = {key for verdict in verdicts for key in species_map.species_keys(verdict)}
    unmapped = {key for n, v in enumerate(verdicts) if n not in keys for key in species_map.species_keys(v)}
    known |= unmapped | {species_map.EVERY + key for key in species}
    more, warnings = species_map.by_species(evidence, verdicts, recipe.species, keys)
    for number, key in more.items():
        verdicts[number] = Verdict(
            recipe.species[key], f"{_MAPPED}, for {verdicts[number].label}", stated=True
        )
    verdicts = _with_keys(verdicts, [found.keys for found in evidence])
    return Identified(Column(tuple(verdicts), gathered.classes), frozenset(known), decided, tuple(warnings))


def _in_reduced_units(topology: Topology, recipe: Recipe) -> Identified:
    """Masses and distances mean nothing, so only the species map is used."""
    texts = (topology.names, topology.types, topology.elements, topology.residue_names)
    first, classes = distinct(*(column.codes for column in texts if column), np.zeros(topology.size, bool))
    keys = [keys_of(topology, atom) for atom in first]
    if topology.elements is not None:
        keys = [(*own, topology.elements.at(atom)) for own, atom in zip(keys, first, strict=True)]
    labels = [next((recipe.species[key] for key in own if key in recipe.species), None) for own in keys]
    verdicts = [doubt("reduced units") if label is None else Verdict(label, _MAPPED) for label in labels]
    verdicts = _with_keys(verdicts, [keys_of(topology, atom) for atom in first])
    return Identified(Column(tuple(verdicts), classes), frozenset(key for own in keys for key in own if key))


def _decide(gathered: Gathered, given: dict[int, Verdict], names_are_symbols: bool) -> list[Verdict]:
    evidence = gathered.evidence
    names = [found.name for found in evidence if not found.core]
    stating = names_are_symbols and all(name in ELEMENTS or name == "D" for name in names)
    verdicts = [
        given.get(number) or _first_reading(found, gathered, float(gathered.charges[number]), stating)
        for number, found in enumerate(evidence)
    ]
    open_classes = [number for number in range(len(evidence)) if number not in given]
    distances = Distances(gathered.neighbours, evidence, verdicts)
    distances.examine(open_classes, symbols=all(name.isalpha() and spelled_element(name) for name in names))
    distances.count_hydrogens(open_classes)
    verdicts = ionise(gathered, distances, open_classes)
    # If one name is no element, as A is among beads A, B and C, then B and C may be beads too.
    by_name = [
        n for n in open_classes if evidence[n].mass is None and not evidence[n].element and not stating
    ]
    tainted = {evidence[n].residue for n in by_name if not verdicts[n].sure and not verdicts[n].label}
    for number in by_name:
        if verdicts[number].sure and evidence[number].residue in tainted and not evidence[number].core:
            verdicts[number] = doubt("beside names that are not those of atoms", verdicts[number].label)
    return verdicts


def _first_reading(found: Evidence, gathered: Gathered, charge: float, stating: bool) -> Verdict:
    """What the file's columns say, before the distances are checked."""
    if found.element == NO_ELEMENT:
        return Verdict("", "the file marks it as no atom")
    if found.core:
        massless = found.mass is not None and found.mass <= MASSLESS
        return Verdict("", f"{'massless site' if massless else 'shell or extra site'} on {found.core}")
    if found.element:
        return from_element(found, massless_hydrogens=gathered.massless_hydrogens)
    if stating:  # a column of symbols, in which a force field's Ho may still stand for a hydrogen
        verdict = from_element(found._replace(element=found.name), massless_hydrogens=False)
        rivals = possible_elements(found.name)[:1] if len(found.name) == 2 else []
        mass = found.mass
        if (
            mass
            and rivals
            and rivals[0] != found.name
            and form_of(rivals[0], mass)
            and not form_of(found.name, mass)
        ):
            warning = f"their name is the symbol {found.name}"
            return from_mass(found, atomistic=True, charge=charge)._replace(warning=warning)
        return verdict._replace(rivals=tuple(rivals))
    if found.mass is not None:
        if len(found.name) == 1 and gathered.lettered:
            found = found._replace(name="")
        return from_mass(found, atomistic=gathered.atomistic, charge=charge)
    return from_name(found)


def _with_keys(verdicts: list[Verdict], keys: list[tuple[str, ...]]) -> list[Verdict]:
    """Give each verdict the broadest key that catches no atom with another verdict."""
    caught = defaultdict(set)
    for verdict, options in zip(verdicts, keys, strict=True):
        for key in options:
            caught[key].add((verdict.sure, verdict.label))
    return [
        verdict._replace(key=next((key for key in options[::-1] if len(caught[key]) == 1), options[0]))
        for verdict, options in zip(verdicts, keys, strict=True)
    ]
