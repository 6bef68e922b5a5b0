"""What small-angle scattering reads off a particle's curve: Guinier's fit, and the match point."""

from typing import NamedTuple

import numpy as np

from .._base.errors import InputError, warn
from .statistics import block_mean, standard_error
from .thermodynamics import Estimate
from .weighted import Weighted

_FEWEST_POINTS = 3
_SMALLEST_RADIUS = 0.125  # of the particle's diameter; a ball has 0.39, and a rod 0.29


class Guinier(NamedTuple):
    """The fit of ln I = ln I(0) - (q R_g)^2 / 3.

    Attributes
    ----------
    radius, intensity
        R_g in angstrom and I(0), each with a ``value`` and an ``error``.
    q_range
        The lowest and the highest q that were fitted.
    """

    radius: Estimate
    intensity: Estimate
    q_range: tuple[float, float]


def guinier(data: Weighted, limit: float) -> Guinier:
    """Over the most points, from the lowest q on, that keep q R_g within `limit`."""
    q, index = np.unique(data.sums.q, return_index=True)
    blocks, mean = data.blocks[:, index], data.mean(data.blocks)[index]
    found = None
    for n in range(_FEWEST_POINTS, int(np.argmin(np.append(mean, 0) > 0)) + 1):
        fit = np.linalg.pinv(np.column_stack([np.ones(n), -((q[:n] / q[n - 1]) ** 2) / 3]))
        level, square = fit @ np.log(mean[:n])
        if square > limit**2:
            break
        found = (n, fit, level, square) if square > 0 else found
    if found is None:
        raise InputError(
            f"Guinier's fit needs a curve that is positive and falls, with {_FEWEST_POINTS} or more points "
            f"below q = {limit:g} / R_g. Compute it from q = 0 in steps of {0.3 / data.extent:.1g}, and "
            "away from the match point."
        )
    n, fit, level, square = found
    radius, intensity = square**0.5 / q[n - 1], np.exp(level)
    if radius < _SMALLEST_RADIUS * (size := data.extent - 2 * float(data.sums.extra("shell") or 0)):
        warn(
            f"Guinier's fit gives a radius of {radius:.3g} for a particle {size:.3g} across, so it does not "
            "measure the whole particle. Near the match point the fit means nothing: use another contrast."
        )
    errors = standard_error(blocks[:, :n] / mean[:n] @ fit.T, data.block_frames)
    return Guinier(
        Estimate(float(radius), float(radius * errors[1] / (2 * square))),
        Estimate(float(intensity), float(intensity * errors[0])),
        (float(q[0]), float(q[n - 1])),
    )


def match_point(light: Weighted, heavy: Weighted) -> Estimate:
    """The fraction of D2O at which the amplitude at q = 0 vanishes, from the solute in H2O and in D2O."""
    lengths = [data._visible(data.lengths_at_zero).mean[:, 0].real for data in (light, heavy)]
    amplitudes, frames = light.sums.extras["excess"].values @ np.column_stack(lengths), light.block_frames
    in_light, in_heavy = block_mean(amplitudes, frames)
    if in_light == in_heavy:
        raise InputError("Nothing exchanges hydrogen for deuterium here, so there is no match point.")
    fraction = in_light / (in_light - in_heavy)
    error = standard_error(amplitudes @ np.array([[1 - fraction], [fraction]]), frames)[0] / abs(
        in_light - in_heavy
    )
    return Estimate(float(fraction), float(error))
