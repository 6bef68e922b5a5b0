"""`debye`: the open Debye sum of a particle, or of each molecule."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.atomic import PathLike
from .._base.checks import above_zero, checked_q, one_of
from .._base.errors import InputError
from .._input.trajectory import Trajectory
from .._methods.open_sum import OpenSum
from .._probes import Probe, as_probe
from .._results.result import Result
from .calculation import Calculation, accepted_labels, with_molar_mass

PARTICLES = ("frame", "molecule")


def debye(
    traj: Any,
    q: ArrayLike | None = None,
    probe: str | Probe = "xray",
    *,
    each: Literal["frame", "molecule"] = "frame",
    tolerance: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
) -> Result:
    """Compute the scattering of a particle in a vacuum, averaged over its orientations.

    I(q) = sum over j and k of b_j b_k sin(q R_jk) / (q R_jk), after Debye, Ann. Phys. 351, 809 (1915).

    Parameters
    ----------
    traj : Trajectory, path, list of paths, or object
        As for `scattering`, but it needs no cell. A particle that a cell's boundary cuts is made whole.
    q : array, optional
        In 1/angstrom. The default is 0 to 2.5 in steps of 0.01.
    probe : str or probe
        As for `scattering`.
    each : {"frame", "molecule"}
        What one particle is. With "molecule", the curve is the mean over the whole, unwrapped molecules.
    tolerance : float, optional
        The largest numerical error, as a fraction of the self level: 1e-5 by default, and 1e-9 at best.
    threads, progress, executor, checkpoint
        As for `scattering`.

    Returns
    -------
    Result
        Per particle: in electrons^2 for X-rays and barn/sr for neutrons.

    Examples
    --------
    >>> gold = csa.debye("gold.xyz", np.arange(0, 25, 0.02))
    >>> r, g, error = gold.curve("pdf")
    """
    from .._input import as_trajectory

    probe = as_probe(probe)
    calculation = InVacuum(as_trajectory(traj, accepted_labels(probe)), q, probe, threads, each, tolerance)
    return calculation.run(executor, checkpoint, progress)._warned()


class InVacuum(Calculation):
    def __init__(
        self,
        trajectory: Trajectory,
        q: ArrayLike | None,
        probe: Probe,
        threads: int | None,
        each: str,
        tolerance: float | None,
    ) -> None:
        if each_molecule := one_of("each", each, PARTICLES) == "molecule":
            if trajectory._sites.molecules is None:
                raise InputError(
                    f'each="molecule" needs molecules, and {trajectory._name} names none. Load a topology '
                    "with bonds, or give molecules= with arrays."
                )
            trajectory = trajectory._remade(whole=True)
        tolerance = None if tolerance is None else above_zero("tolerance", tolerance)
        super().__init__(
            trajectory,
            checked_q(q),
            probe,
            threads,
            OpenSum,
            each_molecule=each_molecule,
            tolerance=tolerance,
        )
        if each_molecule and self.first.periodic:
            self._refuse_networks()

    def _refuse_networks(self) -> None:
        from .._input.geometry import bond_vectors

        positions, bonds = self.first.positions, self.trajectory._sites.all_bonds()
        nearest = bond_vectors(positions, self.first.cell, *bonds.T)
        if not np.allclose(
            positions[bonds[:, 1]] - positions[bonds[:, 0]],
            nearest,
            atol=1e-3 * np.abs(self.first.cell).max(),
        ):
            raise InputError(
                f"A molecule of {self.trajectory._name} is bonded to its own periodic image, so it has no "
                "end and cannot be made whole. Leave it out with select= (--select), or use scattering (csa "
                "run)."
            )

    def run(self, executor: Any, checkpoint: PathLike | None, progress: bool | None) -> Result:
        sums = self.sums(executor, checkpoint, progress)
        return Result(with_molar_mass(sums, sums.counts), self.probe)
