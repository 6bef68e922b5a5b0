"""`scattering`: from a trajectory, through a method and a probe, to a result."""

import os
from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._analysis.doubts import FLAT, below_q_min
from .._base.errors import InputError, warn
from .._base.hardware import thread_count, vector_level
from .._base.limits import MAX_THREADS
from .._input.trajectory import Trajectory
from .._methods import checked_options, checked_q, plan_method, whole_number
from .._probes import Probe, as_probe
from .._probes.base import Unit
from .._results.result import Result
from .._run import Plan, run

_SLOW_FRAME_SECONDS = 60


def scattering(
    traj: Any,
    q: ArrayLike | None = None,
    method: Literal["cs", "rl", "ft", "bf"] = "cs",
    probe: str | Probe = "xray",
    cutoff: float | None = None,
    engine: Literal["auto", "direct", "histogram", "mesh"] = "auto",
    tolerance: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    *,
    window: Literal["sharp", "taper", "lorch"] = "sharp",
    finite_size: bool = False,
    bin_width: float | None = None,
    seed: int | None = None,
    cutouts: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Compute the scattering curve of a periodic simulation, averaged over its frames.

    Parameters
    ----------
    traj : Trajectory, path, list of paths, or object
        From `load` or `Trajectory.from_arrays`, or anything that `load` takes with no options.
    q : array, optional
        4 pi sin(theta) / lambda in 1/angstrom: any values from 0 up, in any order. The default is 0 to
        2.5 in steps of 0.01. RL reports its own shells, up to the largest value.
    method : {"cs", "rl", "ft", "bf"}
        The complemented system, the reciprocal lattice, the Fourier transform of g(r), or brute force.
    probe : {"xray", "neutron", "electron", "unit"}, XRay, Neutron or Electron
        `Result.with_probe` changes it afterwards with no new pass.
    cutoff : float, optional
        r_c in angstrom, for CS and FT. The default, frame by frame, is the largest that fits: half the
        shortest lattice vector.
    engine : {"auto", "direct", "histogram", "mesh"}
        For CS. "auto" is the faster pair engine that meets `tolerance`. "mesh" costs O(N log N), is
        accurate to 3e-4, and needs a smooth `window`.
    tolerance : float, optional
        For CS: the largest numerical error, as a fraction of the self level. From 1e-9 up; it is met or
        refused. The default is 1e-5 for the pair engines, and 3e-4 for the mesh.
    threads : int, optional
        By default, all that the machine, the job and OMP_NUM_THREADS allow. With `executor`, for each task.
    progress : bool, optional
        Whether to show a progress bar. By default, one appears on a terminal and in a notebook.
    window : {"sharp", "taper", "lorch"}
        For CS: how pairs and the complement end at r_c. The paper's is "sharp".
    finite_size : bool
        For CS: correct for the closed box, which gives the curve down to q = 0 and `Result.thermodynamics`.
    bin_width : float, optional
        For FT, in angstrom. The default is 0.1.
    seed, cutouts : int, optional
        For BF: the random seed (0) and the number of cubes in each frame (12).
    executor : distributed.Client or concurrent.futures.Executor, optional
        Computes the frames elsewhere. Workers read their own frames, so they must see the same files.
    checkpoint : path, optional
        Saved at intervals, on Ctrl-C and on SIGTERM. A rerun resumes from it.

    Returns
    -------
    Result

    Raises
    ------
    InputError
        For input that cannot give a right curve, and for an option that the method would ignore.

    Warns
    -----
    ScatteringWarning
        For each of `Result.doubts`, and if a frame will take minutes.
    """
    from .._input import as_trajectory

    options = checked_options(
        method,
        cutoff=cutoff,
        engine=engine,
        tolerance=tolerance,
        window=window,
        finite_size=finite_size,
        bin_width=bin_width,
        seed=seed,
        cutouts=cutouts,
    )
    probe = as_probe(probe)
    calculation = Calculation(as_trajectory(traj, accepted_labels(probe)), q, method, probe, options, threads)
    return calculation.run(executor, checkpoint, progress)._warned(but=calculation.told)


def accepted_labels(probe: Probe) -> bool | list[str]:
    """Which labels with no chemistry the probe can weight: all of them, or those listed."""
    return isinstance(probe, Unit) or list(probe._lengths)


class Calculation:
    """Everything that can be checked and planned before the long work."""

    def __init__(
        self,
        trajectory: Trajectory,
        q: ArrayLike | None,
        method: str,
        probe: Probe,
        options: dict[str, Any],
        threads: int | None,
    ) -> None:
        self._trajectory, self._q, self._probe = trajectory, checked_q(q), probe
        if threads is not None:
            threads = whole_number("threads", threads, 1, MAX_THREADS)
        vector_level()
        self.first = next(iter(trajectory._source))
        self.method = plan_method(method, self.first, self._q, options)
        probe._check(self.first.kinds, self.method.result_q(self._q), trajectory._reduced_units)
        from .._input.geometry import is_flat

        self._flat = is_flat(self.first.positions, self.first.cell)
        q_min = 0.0 if options.get("finite_size") else 2 * np.pi / self.method.reach(self.first)
        early = [FLAT] * self._flat + below_q_min(self._q, q_min)
        for doubt in early:
            warn(doubt.text)
        self.told = {doubt.title for doubt in early}
        self._plan = Plan.of(self.method, self.first, len(trajectory), threads)

    def run(self, executor: Any, checkpoint: str | os.PathLike[str] | None, progress: bool | None) -> Result:
        trajectory = self._trajectory
        self._warn_if_slow()
        totals = run(self._plan, trajectory._source, executor, checkpoint, progress)
        # In an order that does not depend on which worker finished first.
        present = {kind for kind, count in zip(totals.kinds, totals.mean("counts"), strict=True) if count}
        if not present:
            raise InputError(f"No frame of {trajectory._name} has a site that scatters. Check the selection.")
        early = [kind for kind in self.first.kinds if kind in present]
        totals = totals.with_kinds((*early, *sorted(present - set(early))))
        sums = self.method.finish(totals, self._q, trajectory._reduced_units, trajectory._name)
        if sums.at_zero is not None:
            from .._input.chemistry.isomers import count_structures

            sums = replace(sums, isomers=count_structures(self.first, trajectory._sites.all_bonds()))
        return Result(replace(sums, flat=self._flat), self._probe)

    def _warn_if_slow(self) -> None:
        settings, seconds = self.method.settings, self.method.seconds(self.first)
        if seconds < _SLOW_FRAME_SECONDS or settings["method"] == "rl" or settings.get("engine") == "mesh":
            return
        seconds /= thread_count(self._plan.threads)
        if seconds >= _SLOW_FRAME_SECONDS:
            histogram = 'engine="histogram" is faster. ' * (settings.get("engine") == "direct")
            warn(
                f"With {len(self.first.types):,} sites, each frame will take roughly {seconds / 60:.0f} min. "
                f'{histogram}For a large system, method="cs" with engine="mesh" and window="taper" '
                "(--engine mesh --window taper) is far faster, and so is a shorter cutoff."
            )
