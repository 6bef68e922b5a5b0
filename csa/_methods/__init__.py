"""The four methods, and the options that each one takes."""

import math
import os
from numbers import Integral, Real
from operator import length_hint
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

import csa_core

from .._base.errors import InputError
from .._base.limits import MAX_CUTOUTS, MAX_Q_VALUES
from .._engines.pairs import DEFAULT_TOLERANCE
from .._model.frames import Array, Frame
from .base import Method
from .brute_force import BruteForce
from .complemented import ENGINES, Complemented
from .fourier import FourierTransform
from .reciprocal import ReciprocalLattice

METHODS: dict[str, tuple[Any, tuple[str, ...]]] = {
    "cs": (Complemented, ("cutoff", "engine", "tolerance", "window", "finite_size")),
    "rl": (ReciprocalLattice, ()),
    "ft": (FourierTransform, ("cutoff", "bin_width")),
    "bf": (BruteForce, ("seed", "cutouts")),
}
_DEFAULTS = {"engine": "auto", "tolerance": DEFAULT_TOLERANCE, "window": "sharp", "finite_size": False}
_LOOSEST_TOLERANCE = 0.1


def checked_q(q: ArrayLike | None) -> Array:
    if q is None:
        return np.arange(251) / 100
    advice = "Give values in 1/angstrom, such as numpy.linspace(0, 2.5, 251) or --q 0:2.5:0.01."
    if (length := length_hint(q)) > MAX_Q_VALUES:
        raise InputError(f"q has {length:,} values, and the limit is {MAX_Q_VALUES:,}. Use a coarser grid.")
    try:
        values = np.atleast_1d(np.asarray(q)).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        files = " For several files, pass csa.load(topology, trajectory)." * isinstance(q, str | os.PathLike)
        raise InputError(f"q must be real numbers. {advice}{files}") from None
    if values.ndim != 1:
        raise InputError(f"q must be a flat list of lengths, not an array of shape {values.shape}. {advice}")
    if not len(values):
        raise InputError(f"q is empty. {advice}")
    if len(bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        raise InputError(f"q must be finite and not negative, but q[{bad[0]}] is {values[bad[0]]}. {advice}")
    return values


def checked_options(method: str, **options: Any) -> dict[str, Any]:
    """The options that were set, once each is valid and is one that the method uses."""
    _one_of("method", method, tuple(METHODS))
    checked = {name: _checked(name, value) for name, value in options.items() if value is not None}
    # Any method meets a default that it has no use for.
    given = {
        name: value
        for name, value in checked.items()
        if name in METHODS[method][1] or value != _DEFAULTS.get(name)
    }
    for name in given:
        if name not in METHODS[method][1]:
            users = " or ".join(f'"{other}"' for other, (_, names) in METHODS.items() if name in names)
            raise InputError(f'Method "{method}" would ignore {name}. Leave it out, or use method {users}.')
    return given


def plan_method(method: str, first: Frame, q: Array, options: dict[str, Any]) -> Method:
    return METHODS[method][0](first, q, **options)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high:,}, not {value!r}.")
    return int(value)


def _checked(name: str, value: Any) -> Any:
    if name in ("engine", "window"):
        return _one_of(name, value, ENGINES if name == "engine" else csa_core.WINDOWS)
    if name == "finite_size":
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"finite_size must be True or False, not {value!r}.")
        return bool(value)
    if name in ("seed", "cutouts"):
        return whole_number(name, value, *((0, 2**63 - 1) if name == "seed" else (1, MAX_CUTOUTS)))
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a finite number above zero, not {value!r}.")
    if name == "tolerance" and float(value) > _LOOSEST_TOLERANCE:
        raise InputError(
            f"tolerance is a fraction of the self level; give at most {_LOOSEST_TOLERANCE}, not {value}."
        )
    return float(value)


def _one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"Unknown {name} {value!r}. Choose one of: {', '.join(choices)}.")
    return value
