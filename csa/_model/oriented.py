"""The sums of samples that have an axis: membranes and 2-D patterns. They do not depend on the probe."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from .._base.errors import Doubt
from .._base.units import LengthUnit
from .frames import Array, Complex, Kind
from .sums import Setting


@dataclass(frozen=True, kw_only=True)
class OrientedSums:
    """Averages over blocks of consecutive frames."""

    SAMPLE: ClassVar[str]
    ARRAYS: ClassVar[dict[str, tuple[str, type]]] = {
        "q": ("Q", float),
        "counts": ("K", float),
        "frames": ("B", float),
    }
    """The axes and the type of each array, for archives. A number has no axes."""

    kinds: tuple[Kind, ...]
    q: Array
    """(Q,) where the probe's lengths are needed."""
    counts: Array
    """(T,) mean N_a."""
    frames: Array
    """(blocks,) the number of frames in each."""
    unit: LengthUnit
    settings: dict[str, Setting]
    """Text for headers."""
    doubts: tuple[Doubt, ...] = ()
    """Those that came up during the run."""

    def __post_init__(self) -> None:
        if (self.frames < 1).any():
            raise ValueError("a block has no frames")

    @property
    def q_max(self) -> float:
        """The highest q that the user asked for."""
        return float(self.q.max())


@dataclass(frozen=True, kw_only=True)
class MembraneSums(OrientedSums):
    """F(q) = sum_a b_a(q) F_a(q), at the user's own q values."""

    SAMPLE = "membrane"
    ARRAYS: ClassVar[dict[str, tuple[str, type]]] = OrientedSums.ARRAYS | {
        "series": ("BKC", complex),
        "z": ("Z", float),
        "densities": ("BKZ", float),
        "bulk": ("BK", float),
        "area": ("", float),
        "height": ("", float),
    }

    series: Complex
    """(blocks, T, terms) F_a(q) as a Chebyshev series, from the lowest q to the highest."""
    z: Array
    """(Z,) the centres of the profile's bins, which lie inside every frame's cell."""
    densities: Array
    """(blocks, T, Z) sites per volume."""
    bulk: Array
    """(blocks, T) n_a, the sites per volume far from the membrane."""
    area: float
    height: float


@dataclass(frozen=True, kw_only=True)
class PatternSums(OrientedSums):
    """The lattice's intensities, shared out among the nodes of a fine grid but not yet broadened.

    For any smooth f, the sum of f(k) (2 pi)^3 Re(rho_a conj(rho_b)) / V^2 over one of each pair k, -k is the
    sum of f(node) `weights`. So a probe's lengths apply at each vector's own |k|, and not at the pixel's.
    """

    SAMPLE = "pattern"
    ARRAYS: ClassVar[dict[str, tuple[str, type]]] = OrientedSums.ARRAYS | {
        "weights": ("BPNVU", np.float32),
        "node_x": ("U", float),
        "node_y": ("V", float),
        "node_depth": ("N", float),
        "density": ("BK", float),
        "x": ("X", float),
        "y": ("Y", float),
        "width": ("", float),
        "q_min": ("", float),
    }

    weights: NDArray[np.float32]
    """(blocks, pairs, depths, y, x)"""
    node_x: Array
    node_y: Array
    node_depth: Array
    """Distances from the plane of a plane cut. A fibre average has only 0."""
    density: Array
    """(blocks, T) N_a / V."""
    x: Array
    y: Array
    """The centres of the pixels."""
    width: float
    q_min: float

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.width, self.q_max) <= 0 or not len(self.y) % 2 or (np.diff(self.q) <= 0).any():
            raise ValueError("the grid is not that of a pattern")

    @property
    def is_fibre(self) -> bool:
        return len(self.node_depth) == 1

    @property
    def q_max(self) -> float:
        return float(self.y[-1])
