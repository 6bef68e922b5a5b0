"""What every method returns: sums per pair of kinds that do not depend on the probe.

With T kinds there are T (T + 1) / 2 pairs a <= b, in the order of `numpy.triu_indices`. An entry holds
P_ab, which equals P_ba, so an unlike pair counts twice in

    I(q) = sum_a density_a <|b_a|^2> + sum_ab Re(b_a conj(b_b)) P_ab(q)
"""

from dataclasses import dataclass, field, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import Doubt
from .._base.units import LengthUnit
from .frames import Array, Kind

Setting = str | int | float | bool | None

SAMPLES = ("liquid", "powder", "particle", "solute")
NEARER = 2 / 3  # of r_c: where a second taper ends, which shows whether the values at q = 0 have converged


class Extra(NamedTuple):
    axes: str
    """As for `Term`, with B for blocks of frames."""
    values: Array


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
    is_exact: bool = False
    """Whether the bins are the user's own, and no pair is shared between two of them."""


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
    counts: Array
    """(T,) mean N_a."""
    molecules: float | None
    """Mean number of molecules; None when unknown."""
    volume: float
    q_min: float
    unit: LengthUnit
    settings: dict[str, Setting]
    """Text for headers: "method", "source", and the method's own options."""
    sample: str = "liquid"
    """One of SAMPLES. For a particle or a solute, each density is a number per particle instead."""
    cutoff: float | None = None
    """The smallest r_c of any frame, for the methods that have one."""
    window: str | None = None
    """How the sum ends at r_c, for the methods that offer a choice."""
    distances: Distances | None = None
    extras: dict[str, Extra] = field(default_factory=dict)
    """What only some methods give. Archives hold whatever is here."""
    doubts: tuple[Doubt, ...] = ()
    """Those that came up during the run, and do not follow from the sums."""
    flat: bool = False
    """Whether the first frame's sites all lie in one plane."""
    isomers: int = 1
    """The number of different bond graphs among the molecules; only counted with finite_size=True."""

    @property
    def is_per_particle(self) -> bool:
        return self.sample in ("particle", "solute")

    def extra(self, name: str) -> Array | None:
        return self.extras[name].values if name in self.extras else None

    def adding(self, **extras: Extra) -> "PairSums":
        return replace(self, extras=self.extras | extras)


def shell_volumes(edges: Array) -> Array:
    return 4 * np.pi / 3 * np.diff(edges**3)


@cache
def pair_indices(n_kinds: int) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The kinds a and b of each pair."""
    first, second = np.triu_indices(n_kinds)
    first.flags.writeable = second.flags.writeable = False
    return first, second
