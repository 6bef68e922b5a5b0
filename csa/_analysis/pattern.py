"""A pattern's image and its cuts, for one probe: the nodes' intensities, each broadened by a Gaussian."""

import math
from functools import cached_property
from numbers import Real

import numpy as np

from .._base.errors import Doubt, InputError
from .._model.frames import Array
from .._model.oriented import PatternSums
from .._model.sums import pair_indices
from .doubts import invalid_rows
from .oriented import Labelled, Oriented
from .tables import Curve, Table
from .weighted import Factors

CUTS = ("along", "across", "azimuth")
_PIXELS_AT_ONCE = 20_000
_FORMULA = "I(q) = (2 pi)^3 / V sum over k != 0 of |sum_j b_j exp(i k.r_j)|^2 / V G(q - k), G a 3-D Gaussian"
_LABELLED_MOLECULES = Doubt(
    "labelled molecules mix site by site",
    "Hydrogens on carbon are labelled molecule by molecule, but in a pattern they mix site by site, so it is "
    "too low at small q. Put the labelled molecules in a group of their own, and give it one isotope.",
)


class Broadened(Oriented[PatternSums]):
    QUANTITIES = ("image", *CUTS)

    @classmethod
    def check_quantity(cls, quantity: object, at: object) -> None:
        super().check_quantity(quantity, at)
        if at is not None and (isinstance(at, bool) or not isinstance(at, Real) or not math.isfinite(at)):
            raise InputError(f"The place of a cut is {at!r}; give a number, in 1/A.")
        if quantity == "image" and at is not None:
            raise InputError(f"Only a cut has a place. Leave it out, or choose one of {', '.join(CUTS)}.")
        if quantity == "azimuth" and at is None:
            raise InputError("A cut against the azimuth needs its ring's q, as in at=1.5 (azimuth=1.5).")

    @cached_property
    def _nodes(self) -> Array:
        """(blocks, y, x) intensities. The form factors are interpolated from a fine table."""
        sums = self.sums
        factors = Factors(self.lengths, self.units.per_volume, pair_indices(len(sums.kinds))).pair
        k = np.sqrt(sums.node_depth[:, None, None] ** 2 + sums.node_y[:, None] ** 2 + sums.node_x**2)
        nodes = np.zeros((len(sums.frames), *k.shape[1:]))
        for pair, row in enumerate(factors):
            nodes += np.einsum("bnyx,nyx->byx", sums.weights[:, pair], np.interp(k, sums.q, row))
        return nodes

    def _isotopes(self, q: Array) -> Array:
        """(blocks, ...) the diffuse scattering of isotopes that are mixed at random."""
        variance = self.units.per_volume * (self.lengths.square - np.abs(self.lengths.mean) ** 2)
        return np.array([np.interp(q, self.sums.q, row) for row in self.sums.density @ variance])

    def _kernels(self, x: Array, y: Array) -> list[tuple[Array, Array]]:
        """Pairs of (points, nodes) factors in y and in x. The nodes hold k, and their mirror image -k."""
        sums, width = self.sums, self.sums.width

        def gaussian(points: Array, nodes: Array) -> Array:
            return np.exp(-(((points[:, None] - nodes) / width) ** 2) / 2)

        scale = (2 * np.pi * width**2) ** -1.5
        up, down = scale * gaussian(y, sums.node_y), scale * gaussian(y, -sums.node_y)
        if not sums.is_fibre:
            return [(up, gaussian(x, sums.node_x)), (down, gaussian(x, -sums.node_x))]
        from scipy.special import i0e

        radii = np.abs(sums.node_x)
        return [(up + down, gaussian(x, radii) * i0e(np.outer(x, radii) / width**2))]

    @cached_property
    def _half(self) -> Array:
        """(blocks, pixels) for the rows from y = 0 up. Friedel's law gives the others."""
        x, y = self.sums.x, self.sums.y[len(self.sums.y) // 2 :]
        blocks = self._isotopes(np.hypot(x, y[:, None]))
        for along, across in self._kernels(x, y):
            blocks += along @ self._nodes @ across.T
        return blocks.reshape(len(blocks), -1)

    def _whole(self, half: Array) -> Array:
        rows = half.reshape(-1, len(self.sums.x))
        return np.vstack([rows[:0:-1] if self.sums.is_fibre else rows[:0:-1, ::-1], rows])

    @cached_property
    def intensity(self) -> Array:
        # Where nothing scatters, rounding would leave values just below zero.
        return self._whole(np.maximum(self.mean(self._half), 0))

    @cached_property
    def intensity_error(self) -> Array:
        error, stride = np.empty(self._half.shape[1]), self._half.shape[1] // _PIXELS_AT_ONCE + 1
        for start in range(stride):
            error[start::stride] = self.error(self._half[:, start::stride])
        return self._whole(error)

    def cut(self, name: str, at: float | None) -> Curve:
        if name not in CUTS:
            raise InputError(f"Unknown cut {name!r}. Use one of {', '.join(CUTS)}.")
        self.check_quantity(name, at)
        sums, place = self.sums, float(at or 0)
        check_place(name, place, sums.q_max, sums.is_fibre)
        if name == "azimuth":
            # Whole degrees, or finer where a spot is narrower than two of them.
            points = np.linspace(0, 180, 180 * math.ceil(np.radians(2) * place / sums.width) + 1)
            x, y = place * np.sin(np.radians(points)), place * np.cos(np.radians(points))
        elif name == "along":
            points = sums.y if place and not sums.is_fibre else sums.y[sums.y >= 0]
            x, y = np.full(len(points), place), points
        else:
            points = sums.x if place else sums.x[sums.x >= 0]
            x, y = points, np.full(len(points), place)
        blocks = self._isotopes(np.hypot(x, y))
        for along, across in self._kernels(x, y):
            blocks += [np.einsum("px,px->p", along @ nodes, across) for nodes in self._nodes]
        curve = self.curve(points, blocks)
        return curve._replace(y=np.maximum(curve.y, 0))

    def image_header(self) -> dict[str, str]:
        return self.header(quantity="image", formula=_FORMULA)

    def table(self, quantity: str, at: float | None) -> Labelled:
        curve, place, per_length = self.cut(quantity, at), float(at or 0), f"1/{self.length_unit}"
        x_label, y_label = self.axis_labels
        where, symbol, label = {
            "along": (f"x = {place:g}", "y", y_label),
            "across": (f"y = {place:g}", "x", x_label),
            "azimuth": (f"|q| = {place:g}", "azimuth", "angle from the axis"),
        }[quantity]
        header = self.header(quantity=quantity, cut=f"at {where} {per_length}", formula=_FORMULA)
        is_ring = quantity == "azimuth"
        q = np.full(len(curve.x), place) if is_ring else np.hypot(curve.x, place)
        if invalid := invalid_rows(q, self.sums.q_min):
            header["not valid"] = invalid
        valid_from = 0.0 if is_ring or curve.x[0] < 0 else math.sqrt(max(self.sums.q_min**2 - place**2, 0))
        x_unit = "degrees" if is_ring else per_length
        table = Table(quantity, {quantity: curve}, x_unit, self.units.intensity, header, valid_from)
        return Labelled(table._replace(doubts=tuple(self.doubts)), (symbol, "I"), (label, "$I$"))

    @property
    def axis_labels(self) -> tuple[str, str]:
        settings = self.sums.settings
        x = "$q$ away from the axis" if self.sums.is_fibre else f"$q$ along {settings.get('across')}"
        return x, f"$q$ along {settings.get('axis')}"

    def arrays(self) -> dict[str, Array]:
        return {"intensity": self.intensity, "error": self.intensity_error}

    def _own_doubts(self) -> list[Doubt]:
        sums = self.sums
        doubts = [_LABELLED_MOLECULES] * bool(len(self.lengths.shared))
        valid = np.hypot(sums.x, sums.y[len(sums.y) // 2 :, None]).ravel() >= sums.q_min
        if not valid.any():
            text = (
                f"The whole pattern lies below q_min = {sums.q_min:.3g}, where the cell is too small. Raise "
                "q_max (--q-max), or use a larger cell; for a crystal, give a smaller width= (--width)."
            )
            return [*doubts, Doubt("all q below q_min", text)]
        return doubts + self._drift(self._half[:, valid])

    def _own_header(self) -> dict[str, str]:
        sums, across = self.sums, self.sums.settings.get("across")
        lines = {
            "x": "the distance of q from the axis" if sums.is_fibre else f"the component of q along {across}",
            "y": "the component of q along the axis",
            "q_min": f"{sums.q_min:.6g} 1/{self.length_unit}; below it, diffuse scattering is too low",
        }
        if incoherent := self.units.per_volume * self.mean(sums.density) @ self.lengths.incoherent:
            lines["incoherent background"] = f"{incoherent:.6g} {self.units.intensity}, not included"
        return lines


def check_place(cut: str, place: float, q_max: float, is_fibre: bool) -> None:
    is_radius = cut == "azimuth" or (cut == "along" and is_fibre)
    if not (0 if is_radius else -q_max) <= place <= q_max or (cut == "azimuth" and not place):
        low = "above 0" if cut == "azimuth" else f"from {0 if is_radius else -q_max:g}"
        raise InputError(
            f"The cut {cut!r} at {place:g} lies outside the pattern. Give a place {low} up to {q_max:g}, or "
            "compute it with a larger q_max (--q-max)."
        )
