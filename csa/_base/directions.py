"""Directions in the laboratory's axes, as users name them."""

import numpy as np
from numpy.typing import NDArray

from .errors import InputError

_AXES = ("x", "y", "z")


def unit_vector(name: str, value: object) -> NDArray[np.float64]:
    """From "x", "y", "z", three numbers, or three numbers in a string such as "1,1,0"."""
    if isinstance(value, str) and value.lower() in _AXES:
        return np.eye(3)[_AXES.index(value.lower())]
    try:
        vector = np.array([*map(float, value.split(","))] if isinstance(value, str) else value)
        vector = vector.astype(float, casting="same_kind")
    except (TypeError, ValueError):
        vector = np.empty(0)
    if vector.shape != (3,) or not np.isfinite(vector).all() or not vector.any():
        raise InputError(f"{name} is {value!r}. Give x, y, z, or a vector that is not zero, such as 1,1,0.")
    vector /= np.abs(vector).max()
    return vector / np.linalg.norm(vector)


def direction_name(vector: NDArray[np.float64]) -> str:
    """Text from which `unit_vector` gives the direction back."""
    rounded = np.round(vector / np.linalg.norm(vector), 6) + 0.0
    if rounded.max() == 1 and np.count_nonzero(rounded) == 1:
        return _AXES[rounded.argmax()]
    return ",".join(f"{component:g}" for component in rounded)


def line_name(vector: NDArray[np.float64]) -> str:
    """The same for a direction whose sign does not matter."""
    leading = vector[np.abs(vector) > 1e-6 * np.abs(vector).max()][0]
    return direction_name(vector * np.sign(leading))
