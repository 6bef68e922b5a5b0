"""Whether the box is large enough: a curve must not depend on where the pair sum ends."""

import numpy as np

from .._base.errors import Doubt
from .._model.frames import Array
from .noise import independent_points, least_certain
from .reciprocal import cutoff_sensitivity
from .selections import by_group, by_species, pair_counts, pairs_of
from .statistics import block_mean, standard_error
from .weighted import Weighted

# Small-angle curves are read on a logarithmic axis, so a change is judged against the local intensity.
_LOCAL_CHANGE = 0.2
# The test fades the window once more. For the taper, that overstates the curve's error 1.5 times.
_LOCAL_CHANGE_OF_TAPER = 0.3
_PEAK_CHANGE = 0.1
_NEGATIVE = 0.01  # of the peak
# Where the intensity all but vanishes, this share of the self level stands in for it.
_LEAST_LEVEL = 0.03


def cutoff_doubts(data: Weighted) -> list[Doubt]:
    q, sensitivity = data.sums.q, cutoff_sensitivity(data)
    valid = q >= data.valid_from
    if sensitivity is None or not valid.any():
        return []
    intensity, own = data.mean(data.blocks), data.mean(data.self_blocks)
    peak = max(intensity[valid].max(), own[valid].max())
    local = np.maximum(np.abs(intensity), _LEAST_LEVEL * own)
    allowed = _LOCAL_CHANGE_OF_TAPER if data.sums.window == "taper" else _LOCAL_CHANGE
    moved = valid & (sensitivity > np.minimum(allowed * local, _PEAK_CHANGE * peak))
    negative = valid & (intensity < -np.minimum(_NEGATIVE * peak, _LEAST_LEVEL * own))
    if not (moved | negative).any():
        return []
    level, tries = np.maximum(np.abs(intensity), own), independent_points(data, q[valid])
    certain = least_certain(data, data.error(data.blocks), level, q, tries)
    moved &= sensitivity > certain
    negative &= intensity < -certain
    findings = []
    if moved.any():
        at = np.argmax(np.where(moved, sensitivity / np.maximum(local, 1e-300), 0))
        findings.append(
            f"fading out the outer distances moves it by {_percent(sensitivity[at] / local[at])} at "
            f"{q[at]:.3g}"
        )
    if negative.any():
        findings.append(f"it is negative at {q[np.argmin(np.where(negative, intensity, 0))]:.3g}")
    if not findings:
        return []
    low, high = float(q[moved | negative].min()), float(q[moved | negative].max())
    text = (
        f"The curve depends on the cut-off ({data.sums.cutoff:.4g} {data.length_unit}) {span(low, high)}: "
        f"{', and '.join(findings)}. {_remedy(data)}"
    )
    return [Doubt("depends on the cut-off", text, (low, high))]


def limit_doubts(data: Weighted) -> list[Doubt]:
    """For a curve that the finite-size correction takes below q_min: whether I(0) has converged."""
    sums = data.sums
    if "at_zero" not in sums.extras or sums.q.min() >= sums.q_min:
        return []
    lowest = np.argmin(sums.q)
    own = data.self_blocks[:, lowest]
    change = _unconverged(data, [(data.factors.pair[:, lowest], own, own)])
    return [_limit_doubt(data, "I(0)", change[0])] if change[0] else []


def integral_doubts(data: Weighted) -> list[Doubt]:
    """Whether the Kirkwood-Buff integrals have converged."""
    density, kinds = data.sums.density, data.sums.kinds
    pairs = [pair for sets in (by_group(kinds), by_species(kinds)) for pair in pairs_of(sets)]
    sums = [
        (pair_counts(a, b), density @ (a & b), np.sqrt((density @ a) * (density @ b))) for _, a, b in pairs
    ]
    changes = _unconverged(data, sums)
    worst = int(np.argmax(changes))
    return (
        [_limit_doubt(data, f"the integral for {pairs[worst][0]}", changes[worst])] if changes[worst] else []
    )


def span(low: float, high: float) -> str:
    return f"at q of {low:.3g}" if low == high else f"for q from {low:.3g} to {high:.3g}"


def _unconverged(data: Weighted, sums: list[tuple[Array, Array, Array]]) -> Array:
    """The relative change of values at q = 0 when r_c shrinks, or 0 where that is small or only noise.

    Each value is given by its weights for the pairs of kinds, and by block its self term and its ideal scale.
    """
    at_zero, nearer, frames = data.sums.extra("at_zero"), data.sums.extra("nearer_at_zero"), data.block_frames
    if at_zero is None or nearer is None:
        return np.zeros(len(sums))
    weights, own, scale = (np.transpose(column) for column in zip(*sums, strict=True))
    blocks = at_zero @ weights + own
    value, scale = block_mean(blocks, frames), block_mean(scale, frames)
    change = np.abs(value - block_mean(own, frames) - nearer @ weights)
    relative = change / np.maximum(np.abs(value), 1e-300)
    # A dense liquid's S(0) is tiny, and any shorter cut-off shifts it through the ripples of g(r).
    large = change > _LOCAL_CHANGE * np.maximum(np.abs(value), scale)
    if not large.any():
        return np.zeros(len(sums))
    level = np.maximum(np.abs(value), scale)
    certain = least_certain(data, standard_error(blocks, frames), level, np.zeros(1), len(sums))
    return np.where(large & (change > certain), relative, 0.0)


def _percent(change: float) -> str:
    return f"{change:.0%}" if change <= 1 else "over 100%"


def _limit_doubt(data: Weighted, what: str, change: float) -> Doubt:
    radius = f"{data.sums.cutoff:.4g} {data.length_unit}"
    text = (
        f"The values at q = 0 depend on the cut-off ({radius}): with two thirds of it, {what} "
        f"changes by {_percent(change)}. If correlations outlast r_c, the finite-size correction falls "
        "short below q_min: use a larger box. Sites that hardly move, such as a few ions, need a longer "
        "run."
    )
    return Doubt("the limit q = 0 has not converged", text, (0.0, data.sums.q_min))


def _remedy(data: Weighted) -> str:
    smoothed = data.sums.window == "taper" and "at_zero" in data.sums.extras
    smooth = 'window="taper" with finite_size=True (--window taper --finite-size)'
    liquid = "" if smoothed else f"For a liquid or a solution, use CS and {smooth}. "
    return (
        f"Order reaches further than r_c. {liquid}For long-range order, use a larger box, which repeat= "
        '(--repeat) makes of a crystal, method="rl" (--method rl), or powder (csa powder).'
    )
