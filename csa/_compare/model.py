"""The simulated side of a comparison. `open_simulation` lists the kinds of thing that can be compared."""

import math
import os
import re
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._analysis.axes import polarisation_factor
from .._analysis.quantities import QUANTITIES, Quantity, check_meaning
from .._analysis.statistics import block_mean, standard_error
from .._analysis.tables import Request, doubts_of, formula_of, tabulate, unit_of
from .._base.atomic import PathLike, as_path
from .._base.errors import Doubt, InputError, warn
from .._base.wavelengths import wavelength_of
from .._model.frames import Array
from .._output.text import sample_and_probe
from .._results.pattern import Pattern
from .._results.restore import read_result
from .._results.result import Result
from .._results.showing import Shown
from .own import CUTS, header_of, is_own, is_polarised, own_sheet
from .sheet import read_sheet
from .table import Sheet

FORM_FACTOR = "form-factor"
_FORM_FACTOR = Quantity("F", "|F(q)|, the form factor of a bilayer", "$|F(q)|$", np.abs)


class Model(NamedTuple):
    """A simulated curve, on q in 1/A or r in A."""

    x: Array
    rows: Array
    """The curve of each block; or, without `frames`, the mean curve and its error."""
    quantity: str
    unit: str
    x_unit: str
    formula: str
    frames: Array | None = None
    valid_from: float = 0.0
    is_discrete: bool = False
    """Whether it is interpolated with straight lines, as a histogram is."""
    is_smeared: bool = False
    is_xray: bool = False
    is_powder: bool = False
    is_log: bool = False
    """Whether it falls by decades, as a particle's intensity does."""
    doubts: tuple[Doubt, ...] = ()
    termination: str = ""

    def mean_and_error(self, rows: Array) -> tuple[Array, Array]:
        """Of `rows`, or of any linear function of them."""
        if self.frames is None:
            return rows[0], np.where(rows[1] > 0, rows[1], np.nan)
        return block_mean(rows, self.frames), standard_error(rows, self.frames)


class Simulation(NamedTuple):
    """The quantities that something can give, and the call that gives one."""

    quantities: tuple[str, ...]
    model: Callable[[Request], Model]
    can_transform: bool = False
    name: str = ""
    """The sample and the probe."""


def open_simulation(source: object) -> Simulation:
    if isinstance(source, str | os.PathLike):
        if as_path(source).suffix.lower() != ".npz":
            sheet = own_sheet(read_sheet(source))
            name = sample_and_probe(header_of(sheet.notes))
            return _only(_from_text(sheet, source), str(source))._replace(name=name)
        source = read_result(source)
    if isinstance(source, Result):
        quantities = tuple(name for name, entry in QUANTITIES.items() if not entry.several)
        return Simulation(
            quantities, partial(_from_result, source), True, sample_and_probe(source._summary())
        )
    if all(hasattr(source, name) for name in ("q", "form_factor", "error", "doubts")):
        name = sample_and_probe(source._summary()) if isinstance(source, Shown) else ""
        return _only(_from_form_factor(source), "A membrane's result")._replace(name=name)
    if isinstance(source, Pattern):
        raise InputError(
            'A pattern is compared by its cuts. Write one with save("cut.dat", "across") (csa export '
            "--write across cut.dat), or along, and give that file."
        )
    raise InputError(f"Expected a Result or its file first, not a {type(source).__name__}.")


def single_curves(axis: str) -> dict[str, Quantity]:
    entries = {FORM_FACTOR: _FORM_FACTOR} | QUANTITIES
    return {name: entry for name, entry in entries.items() if entry.axis == axis and not entry.several}


def entry_of(quantity: object) -> Quantity:
    """For a single curve, or for one of a set, which is named as in "rdf:O/O"."""
    name, _, part = str(quantity).partition(":")
    entry = ({FORM_FACTOR: _FORM_FACTOR} | QUANTITIES).get(name)
    if entry is None or entry.several != bool(part):
        raise InputError(
            f"Cannot compare the quantity {quantity!r}. Use one of "
            f"{', '.join(single_curves('q') | single_curves('r'))}; or one curve of a set, as in rdf:O/O."
        )
    return entry


def _from_result(result: Result, request: Request) -> Model:
    data, (name, _, part) = result._data, request.quantity.partition(":")
    if name not in QUANTITIES:
        raise InputError(f"The quantity {name!r} is that of a bilayer. Compare the result of csa.membrane.")
    check_meaning(name, data.sums.sample)
    entry, is_xray = QUANTITIES[name], repr(data.probe).startswith("XRay")
    if entry.axis == "q" and not part:
        return Model(
            result.q,
            data.evened(entry.compute(data)),
            name,
            unit_of(data, name),
            f"1/{data.length_unit}",
            formula_of(data, name),
            frames=data.block_frames,
            valid_from=data.valid_from,
            is_discrete=data.is_discrete,
            is_xray=is_xray,
            is_powder=data.sums.sample == "powder",
            is_log=data.sums.is_per_particle and name == "intensity",
            doubts=(*data.doubts, *doubts_of(data, name)),
        )
    table = tabulate(data, request._replace(quantity=name))
    if (part or name) not in table.curves:
        raise InputError(f"{name!r} has no curve {part!r}. Use one of {', '.join(table.curves)}.")
    x, y, error = table.curves[part or name]
    termination = table.header.get("termination", "")
    return Model(
        x,
        np.nan_to_num([y, error]),
        request.quantity,
        table.unit,
        table.x_unit,
        table.header["formula"],
        valid_from=table.valid_from,
        is_discrete=table.is_discrete or (entry.axis == "r" and not termination),
        is_xray=is_xray,
        doubts=table.doubts,
        termination=termination,
    )


