"""Whether a frame looks ordered, so that the mean over directions would hide what the user wants to see."""

from typing import Literal

import numpy as np

from .._engines.waves import Accuracy, HalfSpace
from .._model.frames import Array, Frame
from .base import largest_cutoff
from .crystallinity import has_bragg_peaks

_FEWEST_SITES = 50  # fewer cannot show order above their noise
_MOST_VECTORS, _LARGE = 150_000, 60_000
_SPACINGS = 1.5  # the highest k, in units of 2 pi over the mean spacing of the sites
_BRAGG, _LAYERING = 0.1, 0.02  # |rho(k)|^2 / N^2
_SHELLS, _FEWEST_IN_SHELL = 12, 100
_ALIGNED = 0.12  # the largest eigenvalue of the mean of k k / k^2, weighted by intensity, less the plain one


def order_of(frame: Frame, threads: int) -> Literal["crystal", "layer", "oriented"] | None:
    counts = np.bincount(frame.types, minlength=len(frame.kinds))
    if counts.sum() < _FEWEST_SITES:
        return None
    volume = abs(np.linalg.det(frame.cell))
    atomic = 2 * np.pi * (counts.sum() / volume) ** (1 / 3)
    space = HalfSpace(
        frame.cell, min(_SPACINGS * atomic, (12 * np.pi**2 * _MOST_VECTORS / volume) ** (1 / 3))
    )
    if space.most_vectors > 20 * _MOST_VECTORS or not len(space.lengths):
        return None
    amplitudes = space.amplitudes(frame, space.design(frame, Accuracy(space.k_max, 0.01, 0.01)), threads)
    power, sizes = amplitudes.real**2 + amplitudes.imag**2, np.maximum(counts, 1)[:, None]
    # In a liquid, the largest S(k) is about its mean times the logarithm of the number of vectors.
    order = np.where(power > 3 * np.log(power.shape[1] + 20) * sizes, power / sizes**2, 0).max(axis=0)
    directions, fine = space.vectors() / space.lengths[:, None], space.lengths > 0.4 * atomic
    if _dimensions(directions[fine & (order > _BRAGG)]) == 3:
        return "crystal"
    if counts.sum() > _LARGE and has_bragg_peaks(
        frame, cutoff := largest_cutoff(frame), 0.4 * atomic * cutoff, threads
    ):
        return "crystal"
    strong = order > max(_LAYERING, 0.2 * order.max())
    spanned = _dimensions(directions[strong])
    if spanned == 1 and order.max() > 5 * _LAYERING and not fine[order.argmax()]:
        return "layer"
    if spanned in (1, 2) and fine[order.argmax()]:
        return "oriented"
    return "oriented" if _is_aligned(power.sum(axis=0), directions, space.lengths / space.k_max) else None


def _dimensions(directions: Array) -> int:
    return int(np.linalg.matrix_rank(directions.T @ directions, 1e-4)) if len(directions) else 0


def _is_aligned(intensity: Array, directions: Array, places: Array) -> bool:
    shells = (places * _SHELLS).astype(int)
    for inside in (np.flatnonzero(shells == shell) for shell in range(_SHELLS)):
        if len(inside) >= _FEWEST_IN_SHELL and (total := intensity[inside].sum()):
            excess, unit = intensity[inside] / total - 1 / len(inside), directions[inside]
            if np.abs(np.linalg.eigvalsh(unit.T * excess @ unit)).max() > _ALIGNED + 1.5 / len(inside) ** 0.5:
                return True
    return False
