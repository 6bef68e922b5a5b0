"""csa beside the programs on PyPI that do a similar job, on the same atoms, threads and q range.

python benchmarks/peers.py [mdapy] [dynasor] [freud]

A peer's time is shown only once its curve agrees. Install them with the `bench` extra.
"""

import os
import sys
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any

import numpy as np
import systems
from measuring import THREADS, chosen_parts, peak_memory, show, time_in_turn
from systems import Q, System

import csa

os.environ["MDAPY_NUM_THREADS"] = os.environ["NUMBA_NUM_THREADS"] = str(THREADS)


def race(
    system: System, peer: str, theirs: Callable[[], Any], repeats: int, method: str = "cs", **options: Any
) -> None:
    """Our time is the whole call from arrays: labels, X-ray form factors and the result."""

    def ours() -> np.ndarray:
        return csa.scattering(system.trajectory(), Q, method, progress=False, **options).intensity

    ours()
    timings = time_in_turn({f"csa, {method}": ours, peer: theirs}, repeats, warm=False)
    per_frame = {name: timing.per(len(system.positions)) for name, timing in timings.items()}
    show(f"Per frame of {system.name} ({len(system.positions)} timed)", per_frame, f"csa, {method}")


def agrees(what: str, theirs: np.ndarray, expected: np.ndarray, limit: float) -> bool:
    """Largest difference as a fraction of the largest value."""
    difference = np.abs(theirs - expected).max() / np.abs(expected).max()
    print(f"\n{what}: the curves differ by {difference:.1e} of the peak (allowed: {limit:g})", end="")
    if not difference <= limit:
        print("; they DISAGREE, so no time is shown")
    return bool(difference <= limit)


def mdapy_curve(system: System) -> np.ndarray:
    import polars
    from mdapy.box import Box
    from mdapy.structure_factor import StructureFactor

    curves, types = [], np.unique(system.labels, return_inverse=True)[1] + 1
    for x, y, z in system.positions.transpose(0, 2, 1):
        atoms = polars.DataFrame({"x": x, "y": y, "z": z, "type": types})
        # A hair under L/2: at exactly L/2 it can replicate the box, which makes it twenty times slower.
        cutoff = system.side / 2 * (1 - 1e-9)
        job = StructureFactor(atoms, Box(system.cell), Q[0], Q[-1], len(Q), True, mode="debye", rc=cutoff)
        job.compute()
        curves.append(job.Sk)
    return np.mean(curves, axis=0)


def mdapy(repeats: int) -> None:
    """Its Debye mode transforms g(r) in 200 bins up to L/2, which is the FT method; it has no error bars."""
    for system in (systems.butanol(), systems.pentanal()):
        ours = csa.scattering(system.trajectory(), Q, probe="unit", progress=False)
        valid = ours.q_min < Q
        # Its bins are 0.19 A wide for butanol, and their error is of this order.
        if agrees(f"S(q) of {system.name}", mdapy_curve(system)[valid], ours.structure_factor()[valid], 0.05):
            race(system, "mdapy", partial(mdapy_curve, system), repeats)


def dynasor(repeats: int) -> None:
    """The direct sum on every lattice vector, which is the RL method. Only its rho(k) kernel is timed."""
    from dynasor import get_spherical_qpoints
    from dynasor.core.reciprocal import calc_rho_q

    system = systems.butanol()
    vectors = get_spherical_qpoints(system.cell, Q[-1], q_min=1e-6)
    by_species = [system.positions[0, system.labels == label] for label in np.unique(system.labels)]

    def theirs() -> np.ndarray:
        return np.abs(sum(calc_rho_q(positions, vectors) for positions in by_species)) ** 2 / len(
            system.labels
        )

    ours = csa.scattering(system.trajectory(), Q, "rl", "unit", tolerance=1e-8, progress=False)
    shell = np.searchsorted((ours.q[1:] + ours.q[:-1]) / 2, np.linalg.norm(vectors, axis=1))
    ratio = np.bincount(shell, theirs()) / np.bincount(shell) / ours.structure_factor()
    if agrees(
        f"The ratio of S(q) on {len(vectors):,} of our {ours.multiplicity.sum():,.0f} vectors",
        ratio,
        ratio**0,
        1e-6,
    ):
        race(system, "dynasor", theirs, repeats, "rl", tolerance=1e-8)


def freud(repeats: int) -> None:
    """A Debye sum over nearest images with no cut-off or complement. It stores all N^2 distances."""
    import freud

    freud.parallel.set_num_threads(THREADS)
    system = systems.pentanal(1)
    positions, side = system.positions[0], system.side

    def theirs() -> np.ndarray:
        job = freud.diffraction.StaticStructureFactorDebye(len(Q), Q[-1], Q[0])
        return job.compute((freud.Box.cube(side), positions - side / 2)).S_k

    r = np.linalg.norm((positions[:, None] - positions + side / 2) % side - side / 2, axis=2)
    expected = np.array([np.sinc(q * r / np.pi).sum() for q in Q]) / len(positions)
    if agrees("The nearest-image sum in NumPy, times q^2", theirs() * Q**2, expected * Q**2, 0.02):
        race(system, "freud", theirs, repeats)


def main() -> None:
    peers, repeats = chosen_parts(__doc__, [mdapy, dynasor, freud], repeats=3)
    for peer in peers:
        name = peer.__name__
        if find_spec(name) is None:
            print(f"\n== {name} is not installed, so it is skipped")
            continue
        print(f"\n== {name} {version('freud-analysis' if name == 'freud' else name)}\n{peer.__doc__}")
        peer(repeats)
    if sys.platform == "linux":
        files = [str(file) for file in systems.butanol_files() or ()]
        frame = f"csa.load(*{files}, frames=0)" if files else "systems.butanol().trajectory()"
        _, peak, _ = peak_memory("", f"csa.scattering({frame}, systems.Q)")
        print(f"\nPeak memory of a process that reads and computes a butanol frame: {peak:.0f} MB")


if __name__ == "__main__":
    main()
