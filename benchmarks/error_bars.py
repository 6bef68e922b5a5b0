"""How often one error bar covers the truth, and how often csa warns, on systems with exact answers.

python benchmarks/error_bars.py [--runs 200]
"""

import argparse
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

import csa

# Positions, the side of the cube, the options of the calculation, and the exact S(q).
Sample = tuple[np.ndarray, float, dict, np.ndarray]
SMOOTH = {"window": "taper", "finite_size": True}


def gas(rng: np.random.Generator, frames: int, step: float | None) -> Sample:
    """200 ideal particles that take Gaussian steps, or that are placed afresh in each frame."""
    q = np.arange(0.42, 2.5, 0.01)
    positions = rng.uniform(0, 30, (frames, 200, 3))
    if step is not None:
        positions = positions[0] + np.cumsum(rng.normal(0, step, positions.shape), axis=0)
    x = 15 * q
    return positions, 30, {"q": q}, 1 - np.pi / 2 * (np.sin(x) - x * np.cos(x)) / x**3


def balls(rng: np.random.Generator, frames: int) -> Sample:
    """Six balls of radius 10, each filled at random with 80 sites."""
    q, shape = np.arange(0, 1, 0.01), (frames, 6, 80)
    inside = rng.normal(size=(*shape, 3))
    inside *= 10 * rng.uniform(size=(*shape, 1)) ** (1 / 3) / np.linalg.norm(inside, axis=-1, keepdims=True)
    positions = inside + rng.uniform(0, 100, (frames, 6, 1, 3))
    x = np.maximum(10 * q, 1e-3)
    exact = 1 + 79 * (3 * (np.sin(x) - x * np.cos(x)) / x**3) ** 2
    return positions.reshape(frames, -1, 3), 100, {"q": q, **SMOOTH}, exact


def chains(rng: np.random.Generator, frames: int, beads: int) -> Sample:
    """Gaussian chains with bonds of 3, and 600 beads in all."""
    q, shape = np.arange(0, 1.5, 0.015), (frames, 600 // beads, beads, 3)
    positions = np.cumsum(rng.normal(0, 3**0.5, shape), axis=2) + rng.uniform(0, 80, (*shape[:2], 1, 3))
    apart = np.arange(1, beads)
    exact = 1 + 2 / beads * np.exp(-1.5 * np.outer(q**2, apart)) @ (beads - apart)
    return positions.reshape(frames, -1, 3), 80, {"q": q, **SMOOTH}, exact


SYSTEMS: dict[str, Callable[[np.random.Generator], Sample]] = {
    "Gas, 10 independent frames": partial(gas, frames=10, step=None),
    "Gas, 200 independent frames": partial(gas, frames=200, step=None),
    **{f"Gas, 200 steps of {step} A": partial(gas, frames=200, step=step) for step in (2, 0.7, 0.25, 0.1)},
    "Dilute balls, 60 independent frames": partial(balls, frames=60),
    "Chains of 20, 60 independent frames": partial(chains, frames=60, beads=20),
    "Chains of 300, too long for the box": partial(chains, frames=60, beads=300),
}
CAUSES = ("too short", "halves", "cut-off")


def study(system: Callable[[np.random.Generator], Sample], runs: int) -> list[float]:
    """Coverage among runs with no warning and among all; then the share with any warning, and with each."""
    covered, doubts = [], []
    for seed in range(runs):
        positions, side, options, exact = system(np.random.default_rng(seed))
        trajectory = csa.Trajectory.from_arrays(positions, side, "Ar")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", csa.ScatteringWarning)
            result = csa.scattering(trajectory, probe="unit", **options)
        covered.append(np.mean(np.abs(result.intensity - exact * result.self_level) < result.error))
        doubts.append(" ".join(result.doubts))
    silent = [share for share, text in zip(covered, doubts, strict=True) if not text]
    warned = [np.mean([cause in text for text in doubts]) for cause in CAUSES]
    return [np.mean(silent) if silent else np.nan, np.mean(covered), 1 - len(silent) / runs, *warned]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    runs = parser.parse_args().runs
    print(
        "| System | Covered, with no warning | Covered, in all runs | Any warning | Too short | Drift | "
        "Cut-off |"
    )
    print("|---" * 7 + "|")
    for name, system in SYSTEMS.items():
        shares = study(system, runs)
        cells = ["" if np.isnan(share) else f"{share:.0%}" for share in shares[:2]]
        print(f"| {name}", *cells, *(f"{share:.1%}" for share in shares[2:]), sep=" | ", end=" |\n")


if __name__ == "__main__":
    main()
