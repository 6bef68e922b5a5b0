"""The result of `pattern`."""

import os
from typing import TYPE_CHECKING, Literal

from .._analysis.oriented import View
from .._analysis.pattern import Broadened
from .._analysis.tables import Curve
from .._model.frames import Array
from .oriented import OrientedResult
from .showing import read_only

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Pattern(OrientedResult):
    """A 2-D scattering pattern, with the sums that give any other contrast or cut without a new pass.

    `pattern` and `read_result` make these. Their arrays are read-only.
    """

    _ANALYSIS = Broadened
    _data: Broadened

    @property
    def x(self) -> Array:
        """In 1/A: the distance from the axis, from 0; in a plane cut, the component along `across`."""
        return read_only(self._data.sums.x)

    @property
    def y(self) -> Array:
        """In 1/A: the component of q along the axis, from -q_max to q_max."""
        return read_only(self._data.sums.y)

    @property
    def intensity(self) -> Array:
        """The coherent cross-section per volume in 1/cm, of shape ``(len(y), len(x))``."""
        return read_only(self._data.intensity)

    @property
    def error(self) -> Array:
        """The standard error of `intensity`, allowing for correlated frames. NaN for one frame."""
        return read_only(self._data.intensity_error)

    @property
    def width(self) -> float:
        """The standard deviation of the Gaussian that broadens each lattice vector, in 1/A."""
        return float(self._data.sums.width)

    @property
    def q_min(self) -> float:
        """Three widths. Nearer to the origin, diffuse scattering is too low, since k = 0 is left out."""
        return float(self._data.sums.q_min)

    def cut(self, direction: Literal["along", "across", "azimuth"], at: float | None = None) -> Curve:
        """A curve through the pattern as ``(x, y, error)``, computed at its own points and not from pixels.

        Parameters
        ----------
        direction : {"along", "across", "azimuth"}
            Against y, along the axis; against x, across it; or round a ring, against the angle from the
            axis, from 0 to 180 degrees.
        at : float, optional
            In 1/A: the x of a cut along the axis, or the y of one across it, both 0 by default; or the
            ring's q, which has no default.
        """
        return self._data.cut(direction, at)

    def save(
        self,
        path: str | os.PathLike[str],
        quantity: str | None = None,
        *,
        at: float | None = None,
        q_unit: str | None = None,
    ) -> None:
        """Write a file, in the format of its extension.

        Parameters
        ----------
        path : str or path
            ``.dat``, ``.txt`` or ``.csv`` for a table; ``.h5`` or ``.nxs`` for the image in NXcanSAS;
            ``.png``, ``.pdf`` or ``.svg`` for a plot; ``.npz`` for the whole result, which `read_result`
            restores. SasView reads the image's ``.dat`` and NXcanSAS.
        quantity : {"image", "along", "across", "azimuth"}, optional
            The default is the image.
        at : float, optional
            As for `cut`.
        q_unit : {"1/A", "1/nm"}, optional
            Of the q that is written.
        """
        from .._output.oriented_files import save

        save(self._data, path, View(quantity, at, q_unit))

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        quantity: str = "image",
        *,
        at: float | None = None,
        q_unit: str | None = None,
        log: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw the image on a logarithmic colour scale, or a cut, in a new figure or in `ax`.

        The arguments are as for `save`. No display is needed.
        """
        from .._output.oriented_plots import plot

        return plot(self._data, path, View(quantity, at, q_unit, log), ax)

    def _contents(self) -> dict[str, str]:
        view = "fibre average" if self._data.sums.is_fibre else "plane cut"
        return {
            "intensity": f"a {view} of {len(self.y)} by {len(self.x)} pixels, in {self._data.units.intensity}"
        }
