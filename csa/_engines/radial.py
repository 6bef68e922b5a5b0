"""Sums and integrals over distance, which every method but RL ends with."""

from functools import lru_cache

import numpy as np

from .._model.frames import Array

_SINCS_AT_ONCE = 2_000_000


def sinc(x: Array) -> Array:
    return np.divide(np.sin(x), x, out=np.ones_like(x), where=x != 0)


@lru_cache(maxsize=32)
def gauss_nodes(n: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes and weights on [0, 1]."""
    if n > 100:
        from scipy.special import roots_legendre as roots
    else:
        from numpy.polynomial.legendre import leggauss as roots
    nodes, weights = roots(n)
    return (nodes + 1) / 2, weights / 2


def nodes_for_phase(phase: float) -> int:
    """Gauss nodes that integrate, to rounding, a wave that turns by `phase` over the interval."""
    return int(phase / 4 + 4 * phase ** (1 / 3)) + 16


def sinc_sums(weights: Array, r: Array, q: Array) -> Array:
    """(..., q) the sum over the last axis of weights * sinc(q r), in bounded memory."""
    pieces = np.array_split(q, 1 + len(q) * len(r) // _SINCS_AT_ONCE)
    # einsum, because BLAS would leave its own threads spinning against the pair loop's.
    return np.concatenate(
        [np.einsum("...r,qr->...q", weights, sinc(np.outer(piece, r))) for piece in pieces], -1
    )
