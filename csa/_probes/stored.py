"""The probe of a result that was read from a file."""

from collections.abc import Sequence

from .._base.errors import InputError
from .._base.units import LengthUnit
from .._model.frames import Array, Kind
from .base import Probe
from .site_lengths import SiteLengths, Units


class StoredProbe(Probe):
    """Lengths as they were evaluated for one result, so that it needs neither tables nor functions."""

    def __init__(
        self,
        name: str,
        text: str,
        units: Units,
        weights: SiteLengths,
        at_zero: SiteLengths | None,
        resolves_atoms: bool,
    ) -> None:
        super().__init__()
        self._name, self._text, self._physical_units = name, text, units
        self._weights, self._at_zero, self._resolves_atoms = weights, at_zero, resolves_atoms
        self._elsewhere: dict[bytes, SiteLengths] = {}

    def __repr__(self) -> str:
        return self._text

    def _units(self, unit: LengthUnit) -> Units:
        return self._physical_units

    def _weigh(self, kinds: Sequence[Kind], q: Array, unit: LengthUnit) -> SiteLengths:
        if q.tolist() != [0.0]:
            return self._elsewhere.get(q.tobytes(), self._weights)
        if self._at_zero is None:
            raise InputError("The stored probe has no lengths at q = 0. Use with_probe with one that has.")
        return self._at_zero
