"""`scattering`: from a trajectory, through a method and a probe, to a result."""

import os
from contextlib import suppress
from dataclasses import replace
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._analysis.doubts import FLAT, below_q_min, void_doubts
from .._base.checks import checked_q
from .._base.errors import InputError, warn
from .._input.trajectory import Trajectory
from .._methods import chosen_method
from .._methods.base import Method
from .._methods.mesh import ComplementedOnMesh
from .._model.frames import Array
from .._probes import Probe, as_probe
from .._results.result import Result
from .calculation import Calculation, accepted_labels

_SLOW_RUN_SECONDS = 60
_WORTHWHILE_GAIN = 3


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
    window: Literal["sharp", "taper", "lorch"] | None = None,
    finite_size: bool = False,
    bin_width: float | None = None,
    seed: int | None = None,
    cutouts: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Result:
    """Compute the scattering curve of a periodic simulation, averaged over its frames.

    The complemented system approach of Lajovic, Tomsic and Jamnik, J. Chem. Phys. 133, 174123 (2010), is a
    Debye sum over the pairs within r_c, less that of a uniform sphere, which stands for the surroundings::

        I(q) V = sum over R_jk < r_c of b_j b_k sinc(q R_jk)  -  (sum_j b_j)^2 phi(q) / V
        phi(q) = 4 pi (sin x - x cos x) / q^3,  with x = q r_c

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
        For CS. "auto" is the faster pair engine that meets `tolerance`. "mesh" visits no pairs, and
        is far faster for a large system. It needs a smooth `window`, and gives no g(r).
    tolerance : float, optional
        For CS and RL: the largest numerical error, as a fraction of the self level. From 1e-9 up, and
        from 1e-6 for the mesh. The default is 1e-5, 3e-4 for the mesh, and 1e-8 for RL below 10,000 sites.
    threads : int, optional
        By default, all that the machine, the job and OMP_NUM_THREADS allow. With `executor`, for each task.
    progress : bool, optional
        Whether to show a progress bar. By default, one appears on a terminal and in a notebook.
    window : {"sharp", "taper", "lorch"}, optional
        For CS: how pairs and the complement end at r_c. The default is the paper's, "sharp", and for the
        mesh "taper".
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
        For each of `Result.doubts`, and if a long run would be far shorter on the mesh.

    Examples
    --------
    >>> result = csa.scattering(csa.load("water.tpr", "water.xtc"))
    >>> result.with_probe(csa.Neutron({"H": "D"})).save("heavy_water.dat")
    """
    from .._input import as_trajectory

    chosen, options = chosen_method(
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
    liquid = Liquid(
        as_trajectory(traj, accepted_labels(probe)), checked_q(q), probe, threads, chosen, **options
    )
    return liquid.run(executor, checkpoint, progress)._warned(but=liquid.told)


class Liquid(Calculation):
    def __init__(
        self,
        trajectory: Trajectory,
        q: Array,
        probe: Probe,
        threads: int | None,
        method: type[Method],
        **options: Any,
    ) -> None:
        from .._input.geometry import is_flat

        super().__init__(trajectory, q, probe, threads, method, **options)
        self._flat = is_flat(self.first.positions, self.first.cell)
        self._void = void_doubts(0.0 if self._flat else trajectory._empty_share, trajectory._name)
        early = [FLAT] * self._flat + self._void + below_q_min(q, self.method.valid_from(self.first))
        for doubt in early:
            warn(doubt.text)
        self.told = {doubt.title for doubt in early}

    def run(self, executor: Any, checkpoint: str | os.PathLike[str] | None, progress: bool | None) -> Result:
        if executor is None:
            self._warn_if_slow()
        sums = self.sums(executor, checkpoint, progress)
        if "at_zero" in sums.extras:
            from .._input.chemistry.isomers import count_structures

            sums = replace(sums, isomers=count_structures(self.first, self.trajectory._sites.all_bonds()))
        return Result(replace(sums, flat=self._flat, doubts=(*self._void, *sums.doubts)), self.probe)

    def _warn_if_slow(self) -> None:
        seconds = self.seconds(self.method)
        if seconds < _SLOW_RUN_SECONDS or not self.method.VISITS_PAIRS:
            return
        remedy, gain = "A shorter cutoff is faster.", 0.0
        with suppress(InputError):  # the mesh may not fit
            on_mesh = self.seconds(ComplementedOnMesh(self.first, self.q, engine="mesh"))
            if (gain := seconds / on_mesh) > _WORTHWHILE_GAIN:
                remedy = (
                    f'On the mesh, with method="cs" and engine="mesh" (--engine mesh), it would take '
                    f"roughly {_duration(on_mesh)}. The mesh takes the taper as its window, and gives no "
                    "g(r)."
                )
        n_frames = len(self.trajectory)
        if gain > _WORTHWHILE_GAIN or seconds / n_frames >= _SLOW_RUN_SECONDS:
            warn(
                f"With {len(self.first.types):,} sites and {n_frames:,} frame{'s' * (n_frames > 1)}, this "
                f"run will take roughly {_duration(seconds)}, or {_duration(seconds / n_frames)} for each "
                f"frame. {remedy}"
            )


def _duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.2g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.0f} h"
