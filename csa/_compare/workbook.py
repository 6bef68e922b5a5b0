"""The sheets of an .xlsx workbook, as lines of cells between tabs."""

import posixpath
import re
import zipfile
from xml.etree.ElementTree import Element

from .._base.atomic import as_path
from .._base.errors import InputError
from .._base.zipped import DAMAGE
from .files import MAX_ROWS, MAX_TEXT_BYTES, MAX_XML_BYTES, check_size, decode, lines_of, parse_xml

_LONGEST_CELL = 400


def workbook_sheets(name: str) -> dict[str, list[str]]:
    """Formulas give the values that the spreadsheet stored with them."""
    try:
        with zipfile.ZipFile(as_path(name)) as archive:
            if "xl/workbook.xml" not in archive.namelist():
                raise InputError(
                    f"{name} is an archive, and no .xlsx workbook. Give the curve as .xlsx or text."
                )
            return _Workbook(archive, name).sheets()
    except InputError:
        raise
    except DAMAGE as error:
        raise InputError(f"{name} is a damaged workbook ({error}). Save it again, or as .csv.") from error


class _Workbook:
    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self.archive, self.name = archive, name
        # Totals over all sheets, since a small archive can hold any number of them.
        self.n_bytes = self.n_characters = self.n_rows = 0

    def sheets(self) -> dict[str, list[str]]:
        links = self._part("_rels/workbook.xml.rels")
        targets = {link.get("Id"): link.attrib["Target"] for link in links}
        strings = [
            _string(item)
            for link in links
            if link.attrib["Type"].endswith("/sharedStrings")
            for item in self._part(link.attrib["Target"])
        ]
        return {
            sheet.attrib["name"]: self._lines(self._part(targets[sheet.get("id")]), strings)
            for sheet in self._part("workbook.xml").iterfind("sheets/sheet")
        }

    def _part(self, target: str) -> Element:
        entry = self.archive.getinfo(posixpath.normpath(posixpath.join("/xl", target)).lstrip("/"))
        self.n_bytes += entry.file_size
        check_size(self.n_bytes, MAX_XML_BYTES, "bytes of XML", self.name)
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("unknown compression")  # zipfile would unpack the others with no bound
        with self.archive.open(entry) as file:
            return parse_xml(decode(file.read(entry.file_size)), self.name)

    def _lines(self, sheet: Element, strings: list[str]) -> list[str]:
        lines: list[str] = []
        for row in sheet.iterfind("sheetData/row"):
            cells: list[str] = []
            for cell in row.iterfind("c"):
                cells += [""] * (_column(cell.get("r", "")) - len(cells) - 1) + [_value(cell, strings)]
            if not (line := "\t".join(cells)).strip():
                line = ""
            skipped = max(int(row.get("r", 0)) - len(lines) - 1, 0) if line else 0
            self.n_rows += skipped + 1
            self.n_characters += len(cells) + len(line)
            check_size(self.n_rows, MAX_ROWS, "rows", self.name)
            check_size(self.n_characters, MAX_TEXT_BYTES, "characters", self.name)
            lines += [""] * skipped + [line]
        return lines_of("\n".join(lines), self.name)


def _column(reference: str) -> int:
    """1 for A7 and 27 for AA7."""
    letters = re.sub("[^A-Z]", "", reference[:3])
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def _value(cell: Element, strings: list[str]) -> str:
    kind, value = cell.get("t"), cell.findtext("v", "")
    if kind == "s" and value:
        return strings[int(value)]
    if kind == "b":
        return str(value == "1")
    return _string(cell.find("is")) if kind == "inlineStr" else " ".join(value.split())


def _string(item: Element | None) -> str:
    runs = [] if item is None else [*item.iterfind("t"), *item.iterfind("r/t")]
    return " ".join("".join(run.text or "" for run in runs).split())[:_LONGEST_CELL]
