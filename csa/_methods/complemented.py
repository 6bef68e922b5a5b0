"""CS, the complemented system approach: a Debye sum inside r_c, and a uniform medium outside it."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

import csa_core

from .._base.errors import InputError
from .._base.units import LengthUnit
from .._engines.pairs import (
    DEFAULT_TOLERANCE,
    FRAMES_PER_POOL,
    INTRA,
    TOTAL,
    PairLoop,
    check_phase,
    sphere_coverage,
)
from .._model.frames import Array, Frame
from .._model.sums import NEARER, Extra, PairSums
from .._model.totals import Term, Terms, Totals
from .base import (
    CUTOFF,
    DISTANCE_TERMS,
    PAIR_TERMS,
    TOLERANCE,
    Batch,
    Method,
    check_tolerance,
    frame_cutoff,
    on_diagonal,
    whole_bins,
)
from .fading import nearer_part, outer_part
from .options import choice, switch
from .windows import sphere_transform

_DIRECT_ACCURACY = 1e-9
_FEW_EVEN_Q, _FEW_UNEVEN_Q = 48, 4
# g(r) comes along in bins of this width, halved or doubled to keep their number in range.
_DISTANCE_BIN = 0.02
_FEWEST_BINS, _MOST_BINS = 128, 8192


class Complemented(Method):
    OPTIONS = (
        CUTOFF,
        choice("window", csa_core.WINDOWS, "how the sum ends at r_c, for cs (sharp; taper for the mesh)"),
        switch("finite_size", "correct cs for the closed box, down to q = 0"),
        choice(
            "engine",
            ("auto", "direct", "histogram", "mesh"),
            "for cs; mesh is fastest for large systems (auto)",
        ),
        TOLERANCE,
    )
    TERMS: ClassVar[dict[str, Term]] = PAIR_TERMS | DISTANCE_TERMS

    def __init__(
        self,
        first: Frame,
        q: Array,
        cutoff: float | None = None,
        engine: str = "auto",
        tolerance: float | None = None,
        window: str | None = None,
        finite_size: bool = False,
    ) -> None:
        self.q = np.union1d(q, [0.0])  # the finite-size correction needs q = 0
        self.cutoff, self.finite_size = cutoff, finite_size
        check_phase(self.q[-1], self.extent(first))
        check_tolerance(tolerance)
        self.loop = self._plan(first, q, engine, tolerance, window)
        self.window = self.loop.window
        self.settings = {
            "method": "cs",
            "engine": self.loop.engine if engine == "auto" else engine,
            "tolerance": self.loop.tolerance,
            "window": self.window,
            "finite_size": finite_size,
            "cutoff": cutoff,
        }

    def _plan(
        self, first: Frame, q: Array, engine: str, tolerance: float | None, window: str | None
    ) -> PairLoop:
        tolerance = tolerance or DEFAULT_TOLERANCE
        engine = pair_engine(engine, tolerance, self.q)
        self.bin_width = distance_bin(self.extent(first))
        self.n_bins = whole_bins(self.extent(first), self.bin_width)
        tolerance = _DIRECT_ACCURACY if engine == "direct" else tolerance
        return PairLoop(self.q, engine, window or "sharp", tolerance, self.n_bins, self.bin_width)

    def extent(self, frame: Frame) -> float:
        return frame_cutoff(frame, self.cutoff)

    def valid_from(self, frame: Frame) -> float:
        return 0.0 if self.finite_size else super().valid_from(frame)

    def seconds(self, frame: Frame) -> float:
        return self.loop.seconds(len(frame.types), sphere_coverage(frame, self.extent(frame)))

    def frames_per_row(self, frame: Frame) -> int:
        return FRAMES_PER_POOL if self.n_bins and self.loop.can_pool(frame, self.extent(frame)) else 1

    def terms(self, batch: Batch, threads: int) -> Terms:
        """The paper's equation for I(q), by pair of kinds and per volume: the Debye sum and its complement.

        The medium past r_c is the whole uniform medium, which scatters only at q = 0, less the sphere that
        the Debye sum fills. So it adds -rho_a rho_b phi(q). docs/theory.md derives this, after Lajovic,
        Tomsic and Jamnik, J. Chem. Phys. 133, 174123 (2010), section II.
        """
        cutoffs = batch.extents
        terms, explicit, at_zero = self._debye_sums(batch, threads)
        phi, factor = sphere_transform(self.q, cutoffs, self.window, threads=threads), -batch.ideal
        if self.finite_size:
            share = phi[:, :1] / batch.volume[:, None]
            factor = factor + (at_zero + factor * share + batch.self_density) / (1 - share)
        by_block = zip(
            *(np.split(rows, batch.starts[1:]) for rows in (factor / batch.volume[:, None], phi)), strict=True
        )
        complement = np.array([np.einsum("fp,fq->pq", *rows) for rows in by_block])
        return terms | {"pairs": batch.by_block(explicit) + complement, "complement": complement}

    def _debye_sums(self, batch: Batch, threads: int) -> tuple[Terms, Array, Array]:
        """The terms that come along, D_ab(q) / V, and each frame's own D_ab(0) / V."""
        largest = max(batch.frames, key=lambda frame: len(frame.types))
        if self.loop.can_pool(largest, batch.extents.max()):
            sums, counts, at_zero = self.loop.pooled(batch.frames, batch.extents, batch.starts, threads)
        else:
            sums, counts = self.loop.over(batch.frames, batch.extents, threads)
            sums /= batch.volume[:, None, None, None]
            at_zero = sums[:, TOTAL, :, 0]
        terms = {"distances": counts[:, TOTAL], "ideal": batch.ideal}
        if batch.has_molecules:
            terms |= {"intra": sums[:, INTRA], "intra_distances": counts[:, INTRA]}
        return terms, sums[:, TOTAL], at_zero

    def _faded_out(self, totals: Totals, sums: PairSums) -> tuple[Array, Array | None]:
        """What the taper would fade out of the mean P_ab(q), and P_ab(0) under the nearer window."""
        assert sums.distances is not None
        outer = outer_part(sums.distances, self.window, totals.shortest, self.q)
        return outer / sums.volume, nearer_part(sums.distances, totals.shortest) / sums.volume

    def finish(self, totals: Totals, q: Array, unit: LengthUnit) -> PairSums:
        sums = replace(super().finish(totals, q, unit), window=self.window)
        (outer, nearer), pairs = self._faded_out(totals, sums), totals.mean("pairs")
        faded = pairs - outer
        if self.finite_size:  # the faded window needs a finite-size correction of its own
            cutoff = np.array([totals.shortest])
            share, faded_share = (
                sphere_transform(self.q, cutoff, self.window, fade) / sums.volume for fade in (False, True)
            )
            own = on_diagonal(totals.mean("density"))
            at_zero = (pairs[:, :1] + own[:, None]) * (1 - share[0, 0])
            faded += _closed_box(faded_share, at_zero - outer[:, :1]) - _closed_box(share, at_zero)
            sums = sums.adding(at_zero=Extra("BP", totals.block_means("pairs")[..., 0]))
            if totals.has("intra"):
                sums = sums.adding(intra_at_zero=Extra("BP", totals.block_means("intra")[..., 0]))
            if nearer is not None:
                share = sphere_transform(self.q[:1], NEARER * cutoff, "taper")[0] / sums.volume
                sums = sums.adding(nearer_at_zero=Extra("P", nearer + _closed_box(share, nearer + own)))
        return sums.adding(faded=Extra("PQ", faded[:, np.searchsorted(self.q, q)]))


