"""The layer engine: sum_j exp(i q z_j) at any q, for the cost of a histogram of z.

Each thin bin keeps the sums of t^0 to t^3, where t is a site's offset from its centre in bin widths.
Taylor's series then leaves an error below (q width / 2)^4 / 24 for each site.
"""

import math

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from .._model.frames import Array, Complex
from .waves import shell_sums

POWERS = 4
WIDEST_PHASE = 0.25  # q times the width of a bin, for an error of 1e-5
_VALUES_AT_ONCE = 2**20


def bin_moments(places: Array, n_bins: int, threads: int) -> Array:
    """(bins, POWERS), for `places` that count bins from 0."""
    return shell_sums(np.empty((0, len(places)), np.complex64), places, 1.0, n_bins, threads)[0]


def amplitudes_of(moments: Array, width: float, q: Array) -> Complex:
    """(..., Q), from the (..., bins, POWERS) moments of bins that lie evenly about z = 0."""
    *leading, n_bins, _ = moments.shape
    rows, z = moments.reshape(-1, n_bins * POWERS), (np.arange(n_bins) - (n_bins - 1) / 2) * width
    # The sum is band-limited in q, so a few Chebyshev nodes give it at every q, to about 1e-11.
    phase = q.max() * z[-1] / 2
    n_nodes = math.ceil(phase + 6 * phase ** (1 / 3) + 8)
    if n_nodes >= len(q) or not phase:
        return _summed(rows, z, width, q).reshape(*leading, -1)
    nodes = chebpts1(n_nodes)
    series = _summed(rows, z, width, (nodes + 1) * q.max() / 2) @ chebvander(nodes, n_nodes - 1) * 2 / n_nodes
    series[:, 0] /= 2
    parts = [series @ chebvander(2 * part / q.max() - 1, n_nodes - 1).T for part in _parts(q, n_nodes)]
    return np.hstack(parts).reshape(*leading, -1)


def _summed(rows: Array, z: Array, width: float, q: Array) -> Complex:
    sums = []
    for part in _parts(q, rows.shape[1]):
        taylor = np.array([(1j * part * width) ** power / math.factorial(power) for power in range(POWERS)])
        waves = (np.exp(1j * np.outer(z, part))[:, None] * taylor).reshape(-1, len(part))
        sums.append((rows @ waves.view(float)).view(complex))
    return np.hstack(sums)


def _parts(q: Array, values_for_each: int) -> list[Array]:
    return np.array_split(q, min(len(q), math.ceil(len(q) * values_for_each / _VALUES_AT_ONCE)))
