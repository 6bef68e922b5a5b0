"""The user's own scattering lengths: numbers, functions of q, and tables."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import InputError
from .._model.frames import Array, Complex
from .bead import Bead

Length = complex | Bead | Callable[[Array], ArrayLike] | tuple[ArrayLike, ArrayLike]


class OwnLength:
    """One checked entry of `lengths=`."""

    def __init__(self, label: str, length: Any) -> None:
        self._name = f"lengths[{label!r}]"
        self._length = length if callable(length) else self._checked(length)

    def __call__(self, q: Array) -> Complex:
        if callable(self._length):
            return self._call(q)
        if isinstance(self._length, complex):
            return np.full(q.shape, self._length)
        grid, values = self._length
        slack = 1e-9 * grid[-1]
        if q.min() < grid[0] - slack or q.max() > grid[-1] + slack:
            raise InputError(
                f"The table {self._name} covers q from {grid[0]:g} to {grid[-1]:g}, but {q.min():g} to "
                f"{q.max():g} is needed. Extend the table, or ask for fewer q values."
            )
        return np.interp(q, grid, values)

    def __repr__(self) -> str:
        if isinstance(self._length, complex):
            return repr(self._length if self._length.imag else self._length.real)
        return "<function of q>" if callable(self._length) else "<table>"

    def _checked(self, length: Any) -> complex | tuple[Array, Complex]:
        if isinstance(length, int | float | complex | np.number) and np.isfinite(length):
            return complex(length)
        try:
            grid, values = np.array(length[0], dtype=float), np.array(length[1], dtype=complex)
            is_table = len(length) == 2 and grid.ndim == 1 and grid.shape == values.shape and len(grid) > 1
        except (TypeError, ValueError, LookupError):
            is_table = False
        if not (is_table and np.isfinite(grid).all() and np.isfinite(values).all()):
            raise InputError(
                f"{self._name} must be a finite number, a function of q, a csa.Bead, or a table (q, values) "
                "of two finite arrays of one length."
            )
        grid, order = np.unique(grid, return_index=True)
        if len(grid) < len(values):
            raise InputError(f"The table {self._name} repeats a value of q. Keep one row for each.")
        return grid, values[order]

    def _call(self, q: Array) -> Complex:
        function: Any = self._length
        with np.errstate(all="ignore"):
            try:
                returned = function(q.copy())
            except (TypeError, ValueError):  # written for one q at a time, as with math.exp
                returned = [function(value) for value in q]
        try:
            values = np.broadcast_to(np.asarray(returned, dtype=complex), q.shape)
        except (TypeError, ValueError):
            raise InputError(f"The function {self._name} must return one number for each q.") from None
        if not (finite := np.isfinite(values)).all():
            raise InputError(
                f"The function {self._name} is not finite at q = {q[~finite][0]:g}. "
                "Make it return its limit there, or leave that q out."
            )
        return values


def own_lengths(lengths: Mapping[str, Length] | None) -> dict[str, OwnLength | Bead]:
    """Check `lengths=`. Type numbers may be given as integers."""
    if lengths is None:
        return {}
    if not isinstance(lengths, Mapping):
        raise InputError(f"lengths is {lengths!r}; give a mapping such as {{'W': 4.0}}.")
    return {
        str(label): length if isinstance(length, Bead) else OwnLength(str(label), length)
        for label, length in lengths.items()
    }
