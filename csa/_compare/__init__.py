"""Comparing a result with a measured curve. The readers load on first use."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from .._analysis.smearing import Smearing, checked_smearing
from .._results.result import Result

if TYPE_CHECKING:
    from .comparison import Comparison

__all__ = ["compare"]


def compare(
    result: Result | str | os.PathLike[str],
    measured: str | os.PathLike[str] | Sequence[ArrayLike],
    *,
    quantity: str | None = None,
    columns: Sequence[int] | None = None,
    q_unit: str | None = None,
    wavelength: float | None = None,
    q_range: tuple[float | None, float | None] | None = None,
    smearing: Smearing | None = None,
    fit_scale: bool = False,
    fit_background: bool = False,
) -> "Comparison":
    """Lay a simulated curve over a measured one.

    Parameters
    ----------
    result : Result or path
        A result, its ``.npz``, or a ``.dat`` or ``.csv`` curve that csa wrote.
    measured : path or arrays
        A text file, or ``(q, y)``, ``(q, y, error)`` or ``(q, y, error, dq)``. The standard deviations
        dq smear the simulated curve.
    quantity : str, optional
        What was measured: "intensity" (the default), "structure-factor", "keen", "per-atom" or
        "per-molecule".
    columns : sequence of int, optional
        The file's columns of q, y, and optionally the error and dq, counted from 1.
    q_unit : {"1/A", "1/nm", "2theta"}, optional
        The default is the unit that the file's header names, or else 1/A. Angles are in degrees.
    wavelength : float, optional
        In angstrom, for "2theta".
    q_range : (float, float), optional
        The range to compare, in 1/A. The default is all that both curves cover above `Result.q_min`.
    smearing : Smearing, optional
        The instrument's resolution. Widths per point follow the measured rows.
    fit_scale, fit_background : bool
        Fit a factor and a constant by least squares, weighted by the measured errors if there are any.

    Returns
    -------
    Comparison
        With ``r_factor``, ``rms``, ``chi_squared``, ``scale`` and ``background``; the arrays ``q``,
        ``measured``, ``model`` and ``residuals``; and ``plot`` and ``save``.
    """
    from .fit import lay_over
    from .measured import read_measured
    from .model import read_model

    model, data = read_model(result, quantity), read_measured(measured, columns, q_unit, wavelength)
    return lay_over(model, data, q_range, checked_smearing(smearing), bool(fit_scale), bool(fit_background))
