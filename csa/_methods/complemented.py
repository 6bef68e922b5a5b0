"""CS, the complemented system approach: a Debye sum inside r_c, and a uniform medium outside it."""

from dataclasses import replace

import numpy as np

import csa_core

from .._base.errors import InputError
from .._engines.pairs import DEFAULT_TOLERANCE, INTRA, TOTAL, PairLoop, check_phase, sphere_coverage
from .._model.frames import Array, Frame
from .._model.sums import NEARER, PairSums
from .._model.totals import Terms, Totals
from .base import Batch, Method, frame_cutoff, on_diagonal, whole_bins
from .fading import nearer_part, outer_part
from .mesh import MESH_ACCURACY, MeshEngine
from .windows import sphere_transform

ENGINES = ("auto", "direct", "histogram", "mesh")
DIRECT_ACCURACY = 1e-9
_FEW_EVEN_Q, _FEW_UNEVEN_Q = 48, 4
# g(r) comes along in bins of this width, halved or doubled to keep their number in range.
_DISTANCE_BIN = 0.02
_FEWEST_BINS, _MOST_BINS = 128, 8192


class Complemented(Method):
    def __init__(
        self,
        first: Frame,
        q: Array,
        cutoff: float | None = None,
        engine: str = "auto",
        tolerance: float | None = None,
        window: str = "sharp",
        finite_size: bool = False,
    ) -> None:
        self.q = np.union1d(q, [0.0])  # the finite-size correction needs q = 0
        self.cutoff, self.window, self.finite_size = cutoff, window, finite_size
        reach = frame_cutoff(first, cutoff)
        check_phase(self.q[-1], reach)
        engine = _settle_engine(engine, tolerance, window, self.q)
        tolerance = tolerance or DEFAULT_TOLERANCE
        self.mesh = MeshEngine(first, self.q, reach, window) if engine == "mesh" else None
        if self.mesh:
            self.loop = PairLoop(self.q, window=window)
            tolerance = MESH_ACCURACY
        else:
            bins = reach / _DISTANCE_BIN
            doublings = np.clip(
                0, np.ceil(np.log2(bins / _MOST_BINS)), np.floor(np.log2(bins / _FEWEST_BINS))
            )
            self.bin_width = _DISTANCE_BIN * 2 ** float(doublings)
            self.n_bins = whole_bins(reach, self.bin_width)
            self.loop = PairLoop(self.q, engine, window, tolerance, self.n_bins, self.bin_width)
        self.settings = {
            "method": "cs",
            "engine": engine,
            "tolerance": DIRECT_ACCURACY if engine == "direct" else tolerance,
            "window": window,
            "finite_size": finite_size,
            "cutoff": cutoff,
        }
        if self.mesh:
            self.settings["memory_GB"] = float(f"{self.mesh.memory / 1e9:.2g}")

    def reach(self, frame: Frame) -> float:
        return frame_cutoff(frame, self.cutoff)

    def seconds(self, frame: Frame) -> float:
        cutoff = self.reach(frame)
        if self.mesh:
            return self.mesh.seconds(frame, cutoff)
        return self.loop.seconds(len(frame.types), sphere_coverage(frame, cutoff))

    def terms(self, batch: Batch, threads: int) -> Terms:
        cutoffs = np.array([self.reach(frame) for frame in batch.frames])
        volume, ideal = batch.volume[:, None, None], batch.ideal
        terms = {"reach": cutoffs}
        if self.mesh:
            debye, terms["outer"], terms["nearer"] = self.mesh.sums(batch, cutoffs, threads)
            intra = self.loop.within_molecules(batch.frames, cutoffs, threads)
        else:
            sums, counts = self.loop.over(batch.frames, cutoffs, threads)
            debye, intra = sums[:, TOTAL], None
            terms |= {"distances": counts[:, TOTAL], "ideal": ideal}
            if all(frame.molecules is not None for frame in batch.frames):
                intra, terms["intra_distances"] = sums[:, INTRA], counts[:, INTRA]
        if intra is not None:
            terms["intra"] = intra / volume

        share = sphere_transform(self.q, cutoffs, self.window)[:, None] / volume
        explicit, complement = debye / volume, -ideal[..., None] * share
        if self.finite_size:
            at_zero = explicit[..., :1] + complement[..., :1] + batch.self_density[..., None]
            complement += _closed_box(share, at_zero)
        return terms | {"pairs": explicit + complement, "complement": complement}

    def finish(self, totals: Totals, q: Array, reduced_units: bool, source: str) -> PairSums:
        sums = super().finish(totals, q, reduced_units, source)
        if sums.distances is None:
            outer, nearer = totals.mean("outer"), totals.mean("nearer") if totals.has("nearer") else None
        else:
            outer = outer_part(sums.distances, self.window, totals.shortest, self.q) / sums.volume
            nearer = nearer_part(sums.distances, totals.shortest) / sums.volume
        pairs = totals.mean("pairs")
        faded = pairs - outer
        if self.finite_size:  # the faded window needs its own correction in place of this one's
            cutoff = np.array([totals.shortest])
            share, faded_share = (
                sphere_transform(self.q, cutoff, self.window, fade) / sums.volume for fade in (False, True)
            )
            own = on_diagonal(totals.mean("density"))
            at_zero = (pairs[:, :1] + own[:, None]) * (1 - share[0, 0])
            faded += _closed_box(faded_share, at_zero - outer[:, :1]) - _closed_box(share, at_zero)
            if nearer is not None:
                share = sphere_transform(self.q[:1], NEARER * cutoff, "taper")[0] / sums.volume
                sums = replace(sums, nearer_at_zero=nearer + _closed_box(share, nearer + own))
        return replace(sums, faded=faded[:, np.searchsorted(self.q, q)])


