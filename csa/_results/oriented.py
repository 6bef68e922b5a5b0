"""What the results of `membrane` and `pattern` have in common."""

from typing import Any, ClassVar, Self

import numpy as np

from .._analysis.oriented import Oriented, View
from .._model.oriented import OrientedSums
from .._probes import Probe, as_probe
from .showing import Shown


class OrientedResult(Shown):
    _ANALYSIS: ClassVar[type[Oriented[Any]]]

    def __init__(self, sums: OrientedSums, probe: Probe) -> None:
        self._data: Any = self._ANALYSIS(sums, probe)

    @property
    def n_frames(self) -> int:
        """The number of frames averaged."""
        return round(self._data.sums.frames.sum())

    def with_probe(self, probe: str | Probe) -> Self:
        """The same frames seen by another probe: a name, or an `XRay`, `Neutron` or `Electron`."""
        return type(self)(self._data.sums, as_probe(probe))._warned()

    def _contents(self) -> dict[str, str]:
        raise NotImplementedError

    def _summary(self) -> dict[str, str]:
        return {key: text for key, text in self._data.header(**self._contents()).items() if key != "method"}

    def to_dataframe(
        self, quantity: str | None = None, *, at: float | None = None, q_unit: str | None = None
    ) -> Any:
        """A pandas data frame with the columns that `save` writes, and their header in its ``attrs``."""
        from .._output.oriented_files import tabulated
        from .._output.text import data_frame

        return data_frame(*tabulated(self._data, View(quantity, at, q_unit), np.asarray))
