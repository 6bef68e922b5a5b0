"""`pattern`: scattering by direction, as a fibre average or a plane cut."""

import os
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import positive
from .._base.directions import direction_name, unit_vector
from .._base.errors import InputError
from .._input.trajectory import Trajectory
from .._methods.pattern import PatternMethod
from .._probes import Probe, as_probe
from .._results.pattern import Pattern
from .calculation import Calculation, accepted_labels

_PARALLEL = 1e-4  # the sine of an angle


def pattern(
    traj: Any,
    q_max: float = 2.5,
    probe: str | Probe = "xray",
    *,
    axis: str | ArrayLike = (0, 0, 1),
    across: str | ArrayLike | None = None,
    width: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Pattern:
    """Compute the 2-D scattering pattern of an oriented sample, such as a fibre, a film or a liquid crystal.

    A periodic cell of volume V scatters only at its reciprocal lattice vectors k. Each is broadened by a 3-D
    Gaussian G of unit volume, as by an instrument::

        I(q) = (2 pi)^3 / V  sum over k != 0 of  < |sum_j b_j(k) exp(i k.r_j)|^2 / V >  G(q - k)

    This is the kinematic cross-section per volume (Warren, X-ray Diffraction). It is averaged round the axis,
    or shown in one plane.

    Parameters
    ----------
    traj : Trajectory, path, list of paths, or object
        As for `scattering`.
    q_max : float
        In 1/angstrom: x and y both reach this far.
    probe : {"xray", "neutron", "electron", "unit"}, XRay, Neutron or Electron
        ``with_probe`` changes it afterwards with no new pass.
    axis : vector, or {"x", "y", "z"}
        The direction of y, in the axes of the coordinates.
    across : vector, or {"x", "y", "z"}, optional
        Gives the cut in the plane of `axis` and this vector, in place of the fibre average. x is along its
        part that is normal to the axis.
    width : float, optional
        The standard deviation of G, in 1/angstrom. The default is pi / L for the cell's shortest side L, the
        least that keeps diffuse scattering smooth. A crystal's spots can take less.
    threads, progress, executor, checkpoint
        As for `scattering`.

    Returns
    -------
    Pattern
        With ``x``, ``y``, ``intensity[len(y), len(x)]`` in 1/cm, ``error``, ``cut``, ``with_probe``, ``save``
        and ``plot``.

    Raises
    ------
    InputError
        If `across` is parallel to `axis`, or the pattern would not fit in memory.

    Warns
    -----
    ScatteringWarning
        If the width is too small for the sample's diffuse scattering, or the run drifts.

    Examples
    --------
    >>> result = csa.pattern("NaCl.cif", q_max=5.0, axis="z", across="x", width=0.05)
    >>> figure = result.plot("plane.png")
    """
    from .._input import as_trajectory

    probe, (q_max, view) = as_probe(probe), checked_view(q_max, axis, across, width)
    sample = OrientedSample(as_trajectory(traj, accepted_labels(probe)), q_max, probe, threads, view)
    return sample.run(executor, checkpoint, progress)._warned()


def checked_view(q_max: object, axis: object, across: object, width: object) -> tuple[float, dict[str, Any]]:
    """q_max, and the options of the method."""
    up, right = unit_vector("axis", axis), None
    if across is not None:
        right = unit_vector("across", across)
        right -= (right @ up) * up
        if np.linalg.norm(right) < _PARALLEL:
            raise InputError(
                f"across is parallel to the axis {direction_name(up)}, so they span no plane. Give another "
                "direction, or leave across (--across) out for the fibre average."
            )
        right /= np.linalg.norm(right)
    width = None if width is None else positive(width, "width", "1/angstrom")
    return positive(q_max, "q_max", "1/angstrom"), {"axis": up, "across": right, "width": width}


class OrientedSample(Calculation):
    method: PatternMethod

    def __init__(
        self, trajectory: Trajectory, q_max: float, probe: Probe, threads: int | None, view: dict[str, Any]
    ) -> None:
        super().__init__(trajectory, np.array([q_max]), probe, threads, PatternMethod, **view)

    def run(self, executor: Any, checkpoint: str | os.PathLike[str] | None, progress: bool | None) -> Pattern:
        totals = self.totals(executor, checkpoint, progress)
        return Pattern(self.method.sums(totals, self.trajectory._unit, self.trajectory._name), self.probe)
