"""What a `Result` can be turned into: functions, data frames, files and plots."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from .._analysis.axes import Axis
from .._analysis.quantities import look_up
from .._analysis.smearing import Smearing
from .._analysis.tables import TOTAL, Curve, Request, tabulate
from .._analysis.transform import Transform
from .._analysis.weighted import Weighted
from .._base.atomic import PathLike
from .._base.errors import InputError
from .showing import Shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AxisName = Literal["q", "d", "2theta"]
QUnit = Literal["1/A", "1/nm"]


class Curves(Shown):
    _data: Weighted

    def curve(
        self,
        quantity: str = "intensity",
        *,
        smearing: Smearing | None = None,
        r_step: float | None = None,
        transform: Transform | None = None,
        axis: AxisName | None = None,
        wavelength: float | str | None = None,
        q_unit: QUnit | None = None,
    ) -> Curve:
        """One function as ``(x, y, error)``.

        Parameters
        ----------
        quantity : str
            Of q: "intensity", "kratky", "structure-factor", "reduced-structure-factor", "keen", "per-atom" or
            "per-molecule". Of r: "pdf", "pdf-transform", "total-rdf", "keen-g", "keen-d", "keen-t", or a
            particle's P(r), "distance-distribution".
        smearing : Smearing, optional
            For functions of q.
        r_step : float, optional
            For functions of r, in angstrom.
        transform : Transform, optional
            For functions of r: take them from the curve in q, as a measurement does, and not from distances.
        axis : {"q", "d", "2theta"}, optional
            What a function of q is given against.
        wavelength : float or str, optional
            In angstrom, or a name such as "CuKa". It asks for 2-theta in degrees, and an X-ray intensity
            then has the polarisation factor (1 + cos^2 2theta) / 2.
        q_unit : {"1/A", "1/nm"}, optional
            Of q, and of d as its inverse.
        """
        if look_up(quantity).several:
            raise InputError(f"{quantity!r} is a set of curves. Use curves({quantity!r}).")
        return tabulate(
            self._data, Request(quantity, smearing, r_step, transform, Axis.of(axis, wavelength, q_unit))
        ).curves[quantity]

    def curves(
        self, quantity: str, *, smearing: Smearing | None = None, r_step: float | None = None
    ) -> dict[str, Curve]:
        """A set of functions by name, such as "O/H", each as ``(x, y, error)``.

        Parameters
        ----------
        quantity : str
            "by-species", "by-group", "by-molecule" or "terms", which add up to the intensity;
            "faber-ziman", "ashcroft-langreth" or "bhatia-thornton"; "by-time", for five parts of the run;
            "rdf", "rdf-intermolecular" or "coordination".
        smearing, r_step
            As for `curve`.
        """
        curves = tabulate(self._data, Request(quantity, smearing, r_step)).curves
        if look_up(quantity).adds_up:
            del curves[TOTAL]
        return curves

    def to_dataframe(
        self,
        quantity: str = "intensity",
        *,
        smearing: Smearing | None = None,
        r_step: float | None = None,
        transform: Transform | None = None,
        axis: AxisName | None = None,
        wavelength: float | str | None = None,
        q_unit: QUnit | None = None,
    ) -> Any:
        """A pandas data frame with the columns that `save` writes, and their header in its ``attrs``.

        The arguments are as for `save`. Errors that are unknown are NaN.
        """
        from .._output import peak_table, text

        request = Request(quantity, smearing, r_step, transform, Axis.of(axis, wavelength, q_unit))
        if quantity == peak_table.PEAKS:
            return text.data_frame(self._summary(), peak_table.peak_columns(self._data, request.axis))
        table = tabulate(self._data, request)
        return text.data_frame(table.header, text.columns_of(table, np.asarray))

    def save(
        self,
        path: PathLike,
        quantity: str | None = None,
        *,
        smearing: Smearing | None = None,
        r_step: float | None = None,
        transform: Transform | None = None,
        axis: AxisName | None = None,
        wavelength: float | str | None = None,
        q_unit: QUnit | None = None,
        log: bool | None = None,
    ) -> None:
        """Write a file, in the format of its extension. A file that csa did not write is kept as ``.bak``.

        Parameters
        ----------
        path : str or path
            ``.dat``, ``.txt`` or ``.csv`` for any quantity; ``.xy``, ``.xye``, ``.pdh``, or ``.h5`` or
            ``.nxs`` (NXcanSAS), for the intensity; ``.gr`` for G(r); ``.png``, ``.pdf`` or ``.svg`` for a
            plot; ``.npz`` for the whole result, which `read_result` restores.
        quantity : str, optional
            Any that `curve` or `curves` takes, or a powder's "peaks". The default is the intensity, or "pdf"
            for ``.gr``.
        smearing, r_step, transform, axis, wavelength, q_unit
            As for `curve`.
        log : bool, optional
            As for `plot`.
        """
        from .._output.files import save

        save(
            self._data,
            path,
            Request(
                "" if quantity is None else quantity,
                smearing,
                r_step,
                transform,
                Axis.of(axis, wavelength, q_unit),
                log,
            ),
        )

    def plot(
        self,
        path: PathLike | None = None,
        quantity: str = "intensity",
        *,
        smearing: Smearing | None = None,
        r_step: float | None = None,
        transform: Transform | None = None,
        axis: AxisName | None = None,
        wavelength: float | str | None = None,
        q_unit: QUnit | None = None,
        log: bool | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw a quantity with its error band, shading q below `q_min`. No display is needed.

        Parameters
        ----------
        path : str or path, optional
            A ``.png``, ``.pdf`` or ``.svg`` file to write.
        quantity, smearing, r_step, transform, axis, wavelength, q_unit
            As for `curve` and `curves`.
        log : bool, optional
            Whether the values are on a logarithmic axis, as a particle's intensity is by default. Then q is
            too, if its values are evenly spaced on one.
        ax : matplotlib.axes.Axes, optional
            Axes to draw in, such as pyplot's for a window.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .._output.plots import plot_table

        return plot_table(
            tabulate(
                self._data,
                Request(quantity, smearing, r_step, transform, Axis.of(axis, wavelength, q_unit), log),
            ),
            path,
            ax,
        )
