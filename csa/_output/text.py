"""Tables as text: columns, CSV, and PDFgui's .gr."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._analysis.quantities import QUANTITIES
from .._analysis.tables import Table
from .._base.atomic import PathLike, atomic_path
from .._base.errors import require
from .._model.frames import Array

Columns = list[tuple[str, Array]]

_PROBE_NAMES = {"XRay()": "X-rays", "Neutron()": "neutrons", "Electron()": "electrons", "unit": "unit probe"}
# Where a spreadsheet would start a cell with a formula, whichever separator it splits at.
_FORMULA = re.compile(r"(^|[,;])(\s*)(?=[=+\-@])")


def one_line(text: str) -> str:
    """The text with line breaks and other unprintable characters escaped."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def sample_and_probe(header: dict[str, str]) -> str:
    probe = header.get("probe", "")
    return ": ".join(filter(None, [header.get("source"), _PROBE_NAMES.get(probe, probe)]))


def write_text(path: PathLike, text: str) -> None:
    with atomic_path(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


def titled(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def known_errors(error: Array) -> Array:
    """Errors with 0 for unknown, which is what SasView and PDFgui expect; SasView drops rows with NaN."""
    return np.where(np.isfinite(error), error, 0.0)


def header_of(table: Table) -> dict[str, str]:
    unknown = any(np.isnan(curve.error).any() for curve in table.curves.values())
    errors = "standard error of the mean over blocks of frames" + "; 0 where unknown" * unknown
    return {**table.header, "errors": errors}


def as_columns(table: Table, most: int | None = None) -> str:
    return columns_text(header_of(table), columns_of(table)[:most])


def as_csv(table: Table) -> str:
    return csv_text(header_of(table), columns_of(table))


def as_gr(table: Table) -> str:
    (curve,) = table.curves.values()
    # PDFgui searches the whole header for settings such as "qmax=" and "T=", and for the probe's name.
    header = header_of(table)
    ours = {"formula", "termination"}
    lines = _comments(
        {key: text if key in ours else text.replace("=", r"\x3d") for key, text in header.items()}
    )
    if header["probe"].startswith("XRay"):
        lines.append("# stype=X  x-ray scattering")
    else:
        lines = [re.sub(r"(?i)(x(?=-?ray)|pdfget)-?", r"\1_", line) for line in lines]
        lines += ["# stype=N  neutron scattering"] * header["probe"].startswith("Neutron")
    lines += ["##### start data", "#L r(A) G(1/A^2) dr(A) dG(1/A^2)"]
    return _joined(lines, [curve.x, curve.y, np.zeros(len(curve.x)), known_errors(curve.error)], " ")


def columns_text(header: dict[str, str], columns: Columns) -> str:
    titles = " | ".join(title for title, _ in columns)
    return _joined(_comments({**header, "columns": titles}), [values for _, values in columns], " ")


def csv_text(header: dict[str, str], columns: Columns) -> str:
    titles = io.StringIO()
    # Readers take a # anywhere in a row for the start of a comment.
    csv.writer(titles, lineterminator="").writerow(
        _inert(one_line(title)).replace("#", r"\x23") for title, _ in columns
    )
    lines = [*map(_inert, _comments(header)), titles.getvalue()]
    return _joined(lines, [values for _, values in columns], ",")


def columns_of(table: Table, errors_as: Callable[[Array], Array] = known_errors) -> Columns:
    entry = QUANTITIES[table.quantity]
    symbols = [f"{entry.symbol}[{name}]" if entry.several else entry.symbol for name in table.curves]
    curves = list(zip(symbols, table.curves.values(), strict=True))
    values = [(titled(symbol, table.unit), curve.y) for symbol, curve in curves]
    errors = [(titled(f"d{symbol}", table.unit), errors_as(curve.error)) for symbol, curve in curves]
    # In a table of r all errors come last, so that a column's number does not depend on them.
    rest = (
        values + errors
        if entry.axis == "r"
        else [column for pair in zip(values, errors, strict=True) for column in pair]
    )
    return [(titled(table.axis or entry.axis, table.x_unit), curves[0][1].x), *rest]


def data_frame(header: dict[str, str], columns: Columns) -> Any:
    frame = require("pandas", "tables", "A data frame").DataFrame(
        {title: np.array(values) for title, values in columns}
    )
    frame.attrs.update(header)
    return frame


def _comments(header: dict[str, str]) -> list[str]:
    return [one_line(f"# {key}: {value}") for key, value in header.items()]


def _inert(text: str) -> str:
    """Text that opens no quoted cell and starts no formula."""
    return _FORMULA.sub(r"\1\2'", text.replace('"', "'"))


def _joined(head: list[str], columns: Sequence[Array], separator: str) -> str:
    number, whole = ("% .10e", "%3d") if separator == " " else ("%.10e", "%d")
    rows = np.column_stack(columns)
    template = separator.join(whole if column.dtype.kind == "i" else number for column in columns)
    return "\n".join([*head, *(template % tuple(row) for row in rows.tolist()), ""])
