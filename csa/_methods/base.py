"""What a method is: a recipe that turns frames into terms, which are then only ever added up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

import csa_core

from .._base.errors import InputError
from .._base.units import LengthUnit
from .._engines.pairs import DEFAULT_TOLERANCE
from .._model.frames import Array, Frame
from .._model.sums import Distances, Extra, PairSums, Setting, pair_indices
from .._model.totals import Term, Terms, Totals, blocks
from .options import Option, number

# A cut-off copied from a printed summary, or from a float32 cell, may be this much too large.
_CUTOFF_ROUNDING = 6e-6
_TOLERANCES = (1e-9, 0.1)

CUTOFF = number("cutoff", "A", "r_c for cs and ft (the largest that fits)")
TOLERANCE = number("tolerance", "X", "for cs and rl, as a fraction of the self level", DEFAULT_TOLERANCE)

PAIR_TERMS = {"pairs": blocks("PQ"), "intra": blocks("PQ"), "complement": Term("PQ")}
DISTANCE_TERMS = {
    "ideal": Term("P"),
    **dict.fromkeys(("distances", "intra_distances"), Term("PR", by_block=True)),
}


@dataclass(frozen=True)
class Batch:
    """Consecutive frames with the same kinds, and what every method needs to know about them."""

    frames: Sequence[Frame]
    first_index: int
    starts: np.ndarray
    """The first of these frames in each block that they belong to."""
    counts: Array
    """(frames, T) N_a."""
    volume: Array
    """(frames,)"""
    extents: Array
    """(frames,) from `Method.extent`."""

    @classmethod
    def of(cls, frames: Sequence[Frame], first_index: int, starts: np.ndarray, method: "Method") -> "Batch":
        distinct = {id(frame.types): frame.types for frame in frames}
        counted = {key: np.bincount(types, minlength=len(frames[0].kinds)) for key, types in distinct.items()}
        counts = np.array([counted[id(frame.types)] for frame in frames], dtype=float)
        volume = np.abs(np.linalg.det([frame.cell for frame in frames]))
        return cls(frames, first_index, starts, counts, volume, np.array([*map(method.extent, frames)]))

    def by_block(self, rows: Array) -> Array:
        """One row for each block, from a row for each frame or from those sums themselves."""
        return rows if len(rows) == len(self.starts) else np.add.reduceat(rows, self.starts)

    @property
    def has_molecules(self) -> bool:
        return all(frame.molecules is not None for frame in self.frames)

    @property
    def n_molecules(self) -> Array:
        distinct = {id(frame.molecules): frame.molecules for frame in self.frames}
        counted = {
            key: np.max(numbers, initial=-1) + 1.0 for key, numbers in distinct.items() if numbers is not None
        }
        return np.array([counted[id(frame.molecules)] for frame in self.frames])

    @property
    def ideal(self) -> Array:
        """(frames, pairs) N_a N_b / V."""
        return pair_products(self.counts) / self.volume[:, None]

    @property
    def self_density(self) -> Array:
        """(frames, pairs) delta_ab N_a / V."""
        return on_diagonal(self.counts) / self.volume[:, None]


def pair_products(per_kind: Array) -> Array:
    """(..., T) values to (..., pairs) products."""
    a, b = pair_indices(per_kind.shape[-1])
    return per_kind[..., a] * per_kind[..., b]


def on_diagonal(per_kind: Array) -> Array:
    """(..., T) values to (..., pairs), with zero for unlike pairs."""
    a, b = pair_indices(per_kind.shape[-1])
    return per_kind[..., a] * (a == b)


def largest_cutoff(frame: Frame) -> float:
    try:
        return csa_core.largest_cutoff(frame.cell)
    except ValueError:
        raise InputError(f"The cell of {frame.name} is singular. Give the right one with cell=.") from None


def frame_cutoff(frame: Frame, cutoff: float | None) -> float:
    """The user's cut-off if it fits this frame; by default, the largest that does."""
    largest = largest_cutoff(frame)
    if cutoff is not None and cutoff > largest * (1 + _CUTOFF_ROUNDING):
        raise InputError(
            f"A cut-off of {cutoff:g} does not fit the cell of {frame.name}: the largest that fits is "
            f"{largest:.7g}, half the shortest lattice vector. Lower cutoff=, or leave it out."
        )
    return largest if cutoff is None else min(cutoff, largest)


