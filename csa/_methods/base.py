"""What a method is: a recipe that turns frames into terms, which are then only ever added up."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import csa_core

from .._base.errors import InputError
from .._model.frames import Array, Frame
from .._model.sums import Distances, PairSums, Setting, pair_indices
from .._model.totals import Terms, Totals

# A cut-off copied from a printed summary, or from a float32 cell, may be this much too large.
_CUTOFF_ROUNDING = 6e-6


@dataclass(frozen=True)
class Batch:
    """Consecutive frames with the same kinds, and what every method needs to know about them."""

    frames: Sequence[Frame]
    first_index: int
    counts: Array
    """(frames, T) N_a."""
    volume: Array
    """(frames,)"""

    @classmethod
    def of(cls, frames: Sequence[Frame], first_index: int) -> "Batch":
        distinct = {id(frame.types): frame.types for frame in frames}
        counted = {key: np.bincount(types, minlength=len(frames[0].kinds)) for key, types in distinct.items()}
        counts = np.array([counted[id(frame.types)] for frame in frames], dtype=float)
        return cls(frames, first_index, counts, np.abs(np.linalg.det([frame.cell for frame in frames])))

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


class Method(ABC):
    """Planned once from the first frame, and then sent unchanged to whoever computes frames."""

    q: Array
    """The ascending q values of the terms."""
    settings: dict[str, Setting]
    """Whatever decides the terms, besides q and the frames."""
    n_bins: int = 0
    bin_width: float = 0.0

    @abstractmethod
    def terms(self, batch: Batch, threads: int) -> Terms:
        """Arrays with one row for each frame. `_totals` lists their names."""

    @abstractmethod
    def seconds(self, frame: Frame) -> float:
        """A rough time for this frame on one thread."""

    @abstractmethod
    def reach(self, frame: Frame) -> float:
        """The length that sets this frame's q_min = 2 pi / reach; r_c, for the methods that have one."""

    def result_q(self, q: Array) -> Array:
        """The q values at which the probe will be needed, when the user asks for `q`."""
        return q

    def finish(self, totals: Totals, q: Array, reduced_units: bool, source: str) -> PairSums:
        """The averages, at the user's own `q`."""
        return self._averages(totals, np.searchsorted(self.q, q), reduced_units, source)

    def _averages(self, totals: Totals, columns: np.ndarray, reduced_units: bool, source: str) -> PairSums:
        frames = totals.by_block("frames")
        covered = (
            totals.by_block("covered") if totals.has("covered") else np.outer(frames, np.ones(len(self.q)))
        )
        weights, shortest = covered[:, columns], totals.shortest

        def block_means(name: str) -> Array:
            return totals.by_block(name)[..., columns] / np.maximum(weights, 1)[:, None]

        def mean(name: str) -> Array | None:
            return totals.mean(name)[..., columns] if totals.has(name) else None

        def at_zero(name: str) -> Array | None:
            wanted = self.settings.get("finite_size") and totals.has(name)
            return totals.by_block(name)[..., 0] / frames[:, None] if wanted else None

        return PairSums(
            q=self.q[columns],
            kinds=totals.kinds,
            n_frames=totals.n_frames,
            weights=weights,
            density=totals.by_block("density") / frames[:, None],
            pairs=block_means("pairs"),
            intra=block_means("intra") if totals.has("intra") else None,
            complement=mean("complement"),
            faded=None,
            at_zero=at_zero("pairs"),
            intra_at_zero=at_zero("intra"),
            multiplicity=mean("multiplicity"),
            distances=self._distances(totals) if totals.has("distances") else None,
            counts=totals.mean("counts"),
            molecules=float(totals.mean("molecules")) if totals.has("molecules") else None,
            volume=float(totals.mean("volume")),
            cutoff=shortest if self.settings["method"] in ("cs", "ft") else None,
            q_min=2 * np.pi / shortest,
            reduced_units=reduced_units,
            settings={"source": source, **self.settings},
            block_counts=totals.by_block("counts") / frames[:, None] if totals.has_blocks("counts") else None,
        )

    def _distances(self, totals: Totals) -> Distances:
        bins = whole_bins(totals.shortest, self.bin_width)
        intra = totals.mean("intra_distances")[:, :bins] if totals.has("intra_distances") else None
        frames = totals.by_block("frames")[:, None, None]
        blocks = [
            (totals.by_block(name)[..., :bins] / frames).astype(np.float32)
            if totals.has_blocks(name)
            else None
            for name in ("distances", "intra_distances")
        ]
        return Distances(
            self.bin_width, totals.mean("distances")[:, :bins], intra, totals.mean("ideal"), *blocks
        )


def whole_bins(cutoff: float, bin_width: float) -> int:
    return int(cutoff / bin_width * (1 + 1e-12))
