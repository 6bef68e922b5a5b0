"""The numbers that a command prints of its result, after writing it."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._analysis.axes import Q_UNITS, Axis
from .._analysis.doubts import invalid_rows
from .._base.errors import InputError
from .._output.peak_table import peak_columns
from .._results.result import Result

_LISTED_PEAKS = 8


def findings(result: Result, temperature: float | None, axis: Axis | None, wrote_q: bool) -> Iterator[str]:
    data, sample = result._data, result._sums.sample
    q_unit = axis.unit if axis and axis.name == "q" else f"1/{data.length_unit}"
    scale = Q_UNITS.get(q_unit, 1.0)
    if wrote_q and (rows := invalid_rows(scale * result.q, scale * data.valid_from)):
        yield f"Not valid: {rows}, which is {scale * result.q_min:.4g} {q_unit}."
    if result.incoherent:
        yield f"Incoherent background, not in the curve: {result.incoherent:.4g} {data.units.intensity}"
    if data.sums.is_per_particle:
        try:
            radius, intensity, (low, high) = result.guinier()
            yield f"Guinier's fit, for q from {scale * low:.3g} to {scale * high:.3g} {q_unit}:"
            yield f"  R_g = {radius} {data.length_unit}, I(0) = {intensity} {data.units.intensity}"
        except InputError as error:
            yield f"No R_g: {error}"
    if sample == "solute" and data.probe._name == "neutron":
        with suppress(InputError):  # nothing exchanges
            yield f"Match point: a D2O fraction of {result.match_point()}"
    if sample == "powder":
        yield from _strongest_peaks(result, axis)
    if "at_zero" in data.sums.extras or temperature is not None:
        yield from _at_zero(result, temperature)


def _strongest_peaks(result: Result, axis: Axis | None) -> Iterator[str]:
    columns = peak_columns(result._data, axis)
    title, places = columns[{"d": 1, "2theta": 2}.get(axis.name if axis else "q", 0)]
    relative, hkl = dict(columns)["relative (%)"], np.transpose([dict(columns)[index] for index in "hkl"])
    if len(places):
        yield f"The strongest of {len(places):,} peaks: h k l, {title}, relative area"
    for row in np.sort(np.argsort(-relative)[:_LISTED_PEAKS]):
        yield "{:4d}{:4d}{:4d}".format(*hkl[row]) + f" {places[row]:10.4f} {relative[row]:7.1f}"


def _at_zero(result: Result, temperature: float | None) -> Iterator[str]:
    data = result._data
    limit = result.thermodynamics()
    yield f"S(0) = {limit.structure_factor}"
    if limit.molecular_structure_factor is not None and data.sums.molecules != data.sums.counts.sum():
        yield f"S(0) of whole molecules = {limit.molecular_structure_factor}"
    if limit.structure_factor.value < 0 and data.sums.molecules != data.sums.counts.sum():
        yield "(The first S(0) is normalised by atoms, which can make it negative for molecules.)"
    if data.sums.window == "sharp":
        yield "(--window taper makes these values far less noisy.)"
    yield f"I(0) = {limit.intensity} {data.units.intensity}"
    for (a, b), integral in limit.kirkwood_buff.items():
        if a <= b:
            yield f"Kirkwood-Buff integral {a}/{b} = {integral} {data.length_unit}^3"
    if temperature is not None:
        unit = data.sums.unit.compressibility
        yield f"Isothermal compressibility = {result.thermodynamics(temperature).compressibility} {unit}"
