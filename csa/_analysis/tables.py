"""Any quantity as named curves with units and a header: what files, plots and comparisons are made from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base.errors import Doubt, InputError, warn
from .._base.version import __version__
from .._model.frames import Array
from . import real_space
from .axes import Q_UNITS, Axis, check_physical
from .doubts import doubts_of_normalising, invalid_rows
from .quantities import INTENSITIES, QUANTITIES, check_meaning, look_up
from .selections import by_species
from .smearing import Smearing, checked_smearing, doubt_grid, resample
from .statistics import block_mean, evened_blocks, standard_error
from .transform import Transform, checked_transform
from .weighted import Weighted

TOTAL = "total"


class Curve(NamedTuple):
    """Values `y` at the points `x` (q or r), and their standard errors, which are NaN where unknown."""

    x: Array
    y: Array
    error: Array


class Table(NamedTuple):
    """Curves on one grid."""

    quantity: str
    curves: dict[str, Curve]
    x_unit: str
    unit: str
    header: dict[str, str]
    valid_from: float = 0.0
    is_discrete: bool = False
    ceiling: float = np.inf
    """The highest value that a plot needs to show."""
    doubts: tuple[Doubt, ...] = ()
    axis: str = ""
    """The symbol of x, if it is not the quantity's own."""
    log: bool = False
    """Whether plots are logarithmic unless the user says otherwise."""


class Request(NamedTuple):
    """A quantity, and how it is to be treated."""

    quantity: str
    smearing: Smearing | None = None
    r_step: float | None = None
    transform: Transform | None = None
    axis: Axis | None = None
    log: bool | None = None
    """For plots. None leaves it to the kind of sample."""


def tabulate(data: Weighted, request: Request) -> Table:
    quantity, smearing, r_step, transform, axis, log = request
    options = checked_smearing(smearing), r_step, checked_transform(transform)
    entry = look_up(quantity, *(option is not None for option in options))
    check_meaning(quantity, data.sums.sample)
    header = {"quantity": quantity, "formula": formula_of(data, quantity), **describe(data)}
    if quantity == "pdf-transform":
        transform = transform or Transform()
    if entry.axis == "r":
        r, rows = entry.compute(data, r_step, *[transform] * entry.weighted)
        curves = {name: from_rows(data, r, values) for name, values in _named(quantity, rows).items()}
        table = Table(quantity, curves, data.length_unit, unit_of(data, quantity), header)
        if transform is not None:
            header["termination"] = transform._describe(data.sums.q)
        if quantity == "rdf":
            table = table._replace(ceiling=_rdf_ceiling(data, r_step))
    else:
        table = _of_q(data, quantity, smearing, header)
    own = doubts_of(data, quantity, from_distances=entry.axis == "r" and transform is None)
    doubts = (*data.doubts, *own)
    table = table._replace(
        header=header | doubt_lines(doubts), doubts=doubts, log=table.log if log is None else bool(log)
    )
    if axis is None or (entry.axis == "r" and axis.name == "q"):
        return table
    if entry.axis != "q":
        raise InputError(
            f"Only a function of q can be given against {axis.name}, and {quantity!r} is one of r."
        )
    table = against(table, axis, polarised=entry.unit == "{intensity}" and data.probe._name == "X-ray")
    if axis.name != "q" or not entry.q_power:
        return table
    factor = Q_UNITS[axis.unit] ** entry.q_power
    curves = {name: Curve(x, factor * y, factor * error) for name, (x, y, error) in table.curves.items()}
    return table._replace(curves=curves, unit=unit_of(data, quantity, length=axis.unit.removeprefix("1/")))


def against(table: Table, axis: Axis, polarised: bool = False) -> Table:
    """A table of q on another axis, without the rows that have no place on it."""
    check_physical(table.x_unit != "1/A")
    curves = {name: Curve(*axis.converted(*curve, polarised)) for name, curve in table.curves.items()}
    header, valid_from = axis.header(table.header, polarised), axis.valid_from(table.valid_from)
    if "not valid" in header:
        rows = invalid_rows(next(iter(curves.values())).x, valid_from, axis.name)
        header["not valid"] = rows or "wherever q lies below q_min"
    doubts = tuple(doubt._replace(q_range=axis.span(doubt.q_range)) for doubt in table.doubts)
    return table._replace(
        curves=curves, header=header, valid_from=valid_from, doubts=doubts, x_unit=axis.unit, axis=axis.name
    )


def doubts_of(data: Weighted, quantity: str, from_distances: bool = False) -> list[Doubt]:
    """Warn of, and return, the doubts that this quantity adds to those of the intensity."""
    entry = QUANTITIES[quantity]
    doubts = doubts_of_normalising(data, entry.normalised, from_distances) if entry.weighted else []
    for doubt in doubts:
        warn(doubt.text)
    return doubts


