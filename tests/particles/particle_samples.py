"""Solutes with known curves."""

import numpy as np
import periodictable

import csa

SIDE, RADIUS, DENSITY = 44.0, 7.0, 0.033
Q = np.linspace(0, 0.6, 13)
GHOST = {"Xe": 0.0}
PROBES = {
    "X-rays": csa.XRay(lengths=GHOST),
    **{f"{d:.0%} D2O": csa.Neutron(exchangeable={"H": 1 - d, "D": d}, lengths=GHOST) for d in (0, 0.42, 1)},
}


def in_ball(rng, n, radius=RADIUS):
    directions = rng.normal(size=(n, 3))
    return (
        directions
        / np.linalg.norm(directions, axis=1, keepdims=True)
        * radius
        * rng.random((n, 1)) ** (1 / 3)
    )


def ball_in_gas(n_frames, n_inside=0, hollow=False, seed=0, side=SIDE):
    """Frames, species and solute: a ghost in an ideal gas, in a ball that may be hollow or hold carbon."""
    rng, n = np.random.default_rng(seed), round(DENSITY * side**3 / 3) * 3
    ghost, frames = in_ball(rng, 30, 5.0), []
    for _ in range(n_frames):
        gas = (rng.random((2 * n, 3)) - 0.5) * side
        gas = gas[np.linalg.norm(gas, axis=1) > RADIUS * hollow][:n]
        frames.append(np.vstack([ghost, in_ball(rng, n_inside), gas]) + rng.random(3) * side)
    species = ["Xe"] * 30 + ["C"] * n_inside + ["O", "H", "H"] * (n // 3)
    return np.array(frames), species, np.arange(30 + n_inside)


def sphere(q, radius=RADIUS):
    x = np.maximum(q * radius, 1e-3)
    return 3 * (np.sin(x) - x * np.cos(x)) / x**3


def lengths(name, element, q):
    """The mean length and its mean square, from the tables alone; for neutrons, in units that give barn."""
    if name == "X-rays":
        mean = csa.debye(csa.Trajectory.from_arrays(np.zeros((1, 3)), None, element), q).intensity ** 0.5
        return mean, mean**2
    heavy = float(name.partition("%")[0]) / 100 * (element == "H")
    b = np.array([periodictable.elements.symbol(symbol).neutron.b_c for symbol in (element, "D")]) / 10
    return b @ [1 - heavy, heavy], b**2 @ [1 - heavy, heavy]


def assert_within_errors(result, expected, sigmas=3.0):
    assert np.abs((result.intensity - expected) / result.error).max() < sigmas
