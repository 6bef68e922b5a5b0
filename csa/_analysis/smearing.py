"""Instrument smearing, and the interpolation in q that it rests on."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import positive
from .._base.errors import InputError, warn
from .._model.frames import Array

# The Gaussian is cut here, which loses 0.1% of its variance.
_GAUSSIAN_REACH = 4.0
_FEWEST_NODES, _MOST_NODES = 64, 4096
_NODES_PER_STEP = 4
_ROUNDING = 1e-9
# A spline and straight lines through the computed points may differ by this much of the largest value.
_COARSE_GRID = 0.03


class Smearing:
    """An instrument's resolution in q.

    Points whose resolution function reaches past the computed range of q are left out of a smeared curve.

    Parameters
    ----------
    dq : float or array, optional
        The standard deviation of a Gaussian in 1/A: one value, or one for each point.
    relative : float, optional
        The standard deviation as a fraction of q. It adds to `dq` in quadrature.
    slit_length : float, optional
        L in 1/A: the curve becomes the mean of I(sqrt(q^2 + u^2)) over u from 0 to L.
    """

    def __init__(
        self, dq: ArrayLike | None = None, *, relative: float | None = None, slit_length: float | None = None
    ) -> None:
        if dq is None and relative is None and slit_length is None:
            raise InputError("Smearing needs dq, relative or slit_length.")
        try:
            self._dq = np.array(0.0 if dq is None else dq, dtype=float)
        except (TypeError, ValueError):
            self._dq = np.array(np.nan)
        if self._dq.ndim > 1 or not (np.isfinite(self._dq) & (self._dq >= 0)).all():
            raise InputError("dq must be a number from 0 up, or one such number for each point, in 1/A.")
        self._relative = 0.0 if relative is None else positive(relative, "The relative dq", "fractions of q")
        self._slit = 0.0 if slit_length is None else positive(slit_length, "The slit length", "1/A")
        if self._relative >= 1:
            raise InputError(f"The relative dq is {relative:g}. Give a fraction: 0.05 for 5%.")

    def __repr__(self) -> str:
        dq = "<per point>" if self._dq.ndim else float(self._dq)
        options = {"dq": dq, "relative": self._relative, "slit_length": self._slit}
        return f"Smearing({', '.join(f'{name}={value}' for name, value in options.items() if value)})"

    def _widths(self, q: Array) -> Array:
        if self._dq.ndim and self._dq.shape != q.shape:
            raise InputError(f"dq has {len(self._dq)} values for {len(q)} points. Give one, or one for each.")
        return np.hypot(self._dq, self._relative * q)


def checked_smearing(smearing: object) -> Smearing | None:
    if smearing is None or isinstance(smearing, Smearing):
        return smearing
    raise InputError(f"smearing is {smearing!r}; give an object such as csa.Smearing(dq=0.02).")


def resample(
    q: Array, values: Array, targets: Array, smearing: Smearing | None, smooth: bool
) -> tuple[NDArray[np.bool_], Array]:
    """Which `targets` the (rows, Q) `values` cover, and their smeared values at those."""
    q, order = np.unique(q, return_index=True)
    values = values[:, order]
    if len(q) < 2:
        raise InputError("The curve has one value of q. Compute it on a grid that covers the range you need.")
    step = float(np.median(np.diff(q)))
    widths = np.zeros(len(targets)) if smearing is None else smearing._widths(targets)
    slit = 0.0 if smearing is None else smearing._slit
    slack = _ROUNDING * q[-1]
    lowest, highest = np.maximum(targets - _GAUSSIAN_REACH * widths, 0), targets + _GAUSSIAN_REACH * widths
    covered = (lowest >= q[0] - slack) & (np.hypot(highest, slit) <= q[-1] + slack)
    targets, widths = targets[covered], widths[covered]
    if not covered.any():
        return covered, values[:, :0]
    curve = _interpolant(q, values, smooth)
    if slit:
        along = slit * _midpoints(slit / step)
        if not widths.any():
            return covered, _slit_smeared(curve, targets, along)
        last = highest[covered].max()
        grid = np.append(q[q < last - step / 2], last) if last - step / 2 > q[0] else np.array([q[0], last])
        curve = _interpolant(grid, _slit_smeared(curve, grid, along), smooth)
    if not widths.any():
        return covered, curve(targets)
    offsets = _GAUSSIAN_REACH * (2 * _midpoints(2 * _GAUSSIAN_REACH * widths.max() / step) - 1)
    kernel = np.exp(-(offsets**2) / 2)
    kernel /= kernel.sum()
    # The curve is even in q, so the part of a Gaussian below 0 folds back.
    columns = [
        curve(np.abs(at + width * offsets)) @ kernel for at, width in zip(targets, widths, strict=True)
    ]
    return covered, np.column_stack(columns)


def doubt_grid(q: Array, curve: Array, targets: Array) -> None:
    """Warn if the curve has too few points to be known at `targets`."""
    spline, lines = (resample(q, curve[None], targets, None, smooth)[1][0] for smooth in (True, False))
    if np.abs(spline - lines).max() > _COARSE_GRID * np.abs(lines).max():
        warn(
            "The computed q values are too far apart to interpolate near "
            f"q = {targets[np.abs(spline - lines).argmax()]:.3g}. Compute the curve in smaller steps."
        )


def _slit_smeared(curve: Callable[[Array], Array], targets: Array, along: Array) -> Array:
    return np.column_stack([curve(np.hypot(at, along)).mean(axis=1) for at in targets])


def _midpoints(steps: float) -> Array:
    """Nodes of the midpoint rule on (0, 1), for a kernel that spans `steps` steps of the curve."""
    count = int(np.clip(_NODES_PER_STEP * steps, _FEWEST_NODES, _MOST_NODES))
    return (np.arange(count) + 0.5) / count


def _interpolant(q: Array, values: Array, smooth: bool) -> Callable[[Array], Array]:
    """A cubic spline; or straight lines, which do not overshoot between noisy points."""
    from scipy.interpolate import make_interp_spline

    return make_interp_spline(q, values, k=min(3, len(q) - 1) if smooth else 1, axis=1)
