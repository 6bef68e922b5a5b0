"""What a function of q can be given against: q in another unit, the spacing d, or the scattering angle."""

import re
from typing import NamedTuple

import numpy as np

from .._base.checks import one_of
from .._base.errors import InputError
from .._base.wavelengths import wavelength_of
from .._model.frames import Array

AXES = ("q", "d", "2theta")
Q_UNITS = {"1/A": 1.0, "1/nm": 10.0}


class Axis(NamedTuple):
    name: str
    unit: str
    wavelength: float | None = None

    @classmethod
    def of(cls, axis: str | None, wavelength: float | str | None, q_unit: str | None = None) -> "Axis | None":
        """None for q in 1/A. A wavelength alone asks for the angle."""
        name = one_of("axis", axis or ("q" if wavelength is None else "2theta"), AXES)
        q_unit = one_of("unit of q", q_unit or "1/A", tuple(Q_UNITS))
        if (name == "2theta") != (wavelength is not None):
            raise InputError(
                'The axis "2theta" needs a wavelength, such as 1.54 or "CuKa", and no other axis takes one.'
            )
        if wavelength is not None:
            return cls(name, "degrees", wavelength_of(wavelength))
        return None if (name, q_unit) == ("q", "1/A") else cls(name, q_unit if name == "q" else q_unit[2:])

    def at(self, q: Array) -> Array:
        """NaN where q has no place on this axis."""
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.wavelength is not None:
                return np.degrees(2 * np.arcsin(q * self.wavelength / (4 * np.pi)))
            if self.name == "q":
                return q * Q_UNITS[self.unit]
            return np.where(q > 0, 2 * np.pi / (q * Q_UNITS[f"1/{self.unit}"]), np.nan)

    def converted(self, q: Array, y: Array, error: Array, polarised: bool) -> tuple[Array, Array, Array]:
        x = self.at(q)
        if not (kept := np.isfinite(x)).any():
            raise InputError(
                f"No q value has a {self.name}: they lie from {q.min():g} to {q.max():g} 1/A. Compute others."
            )
        factor = polarisation_factor(np.cos(np.radians(x[kept]))) if polarised and self.wavelength else 1.0
        return x[kept], y[kept] * factor, error[kept] * factor

    def header(self, header: dict[str, str], polarised: bool = False) -> dict[str, str]:
        """`header`, with what a reader needs to know of this axis."""
        if self.wavelength is not None:
            factor = "(1 + cos^2(2 theta)) / 2, included" if polarised else "none"
            return header | {"wavelength": f"{self.wavelength:.7g} A", "polarisation factor": factor}
        if self.name != "q":
            return dict(header)
        # The header's settings and warnings are finished text, with their values of q in 1/A.
        notes = {"other values of q": "in 1/A, in this header"}
        if "q_min" in header:
            value, rest = header["q_min"].split(" 1/A")
            notes["q_min"] = f"{float(value) * Q_UNITS[self.unit]:.6g} {self.unit}{rest}"
        if minima := (header := dict(header)).pop("minima (1/A)", None):
            scaled = re.sub(r"\d+\.\d+", lambda q: f"{float(q[0]) * Q_UNITS[self.unit]:.3f}", minima)
            notes[f"minima ({self.unit})"] = scaled
        return header | notes

    def valid_from(self, q_min: float) -> float:
        return 0.0 if self.name == "d" else float(np.nan_to_num(self.at(np.array(q_min)), nan=180))

    def span(self, q_range: tuple[float, float] | None) -> tuple[float, float] | None:
        if q_range is None or self.name != "q":
            return None
        return q_range[0] * Q_UNITS[self.unit], q_range[1] * Q_UNITS[self.unit]


def check_physical(is_reduced: bool) -> None:
    if is_reduced:
        raise InputError(
            "The input is in reduced units, which have no size in nm and no angle. Leave the axis as q."
        )


def polarisation_factor(cosine: Array) -> Array:
    """For an unpolarised X-ray beam, from cos(2 theta)."""
    return (1 + cosine**2) / 2
