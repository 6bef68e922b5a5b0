"""What every method returns: sums per pair of kinds that do not depend on the probe.

With T kinds there are T (T + 1) / 2 pairs a <= b, in the order of `numpy.triu_indices`. An entry holds
P_ab, which equals P_ba, so an unlike pair counts twice in

    I(q) = sum_a density_a <|b_a|^2> + sum_ab Re(b_a conj(b_b)) P_ab(q)
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from .frames import Array, Kind

Setting = str | int | float | bool | None

NEARER = 2 / 3


@dataclass(frozen=True)
class Distances:
    """Mean number of ordered pairs (j of a, k of b, j != k) per frame, in even bins of distance from 0."""

    bin_width: float
    counts: Array
    """(pairs, bins); only bins that lie inside every frame's cut-off."""
    intra_counts: Array | None
    """The part of `counts` from within molecules."""
    ideal: Array
    """(pairs,) mean of N_a N_b / V, which the complement holds per volume."""
    blocks: NDArray[np.float32] | None = None
    """(blocks, pairs, bins) `counts` by block, for the error bars; None if they were not kept."""
    intra_blocks: NDArray[np.float32] | None = None


@dataclass(frozen=True)
class PairSums:
    """Averages over blocks of consecutive frames, in angstrom or in the input's reduced unit."""

    q: Array
    """(Q,) in the user's order."""
    kinds: tuple[Kind, ...]
    n_frames: int
    weights: Array
    """(blocks, Q) frames behind each value. Only RL bins can have 0, and their values are then 0."""
    density: Array
    """(blocks, T) N_a / V."""
    pairs: Array
    """(blocks, pairs, Q) P_ab(q), with the complement and any finite-size correction."""
    intra: Array | None
    """(blocks, pairs, Q) the part of P_ab from within molecules; None when molecules are unknown."""
    complement: Array | None
    """(pairs, Q) the analytic part of the mean P_ab. None for RL, which has none."""
    faded: Array | None
    """(pairs, Q) the mean P_ab with the outer half of the cut-off sphere faded out. CS and FT."""
    at_zero: Array | None
    """(blocks, pairs) the corrected P_ab(0), whatever `q` is. Only with finite_size=True."""
    intra_at_zero: Array | None
    """(blocks, pairs) the part of `at_zero` from within molecules."""
    multiplicity: Array | None
    """(Q,) mean number of lattice vectors per frame, k and -k both counted. RL only."""
    distances: Distances | None
    """From the pair engines of CS, and from FT."""
    counts: Array
    """(T,) mean N_a."""
    molecules: float | None
    """Mean number of molecules; None when unknown."""
    volume: float
    cutoff: float | None
    """The smallest r_c of any frame. None for RL and BF."""
    q_min: float
    reduced_units: bool
    settings: dict[str, Setting]
    """For headers: "method", "source", and the method's own options."""
    block_counts: Array | None = None
    """(blocks, T) N_a."""
    nearer_at_zero: Array | None = None
    """(pairs,) the mean of `at_zero` for a taper that ends at NEARER times r_c."""
    flat: bool = False
    """Whether the first frame's sites all lie in one plane."""
    isomers: int = 1
    """The number of different bond graphs among the molecules; only counted with finite_size=True."""


def shell_volumes(edges: Array) -> Array:
    return 4 * np.pi / 3 * np.diff(edges**3)


@cache
def pair_indices(n_kinds: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The kinds a and b of each pair."""
    first, second = np.triu_indices(n_kinds)
    first.flags.writeable = second.flags.writeable = False
    return first, second
