"""What a comparison gives: the two curves on one grid, and how well they agree."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from .._analysis.tables import doubt_lines
from .._base.errors import Doubt
from .._model.frames import Array
from .._output.formats import format_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A simulated curve on the points of a measured one, as `compare` returns it.

    Attributes
    ----------
    q : numpy.ndarray
        The compared points in 1/A, ascending.
    measured, measured_error : numpy.ndarray
        The errors are NaN if the measurement has none.
    model, model_error : numpy.ndarray
        scale * simulated + background, after any smearing.
    scale, background : float
        1 and 0 unless fitted.
    chi_squared : float or None
        The sum of (residual / measured error)^2 per degree of freedom; None without measured errors.
    """

    q: Array
    measured: Array
    measured_error: Array
    model: Array
    model_error: Array
    scale: float
    background: float
    chi_squared: float | None
    _header: dict[str, str] = field(default_factory=dict)
    _units: tuple[str, str] = ("", "")
    _q_min: float = 0.0
    _doubts: tuple[Doubt, ...] = ()

    @property
    def residuals(self) -> Array:
        """measured - model."""
        return self.measured - self.model

    @property
    def rms(self) -> float:
        """The root mean square of the residuals."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    @property
    def r_factor(self) -> float:
        """sqrt(sum of squared residuals / sum of squared measured values)."""
        return self.rms / float(np.sqrt(np.mean(self.measured**2)))

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw both curves over their residuals, and write the figure to `path` if one is given."""
        from .figure import plot_comparison

        curves = (self.q, self.measured, self.measured_error), (self.q, self.model, self.model_error)
        legend = f"simulated, R = {self.r_factor:.1%}"
        return plot_comparison(
            *curves, self._header["quantity"], self._units, self._q_min, self._doubts, legend, path
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write both curves and the residuals as ``.dat``, ``.txt`` or ``.csv``."""
        from .._output import text

        layout = text.csv_text if format_of(path, among=("columns", "csv")) == "csv" else text.columns_text
        q_unit, unit = self._units
        curves = {
            "measured": self.measured,
            "measured error": text.known_errors(self.measured_error),
            "model": self.model,
            "model error": text.known_errors(self.model_error),
            "residual": self.residuals,
        }
        columns = [
            (text.titled("q", q_unit), self.q),
            *((text.titled(n, unit), y) for n, y in curves.items()),
        ]
        text.write_text(path, layout(self._summary(), columns))

    def __repr__(self) -> str:
        from .._output.text import one_line

        return "\n".join(one_line(f"{key}: {value}") for key, value in self._summary().items())

    def _summary(self) -> dict[str, str]:
        q_unit, unit = self._units
        chi_squared = "needs measured errors" if self.chi_squared is None else f"{self.chi_squared:.4g}"
        return {
            **self._header,
            "points": f"{len(self.q)} from {self.q[0]:.4g} to {self.q[-1]:.4g} {q_unit}",
            "R": f"{self.r_factor:.2%}",
            "rms": f"{self.rms:.4g} {unit}".strip(),
            "reduced chi-squared": chi_squared,
            **doubt_lines(self._doubts),
        }