def check_tolerance(tolerance: float | None) -> None:
    tightest, loosest = _TOLERANCES
    if tolerance is not None and tolerance < tightest:
        raise InputError(f"No engine can promise a tolerance of {tolerance:g}; use {tightest:g} or more.")
    if tolerance is not None and tolerance > loosest:
        raise InputError(
            f"tolerance is a fraction of the self level; give at most {loosest}, not {tolerance}."
        )


class Method(ABC):
    """Planned once from the first frame, and then sent unchanged to whoever computes frames."""

    OPTIONS: ClassVar[tuple[Option, ...]] = ()
    """The keyword arguments that it is made with."""
    TERMS: ClassVar[dict[str, Term]]
    """Every array that `terms` may return."""

    VISITS_PAIRS: ClassVar[bool] = True
    NEEDS_CELL: ClassVar[bool] = True

    q: Array
    """The ascending q values of the terms."""
    settings: dict[str, Setting]
    """Whatever decides the terms, besides q and the frames."""
    n_bins: int = 0
    bin_width: float = 0.0

    @abstractmethod
    def __init__(self, first: Frame, q: Array, **options: Any) -> None: ...

    @abstractmethod
    def terms(self, batch: Batch, threads: int) -> Terms:
        """Arrays with one row for each frame, or one for the sum over each of the batch's blocks."""

    @abstractmethod
    def seconds(self, frame: Frame) -> float:
        """A rough time for this frame on one thread."""

    @abstractmethod
    def extent(self, frame: Frame) -> float:
        """The length that sets this frame's q_min = 2 pi / extent; r_c, for the methods that have one."""

    def frames_per_row(self, frame: Frame) -> int:
        """How many such frames it adds up at once, so that they share the memory of one."""
        return 1

    def valid_from(self, frame: Frame) -> float:
        """The lowest q to trust."""
        return 2 * np.pi / self.extent(frame)

    def describe(self, frame: Frame, unit: LengthUnit) -> list[str]:
        """Lines for the user, before the run."""
        extent = self.extent(frame)
        cutoff = f"r_c = {extent:.6g} {unit}, " * (CUTOFF in self.OPTIONS)
        return [
            f"{cutoff}q_min = {2 * np.pi / extent:.4g} 1/{unit} (first frame; a result has that of its "
            "smallest cell)"
        ]

    def result_q(self, q: Array) -> Array:
        """The q values at which the probe will be needed, when the user asks for `q`."""
        return q

    def finish(self, totals: Totals, q: Array, unit: LengthUnit) -> PairSums:
        """The averages, at the user's own `q`."""
        frames = np.outer(totals.by_block("frames"), np.ones(len(q)))
        return self._averages(totals, np.searchsorted(self.q, q), frames, unit)

    def _averages(self, totals: Totals, columns: np.ndarray, weights: Array, unit: LengthUnit) -> PairSums:
        """The terms of `PAIR_TERMS` and `DISTANCE_TERMS`, where `weights` frames stand behind each value."""

        def block_means(name: str) -> Array:
            return totals.by_block(name)[..., columns] / np.maximum(weights, 1)[:, None]

        extras = {}
        if totals.has("complement"):
            extras["complement"] = Extra("PQ", totals.mean("complement")[:, columns])
        if totals.has_blocks("counts"):
            extras["block_counts"] = Extra("BK", totals.block_means("counts"))
        return PairSums(
            q=self.q[columns],
            kinds=totals.kinds,
            n_frames=totals.n_frames,
            weights=weights,
            density=totals.block_means("density"),
            pairs=block_means("pairs"),
            intra=block_means("intra") if totals.has("intra") else None,
            counts=totals.mean("counts"),
            molecules=float(totals.mean("molecules")) if totals.has("molecules") else None,
            volume=float(totals.mean("volume")),
            q_min=2 * np.pi / totals.shortest,
            unit=unit,
            settings=self.settings,
            cutoff=totals.shortest if CUTOFF in self.OPTIONS else None,
            distances=self._distances(totals) if totals.has("distances") else None,
            extras=extras,
        )

    def _distances(self, totals: Totals) -> Distances:
        bins = whole_bins(totals.shortest, self.bin_width)
        intra = totals.mean("intra_distances")[:, :bins] if totals.has("intra_distances") else None
        by_block, intra_by_block = (
            totals.block_means(name)[..., :bins].astype(np.float32) if totals.has_blocks(name) else None
            for name in ("distances", "intra_distances")
        )
        counts = totals.mean("distances")[:, :bins]
        return Distances(self.bin_width, counts, intra, totals.mean("ideal"), by_block, intra_by_block)


def whole_bins(cutoff: float, bin_width: float) -> int:
    return int(cutoff / bin_width * (1 + 1e-12))