def doubt_lines(doubts: Sequence[Doubt]) -> dict[str, str]:
    return {f"warning {number}": doubt.text for number, doubt in enumerate(doubts, start=1)}


def formula_of(data: Weighted, quantity: str) -> str:
    formula = QUANTITIES[quantity].formula
    if quantity == "intensity":
        formula = INTENSITIES[data.sums.sample]
    return formula.replace("per volume", f"per {data.sums.sample}") if data.is_per_particle else formula


def unit_of(data: Weighted, quantity: str, length: str | None = None) -> str:
    return QUANTITIES[quantity].unit.format(length=length or data.length_unit, **data.units._asdict()).strip()


def describe(data: Weighted) -> dict[str, str]:
    """Where a result comes from, for headers and for printing."""
    sums, length = data.sums, data.length_unit
    composition = (f"{sums.counts[mask].sum():.10g} {name}" for name, mask in by_species(sums.kinds).items())
    lines = {
        "program": f"csa {__version__}",
        **{name: str(value) for name, value in sums.settings.items() if value is not None},
        "probe": repr(data.probe),
        "switched off": ", ".join(data.hidden),
        "frames": str(sums.n_frames),
        "sites": ", ".join(composition),
        "number density": "" if sums.is_per_particle else f"{data.density.sum():.6g} 1/{length}^3",
        "cutoff": "" if sums.cutoff is None else f"{sums.cutoff:.6g} {length}",
        "q_min": f"{sums.q_min:.6g} 1/{length}" if sums.q_min else "",
    }
    if data.incoherent:
        lines["incoherent background"] = f"{data.incoherent:.6g} {data.units.intensity}, not included"
    return {name: value for name, value in lines.items() if value}


def from_rows(data: Weighted, r: Array, rows: Array) -> Curve:
    """A function of r, from its mean and any blocks."""
    error = standard_error(rows[1:], data.block_frames) if len(rows) > 1 else np.full(len(r), np.nan)
    return Curve(r, rows[0], error)


def _named(quantity: str, values: Array | dict[str, Array]) -> dict[str, Array]:
    return values if isinstance(values, dict) else {quantity: values}


def _of_q(data: Weighted, quantity: str, smearing: Smearing | None, header: dict[str, str]) -> Table:
    entry = QUANTITIES[quantity]
    blocks = ({TOTAL: data.blocks} if entry.adds_up else {}) | _named(quantity, entry.compute(data))
    curves = {name: _averaged(data, values, smearing) for name, values in blocks.items()}
    if smearing is not None:
        header["smearing"] = repr(smearing)
        if not data.is_discrete:
            grid = np.unique(data.sums.q)
            doubt_grid(data.sums.q, data.mean(data.blocks), (grid[1:] + grid[:-1]) / 2)
    if invalid := invalid_rows(next(iter(curves.values())).x, data.valid_from):
        header["not valid"] = invalid
    unit = unit_of(data, quantity)
    table = Table(quantity, curves, f"1/{data.length_unit}", unit, header, data.valid_from, data.is_discrete)
    return table._replace(log=data.sums.is_per_particle and quantity in ("intensity", "by-time"))


def _averaged(data: Weighted, blocks: Array, smearing: Smearing | None) -> Curve:
    """The mean over the blocks that are not NaN."""
    q, used = data.sums.q, ~np.isnan(blocks[:, 0])
    blocks, weights = blocks[used], data.sums.weights[used]
    with np.errstate(invalid="ignore"):  # part of a run may have no lattice vector at some q
        if smearing is None:
            return Curve(q.copy(), block_mean(blocks, weights), standard_error(blocks, weights))
        evened = np.nan_to_num(evened_blocks(blocks, weights))
    covered, smeared = resample(q, evened, q, smearing, smooth=not data.is_discrete)
    if not covered.any():
        raise InputError(
            f"At every point, {smearing!r} reaches past the computed q range of {q.min():g} to {q.max():g}. "
            "Compute a wider range."
        )
    frames = data.block_frames[used]
    return Curve(q[covered], block_mean(smeared, frames), standard_error(smeared, frames))


def _rdf_ceiling(data: Weighted, r_step: float | None) -> float:
    """Bonds give g(r) spikes of 100 and more, which would flatten the peaks between molecules."""
    if data.sums.intra is None:
        return np.inf
    return max(
        1.0, *(rows[0].max() for rows in real_space.rdfs(data, r_step, intermolecular=True)[1].values())
    )
