"""The windows w(r), and the transform of a uniform sphere seen through each: the complement's phi(q).

The taper is 1 up to r_c / 2 and sin^2(pi r / r_c) beyond. Lorch's window is sinc(pi r / r_c). `faded`
multiplies a window by the taper once more, to show how much a curve depends on the outer distances.
"""

import numpy as np

from .._engines.radial import gauss_nodes, sinc
from .._model.frames import Array

# sin^2n(pi u) as a sum of weight * cos(multiple * pi u).
_COSINE_SERIES = {
    1: ((0, 1 / 2), (2, -1 / 4), (-2, -1 / 4)),
    2: ((0, 3 / 8), (2, -1 / 4), (-2, -1 / 4), (4, 1 / 16), (-4, 1 / 16)),
}
# The closed forms divide by q r_c, so below this they lose digits and quadrature takes over.
_SMALL_PHASE = 1.0
_SMALL_PHASE_NODES = 14


def window_at(window: str, u: Array, faded: bool = False) -> Array:
    """w at u = r / r_c."""
    tapers = np.where(u < 0.5, 1, np.sin(np.pi * u) ** 2) ** ((window == "taper") + faded)
    return tapers * np.sinc(u) if window == "lorch" else tapers


def faded_out(window: str, u: Array) -> Array:
    return window_at(window, u) - window_at(window, u, faded=True)


def sphere_quadrature(n: int) -> tuple[Array, Array]:
    """Radii u in the unit sphere, n on each side of the taper's kink, and their weights 4 pi u^2 du."""
    nodes, weights = gauss_nodes(n)
    u = np.concatenate([nodes, 1 + nodes]) / 2
    return u, 2 * np.pi * u**2 * np.tile(weights, 2)


def sphere_transform(q: Array, cutoffs: Array, window: str, faded: bool = False) -> Array:
    """(cutoffs, q) phi: the integral of 4 pi r^2 w(r) sinc(q r) from 0 to each cut-off."""
    distinct = cutoffs[:1] if (cutoffs == cutoffs[0]).all() else cutoffs
    phase = np.outer(distinct, q)
    small = phase < _SMALL_PHASE
    x = np.where(small, 1, phase)
    integral = _lorch_integral if window == "lorch" else _plain_integral
    if tapers := (window == "taper") + faded:
        multiples, weights = np.transpose(_COSINE_SERIES[tapers])
        shifted = x[..., None] + np.pi * multiples
        total = integral(x, 0.5) + (integral(shifted, 1.0) - integral(shifted, 0.5)) @ weights
    else:
        total = integral(x, 1.0)
    values = 4 * np.pi * total / x
    u, volumes = sphere_quadrature(_SMALL_PHASE_NODES)
    values[small] = sinc(np.outer(phase[small], u)) @ (volumes * window_at(window, u, faded))
    return np.broadcast_to(values * distinct[:, None] ** 3, (len(cutoffs), len(q)))


def _plain_integral(k: Array, end: float) -> Array:
    """The integral of u sin(k u) from 0 to `end`."""
    z = k * end
    near_zero = np.abs(z) < 0.1
    square = np.where(near_zero, 1, z * z)
    values = (np.sin(z) - z * np.cos(z)) / square
    z = z[near_zero]
    values[near_zero] = z / 3 - z**3 / 30 + z**5 / 840 - z**7 / 45360 + z**9 / 3991680
    return end**2 * values


def _lorch_integral(k: Array, end: float) -> Array:
    """The integral of u sinc(pi u) sin(k u) from 0 to `end`."""
    return end * (sinc((k - np.pi) * end) - sinc((k + np.pi) * end)) / (2 * np.pi)
