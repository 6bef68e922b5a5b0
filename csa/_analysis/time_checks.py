"""Whether the run is long enough for its error bars, and whether it is still changing."""

import numpy as np

from .._base.errors import Doubt
from .._model.frames import Array
from .box_checks import span
from .noise import FALSE_ALARMS, frame_noise, independent_points
from .statistics import (
    FEWEST_SAMPLES,
    block_mean,
    chance_correlation,
    independent_samples,
    lockstep,
    neighbour_correlation,
    standard_error,
)
from .weighted import Mask, Weighted

_FEWEST_BLOCKS = 6
_ROUNDING = 1e-7  # a relative scatter below this is arithmetic, as when one frame is repeated
_DRIFT_SIGMAS, _DRIFT_SIZE = 6.0, 0.02
# However slow a fluctuation is, it cannot part two halves by this many standard deviations of one frame.
_BEYOND_EQUILIBRIUM = 4.0


def time_doubts(data: Weighted) -> list[Doubt]:
    valid = (data.sums.q >= data.valid_from) & (data.sums.weights > 0).all(axis=0)
    valid &= np.ptp(data.blocks, axis=0) > _ROUNDING * np.abs(data.blocks).max(axis=0)
    valid &= np.abs(data.blocks).max(axis=0) > _ROUNDING * np.abs(data.blocks).max()  # as between Bragg peaks
    if len(data.blocks) < _FEWEST_BLOCKS or not valid.any():
        return []
    return _drift(data, valid) or _too_short(data, valid)


def _too_short(data: Weighted, valid: Mask) -> list[Doubt]:
    q, n_blocks = data.sums.q[valid], len(data.blocks)
    correlation = neighbour_correlation(data.blocks[:, valid], data.sums.weights[:, valid])
    fewest = min(FEWEST_SAMPLES, n_blocks / 2)
    samples, tries = independent_samples(correlation, n_blocks), independent_points(data, q)
    few = samples < fewest
    if not few.any():
        return []
    from scipy.special import ndtri

    # Either one point shows its correlation beyond doubt, or all of them do together.
    chance = chance_correlation(n_blocks)
    alone = few & (correlation > -ndtri(FALSE_ALARMS / tries) * chance)
    mean = correlation.mean()
    pooled = chance * max(tries**-0.5, lockstep(data.blocks[:, valid], data.sums.weights[:, valid]))
    together = mean > -ndtri(FALSE_ALARMS / 4) * pooled and independent_samples(mean, n_blocks) < fewest
    if not (alone.any() or together):
        return []
    low, high = float(q[few].min()), float(q[few].max())
    text = (
        f"The run is too short for its error bars {span(low, high)}: the curve changes so slowly there that "
        f"it has as few as {samples.min():.0f} independent samples, and the true error may be larger. Run "
        'for longer. The curves "by-time" show the change.'
    )
    return [Doubt("run too short for its error bars", text, (low, high))]


def _drift(data: Weighted, valid: Mask) -> list[Doubt]:
    middle, q = len(data.blocks) // 2, data.sums.q
    halves = [
        (data.blocks[part], data.sums.weights[part] + ~valid) for part in (np.s_[:middle], np.s_[middle:])
    ]
    early, late = (block_mean(*half) for half in halves)
    own = data.mean(data.self_blocks)
    peak, change = max(data.mean(data.blocks)[valid].max(), own[valid].max()), np.abs(late - early)
    noise = frame_noise(data, np.maximum(np.maximum(np.abs(early), np.abs(late)), _DRIFT_SIZE * own), q)
    suspect = valid & (
        change > np.maximum(_DRIFT_SIZE * peak, _DRIFT_SIGMAS * noise / np.sqrt(data.sums.n_frames / 4))
    )
    if not suspect.any():
        return []
    # Each half's trend is taken out, or a steady drift would inflate the errors that it is judged by.
    halves = [(_detrended(values), weights) for values, weights in halves]
    errors = [standard_error(*half) for half in halves]
    # A slow fluctuation wanders within each half too, while a drift stands out from quick noise.
    wandering = np.mean([neighbour_correlation(*half) for half in halves], axis=0) > chance_correlation(
        middle
    )
    quick = ~wandering & (middle >= 15) & (change > _DRIFT_SIGMAS * np.hypot(*errors))
    large = (change > _BEYOND_EQUILIBRIUM * noise) & (change > _DRIFT_SIGMAS * np.sqrt(2) * errors[1])
    if not (drifting := suspect & (quick | large)).any():
        return []
    at = np.argmax(np.where(drifting, change, 0))
    text = (
        f"The first and second halves of the trajectory disagree, by {change[at] / peak:.0%} of the peak at "
        f'q of {q[at]:.3g}. The run may not be equilibrated: look at the curves "by-time", and skip its '
        "start with begin= (-b) or frames= (--frames). If they wander and do not settle, it needs to run "
        "for longer."
    )
    return [Doubt("still drifting", text, (float(q[drifting].min()), float(q[drifting].max())))]


def _detrended(values: Array) -> Array:
    time = np.linspace(-1, 1, len(values))
    return values - np.outer(time, time @ values / (time @ time))
