"""Measures an xlsx or ods file before it is opened.

The reader holds every cell up to the furthest one, and a copy of each cell's text. A few hundred bytes can
therefore ask for more memory than there is, which ends the process with no message.
"""

import re
import zipfile
from functools import lru_cache
from pathlib import Path

from drivers.errors import InputError
from drivers.recordings.size_limits import MAX_WORKBOOK_BYTES, require_few_columns, require_modest_expansion

MAX_CELLS = 50_000_000
MAX_SPARSE_CELLS = 5_000_000
"""For a workbook that writes out fewer than one in `_SPARSE` of the cells that it spans."""
_SPARSE = 100

_OPENS = rb"<(?:\w+:|)"
_XLSX_TAGS = re.compile(
    _OPENS + rb"""(row|c)(?=[\s/>])(?:[^<>]*?\sr\s*=\s*["']([A-Za-z]*)(\d+)|)[^<>]*>(</|)"""
).finditer
_SHARED_TEXTS = re.compile(_OPENS + rb"si[\s/>]").split
_SHARED_USES = re.compile(rb"""\st\s*=\s*["']s["'][^<>]*>\s*""" + _OPENS + rb"v>(\d{1,9})<").finditer
_SHARED_COUNT = re.compile(rb"""uniqueCount\s*=\s*["'](\d+)""").search
_ODS_TAGS = re.compile(rb"<table:(table|table-row|(?:covered-|)table-cell)(?=[\s/>])([^<>]*)>").finditer
_ODS_CELL_END = re.compile(rb"</table:(?:covered-|)table-cell|<table:(?:covered-|)table-cell|\Z").search
_REPEATED = re.compile(rb"""number-(?:rows|columns)-repeated\s*=\s*["']\+?(\d+)""").search
_SPACES = re.compile(rb"""text:c\s*=\s*["']\+?(\d+)""").findall


def _count(digits: bytes) -> int:
    return int(digits.lstrip(b"0")[:18] or 0)


@lru_cache(maxsize=1024)
def column_number(letters: bytes) -> int:
    """The number of a spreadsheet column from its letters: 1 for A, and 27 for AA."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(letters.upper()[:8][::-1]))


class _SizeCheck:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._spanned = self._written = self._text = 0

    def xlsx(self, part: str, xml: bytes, text_sizes: list[int]) -> None:
        row = column = rows = columns = 0
        for tag in _XLSX_TAGS(xml):
            kind, letters, digits, closed = tag.groups()
            if kind == b"row":
                row, column = _count(digits) if digits else row + 1, 0
                continue
            column = column_number(letters) if letters else column + 1
            if not closed and xml[tag.end() - 2] != ord("/"):  # a cell that has only a style takes no room
                self._written += 1
                rows, columns = max(rows, _count(digits) if digits else row), max(columns, column)
        self._add_sheet(part, rows, columns)
        used = (int(use[1]) for use in _SHARED_USES(xml))
        self.add_text(part, sum(text_sizes[index] for index in used if index < len(text_sizes)))

    def ods(self, part: str, xml: bytes) -> None:
        row = column = rows = columns = sheet = text = 0
        height = 1
        for tag in _ODS_TAGS(xml):
            kind, attributes = tag.groups()
            times = _count(found[1]) if (found := _REPEATED(attributes)) else 1
            if kind == b"table":
                self._add_sheet(f"sheet {sheet}", rows, columns)
                row, rows, columns, sheet = 0, 0, 0, sheet + 1
            elif kind == b"table-row":
                row, column, height = row + times, 0, times
            else:
                column += times
                if b"value" in attributes or b"formula" in attributes:
                    self._written += 1
                    rows, columns = row, max(columns, column)
                    if b"string" in attributes or b"formula" in attributes:
                        text += height * times * self._ods_text_size(xml, tag)
        self._add_sheet(f"sheet {sheet}", rows, columns)
        self.add_text(part, text)

    @staticmethod
    def _ods_text_size(xml: bytes, tag: re.Match[bytes]) -> int:
        end = _ODS_CELL_END(xml, tag.end())
        cell = xml[tag.start() : end.start() if end else None]
        return len(cell) + sum(map(_count, _SPACES(cell)))

    def _add_sheet(self, place: str, rows: int, columns: int) -> None:
        require_few_columns(self._path, place, columns)
        self._spanned += rows * columns
        most = min(MAX_CELLS, max(MAX_SPARSE_CELLS, _SPARSE * self._written))
        if self._spanned > most:
            raise InputError(
                f"{self._path}: {place}: reaches to row {rows:,} and column {columns:,}, so the workbook spans over "
                f"{most:,} cells. Delete any stray cells beyond the data, or save it as CSV."
            )

    def add_text(self, place: str, size: int) -> None:
        self._text += size
        if self._text > MAX_WORKBOOK_BYTES:
            raise InputError(f"{self._path}: {place}: its cells hold over 1 GiB of text. Save it as CSV.")


def require_modest_workbook(path: Path) -> None:
    """Raise InputError if the workbook is too large. A damaged one raises what `zipfile` does."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        parts, measure = archive.infolist(), _SizeCheck(path)
        unpacked = sum(part.file_size for part in parts)
        largest = max(parts, key=lambda part: part.file_size).filename if parts else ""
        if unpacked > MAX_WORKBOOK_BYTES:
            raise InputError(f"{path}: {largest}: unpacks to over 1 GiB. Save it as CSV.")
        require_modest_expansion(path, largest, path.stat().st_size, unpacked)
        text_sizes: list[int] = []
        for part in sorted(parts, key=lambda part: "sharedstrings" not in part.filename.lower()):
            with archive.open(part) as stream:
                name, xml = part.filename, stream.read(part.file_size + 1)
            if "sharedstrings" in name.lower():
                text_sizes += map(len, _SHARED_TEXTS(xml)[1:])
                if (claimed := _SHARED_COUNT(xml)) and _count(claimed[1]) > MAX_CELLS:
                    raise InputError(f"{path}: {name}: claims over {MAX_CELLS:,} texts. Save it as CSV.")
            elif name == "content.xml":
                measure.ods(name, xml)
            else:
                measure.xlsx(name, xml, text_sizes)
