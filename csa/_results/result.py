"""The result of a calculation: one pass over the frames, seen through one probe."""

import os
from collections.abc import Collection
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from .._analysis import real_space, reciprocal
from .._analysis.quantities import look_up
from .._analysis.selections import select
from .._analysis.smearing import Smearing
from .._analysis.statistics import certainty_of, independent_samples, neighbour_correlation
from .._analysis.tables import TOTAL, Curve, Request, describe, doubt_lines, doubts_of, from_rows, tabulate
from .._analysis.thermodynamics import Thermodynamics, thermodynamics
from .._analysis.transform import Transform
from .._analysis.weighted import Mask, Weighted
from .._base.checks import positive
from .._base.errors import InputError, warn
from .._model.frames import Array
from .._model.sums import PairSums
from .._probes import Probe, as_probe

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result:
    """A scattering curve, with the sums that give any other contrast or function without a new pass.

    `scattering` and `read_result` make results. Their arrays are read-only and in the order of `q`.
    """

    def __init__(self, sums: PairSums, probe: Probe, hidden: tuple[str, ...] = ()) -> None:
        self._sums = sums
        self._data = Weighted(sums, probe, hidden)
        self._block_intensity = self._data.blocks

    def _warned(self, but: Collection[str] = ()) -> "Result":
        """Warn of each doubt whose title is not in `but`. Every result does so on its way to the user."""
        for doubt in self._data.doubts:
            if doubt.title not in but:
                warn(doubt.text)
        return self

    @property
    def doubts(self) -> tuple[str, ...]:
        """The warnings about this curve, which also go into its files and onto its plots."""
        return tuple(doubt.text for doubt in self._data.doubts)

    @property
    def independent_samples(self) -> Array:
        """How many independent values each error bar rests on. It cannot exceed the 60 blocks of frames."""
        correlation = neighbour_correlation(self._block_intensity, self._sums.weights)
        n_blocks = len(self._block_intensity)
        return _read_only(independent_samples(correlation * certainty_of(correlation, n_blocks), n_blocks))

    @property
    def q(self) -> Array:
        """4 pi sin(theta) / lambda, in 1/A."""
        return _read_only(self._sums.q)

    @cached_property
    def intensity(self) -> Array:
        """The coherent cross-section per volume in 1/cm; rho S(q) for the unit probe."""
        return _read_only(self._data.mean(self._block_intensity))

    @cached_property
    def error(self) -> Array:
        """The standard error of `intensity`, allowing for correlated frames. NaN for one frame."""
        return _read_only(self._data.error(self._block_intensity))

    @property
    def explicit(self) -> Array:
        """The part of `intensity` from the sites inside the cut-off."""
        return _read_only(self.intensity - self.complement)

    @property
    def complement(self) -> Array:
        """The part of `intensity` from the uniform medium outside the cut-off; zeros for RL."""
        return _read_only(reciprocal.complement(self._data))

    @property
    def self_level(self) -> Array:
        """sum_a rho_a <|b_a|^2>: the intensity of uncorrelated sites."""
        return _read_only(self._data.mean(self._data.self_blocks))

    @property
    def incoherent(self) -> float:
        """The flat incoherent neutron background in 1/cm, which `intensity` leaves out."""
        return self._data.incoherent

    @property
    def cutoff_sensitivity(self) -> Array | None:
        """How far `intensity` moves when the outer half of the cut-off sphere is faded out. CS only."""
        return None if self._sums.window is None else reciprocal.cutoff_sensitivity(self._data)

    @property
    def multiplicity(self) -> Array | None:
        """The mean number of lattice vectors per frame behind each point. RL only."""
        return (
            None
            if "multiplicity" not in self._sums.extras
            else _read_only(self._sums.extras["multiplicity"].values)
        )

    @property
    def q_min(self) -> float:
        """The q below which the box is too small for the curve to be trusted."""
        return self._sums.q_min

    @property
    def cutoff(self) -> float | None:
        """The smallest cut-off of any frame, in angstrom. None for RL and BF."""
        return self._sums.cutoff

    @property
    def n_frames(self) -> int:
        """The number of frames averaged."""
        return self._sums.n_frames

    def with_probe(self, probe: str | Probe) -> "Result":
        """The same frames seen by another probe: a name, or an `XRay`, `Neutron` or `Electron`."""
        return Result(self._sums, as_probe(probe), self._data.hidden)._warned()

    def without(self, *groups: str) -> "Result":
        """This result with the scattering lengths of the named groups set to zero."""
        return self._without(groups)._warned()

    def _without(self, groups: Collection[str]) -> "Result":
        known = list(dict.fromkeys(kind.group for kind in self._sums.kinds if kind.group))
        for name in groups:
            if name not in known:
                choices = f"Use {', '.join(map(repr, known))}" if known else "Name groups when loading"
                raise InputError(f"This result has no group {name!r} to switch off. {choices}.")
        return Result(self._sums, self._data.probe, tuple(dict.fromkeys([*self._data.hidden, *groups])))

    def structure_factor(self) -> Array:
        """S(q) = 1 + (I - self level) / (rho |<b>|^2), where the self level, rho and <b> count atoms."""
        values = self._data.mean(reciprocal.structure_factor(self._data))
        doubts_of(self._data, "structure-factor")
        return values

    def partial(self, a: str, b: str, convention: str = "faber-ziman") -> Array:
        """A partial structure factor, which does not depend on the probe.

        Parameters
        ----------
        a, b : str
            Each a species, a group, or ``"group:species"``.
        convention : {"faber-ziman", "ashcroft-langreth"}
            At high q the first tends to 1; the second to 1 for like sites and to 0 for unlike ones.
        """
        return self._data.mean(reciprocal.partial(self._data, self._select(a), self._select(b), convention))

    def rdf(self, a: str, b: str, *, r_step: float | None = None, intermolecular: bool = False) -> Curve:
        """The partial g(r) as ``(x, y, error)``.

        Parameters
        ----------
        a, b : str
            As for `partial`.
        r_step : float, optional
            The width of a bin in angstrom; by default FT's own, or 0.02.
        intermolecular : bool
            Leave out the pairs within a molecule.
        """
        sites = self._select(a), self._select(b)
        return from_rows(self._data, *real_space.rdf(self._data, *sites, r_step, intermolecular))

    def coordination(self, a: str, b: str, r: float, *, intermolecular: bool = False) -> float:
        """The mean number of sites `b` within `r` angstrom of a site `a`. The rest is as for `rdf`.

        ``curves("coordination")`` has the same numbers with their errors.
        """
        sites, radius = (self._select(a), self._select(b)), np.array([positive(r, "The radius", "angstrom")])
        return float(real_space.coordination(self._data, *sites, radius, intermolecular)[0, 0])

    def curve(
        self,
        quantity: str = "intensity",
        *,
        smearing: Smearing | None = None,
        r_step: float | None = None,
        transform: Transform | None = None,
    ) -> Curve:
        """One function as ``(x, y, error)``.

        Parameters
        ----------
        quantity : str
            Of q: "intensity", "structure-factor", "reduced-structure-factor", "keen", "per-atom" or
            "per-molecule". Of r: "pdf", "pdf-transform", "total-rdf", "keen-g", "keen-d" or "keen-t".
        smearing : Smearing, optional
            For functions of q.
        r_step : float, optional
            For functions of r, in angstrom.
        transform : Transform, optional
            For functions of r: take them from the curve in q, as a measurement does, and not from distances.
        """
        if look_up(quantity).several:
            raise InputError(f"{quantity!r} is a set of curves. Use curves({quantity!r}).")
        return tabulate(self._data, Request(quantity, smearing, r_step, transform)).curves[quantity]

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

    def thermodynamics(self, temperature: float | None = None) -> Thermodynamics:
        """S(0), I(0) and the Kirkwood-Buff integrals of a result with ``finite_size=True``.

        Parameters
        ----------
        temperature : float, optional
            In kelvin, or epsilon/k for reduced units. Adds the isothermal compressibility of a pure liquid.

        Returns
        -------
        Thermodynamics
            ``structure_factor``, ``molecular_structure_factor``, ``intensity``, ``kirkwood_buff[a, b]``
            and ``compressibility``, each with a ``value`` and an ``error``.
        """
        return thermodynamics(self._data, temperature)

    def save(
        self,
        path: str | os.PathLike[str],
        quantity: str | None = None,
        *,
        smearing: Smearing | None = None,
        r_step: float | None = None,
        transform: Transform | None = None,
    ) -> None:
        """Write a file, in the format of its extension.

        Parameters
        ----------
        path : str or path
            ``.dat``, ``.txt`` or ``.csv`` for any quantity; ``.pdh``, or ``.h5`` or ``.nxs`` (NXcanSAS),
            for the intensity; ``.gr`` for G(r); ``.png``, ``.pdf`` or ``.svg`` for a plot; ``.npz`` for
            the whole result, which `read_result` restores.
        quantity : str, optional
            Any that `curve` or `curves` takes. The default is the intensity, or "pdf" for ``.gr``.
        smearing, r_step, transform
            As for `curve`.
        """
        from .._output.files import save

        save(self._data, path, quantity, smearing, r_step, transform)

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        quantity: str = "intensity",
        *,
        smearing: Smearing | None = None,
        r_step: float | None = None,
        transform: Transform | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Draw a quantity with its error band, shading q below `q_min`. No display is needed.

        Parameters
        ----------
        path : str or path, optional
            A ``.png``, ``.pdf`` or ``.svg`` file to write.
        quantity, smearing, r_step, transform
            As for `save`.
        ax : matplotlib.axes.Axes, optional
            Axes to draw in, such as pyplot's for a window.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .._output.plots import plot_table

        return plot_table(tabulate(self._data, Request(quantity, smearing, r_step, transform)), path, ax)

    def __repr__(self) -> str:
        from .._output.text import one_line

        return "\n".join(["csa.Result", *(one_line(f"  {key}: {text}") for key, text in self._summary())])

    def _repr_html_(self) -> str:
        from html import escape

        cell = '<td style="text-align: left">{}</td>'.format
        rows = "".join(f"<tr>{cell(escape(key))}{cell(escape(text))}</tr>" for key, text in self._summary())
        return f'<table class="tex2jax_ignore mathjax_ignore"><caption>csa.Result</caption>{rows}</table>'

    def _summary(self) -> list[tuple[str, str]]:
        grid = (
            f"{len(self.q)} values from {self.q.min():.4g} to {self.q.max():.4g} 1/{self._data.length_unit}"
        )
        lines = {**describe(self._data), "q": grid, "intensity": f"in {self._data.units.intensity}"}
        lines |= doubt_lines(self._data.doubts)
        return [(key, text) for key, text in lines.items() if key != "program"]

    def _select(self, name: str) -> Mask:
        return select(self._sums.kinds, name)


def _read_only(array: Array) -> Array:
    view = array.view()
    view.flags.writeable = False
    return view
