"""The result of `membrane`."""

import os
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._analysis.membrane import Layered
from .._analysis.oriented import View
from .._analysis.selections import select
from .._analysis.tables import Curve
from .._model.frames import Array
from .oriented import OrientedResult
from .showing import read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Membrane(OrientedResult):
    """A membrane's form factor and density profile, with the sums that give any other contrast.

    `membrane` and `read_result` make these. Their arrays are read-only and in the order of `q`.
    """

    _ANALYSIS = Layered
    _data: Layered

    @property
    def q(self) -> Array:
        """Along the membrane's normal, in 1/A."""
        return read_only(self._data.sums.q)

    @property
    def form_factor(self) -> Array:
        """|F(q)|, in electrons per A^2 for X-rays and in fm per A^2 for neutrons."""
        return read_only(self._data.form_factor.y)

    @property
    def error(self) -> Array:
        """The standard error of `form_factor`, allowing for correlated frames. NaN for one frame."""
        return read_only(self._data.form_factor.error)

    @property
    def amplitude(self) -> NDArray[np.complex128]:
        """F(q) with its phase, about the centre of mass. It is real for a symmetric membrane."""
        return self._data.amplitude.copy()

    @property
    def minima(self) -> Array:
        """The q of each minimum of |F| that stands out from the noise, ascending and between the points."""
        return read_only(self._data.minima[0])

    @property
    def minima_error(self) -> Array:
        """The standard errors of `minima`."""
        return read_only(self._data.minima[1])

    @property
    def solvent_density(self) -> float:
        """The scattering length density of the bulk solvent that was taken off, in the unit of `profile`."""
        return self._data.solvent_density

    def profile(self, part: str | None = None) -> Curve:
        """The scattering length density against the distance from the centre, as ``(x, y, error)``.

        rho(z) = sum_a b_a(0) n_a(z) in bins of 0.5 A: electrons per A^3 for X-rays, fm per A^3 for neutrons,
        and sites per A^3 for the unit probe. The solvent is not taken off.

        Parameters
        ----------
        part : str, optional
            A group, a species or ``"group:species"``. The default is the total. Sites in none of your groups
            are in "membrane" or "solvent"; or in "membrane-rest", if your groups hold part of it.
        """
        return self._data.profile(None if part is None else select(self._data.sums.kinds, part))

    def save(
        self, path: str | os.PathLike[str], quantity: str | None = None, *, q_unit: str | None = None
    ) -> None:
        """Write a file, in the format of its extension.

        Parameters
        ----------
        path : str or path
            ``.dat``, ``.txt`` or ``.csv`` for a table; ``.png``, ``.pdf`` or ``.svg`` for a plot; ``.npz``
            for the whole result, which `read_result` restores.
        quantity : {"form-factor", "profile", "profile-by-group", "profile-by-species"}, optional
            The default is the form factor.
        q_unit : {"1/A", "1/nm"}, optional
            Of the q that is written.
        """
        from .._output.oriented_files import save

        save(self._data, path, View(quantity, None, q_unit))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        quantity: str = "form-factor",
        *,
        q_unit: str | None = None,
        log: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw a quantity of `save` with its error band, in a new figure or in `ax`. No display is needed."""
        from .._output.oriented_plots import plot

        return plot(self._data, path, View(quantity, None, q_unit, log), ax)

    def _contents(self) -> dict[str, str]:
        q, data = self.q, self._data
        grid = f"{len(q)} values of q from {q.min():.4g} to {q.max():.4g} 1/{data.length_unit}"
        return {"form factor": f"in {data.unit(2)}, at {grid}"}
