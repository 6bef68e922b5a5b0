"""Sums and integrals over distance, which every method but RL ends with."""

import math
from functools import cache

import numpy as np

import csa_core

from .._base.hardware import vector_level
from .._model.frames import Array

_NODES_PER_PANEL, _PHASE_PER_PANEL = 32, 56  # Gauss's rule is then exact to rounding


def gauss_nodes(phase: float) -> tuple[Array, Array]:
    """Nodes and weights on [0, 1] that integrate, to rounding, a wave that turns by `phase` over it."""
    panels = math.floor(phase / _PHASE_PER_PANEL) + 1
    nodes, weights = _panel()
    return (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels, np.tile(
        weights / 2 / panels, panels
    )


def sinc_sums(weights: Array, r: Array, q: Array, threads: int = 1) -> Array:
    """(..., q) the sum over the last axis of weights * sinc(q r)."""
    return csa_core.sinc_sums(weights, r, q, level=vector_level(), threads=threads)


@cache
def _panel() -> tuple[Array, Array]:
    return np.polynomial.legendre.leggauss(_NODES_PER_PANEL)
