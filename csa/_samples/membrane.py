"""`membrane`: the form factor and the density profile of a bilayer."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import checked_q
from .._base.directions import unit_vector
from .._base.errors import warn
from .._input.options import Selection
from .._input.trajectory import Trajectory
from .._methods.membrane import MembraneMethod
from .._model.frames import Array
from .._probes import Probe, as_probe
from .._results.membrane import Membrane
from .calculation import Calculation, accepted_labels, refuse_file_as_selection


def membrane(
    traj: Any,
    select: Selection,
    q: ArrayLike | None = None,
    probe: str | Probe = "xray",
    *,
    axis: str | ArrayLike = "z",
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Membrane:
    """Compute the form factor |F(q)| of a flat membrane in solvent, and its density profile.

    With each frame's own area A and height L, and z measured from the membrane's centre of mass::

        F(q) = < (1/A) sum_j b_j(q) exp(i q z_j)  -  rho_s(q) L sinc(q L / 2) >

    The sum is over all sites, and rho_s(q) is the scattering length density of the solvent midway between
    the membrane and its image. This is the form factor that the NMRlipids databank publishes, in e/nm^2.

    Parameters
    ----------
    traj : Trajectory, path, list of paths, or object
        As for `scattering`, with the solvent. The membrane may drift, or be split by the boundary.
    select : str, indices or mask
        The membrane's atoms among all of the input's, such as "resname DPPC". They fix the centre.
    q : array, optional
        Along the normal, in 1/angstrom. The default is 0 to 1 in steps of 0.002.
    probe : {"xray", "neutron", "electron", "unit"}, XRay, Neutron or Electron
        ``with_probe`` changes it afterwards with no new pass. Sites in none of your groups are in the groups
        "membrane" and "solvent", as in ``Neutron(groups={"solvent": {"H": "D"}})``. If your groups
        hold part of one, what is left of it is "membrane-rest" or "solvent-rest".
    axis : {"z", "x", "y"} or vector
        The membrane's normal, which must be normal to a face of the cell.
    threads, progress, executor, checkpoint
        As for `scattering`.

    Returns
    -------
    Membrane
        With ``q``, ``form_factor`` (in electrons per A^2 for X-rays), ``error``, ``minima``, ``profile()``,
        ``with_probe``, ``save`` and ``plot``.

    Raises
    ------
    InputError
        If the selection is empty, the cell has no face normal to the axis, or the atoms change.

    Warns
    -----
    ScatteringWarning
        If the solvent has no flat bulk, the selection is not one layer normal to the axis, or the run drifts.

    Examples
    --------
    >>> positions = np.random.default_rng(0).random((8000, 3)) * [40, 40, 80]
    >>> inside = positions[:, 2] < 30
    >>> slab = csa.Trajectory.from_arrays(positions, [40, 40, 80], np.where(inside, "CH2", "OH2"))
    >>> csa.membrane(slab, inside).save("form_factor.dat")
    """
    from .._input import as_trajectory

    refuse_file_as_selection(select)
    probe, q, normal = as_probe(probe), membrane_q(q), unit_vector("axis", axis)
    bilayer = Bilayer(as_trajectory(traj, accepted_labels(probe)), select, q, probe, threads, normal)
    return bilayer.run(executor, checkpoint, progress)._warned(but=bilayer.told)


def membrane_q(q: ArrayLike | None) -> Array:
    return np.arange(501) / 500 if q is None else checked_q(q)


class Bilayer(Calculation):
    method: MembraneMethod

    def __init__(
        self,
        trajectory: Trajectory,
        select: Selection,
        q: Array,
        probe: Probe,
        threads: int | None,
        normal: Array,
    ) -> None:
        from .._input.membrane_sites import with_membrane

        grouped, masses = with_membrane(trajectory, select)
        super().__init__(
            grouped, q, probe, threads, MembraneMethod, masses=masses, normal=normal, unit=grouped._unit
        )
        for doubt in self.method.doubts:
            warn(doubt.text)
        self.told = {doubt.title for doubt in self.method.doubts}

    def run(
        self, executor: Any, checkpoint: str | os.PathLike[str] | None, progress: bool | None
    ) -> Membrane:
        totals = self.totals(executor, checkpoint, progress)
        return Membrane(self.method.sums(totals, self.trajectory._unit, self.trajectory._name), self.probe)
