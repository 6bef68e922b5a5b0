"""What membranes and patterns share once a probe is chosen: errors, doubts, headers and tables."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from .._base.errors import Doubt, InputError
from .._base.version import __version__
from .._model.frames import Array
from .._model.oriented import OrientedSums
from .._probes import Probe
from .._probes.site_lengths import SiteLengths
from .axes import Q_UNITS, Axis, check_physical
from .selections import by_species
from .statistics import block_mean, standard_error
from .tables import Curve, Table, against, doubt_lines
from .time_checks import _detrended

Sums = TypeVar("Sums", bound=OrientedSums)

_FEWEST_BLOCKS = 16
_DRIFT_SIGMAS, _DRIFT_SIZE = 8.0, 0.1


class Labelled(NamedTuple):
    """A table, with the names of its x and y for columns and for the axes of a plot."""

    table: Table
    symbols: tuple[str, str]
    labels: tuple[str, str]


class View(NamedTuple):
    """What to write or draw. No quantity means the default."""

    quantity: str | None = None
    at: float | None = None
    q_unit: str | None = None
    log: bool | None = None


class Oriented(ABC, Generic[Sums]):
    """Sums and a probe, joined."""

    QUANTITIES: ClassVar[tuple[str, ...]]
    """What can be written or drawn, starting with the default."""

    def __init__(self, sums: Sums, probe: Probe) -> None:
        self.sums, self.probe = sums, probe
        self.units, self.length_unit = probe._units(sums.unit), str(sums.unit)
        self.lengths = probe._weigh(sums.kinds, sums.q, sums.unit)

    @abstractmethod
    def table(self, quantity: str, at: float | None) -> Labelled: ...

    @abstractmethod
    def arrays(self) -> dict[str, Array]:
        """The finished values, which an archive holds for those who read it with NumPy alone."""

    @abstractmethod
    def _own_doubts(self) -> list[Doubt]: ...

    @abstractmethod
    def _own_header(self) -> dict[str, str]: ...

    @classmethod
    def check_quantity(cls, quantity: object, at: object) -> None:
        if quantity not in cls.QUANTITIES:
            raise InputError(f"Unknown quantity {quantity!r}. Use one of {', '.join(cls.QUANTITIES)}.")

    def viewed(self, view: View) -> Labelled:
        labelled, axis = (
            self.table(view.quantity or self.QUANTITIES[0], view.at),
            Axis.of("q", None, view.q_unit),
        )
        table = labelled.table._replace(log=bool(view.log))
        return labelled._replace(
            table=against(table, axis) if axis and table.x_unit.startswith("1/") else table
        )

    def q_scale(self, view: View) -> tuple[float, str]:
        """The factor on q, and its unit then."""
        if (axis := Axis.of("q", None, view.q_unit)) is None:
            return 1.0, f"1/{self.length_unit}"
        check_physical(self.sums.unit.is_reduced)
        return Q_UNITS[axis.unit], axis.unit

    def mean(self, blocks: Array) -> Array:
        return block_mean(blocks, self.sums.frames[:, None])

    def error(self, blocks: Array) -> Array:
        return standard_error(blocks, self.sums.frames[:, None])

    def curve(self, x: Array, blocks: Array) -> Curve:
        return Curve(x.copy(), self.mean(blocks), self.error(blocks))

    @cached_property
    def lengths_at_zero(self) -> SiteLengths:
        return self.probe._weigh(self.sums.kinds, np.zeros(1), self.sums.unit)

    @cached_property
    def probe_doubts(self) -> list[str]:
        sums, lengths = self.sums, self.lengths
        # A bead's range is judged by the q that was asked for.
        if lengths.doubts and sums.q_max < sums.q.max():
            lengths = self.probe._weigh(sums.kinds, np.array([sums.q_max]), sums.unit)
        return [*lengths.doubts, *self.probe._doubts_of(sums.kinds, sums.counts)]

    @cached_property
    def doubts(self) -> list[Doubt]:
        return [*map(Doubt.of, self.probe_doubts), *self.sums.doubts, *self._own_doubts()]

    def header(self, **first: str) -> dict[str, str]:
        sums = self.sums
        composition = (
            f"{sums.counts[mask].sum():.10g} {name}" for name, mask in by_species(sums.kinds).items()
        )
        return {
            **first,
            "program": f"csa {__version__}",
            **{name: str(value) for name, value in sums.settings.items() if value is not None},
            "probe": repr(self.probe),
            "frames": f"{sums.frames.sum():.0f}",
            "sites": ", ".join(composition),
            **self._own_header(),
            **doubt_lines(self.doubts),
        }

    def _drift(self, blocks: Array) -> list[Doubt]:
        """Whether the two halves of the run differ by far more than they scatter about their own trends."""
        if len(blocks) < _FEWEST_BLOCKS or not blocks.size:
            return []
        halves = list(
            zip(np.array_split(blocks, 2), np.array_split(self.sums.frames[:, None], 2), strict=True)
        )
        early, late = (block_mean(*half) for half in halves)
        change, peak = np.abs(late - early), np.abs(early + late).max() / 2
        if not (large := change > _DRIFT_SIZE * peak).any():
            return []
        errors = [standard_error(_detrended(values[:, large]), frames) for values, frames in halves]
        if not (drifting := change[large] > _DRIFT_SIGMAS * np.hypot(*errors)).any():
            return []
        share = change[large][drifting].max() / peak
        text = (
            f"The first and second halves of the trajectory disagree, by {share:.0%} of the peak. The run "
            "may not be equilibrated: skip its start with begin= (-b) or frames= (--frames), or run longer."
        )
        return [Doubt("still drifting", text)]
