"""A measured curve: which column is what, and in which unit q is."""

import os
import re
from collections.abc import Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._base.checks import positive
from .._base.errors import InputError
from .._model.frames import Array
from .sheet import Sheet, read_sheet

_UNIT_PATTERNS = {
    "1/A": r"(1\s*/\s*|inv(erse|\.)?\s*)(a\b|å|ang)|(\ba|å|\bang\w*)\s*(\^|\*\*)?[({]?-1",
    "1/nm": r"(1\s*/\s*|inv(erse|\.)?\s*)(nm|nanomet)|(?<![a-z])nm\s*(\^|\*\*)?[({]?-1",
    "2theta": r"(2|two)[\s_*-]?(th(eta)?(?![a-z])|θ)|\btth\b",
}
# The first pattern that a title matches gives its role.
_ROLE_PATTERNS = {
    "dq": r"^\W*(d|delta|sig(ma)?|err(or)?)[\s_(]*[qx](?![a-z])|^\W*q[\s_]*(dev|err|res|sig)|resolution",
    "error": r"err|std|uncert|sigma(?![)^]|\s*/)|^\W*(sig|(esd|sd|e|idev|(d|delta)[\s_]*[iyfs])(?![a-z/]))",
    "q": rf"^\W*(q|x|angle)(?![a-z]|-ray)|{_UNIT_PATTERNS['2theta']}",
    "y": r"^\W*([iyfs](?![a-z])|int|counts?\b)",
}
_ANGSTROMS_PER_NM = 10.0


class Measured(NamedTuple):
    """Points in the file's order, with q in 1/A. NaN marks an empty cell."""

    q: Array
    y: Array
    error: Array | None
    dq: Array | None
    name: str
    places: list[str]
    """Where each point comes from, for messages."""
    q_unit: str


def read_measured(
    source: Any, columns: Sequence[int] | None, q_unit: str | None, wavelength: float | None
) -> Measured:
    if q_unit is not None and q_unit not in list(_UNIT_PATTERNS):
        raise InputError(f"Unknown q unit {q_unit!r}. Use {', '.join(map(repr, _UNIT_PATTERNS))}.")
    if isinstance(source, str | os.PathLike):
        sheet = read_sheet(source)
        roles = _chosen_roles(sheet, columns) if columns is not None else _roles(sheet)
        values = dict(zip(roles, sheet.read(list(roles.values())), strict=True))
        name, places = os.fspath(source), [f"line {row.line}" for row in sheet.rows]
        q_unit = q_unit or _stated_unit(sheet, roles["q"])
    elif columns is not None:
        raise InputError("columns= is for a file. With arrays, pass (q, y) or (q, y, error).")
    else:
        values, name = _arrays(source), "the measured curve"
        places = [f"index {index}" for index in range(len(values["q"]))]
    if np.isnan(values["q"] + values["y"]).all():
        raise InputError(f"No point of {name} has both q and a value. Check the data and their columns.")
    q_unit = q_unit or "1/A"
    q, slope = _to_q(values["q"], q_unit, wavelength, name)
    for role in ("error", "dq"):
        if role in values and (negative := values[role] < 0).any():
            raise InputError(
                f"{name}, {places[np.argmax(negative)]}: the {role} is negative. If that column is something "
                "else, give the columns of q and the intensity with columns= (--columns 1,2)."
            )
    error, dq = (values[role] if (values.get(role, q[:0]) > 0).any() else None for role in ("error", "dq"))
    return Measured(q, values["y"], error, None if dq is None else dq * slope, name, places, q_unit)


def _arrays(source: Any) -> dict[str, Array]:
    try:
        arrays = np.array(source, dtype=float)
    except (TypeError, ValueError):
        arrays = np.empty(0)
    if arrays.ndim != 2 or not 2 <= len(arrays) <= 4 or np.isinf(arrays).any():
        raise InputError(
            "The measured curve must be a file, or finite arrays of one length: (q, y), (q, y, error) or "
            "(q, y, error, dq). Transpose a table that has a row for each point."
        )
    return dict(zip(("q", "y", "error", "dq"), arrays, strict=False))


