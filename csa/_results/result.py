"""The result of a calculation: one pass over the frames, seen through one probe."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

import numpy as np

from .._analysis import real_space, reciprocal
from .._analysis.particles import Guinier, guinier, match_point
from .._analysis.peaks import Peaks, peaks_of
from .._analysis.quantities import check_meaning
from .._analysis.selections import select
from .._analysis.statistics import certainty_of, independent_samples, neighbour_correlation
from .._analysis.tables import Curve, describe, doubt_lines, doubts_of, from_rows
from .._analysis.thermodynamics import Estimate, Thermodynamics, thermodynamics
from .._analysis.weighted import Mask, Weighted
from .._base.checks import above_zero, positive
from .._base.errors import InputError
from .._model.frames import Array
from .._model.sums import Extra, PairSums
from .._probes import Neutron, Probe, as_probe
from .curves import Curves
from .showing import read_only

_PER_CUBIC_ANGSTROM = 6.02214076e-4  # particles, at 1 mg/mL and 1 g/mol


class Result(Curves):
    """A scattering curve, with the sums that give any other contrast or function without a new pass.

    `scattering`, `solute`, `debye`, `powder` and `read_result` make results.
    Their arrays are read-only and in the order of `q`.
    """

    def __init__(self, sums: PairSums, probe: Probe, hidden: tuple[str, ...] = ()) -> None:
        self._sums = sums
        self._data = Weighted(sums, probe, hidden)
        self._block_intensity = self._data.blocks

    @property
    def independent_samples(self) -> Array:
        """How many independent values each error bar rests on. It cannot exceed the 60 blocks of frames."""
        correlation = neighbour_correlation(self._block_intensity, self._sums.weights)
        n_blocks = len(self._block_intensity)
        return read_only(independent_samples(correlation * certainty_of(correlation, n_blocks), n_blocks))

    @property
    def q(self) -> Array:
        """4 pi sin(theta) / lambda, in 1/A."""
        return read_only(self._sums.q)

    @cached_property
    def intensity(self) -> Array:
        """The coherent cross-section per volume in 1/cm, or per particle; rho S(q) for the unit probe."""
        return read_only(self._data.mean(self._block_intensity))

    @cached_property
    def error(self) -> Array:
        """The standard error of `intensity`, allowing for correlated frames. NaN for one frame."""
        return read_only(self._data.error(self._block_intensity))

    @property
    def explicit(self) -> Array:
        """The part of `intensity` from the sites inside the cut-off."""
        return read_only(self.intensity - self.complement)

    @property
    def complement(self) -> Array:
        """The part of `intensity` from the uniform medium outside the cut-off; zeros for RL."""
        return read_only(reciprocal.complement(self._data))

    @property
    def self_level(self) -> Array:
        """sum_a rho_a <|b_a|^2>: the intensity of uncorrelated sites."""
        return read_only(self._data.mean(self._data.self_blocks))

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
            else read_only(self._sums.extras["multiplicity"].values)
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
        check_meaning("structure-factor", self._sums.sample)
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
        check_meaning("faber-ziman", self._sums.sample)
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
        check_meaning("rdf", self._sums.sample)
        sites = self._select(a), self._select(b)
        return from_rows(self._data, *real_space.rdf(self._data, *sites, r_step, intermolecular))

    def coordination(self, a: str, b: str, r: float, *, intermolecular: bool = False) -> float:
        """The mean number of sites `b` within `r` angstrom of a site `a`. The rest is as for `rdf`.

        ``curves("coordination")`` has the same numbers with their errors.
        """
        check_meaning("coordination", self._sums.sample)
        sites, radius = (self._select(a), self._select(b)), np.array([positive(r, "The radius", "angstrom")])
        return float(real_space.coordination(self._data, *sites, radius, intermolecular)[0, 0])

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
        self._check_sample("The limit q = 0", "liquid")
        return thermodynamics(self._data, temperature)

    def guinier(self, limit: float = 1.3) -> Guinier:
        """Fit ln I(q) = ln I(0) - (q R_g)^2 / 3 to the start of a particle's curve.

        After Guinier, Ann. Phys. (Paris) 11, 161 (1939). The errors allow for the correlation of the points.

        Parameters
        ----------
        limit : float
            The fit runs from the lowest q up to q R_g = `limit`. Use 1.0 for a long particle or a chain.

        Returns
        -------
        Guinier
            ``radius`` in angstrom and ``intensity``, each with a ``value`` and an ``error``, and ``q_range``.
        """
        self._check_sample("Guinier's fit", "solute", "particle")
        return guinier(self._data, above_zero("limit", limit))

    def match_point(self) -> Estimate:
        """The fraction of D2O at which a solute's amplitude at q = 0 vanishes, with its error.

        Every hydrogen that is not on carbon exchanges. A `Neutron` probe's other options are kept.
        """
        self._check_sample("A match point", "solute")
        probe = self._data.probe
        if not isinstance(probe, Neutron):
            if probe._name == "neutron" and re.search("isotopes|groups|exchanged|lengths", repr(probe)):
                raise InputError(
                    "A stored probe cannot be changed. Give it again, with with_probe (--probe)."
                )
            probe = Neutron()
        light, heavy = (
            Weighted(self._sums, probe._in_water(hydrogen), self._data.hidden) for hydrogen in "HD"
        )
        return match_point(light, heavy)

    def at_concentration(self, mg_per_ml: float) -> "Result":
        """A particle's curve in 1/cm, for a dilute solution of this concentration in mg/mL.

        The molar mass is that of the particle's atoms at natural abundance, unless their labels are isotopes.
        """
        self._check_sample("A concentration", "solute", "particle")
        concentration = positive(mg_per_ml, "The concentration", "mg/mL")
        if (mass := self._sums.extra("molar_mass")) is None or self._sums.unit.is_reduced:
            raise InputError(
                "A concentration needs the particle's mass, and some sites have no chemistry. Give them "
                "species."
            )
        sums = self._sums.adding(particles_per_volume=Extra("", concentration * _PER_CUBIC_ANGSTROM / mass))
        settings = sums.settings | {"concentration": f"{concentration:g} mg/mL of {mass:.6g} g/mol"}
        return Result(replace(sums, settings=settings), self._data.probe, self._data.hidden)

    def peaks(self) -> Peaks:
        """A powder pattern's Bragg peaks: the arrays ``q``, ``area``, ``error``, ``hkl``, ``multiplicity``.

        ``save(path, "peaks")`` writes them as a table, with d and any angle.
        """
        return peaks_of(self._data)

    def _check_sample(self, what: str, *samples: str) -> None:
        if self._sums.sample not in samples:
            verbs = " or ".join(
                {"particle": "debye", "liquid": "scattering"}.get(sample, sample) for sample in samples
            )
            raise InputError(
                f"{what} has no meaning for a {self._sums.sample}. Compute the curve with {verbs}."
            )

    def _summary(self) -> dict[str, str]:
        grid = (
            f"{len(self.q)} values from {self.q.min():.4g} to {self.q.max():.4g} 1/{self._data.length_unit}"
        )
        lines = {**describe(self._data), "q": grid, "intensity": f"in {self._data.units.intensity}"}
        return lines | doubt_lines(self._data.doubts)

    def _select(self, name: str) -> Mask:
        return select(self._sums.kinds, name)
