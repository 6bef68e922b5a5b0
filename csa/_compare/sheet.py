"""Finding the table of numbers in a text file, among titles, comments and footers."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from .._base.atomic import PathLike, as_path
from .._base.errors import InputError
from .._model.frames import Array
from .cells import Row, decimal_mark, is_missing, is_number, read_lines, split_rows, to_number

_PDH_HEADER_LINES = 5
_PDH_UNIT = re.compile(r'<column key="X".*?<value key="unit"[^>]*>([^<]*)<', re.DOTALL)
# A word, with the unit that may follow it after a space.
_TITLE = re.compile(r"\S+(?:\s+(?:[(\[].*?[)\]](?!\S)|/\s*\S+))?")
_OWN_TITLES = "# columns:"
_DAMAGED_NUMBER = re.compile(r"\d|^[+-]?inf(inity)?$|^[#*]", re.IGNORECASE)


class Sheet(NamedTuple):
    """A file's table. Columns are counted from 0, as they stand in the file."""

    path: PathLike
    rows: list[Row]
    numeric: list[int]
    """The columns that hold numbers."""
    titles: dict[int, str]
    preamble: list[str]
    """The lines above the table."""

    def has_gaps(self) -> bool:
        """Whether something unreadable, or a titled empty column, stands between the columns of numbers."""
        gaps = set(range(self.numeric[0], self.numeric[-1])) - set(self.numeric)
        return any(self.titles or _cell(row, column) for column in gaps for row in self.rows)

    def read(self, columns: list[int]) -> Array:
        """(columns, rows) values, with NaN for empty cells."""
        cells = [(row.line, _cell(row, column)) for column in columns for row in self.rows]
        mark = decimal_mark(cells, self.path)
        values = [to_number(cell, mark) for _, cell in cells]
        if None in values:
            line, cell = cells[values.index(None)]
            raise InputError(
                f"{self.path}, line {line}: {cell!r} is not a number. Correct or delete the row."
            )
        return np.array(values).reshape(len(columns), -1)


def read_sheet(path: PathLike) -> Sheet:
    lines = read_lines(path)
    is_pdh = as_path(path).suffix.lower() == ".pdh"
    notes = []
    if is_pdh:
        unit = _PDH_UNIT.search("\n".join(lines))
        notes = [f"q in {unit[1].replace('_', '')}" if unit else "q in 1/nm or 1/A"]
        lines = [""] * _PDH_HEADER_LINES + [line.partition("<")[0] for line in lines[_PDH_HEADER_LINES:]]
    rows, separator = split_rows(lines)
    body, numeric = _table([row for row in rows if not row.is_comment], separator == " ", path)
    if separator == ",":
        _refuse_split_decimals(body, numeric, path)
    above = [row for row in rows if row.line < body[0].line]
    width = max(len(row.cells) for row in body)
    titles = _titles(above, numeric, width if separator == " " else None)
    return Sheet(path, body, numeric, titles, notes or [row.text for row in above])


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _table(rows: list[Row], is_spaced: bool, path: PathLike) -> tuple[list[Row], list[int]]:
    """The table's rows, and its columns of numbers."""
    numeric, width = _layout(rows, is_spaced, path)
    ends_in_text = width > numeric[-1] + 1

    def fits(row: Row) -> bool:
        is_aligned = len(row.cells) == width or (ends_in_text and len(row.cells) > numeric[-1])
        cells = [_cell(row, column) for column in numeric]
        return (is_aligned or not is_spaced) and all(is_number(cell) or is_missing(cell) for cell in cells)

    def is_point(row: Row) -> bool:
        """Whether a row next to the table belongs to it, sound or damaged, and is no title or footer."""
        first, *others = (_cell(row, column) for column in numeric)
        if is_number(first):
            return len(row.cells) == width or any(map(is_number, others))
        return bool(is_missing(first) or _DAMAGED_NUMBER.search(first)) and any(map(is_number, others))

    inside = [i for i, row in enumerate(rows) if fits(row) and sum(map(is_number, row.cells)) > 1]
    first, last = inside[0], inside[-1]
    while first > 0 and is_point(rows[first - 1]):
        first -= 1
    while last + 1 < len(rows) and is_point(rows[last + 1]):
        last += 1
    titles = {row.text for row in rows[:first]}
    body = [row for row in rows[first : last + 1] if row.text not in titles]
    for row in body:
        if not fits(row):
            raise InputError(
                f"{path}, line {row.line}: {row.text[:60]!r} does not have the {len(numeric)} plain numbers "
                "of the other rows. Write nan for a missing value, start a remark with #, and give one curve."
            )
    return body, numeric


def _layout(rows: list[Row], is_spaced: bool, path: PathLike) -> tuple[list[int], int]:
    """The columns that hold numbers, if only in some rows, and the usual number of cells."""
    shapes = [(frozenset(i for i, c in enumerate(row.cells) if is_number(c)), len(row.cells)) for row in rows]
    counted = Counter(shape for shape in shapes if len(shape[0]) > 1).most_common()
    if not counted or len(rows) < 2:
        raise InputError(f"{path} holds no table. It needs a row for each point, with q and the intensity.")
    usual, width = counted[0][0]
    fuller = [
        columns
        for (columns, cells), count in counted
        if columns > usual and count > 1 and (cells == width or not is_spaced)
    ]
    return sorted(usual.union(*fuller)), width


def _refuse_split_decimals(body: list[Row], numeric: list[int], path: PathLike) -> None:
    firsts = [_cell(row, numeric[0]) for row in body]
    are_whole = not any(mark in cell for row in body for cell in row.cells for mark in ".,")
    if are_whole and len(set(firsts)) < len(firsts):
        raise InputError(
            f"{path}, line {body[0].line}: in {body[0].text[:60]!r}, commas seem to be both decimal marks "
            "and separators. Save the file with semicolons between columns, or with decimal points."
        )


def _titles(above: list[Row], numeric: list[int], spaced_width: int | None) -> dict[int, str]:
    """The columns' names, from the last two lines above the table: there may be a line of units."""
    lines: list[list[str]] = []
    for row in above[-2:]:
        cells = row.cells
        if row.text.startswith(_OWN_TITLES):
            cells = re.split(r"\s*\|\s*", row.text.removeprefix(_OWN_TITLES).strip())
        elif spaced_width is not None and len(cells) != spaced_width:
            cells = _TITLE.findall(" ".join(cells))
        is_named = all(column < len(cells) and not is_number(cells[column]) for column in numeric)
        if is_named and spaced_width in (None, len(cells)) and sum(map(bool, cells)) > 1:
            lines.append(cells)
    return {column: " ".join(cells[column] for cells in lines).strip() for column in numeric} if lines else {}
