"""Laying a model over a measurement: the common points, the smearing, and the scale and background."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._analysis.quantities import QUANTITIES
from .._analysis.smearing import Smearing, doubt_grid, resample
from .._base.errors import InputError, warn
from .._base.version import __version__
from .._model.frames import Array
from .comparison import Comparison
from .measured import Measured
from .model import Model


def lay_over(
    model: Model,
    data: Measured,
    q_range: Any,
    smearing: Smearing | None,
    fit_scale: bool,
    fit_background: bool,
) -> Comparison:
    if data.dq is not None:
        smearing = _with_measured_widths(smearing, data)
    if smearing is not None and model.is_smeared:
        raise InputError("The simulated curve is smeared already. Compare the unsmeared curve or the .npz.")
    chosen = _usable(data, _in_range(model, data, q_range))
    targets = np.where(chosen, data.q, np.nan)
    covered, rows = resample(model.q, model.rows, targets, smearing, smooth=not model.is_discrete)
    n_free = int(covered.sum()) - fit_scale - fit_background
    if n_free < 1:
        raise InputError(
            f"Only {covered.sum()} points of {data.name} can be compared. Read as {data.q_unit}, it has q "
            f"from {np.nanmin(data.q):.4g} to {np.nanmax(data.q):.4g}; the curve is valid from "
            f"{max(model.q_min, model.q.min()):.4g} to {model.q.max():.4g} {model.q_unit}, less the width "
            "of any smearing. Check q_unit= (--q-unit) and q_range= (--q-range), or compute a wider range."
        )
    if q_range is not None and q_range[1] is not None and (lost := int((chosen & ~covered).sum())):
        warn(
            f"{lost} points in q_range are left out: they or their resolution functions lie outside "
            f"the computed {model.q.min():.4g} to {model.q.max():.4g} {model.q_unit}. Compute a wider range."
        )
    order = np.lexsort((data.y[covered], data.q[covered]))
    q, measured = data.q[covered][order], data.y[covered][order]
    if not measured.any():
        raise InputError(f"{data.name} is zero at every compared point. Check columns= (--columns).")
    error = np.full(len(q), np.nan) if data.error is None else data.error[covered][order]
    simulated, spread = model.mean_and_error(rows[:, order])
    if not model.is_discrete:
        doubt_grid(model.q, model.mean_and_error(model.rows)[0], q)
    weights = np.ones(len(q)) if data.error is None else 1 / error
    scale, background = _fit(simulated, measured, weights, fit_scale, fit_background)
    fitted = scale * simulated + background
    chi_squared = None if data.error is None else float((((measured - fitted) / error) ** 2).sum() / n_free)
    header = {
        "program": f"csa {__version__}",
        "measured": f"{data.name}, read as {data.q_unit if model.q_unit == '1/A' else model.q_unit}",
        "quantity": model.quantity,
        "formula": QUANTITIES[model.quantity].formula,
        "smearing": "none" if smearing is None else repr(smearing),
        "scale": f"{scale:.6g}, {'fitted' if fit_scale else 'fixed'}",
        "background": f"{background:.6g}, {'fitted' if fit_background else 'fixed'}",
    }
    curves = q, measured, error, fitted, abs(scale) * spread
    units = model.q_unit, "" if fit_scale else model.unit  # a fitted scale takes it to the measurement's unit
    return Comparison(*curves, scale, background, chi_squared, header, units, model.q_min, model.doubts)


def _with_measured_widths(smearing: Smearing | None, data: Measured) -> Smearing:
    assert data.dq is not None
    if smearing is not None and (smearing._dq.any() or smearing._relative):
        raise InputError(
            f"{data.name} has a column of dq, and a Gaussian width is given too. Leave one out; "
            "columns= (--columns 1,2,3) ignores the file's."
        )
    return Smearing(np.nan_to_num(data.dq), slit_length=(smearing and smearing._slit) or None)


def _in_range(model: Model, data: Measured, q_range: Any) -> NDArray[np.bool_]:
    try:
        low, high = (None, None) if q_range is None else q_range
        low, high = model.q_min if low is None else float(low), np.inf if high is None else float(high)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 <= low < high:
        raise InputError(
            f"q_range is {q_range!r}. Give the lowest and the highest q in 1/A; None stands for "
            f"q_min = {model.q_min:.4g}, or for no upper limit."
        )
    # Rows of zeros pad the columns of many files.
    is_padding = (data.y == 0) & ((data.q == 0) if data.error is None else (data.error == 0))
    chosen = (data.q >= low) & (data.q <= high) & ~is_padding
    if (data.q[chosen] < model.q_min).any():
        warn(
            f"The comparison starts below q_min = {model.q_min:.4g} {model.q_unit}, where the box is too "
            "small. Start q_range there, or use a larger box or finite_size=True."
        )
    return chosen


def _usable(data: Measured, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The chosen points that have all their values."""
    lacking = np.isnan(data.y)
    if data.error is not None:
        lacking |= ~(data.error > 0)
    if data.dq is not None:
        lacking |= np.isnan(data.dq)
    lacking = (lacking & chosen) | (np.isnan(data.q) & ~np.isnan(data.y))
    if lacking.any():
        places = [data.places[index] for index in np.flatnonzero(lacking)]
        more = f" and {len(places) - 3} more" if len(places) > 3 else ""
        warn(f"{data.name}: left out {', '.join(places[:3])}{more}, for a missing value or an error of 0.")
    return chosen & ~lacking


def _fit(
    simulated: Array, measured: Array, weights: Array, fit_scale: bool, fit_background: bool
) -> tuple[float, float]:
    """Weighted least squares for the scale and the background that are free."""
    level = weights**2 / (weights**2).sum()
    x, y = simulated, measured
    if fit_background:
        x, y = x - level @ x, y - level @ y
    scale = 1.0
    if fit_scale:
        if level @ x**2 <= 1e-24 * (level @ simulated**2):
            raise InputError("The simulated curve is flat here, so no scale can be fitted. Widen q_range.")
        scale = float(level @ (x * y) / (level @ x**2))
        if scale <= 0:
            warn(
                f"The fitted scale is {scale:.3g}: the curves do not match. Check the quantity and q's unit."
            )
    return scale, float(level @ (measured - scale * simulated)) if fit_background else 0.0