def _from_form_factor(source: Any) -> Model:
    doubts = tuple(doubt if isinstance(doubt, Doubt) else Doubt.of(doubt) for doubt in source.doubts)
    rows = np.array([source.form_factor, np.nan_to_num(source.error)], dtype=float)
    q = np.asarray(source.q, dtype=float)
    return Model(q, rows, FORM_FACTOR, "", "1/A", _FORM_FACTOR.formula, doubts=doubts)


def _only(model: Model, name: str) -> Simulation:
    """A finished curve, which can give nothing else."""

    def give(request: Request) -> Model:
        if request != Request(model.quantity):
            wanted = request.quantity if request.quantity != model.quantity else "another transform or step"
            raise InputError(
                f"{name} holds the quantity {model.quantity!r}, and cannot give {wanted}. Compare the "
                f".npz file, which gives any; or else give quantity= (--quantity) as {model.quantity}."
            )
        return model

    return Simulation((model.quantity,), give)


def _from_text(sheet: Sheet, path: PathLike) -> Model:
    header = header_of(sheet.notes)
    quantity = "intensity" if header.get("quantity") in CUTS else header.get("quantity", "")
    if not quantity or (limit := _stated_q_min(header)) is None:
        raise InputError(
            f"{path} lacks the header of a curve from csa. Give the result (.npz, .dat or .csv) first "
            "and the measurement second."
        )
    entry = (single_curves("q") | single_curves("r")).get(quantity)
    titles = [sheet.titles.get(column, "") for column in sheet.numeric]
    axes = ("q (", "2theta (") if entry and entry.axis == "q" else ("r (",)
    if entry is None or len(titles) > 3 or not titles[0].startswith(axes):
        raise InputError(
            f"{path} holds the quantity {quantity!r}, and cannot give one curve of q or r. "
            "Compare the result's .npz file, which gives any."
        )
    columns = sheet.read(sheet.numeric)
    if np.isnan(columns).any():
        raise InputError(f"{path} has empty cells or is cut short. Write it again.")
    (x_factor, x_unit), (factor, unit) = (
        _in_angstrom(title.rpartition(" (")[2][:-1] if " (" in title else "") for title in titles[:2]
    )
    x, rows = columns[0] * x_factor, np.vstack([columns[1:], 0 * columns[0]])[:2] * factor
    if titles[0].startswith("2theta"):
        angle, x_unit = np.radians(x), "1/A"
        x = 4 * np.pi * np.sin(angle / 2) / wavelength_of(header.get("wavelength", "").removesuffix(" A"))
        rows = rows / polarisation_factor(np.cos(angle)) if is_polarised(header) else rows
    doubts = tuple(Doubt.of(text) for key, text in header.items() if key.startswith("warning "))
    for doubt in doubts:
        warn(doubt.text)
    is_histogram = entry.axis == "r" and "termination" not in header
    return Model(
        x,
        rows,
        quantity,
        unit,
        x_unit,
        header.get("formula", entry.formula),
        valid_from=0.0 if header.get("finite_size") == "True" or entry.axis == "r" else limit,
        is_discrete=is_histogram or header.get("method", "").lower() == "rl",
        is_smeared="smearing" in header,
        is_xray=header.get("probe", "").startswith("XRay"),
        is_powder=header.get("method") == "powder",
        is_log=quantity == "intensity" and not {"number density", "cut"} & header.keys(),
        doubts=doubts,
        termination=header.get("termination", ""),
    )


def _stated_q_min(header: dict[str, str]) -> float | None:
    """In 1/A; None if it is damaged. A cut that passes beside the origin is valid from nearer its middle."""
    try:
        number, unit = header.get("q_min", "0 1/A" if is_own(header) else "").partition(";")[0].split()
        beside = float(header["cut"].partition("= ")[2].partition(" ")[0]) if "cut" in header else 0.0
        q_min = float(number)
    except ValueError:
        return None
    return math.sqrt(max((q_min - beside) * (q_min + beside), 0)) * _in_angstrom(unit)[0]


def _in_angstrom(unit: str) -> tuple[float, str]:
    """The factor that takes nanometres out of one of csa's own units, and the unit that is left."""
    match = re.search(r"(/|per )?\bnm\b(?:\^(\d))?", unit)
    if match is None:
        return 1.0, unit
    return 10.0 ** (int(match[2] or 1) * (-1 if match[1] else 1)), unit.replace("nm", "A")