def _chosen_roles(sheet: Sheet, columns: Any) -> dict[str, int]:
    numbers = list(columns) if isinstance(columns, Sequence | np.ndarray) else []
    are_valid = all(isinstance(number, Integral) and int(number) - 1 in sheet.numeric for number in numbers)
    if not (are_valid and 2 <= len(set(numbers)) == len(numbers) <= 4):
        present = ", ".join(str(column + 1) for column in sheet.numeric)
        raise InputError(
            f"columns is {columns!r}. Give those of q, the intensity, and optionally its error and dq, "
            f"counted from 1; {sheet.path} has numbers in columns {present}."
        )
    return dict(zip(("q", "y", "error", "dq"), (int(number) - 1 for number in numbers), strict=False))


def _role(title: str) -> str:
    return next((role for role, pattern in _ROLE_PATTERNS.items() if re.search(pattern, title.lower())), "")


def _roles(sheet: Sheet) -> dict[str, int]:
    """By their titles if those name every column once; else two or three columns in the usual order."""
    named = {column: _role(title) for column, title in sheet.titles.items()}
    if "y" not in named.values() and list(named.values()).count("") == 1:
        named = {column: role or "y" for column, role in named.items()}
    roles = {role: column for column, role in named.items() if role}
    if len(roles) == len(sheet.numeric) and {"q", "y"} <= roles.keys():
        return roles
    usual = dict(zip(("q", "y", "error"), sheet.numeric, strict=False))
    expected = {column: role for role, column in usual.items()}
    is_third_unexplained = "error" in usual and "q" in roles and named[usual["error"]] != "error"
    if len(sheet.numeric) <= 3 and not is_third_unexplained and not sheet.has_gaps():
        conflicts = [role for column, role in named.items() if role not in ("", expected[column])]
        if not conflicts or "q" not in roles or (len(usual) == 2 and roles["q"] == usual["q"]):
            return usual
    listed = ", ".join(f"{c + 1} {sheet.titles.get(c, '')}".strip() for c in sheet.numeric)
    raise InputError(
        f"Cannot tell what the columns of {sheet.path} are ({listed}). Give those of q, the intensity, and "
        "optionally its error and dq, as in columns=(1, 2, 3) (--columns 1,2,3)."
    )


def _stated_unit(sheet: Sheet, column: int) -> str | None:
    """The unit in the column's title, or else in the nearest line above the table that names one."""
    for text in (sheet.titles.get(column, ""), *reversed(sheet.preamble)):
        units = [unit for unit, pattern in _UNIT_PATTERNS.items() if re.search(pattern, text.lower())]
        if len(units) > 1:
            raise InputError(
                f"The first column of {sheet.path} may be in {' or '.join(units)}. "
                "Say which with q_unit= (--q-unit)."
            )
        if units:
            return units[0]
    return None


def _to_q(x: Array, unit: str, wavelength: float | None, name: str) -> tuple[Array, Array | float]:
    """q in 1/A, and its derivative by x."""
    if unit != "2theta":
        if wavelength is not None:
            raise InputError(
                f"A wavelength only converts angles, and {name} is in {unit}. Leave it out, or give "
                'q_unit="2theta" (--q-unit 2theta).'
            )
        scale = 1 / _ANGSTROMS_PER_NM if unit == "1/nm" else 1.0
        return x * scale, scale
    if wavelength is None:
        raise InputError(
            f"{name} is in 2-theta. Give the wavelength in angstrom with wavelength= (--wavelength)."
        )
    if (x > 180).any():
        raise InputError(f"{name} has 2-theta up to {np.nanmax(x):g}. Give it in degrees, up to 180.")
    largest, theta = 4 * np.pi / positive(wavelength, "The wavelength", "angstrom"), np.radians(x / 2)
    return largest * np.sin(theta), largest * np.cos(theta) * np.pi / 360
