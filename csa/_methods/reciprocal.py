"""RL: the intensity on the cell's reciprocal lattice, averaged over vectors of equal length.

Whether the cell stays the same is known only at the end. So every frame adds to even bins of |k|, and
frames with the first frame's cell add to its exact shells as well. The shells are used if all frames did.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

import csa_core

from .._base.errors import InputError
from .._engines.pairs import PairLoop
from .._engines.waves import HalfSpace, check_memory, rough_seconds
from .._model.frames import Array, Frame
from .._model.sums import PairSums
from .._model.totals import Terms, Totals
from .base import Batch, Method, largest_cutoff, on_diagonal

_ACCURACY = 1e-8
_ROUNDING = 1e-6  # of a float32 cell; a shell this close above max(q) is kept
_SAME_LENGTH = 1e-5  # a dodecahedron stored with five decimals splits its shells by about this much
_BINS_PER_SPACING = 4
# A cube has 0.83 n^2 shells within n lattice spacings, and a cell without symmetry has 2.1 n^3.
_SHELLS_PER_SQUARED_ORDER = 4
_MOST_SHELLS = 50_000


class ReciprocalLattice(Method):
    def __init__(self, first: Frame, q: Array) -> None:
        self.k_max = float(q.max()) * (1 + _ROUNDING)
        self._check_memory(first)
        self.cell = first.cell
        lengths = HalfSpace(first.cell, self.k_max).lengths
        spacing = 2 * np.pi / abs(float(np.linalg.det(first.cell))) ** (1 / 3)
        if not len(lengths):
            lowest = 2 * np.pi / self.reach(first)
            raise InputError(
                f"The reciprocal lattice of {first.name} starts at q = {lowest:.4g}, above the highest q "
                f'asked for ({q.max():g}). Raise q, or use method="cs".'
            )
        self._range = np.array([lengths.min(), lengths.max()])
        self.shells = _shells(np.sort(lengths), self.k_max / spacing)
        self.spacing = spacing / _BINS_PER_SPACING
        centres = self.spacing * np.arange(round(self.k_max / self.spacing) + 1)
        self.q = np.concatenate([self.shells, centres])
        self.loop = PairLoop(np.unique(self.q))
        self.settings = {"method": "rl"}

    def _check_memory(self, frame: Frame) -> None:
        check_memory(frame, self.k_max, lambda q_max: q_max, "The reciprocal lattice method")

    def result_q(self, q: Array) -> Array:
        return self._range

    def reach(self, frame: Frame) -> float:
        """The widest spacing of lattice planes."""
        return 0.5 / csa_core.largest_cutoff(np.linalg.inv(csa_core.reduce_cell(frame.cell)).T)

    def seconds(self, frame: Frame) -> float:
        return rough_seconds(frame, self.k_max)

    def _lattice_sums(self, frames: Sequence[Frame], threads: int) -> Array:
        """(frames, rows, columns): the number of vectors, their summed lengths, and each pair's products."""
        sums, space = [], None
        for frame in frames:
            if space is None or not np.array_equal(space.cell, frame.cell):
                self._check_memory(frame)
                space = HalfSpace(frame.cell, self.k_max)
                labelings = self._columns(space)
            rows = chain([None, space.lengths], space.correlations(frame, _ACCURACY, threads))
            sums.append([sum(np.bincount(labels, row, len(self.q)) for labels in labelings) for row in rows])
        return np.array(sums, dtype=float)

    def terms(self, batch: Batch, threads: int) -> Terms:
        frames = batch.frames
        if 1 < threads <= len(frames):  # a batch has small frames, which one transform's threads share badly
            from concurrent.futures import ThreadPoolExecutor

            shares = [
                frames[len(frames) * n // threads : len(frames) * (n + 1) // threads] for n in range(threads)
            ]
            with ThreadPoolExecutor(threads) as pool:
                sums = np.concatenate(list(pool.map(self._lattice_sums, shares, [1] * threads)))
        else:
            sums = self._lattice_sums(frames, threads)
        vectors, lengths, products = sums[:, 0], sums[:, 1], sums[:, 2:]

        covered, divisor, volume = (vectors > 0) * 1.0, np.maximum(vectors, 1), batch.volume[:, None, None]
        terms = {
            "reach": np.array([self.reach(frame) for frame in batch.frames]),
            "covered": covered,
            "multiplicity": 2 * vectors,
            "lengths": lengths / divisor,
            "pairs": products / divisor[:, None] / volume,
        }
        intra = self.loop.within_molecules(
            batch.frames, np.array([*map(largest_cutoff, batch.frames)]), threads
        )
        if intra is not None:
            terms["intra"] = intra[..., np.searchsorted(self.loop.q, self.q)] * covered[:, None] / volume
        return terms

    def _columns(self, space: HalfSpace) -> list[np.ndarray]:
        """Each vector's bin, and its shell if the cell is the first frame's."""
        labelings = [len(self.shells) + np.rint(space.lengths / self.spacing).astype(np.intp)]
        if len(self.shells) and np.allclose(space.cell, self.cell, rtol=1e-12, atol=0):
            labelings.append(np.searchsorted((self.shells[1:] + self.shells[:-1]) / 2, space.lengths))
        return labelings

    def finish(self, totals: Totals, q: Array, reduced_units: bool, source: str) -> PairSums:
        covered, n_shells = totals.by_block("covered").sum(axis=0), len(self.shells)
        exact = n_shells > 0 and covered[0] == totals.n_frames
        columns = np.arange(n_shells) if exact else n_shells + np.flatnonzero(covered[n_shells:])
        sums = self._averages(totals, columns, reduced_units, source)
        lengths = totals.mean("lengths")[columns] * totals.n_frames / covered[columns]
        # The self term comes off only now, with the very densities that the result will add back.
        pairs = (sums.pairs - on_diagonal(sums.density)[..., None]) * (sums.weights > 0)[:, None]
        settings = sums.settings | ({} if exact else {"q_bin_width": self.spacing})
        return replace(sums, q=lengths, pairs=pairs, q_min=float(lengths[0]), settings=settings)


def _shells(lengths: Array, order: float) -> Array:
    """The distinct values among sorted lengths; none if the cell has too little symmetry to form shells."""
    # Neighbouring shells of a cube differ by 1 / (2 n^2), which the margin must stay well below.
    margin = min(_SAME_LENGTH, 0.05 / order**2)
    starts = np.flatnonzero(np.diff(lengths, prepend=0) > margin * lengths)
    sizes = np.diff(starts, append=len(lengths))
    widest = (lengths[starts + sizes - 1] / lengths[starts]).max() - 1
    if len(starts) > min(_SHELLS_PER_SQUARED_ORDER * order**2 + 3, _MOST_SHELLS) or widest > 5 * _SAME_LENGTH:
        return np.empty(0)
    return np.add.reduceat(lengths, starts) / sizes
