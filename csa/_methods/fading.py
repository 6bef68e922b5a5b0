"""How much of a curve comes from the outer distances, estimated from the g(r) of the same pass."""

import numpy as np

from .._engines.radial import sinc_sums
from .._model.frames import Array
from .._model.sums import NEARER, Distances, shell_volumes
from .windows import faded_out, window_at

_PHASE_PER_BIN = 0.2  # bins are merged until max(q) times their width is this


def outer_part(distances: Distances, window: str, cutoff: float, q: Array) -> Array:
    """(pairs, q) the part of the mean V P_ab that the taper would fade out."""
    centres, excess = _excess(distances)
    centres, excess = centres[len(centres) // 2 :], excess[:, len(centres) // 2 :]
    step = max(1, int(_PHASE_PER_BIN / max(q[-1] * distances.bin_width, 0.02)))
    starts = np.arange(0, len(centres), step)
    merged = np.add.reduceat(centres, starts) / np.diff(starts, append=len(centres))
    return sinc_sums(np.add.reduceat(excess * faded_out(window, centres / cutoff), starts, axis=1), merged, q)


def nearer_window(u: Array) -> Array:
    """A taper that ends at NEARER times r_c, at u = r / r_c."""
    return window_at("taper", np.minimum(u / NEARER, 1))


def nearer_part(distances: Distances, cutoff: float) -> Array:
    """(pairs,) the mean V P_ab(0) under `nearer_window`."""
    centres, excess = _excess(distances)
    return excess @ nearer_window(centres / cutoff)


def _excess(distances: Distances) -> tuple[Array, Array]:
    """Bin centres, and the pairs in each bin beyond those of a uniform medium."""
    edges = distances.bin_width * np.arange(distances.counts.shape[1] + 1.0)
    return edges[1:] - distances.bin_width / 2, distances.counts - np.outer(
        distances.ideal, shell_volumes(edges)
    )
