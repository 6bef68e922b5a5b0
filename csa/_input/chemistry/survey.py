"""The neighbours of a sample of each class of atoms, in one frame."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._model.frames import Array
from ..geometry import close_pairs
from ..topology import Integers
from .verdict import Scene

REACH = 4.0  # angstrom; past the longest bond, that of caesium to iodine
_SAMPLE = 24
_DENSEST = 0.3  # atoms per cubic angstrom; diamond has 0.18


def is_credible(scene: Scene) -> bool:
    """Whether the frame can be matter in angstrom. With a wrong unit, distances would only mislead."""
    return len(scene.positions) < _DENSEST * abs(np.linalg.det(scene.cell))


def members(classes: Integers) -> list[Integers]:
    """The atoms of each class."""
    # Small integers sort in linear time.
    small = classes.astype(np.uint16) if classes.max() < 2**16 else classes
    return np.split(np.argsort(small, kind="stable"), np.cumsum(np.bincount(classes))[:-1])


def _sample(atoms: Integers) -> Integers:
    return np.random.default_rng(0).choice(atoms, _SAMPLE, replace=False) if len(atoms) > _SAMPLE else atoms


class Neighbours(NamedTuple):
    """Of the sampled atoms of one class: a row for each pair."""

    size: int
    """How many atoms were sampled."""
    centre: Integers
    """Counted from 0 within the sample."""
    atom: Integers
    vector: Array
    distance: Array

    def least(self, values: Array) -> Array:
        """For each sampled atom, the least of its pairs' values; infinite if it has none."""
        least = np.full(self.size, np.inf)
        np.fmin.at(least, self.centre, values)
        return least

    def coordination(self, chosen: np.ndarray) -> Integers:
        """For each sampled atom, how many of the chosen pairs it has."""
        return np.bincount(self.centre[chosen], minlength=self.size)

    def vectors(self, chosen: np.ndarray) -> Iterator[Array]:
        return (self.vector[chosen & (self.centre == centre)] for centre in range(self.size))


class Survey:
    """The pairs around the sampled atoms. `survey[n]` gives those of class n."""

    def __init__(self, scene: Scene, classes: Integers, *, look: bool = True) -> None:
        self.credible = look and is_credible(scene)
        self.atoms: Integers = np.empty(0, np.intp)
        self.centre: Integers = self.atoms
        self.other: Integers = self.atoms
        self.vector: Array = np.empty((0, 3))
        if self.credible:
            self.atoms = np.sort(np.concatenate([_sample(atoms) for atoms in members(classes)]))
            self.centre, self.other, self.vector = close_pairs(scene.positions, scene.cell, self.atoms, REACH)
        self.distance = np.linalg.norm(self.vector, axis=1)
        self.sort_by(classes)

    def sort_by(self, classes: Integers) -> None:
        """Index the sample by these classes, which may be finer than those that it was drawn from."""
        self.classes = classes
        self._sampled = self.atoms[np.argsort(classes[self.atoms], kind="stable")]
        self._order = np.argsort(classes[self.centre], kind="stable")
        edges = np.arange(classes.max() + 2)
        self._sample_starts = np.searchsorted(classes[self._sampled], edges)
        self._pair_starts = np.searchsorted(classes[self.centre[self._order]], edges)

    def __getitem__(self, number: int) -> Neighbours:
        sample = self._sampled[slice(*self._sample_starts[number : number + 2])]
        rows = self._order[slice(*self._pair_starts[number : number + 2])]
        centre = np.searchsorted(sample, self.centre[rows])
        return Neighbours(len(sample), centre, self.other[rows], self.vector[rows], self.distance[rows])
