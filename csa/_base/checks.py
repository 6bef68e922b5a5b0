"""The check that every numeric option of the output side goes through."""

import math
from numbers import Real

from .errors import InputError


def positive(value: object, name: str, unit: str) -> float:
    """`value` as a float, if it is a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}; give a number above 0, in {unit}.")
    return float(value)