def _closed_box(share: Array, at_zero: Array) -> Array:
    """The correction to P_ab(q), given phi(q) / V and the uncorrected P_ab(0) + delta_ab N_a / V.

    The complement uses each frame's own N, which takes out the fluctuation of the whole box. So an open
    system needs this just as a closed one does.
    """
    return share * at_zero / (1 - share[..., :1])


def _faster_engine(tolerance: float, q: Array) -> str:
    """Only a histogram in double precision can lose to the direct loop, and only for a few q values."""
    steps = np.diff(q[1:])
    few = len(q) <= (_FEW_EVEN_Q if np.allclose(steps, steps[:1], rtol=1e-12, atol=0) else _FEW_UNEVEN_Q)
    return "direct" if few and tolerance < csa_core.FLOAT32_TOLERANCE else "histogram"


def _settle_engine(engine: str, tolerance: float | None, window: str, q: Array) -> str:
    if engine == "mesh":
        if window == "sharp":
            raise InputError('The mesh engine needs a smooth window. Add window="taper" (--window taper).')
        if tolerance is not None and tolerance < MESH_ACCURACY:
            raise InputError(
                f"The mesh engine is accurate to {MESH_ACCURACY:g}, not {tolerance:g}. "
                'Leave out tolerance, or use engine="histogram".'
            )
        return engine
    tolerance = tolerance or DEFAULT_TOLERANCE
    if tolerance < DIRECT_ACCURACY:
        raise InputError(
            f"No engine can promise a tolerance of {tolerance:g}; use {DIRECT_ACCURACY:g} or more."
        )
    if tolerance >= csa_core.MIN_TOLERANCE:
        return _faster_engine(tolerance, q) if engine == "auto" else engine
    if engine == "histogram":
        raise InputError(
            f"The histogram engine reaches a tolerance of {csa_core.MIN_TOLERANCE:g}, not {tolerance:g}. "
            'Raise it, or use engine="direct".'
        )
    return "direct"
