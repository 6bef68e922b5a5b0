"""Pair sums and a probe, joined: the intensity of each block of frames."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._base.errors import InputError
from .._model.frames import Array
from .._model.sums import PairSums, pair_indices
from .._probes import Probe
from .._probes.site_lengths import SiteLengths, Units
from .statistics import block_mean, evened_blocks, standard_error

if TYPE_CHECKING:
    from .._base.errors import Doubt

Mask = NDArray[np.bool_]

# Below this fraction of the self level, rho |<b>|^2 is rounding error.
_NULL_SCATTERING = 1e-12


class Factors:
    """What multiplies each density and each pair sum in the intensity."""

    def __init__(self, weights: SiteLengths, scale: float, pairs: tuple[NDArray[np.intp], ...]) -> None:
        first, second = pairs
        times = scale * np.where(first == second, 1.0, 2.0)[:, None]
        self.own = scale * weights.square
        self.atoms = weights.atoms
        self.atoms_mean, self.atoms_own = np.sqrt(scale) * weights.atoms_mean, scale * weights.atoms_square
        self.pair = times * (weights.mean[first] * weights.mean[second].conj()).real
        self.within: Array | None = None
        if len(weights.shared):
            self.within = times * sum((row[first] * row[second].conj()).real for row in weights.shared)

    def distinct(self, pairs: Array, intra: Array | None, chosen: Mask | slice = slice(None)) -> Array:
        """The scattering from the `chosen` pairs of (blocks, pairs, points) sums."""
        total = np.einsum("bpq,pq->bq", pairs[:, chosen], self.pair[chosen])
        if self.within is not None and intra is not None:
            total += np.einsum("bpq,pq->bq", intra[:, chosen], self.within[chosen])
        return total

    def normalisation(self, density: Array) -> Array:
        """rho |<b>|^2 over atoms, at each point; NaN where the mean length vanishes."""
        norm = np.abs(density @ self.atoms_mean) ** 2 / (density @ self.atoms)
        return np.where(norm > _NULL_SCATTERING * (density @ self.atoms_own), norm, np.nan)

    def within_sites(self, density: Array) -> Array:
        """The interference between the atoms of one site, which is zero except for united atoms and beads."""
        return density @ (self.own - self.atoms_own)


class Weighted:
    """All that a result knows. The groups in `hidden` do not scatter."""

    def __init__(self, sums: PairSums, probe: Probe, hidden: tuple[str, ...] = ()) -> None:
        self.sums, self.probe, self.hidden = sums, probe, hidden
        self.units = _units_of(sums, probe._units(sums.unit))
        self.lengths = probe._weigh(sums.kinds, sums.q, sums.unit)
        self.first, self.second = pair_indices(len(sums.kinds))
        self.factors = self._factors(self.lengths)
        self.self_blocks = sums.density @ self.factors.own
        self.distinct_blocks = self.factors.distinct(sums.pairs, sums.intra)
        self.blocks = self.self_blocks + self.distinct_blocks

    def mean(self, blocks: Array) -> Array:
        return block_mean(blocks, self.sums.weights)

    def error(self, blocks: Array) -> Array:
        return standard_error(blocks, self.sums.weights)

    @cached_property
    def block_frames(self) -> Array:
        """(blocks, 1) frames in each block."""
        return self.sums.weights.max(axis=1, keepdims=True)

    @cached_property
    def density(self) -> Array:
        """(T,) the mean number density of each kind."""
        return block_mean(self.sums.density, self.block_frames)

    @cached_property
    def atom_density(self) -> float:
        return float(self.lengths.atoms @ self.density)

    @cached_property
    def doubts(self) -> "list[Doubt]":
        from .doubts import doubts_of

        return doubts_of(self)

    @cached_property
    def lengths_at_zero(self) -> SiteLengths:
        return self.probe._weigh(self.sums.kinds, np.zeros(1), self.sums.unit)

    @cached_property
    def factors_at_zero(self) -> Factors:
        return self._factors(self.lengths_at_zero)

    def factors_at(self, q: Array) -> Factors:
        return self._factors(self.probe._weigh(self.sums.kinds, q, self.sums.unit))

    @property
    def incoherent(self) -> float:
        if self.sums.sample == "solute":  # subtracting the buffer removes nearly all of it
            return 0.0
        return float(self.units.per_volume * self.density @ self._visible(self.lengths).incoherent)

    @property
    def length_unit(self) -> str:
        return str(self.sums.unit)

    @property
    def is_per_particle(self) -> bool:
        return self.sums.is_per_particle and "particles_per_volume" not in self.sums.extras

    @property
    def is_discrete(self) -> bool:
        """Whether the curve exists only at its points, as for the reciprocal lattice."""
        return "multiplicity" in self.sums.extras

    @property
    def valid_from(self) -> float:
        """The lowest q to trust: the finite-size correction takes it down to 0."""
        return self.sums.q_min if "at_zero" not in self.sums.extras else 0.0

    @property
    def extent(self) -> float:
        """The longest distance that the curve holds."""
        diameter = self.sums.extra("diameter")
        return 2 * np.pi / self.sums.q_min if diameter is None else float(diameter)

    def evened(self, blocks: Array) -> Array:
        return evened_blocks(blocks, self.sums.weights)

    def _visible(self, weights: SiteLengths) -> SiteLengths:
        if not self.hidden:
            return weights
        return weights.only(np.array([kind.group not in self.hidden for kind in self.sums.kinds]))

    def _factors(self, weights: SiteLengths) -> Factors:
        return Factors(self._visible(weights), self.units.per_volume, (self.first, self.second))


def _units_of(sums: PairSums, units: Units) -> Units:
    """Sums per particle give a cross-section per particle, unless they have been given a concentration."""
    if (per_volume := sums.extra("particles_per_volume")) is not None:
        return units._replace(per_volume=units.per_volume * float(per_volume))
    if sums.is_per_particle:
        return units._replace(per_volume=units.per_particle, intensity=units.cross_section)
    return units


def why_no_intra(sums: PairSums) -> str:
    """The end of a sentence about sums within molecules that are needed and absent."""
    if sums.sample == "solute":
        return (
            "a solute's sums do not tell molecules apart. Give a mixture only to the exchangeable hydrogens."
        )
    if sums.molecules is None:
        return "the input names no molecules. Load a topology with bonds."
    return (
        "the sums within molecules were skipped for their cost: the molecules hold more than 5e9 pairs. "
        'Use method="cs" with a pair engine.'
    )


def no_molecules(sums: PairSums, what: str) -> InputError:
    return InputError(f"{what} needs molecules, and {why_no_intra(sums)}")


def defined(normalisation: Array) -> Array:
    """`Factors.normalisation`, for functions that do not exist without it."""
    if np.isnan(normalisation).any():
        raise InputError(
            "The mean scattering length is zero, so S(q) and G(r), which divide by it, do not exist. "
            'Use the quantity "intensity" or "keen".'
        )
    return normalisation
