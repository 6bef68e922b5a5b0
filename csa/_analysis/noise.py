"""When an effect in a curve is more than noise."""

import numpy as np

from .._model.frames import Array
from .weighted import Weighted

_SIGMAS = 3.0
FALSE_ALARMS = 0.002  # the chance that one check fires on noise, anywhere in a curve
_MOST_FREEDOM = 14  # degrees of freedom of an error bar from batches of a tenth of the run
_FEWEST_BLOCKS = 5
_LEAST_NOISE = 0.05


def frame_noise(data: Weighted, level: Array, q: Array) -> Array:
    """The standard deviation of one frame of a liquid whose intensity is `level`."""
    sums = data.sums
    if sums.sample != "liquid":  # only a liquid has a formula; use the scatter between blocks
        step = np.sqrt(np.mean(np.diff(data.blocks, axis=0) ** 2, axis=0) / 2)
        return np.maximum(step * np.sqrt(data.block_frames.mean()), _LEAST_NOISE * level)
    if "multiplicity" in sums.extras:
        return level * np.sqrt(2 / sums.extras["multiplicity"].values)
    return level * np.sqrt(4 * np.pi * data.extent / sums.volume) / np.maximum(q, sums.q_min)


def independent_points(data: Weighted, q: Array) -> float:
    """How many of these q values fluctuate independently: one in each pi / r_c, and every shell of RL."""
    return len(q) if data.is_discrete else min(len(q), 1 + float(np.ptp(q)) * data.extent / np.pi)


def least_certain(data: Weighted, error: Array, level: Array, q: Array, tries: float) -> Array:
    """The smallest effect that noise cannot explain, in any of `tries` independent values.

    An error bar from a few frames is itself uncertain. It counts threefold if the expected noise of a
    liquid confirms it, and otherwise as often as Student's distribution demands.
    """
    n_blocks = len(data.blocks)
    confirmed = _SIGMAS * np.fmax(error, frame_noise(data, level, q) / np.sqrt(data.sums.n_frames))
    if n_blocks < _FEWEST_BLOCKS:
        return confirmed
    from scipy.special import stdtrit

    return np.fmin(confirmed, -stdtrit(min(n_blocks - 1, _MOST_FREEDOM), FALSE_ALARMS / (2 * tries)) * error)