def _closed_box(share: Array, at_zero: Array) -> Array:
    """The correction to P_ab(q), given phi(q) / V and the uncorrected P_ab(0) + delta_ab N_a / V.

    The complement uses each frame's own N, which takes out the fluctuation of the whole box. So an open
    system needs this just as a closed one does.
    """
    return share * at_zero / (1 - share[..., :1])


def distance_bin(longest: float) -> float:
    bins = longest / _DISTANCE_BIN
    return _DISTANCE_BIN * 2 ** float(
        np.clip(0, np.ceil(np.log2(bins / _MOST_BINS)), np.floor(np.log2(bins / _FEWEST_BINS)))
    )


def pair_engine(engine: str, tolerance: float, q: Array) -> str:
    if tolerance < csa_core.MIN_TOLERANCE and engine == "histogram":
        raise InputError(
            f"The histogram engine reaches a tolerance of {csa_core.MIN_TOLERANCE:g}, not {tolerance:g}. "
            'Raise it, or use engine="direct".'
        )
    if engine != "auto":
        return engine
    # Only a histogram in double precision can lose to the direct loop, and only for a few q values.
    steps = np.diff(q[1:])
    few = len(q) <= (_FEW_EVEN_Q if np.allclose(steps, steps[:1], rtol=1e-12, atol=0) else _FEW_UNEVEN_Q)
    return (
        "direct"
        if tolerance < (csa_core.FLOAT32_TOLERANCE if few else csa_core.MIN_TOLERANCE)
        else "histogram"
    )
