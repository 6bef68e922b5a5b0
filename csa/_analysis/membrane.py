"""A membrane's form factor, its minima and its density profiles, for one probe."""

from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from .._base.errors import Doubt, InputError
from .._model.frames import Array, Complex
from .._model.oriented import MembraneSums
from .oriented import Labelled, Oriented
from .selections import by_group, by_species
from .tables import TOTAL, Curve, Table
from .weighted import Mask

_LENGTH_UNITS = {"X-ray": "e", "neutron": "fm", "electron": "A", "unit": "1"}
_PROMINENCE = 3.0  # standard errors by which |F| must rise on both sides of a minimum
_ROUNDING = 1e-5  # of the peak
_LISTED_MINIMA = 6
_VALUES_AT_ONCE = 2**16
_FORM_FACTOR = "|F|, with F(q) = <(1/A) sum_j b_j(q) exp(i q z_j) - rho_s(q) L sinc(q L / 2)>"
_PROFILE = "rho(z) = sum_a Re(b_a(0)) n_a(z), with each site's whole length at its centre"


class Layered(Oriented[MembraneSums]):
    QUANTITIES = ("form-factor", "profile", "profile-by-group", "profile-by-species")

    @classmethod
    def check_quantity(cls, quantity: object, at: object) -> None:
        super().check_quantity(quantity, at)
        if at is not None:
            raise InputError(f"Only a pattern's cuts have a place. Write {quantity} with no number after it.")

    @cached_property
    def block_amplitudes(self) -> Complex:
        """(blocks, Q) F(q)."""
        q, (n_blocks, _, n_terms) = self.sums.q, self.sums.series.shape
        x, series = 2 * (q - q.min()) / (np.ptp(q) or 1) - 1, self.sums.series.reshape(n_blocks, -1)
        blocks, step = np.empty((n_blocks, len(q)), complex), _VALUES_AT_ONCE // series.shape[1] + 1
        for part in (slice(start, start + step) for start in range(0, len(q), step)):
            basis = self.lengths.mean[:, None, part] * chebvander(x[part], n_terms - 1).T
            blocks[:, part] = series @ basis.reshape(series.shape[1], -1)
        return blocks

    @cached_property
    def amplitude(self) -> Complex:
        return self.sums.frames @ self.block_amplitudes / self.sums.frames.sum()

    @cached_property
    def blocks(self) -> Array:
        """(blocks, Q) each block's amplitude along the mean's phase. They are signed, and average to |F|."""
        return (self.block_amplitudes * np.exp(-1j * np.angle(self.amplitude))).real

    @cached_property
    def form_factor(self) -> Curve:
        return Curve(self.sums.q, np.abs(self.amplitude), self.error(self.blocks))

    @cached_property
    def minima(self) -> tuple[Array, Array]:
        """Their places and errors. |F| has a kink at a zero, but |F|^2 is smooth enough to interpolate."""
        from_low_q = np.unique(self.sums.q, return_index=True)[1]
        q, size, error = (values[from_low_q] for values in self.form_factor)
        found = _dips(size, np.maximum(_PROMINENCE * np.nan_to_num(error), _ROUNDING * size.max()))
        if not len(found):
            return np.empty(0), np.empty(0)
        around = found + np.array([[-1], [0], [1]])
        steps, mean = q[around] - q[found], self.amplitude[from_low_q][around]
        # The parabola through |F|^2 at three points, and how each block moves it to first order.
        squares = 2 * (self.block_amplitudes[:, from_low_q[around]] * mean.conj()).real - np.abs(mean) ** 2
        left, right = ((squares[:, side] - squares[:, 1]) / steps[side] for side in (0, 2))
        curvature = (right - left) / (steps[2] - steps[0])
        slope = right - curvature * steps[2]
        shift = -self.mean(slope) / (2 * self.mean(curvature))
        return q[found] + shift, self.error((slope + 2 * curvature * shift) / (2 * self.mean(curvature)))

    def profile(self, kinds: Mask | None = None) -> Curve:
        lengths = self.lengths_at_zero.mean[:, 0].real * (1 if kinds is None else kinds)
        return self.curve(self.sums.z, lengths @ self.sums.densities)

    @property
    def solvent_density(self) -> float:
        return float(self.mean(self.sums.bulk) @ self.lengths_at_zero.mean[:, 0].real)

    def unit(self, power: int) -> str:
        """Of a scattering length over a length to this power."""
        is_own = self.sums.unit.is_reduced and self.probe._name != "unit"
        return f"{'b' if is_own else _LENGTH_UNITS.get(self.probe._name, 'b')}/{self.length_unit}^{power}"

    def table(self, quantity: str, at: float | None = None) -> Labelled:
        self.check_quantity(quantity, at)
        if quantity == "form-factor":
            curves, x_unit, unit = {quantity: self.form_factor}, f"1/{self.length_unit}", self.unit(2)
            formula, symbols, labels = _FORM_FACTOR, ("q", "F"), ("$q$", "$|F(q)|$")
        else:
            split = {"profile-by-group": by_group, "profile-by-species": by_species}.get(quantity)
            parts = {
                name: self.profile(kinds) for name, kinds in (split(self.sums.kinds) if split else {}).items()
            }
            total = next(name for name in (TOTAL, "sum of all") if name not in parts)
            curves, x_unit, unit = {total: self.profile()} | parts, self.length_unit, self.unit(3)
            formula, symbols, labels = _PROFILE, ("z", "rho"), ("$z$", r"$\rho(z)$")
        header = self.header(quantity=quantity, formula=formula)
        return Labelled(
            Table(quantity, curves, x_unit, unit, header, doubts=tuple(self.doubts)), symbols, labels
        )

    def arrays(self) -> dict[str, Array]:
        return {"form_factor": self.form_factor.y, "error": self.form_factor.error}

    def _own_doubts(self) -> list[Doubt]:
        return self._drift(self.blocks)

    def _own_header(self) -> dict[str, str]:
        length = self.length_unit
        lines = {"mean cell": f"{self.sums.area:.6g} {length}^2 by {self.sums.height:.6g} {length}"}
        with suppress(InputError, ArithmeticError):  # the user's own lengths need not exist at q = 0
            lines["solvent density"] = f"{self.solvent_density:.5g} {self.unit(3)}"
        places = [
            f"{q:.4f}" + f" +- {error:.4f}" * bool(error > 0) for q, error in zip(*self.minima, strict=True)
        ]
        listed = ", ".join(places[:_LISTED_MINIMA]) + ", ..." * (len(places) > _LISTED_MINIMA)
        return lines | {f"minima (1/{length})": listed or "none"}


def _dips(values: Array, least_rise: Array) -> np.ndarray:
    """The points from which the curve rises that far on both sides, before it falls any lower."""
    dips = []
    for at in 1 + np.flatnonzero((values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:])):
        sides = (values[at::-1] - values[at], values[at:] - values[at])
        if min(side[: np.argmax(side < 0) or None].max() for side in sides) > least_rise[at]:
            dips.append(at)
    return np.array(dips, np.intp)
