"""The tables that csa itself writes. Their headers state everything, so nothing is guessed."""

import re
from collections.abc import Iterable
from functools import partial

import numpy as np

from .._analysis.quantities import QUANTITIES
from .._base.errors import InputError
from .table import Curves, Sheet

CUTS = ("along", "across")
"""A pattern's intensities against one component of q."""
_NO_CURVE_OF_Q_OR_R = ("image", "azimuth", "profile", "profile-by-group", "profile-by-species", "peaks")
_PART = re.compile(r"(d?)\w+\[(.*)\]")


def header_of(notes: Iterable[str]) -> dict[str, str]:
    """A spreadsheet may have quoted the lines, or padded them with separators."""
    return dict(line.lstrip('"# ').rstrip(',;"').partition(": ")[::2] for line in notes)


def is_own(header: dict[str, str]) -> bool:
    return header.get("program", "").startswith("csa ")


def is_polarised(header: dict[str, str]) -> bool | None:
    """Whether the values include the polarisation factor; None if the header does not say."""
    stated = header.get("polarisation factor")
    return None if stated is None else stated.endswith("included")


def own_sheet(sheet: Sheet) -> Sheet:
    """With a cut's axis, or d, as q. What is no function of q, 2-theta or r is refused."""
    quantity, first = header_of(sheet.notes).get("quantity"), sheet.numeric[0]
    title = sheet.titles.get(first, "")
    if quantity in _NO_CURVE_OF_Q_OR_R:
        raise InputError(
            f"{sheet.name} holds the quantity {quantity!r}, which is no curve against q, 2-theta or r. Write "
            "the intensity, a membrane's form-factor, or a pattern's cut along or across the axis."
        )
    if title.startswith("d ("):
        with np.errstate(divide="ignore"):
            columns = sheet.columns | {first: 2 * np.pi / sheet.columns[first]}
        return sheet._replace(columns=columns, titles=sheet.titles | {first: f"q (1/{title[3:]}"})
    return sheet._replace(titles=sheet.titles | {first: f"q{title[1:]}"}) if quantity in CUTS else sheet


def own_curves(sheet: Sheet) -> Curves:
    """One curve, or each of a set under its name."""
    entry = QUANTITIES.get(header_of(sheet.notes).get("quantity", ""))
    axis, *others = sheet.numeric
    parts: dict[str, list[int]] = {}
    for column in others if entry and entry.several else ():
        if match := _PART.match(sheet.titles.get(column, "")[:400]):
            parts.setdefault(match[2], [axis]).append(column)

    def part(columns: list[int]) -> Sheet:
        # The name of a part is the user's, and must not be read as a role or a unit.
        titles = {n: re.sub(r"\[.*\]", "", title[:400]) for n, title in sheet.titles.items()}
        return sheet._replace(columns={n: sheet.columns[n] for n in columns}, titles=titles)

    def named(name: str) -> Sheet:
        return part(parts[name])._replace(part=name)

    return [(name, partial(named, name)) for name in parts] or [("", lambda: sheet)]
