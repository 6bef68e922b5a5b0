"""The simulated side of a comparison: a result, or a curve that csa wrote as text."""

import os
from typing import NamedTuple

import numpy as np

from .._analysis.quantities import COMPARABLE, QUANTITIES
from .._analysis.statistics import block_mean, standard_error
from .._analysis.tables import doubts_of, unit_of
from .._base.atomic import PathLike, as_path
from .._base.errors import Doubt, InputError, warn
from .._model.frames import Array
from .._results.restore import read_result
from .._results.result import Result
from .sheet import read_sheet


class Model(NamedTuple):
    q: Array
    rows: Array
    """The curve of each block; or, without `frames`, the mean curve and its error."""
    frames: Array | None
    quantity: str
    unit: str
    q_unit: str
    q_min: float
    is_discrete: bool
    is_smeared: bool
    doubts: tuple[Doubt, ...]

    def mean_and_error(self, rows: Array) -> tuple[Array, Array]:
        """Of `rows`, or of any linear function of them."""
        if self.frames is None:
            return rows[0], np.where(rows[1] > 0, rows[1], np.nan)
        return block_mean(rows, self.frames), standard_error(rows, self.frames)


def read_model(source: object, quantity: str | None) -> Model:
    if quantity is not None and quantity not in COMPARABLE:
        raise InputError(f"Cannot compare the quantity {quantity!r}. Use one of {', '.join(COMPARABLE)}.")
    if isinstance(source, str | os.PathLike):
        if as_path(source).suffix.lower() != ".npz":
            return _from_text(source, quantity)
        source = read_result(source)
    if not isinstance(source, Result):
        raise InputError(f"Expected a Result or its file first, not a {type(source).__name__}.")
    data, quantity = source._data, quantity or "intensity"
    rows = data.evened(QUANTITIES[quantity].compute(data))
    units = unit_of(data, quantity), f"1/{data.length_unit}"
    return Model(
        source.q,
        rows,
        data.block_frames,
        quantity,
        *units,
        data.valid_from,
        data.is_discrete,
        False,
        (*data.doubts, *doubts_of(data, quantity)),
    )


def _from_text(path: PathLike, quantity: str | None) -> Model:
    sheet = read_sheet(path)
    header = dict(line.lstrip('"# ').rstrip(',;"').partition(": ")[::2] for line in sheet.preamble)
    try:
        stored, (q_min, q_unit) = header["quantity"], header["q_min"].split()
        limit = 0.0 if header.get("finite_size") == "True" else float(q_min)
    except (KeyError, ValueError):
        raise InputError(
            f"{path} lacks the header of a curve from csa. Give the result (.npz, .dat or .csv) first "
            "and the measurement second."
        ) from None
    if stored not in COMPARABLE or quantity not in (None, stored) or len(sheet.numeric) != 3:
        raise InputError(
            f"{path} holds the quantity {stored!r}, and cannot give {quantity or 'one curve of q'}. "
            "Compare the result's .npz file, which gives any."
        )
    columns = sheet.read(sheet.numeric)
    if np.isnan(columns).any():
        raise InputError(f"{path} has empty cells or is cut short. Write it again.")
    unit = sheet.titles.get(sheet.numeric[1], "").partition("(")[2].removesuffix(")")
    is_discrete = header.get("method", "").lower() == "rl"
    doubts = tuple(Doubt.of(text) for key, text in header.items() if key.startswith("warning "))
    for doubt in doubts:
        warn(doubt.text)
    return Model(
        columns[0], columns[1:], None, stored, unit, q_unit, limit, is_discrete, "smearing" in header, doubts
    )
