"""The cells of an xlsx file that look blank to the reader and are not: formulas with no result, and errors."""

import html
import posixpath
import re
import zipfile
from pathlib import Path

from drivers.tables.formats.workbook_size import column_number

NO_RESULT = "=?"
"""Stands for a formula that was never worked out, as in a workbook that a program wrote."""

_CELLS = re.compile(rb"<(?:\w+:)?c\s([^<>]*)(?<!/)>((?:[^<]*+<(?!/?(?:\w+:)?c[\s/>]))*+)").finditer
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s/>]").search
_ERROR = re.compile(rb"""\bt=["']e["']""").search
_TEXT = re.compile(rb"""\bt=["'](?:str|inlineStr)["']""").search
_VALUE = re.compile(rb"<(?:\w+:)?v(?:\s[^<>]*)?(?<!/)>([^<]*)").search
_PLACE = re.compile(rb"""\br=["']([A-Za-z]{1,3})(\d{1,7})["']""").search

Cells = dict[int, dict[int, str]]
"""Text by row and column, from 0."""


def _tags(xml: bytes, name: str) -> list[dict[str, str]]:
    tags = re.findall(rf"<(?:\w+:)?{name}\s([^<>]*)", xml.decode(errors="replace"))
    pairs = (re.findall(r"""(?<!\w)(\w+)=(["'])(.*?)\2""", tag[:2000]) for tag in tags)
    return [{key: html.unescape(value) for key, _, value in each} for each in pairs]


def _valueless(xml: bytes, to_be_calculated: bool) -> Cells:
    found: list[tuple[bytes, str]] = []
    zeros, calculated = [], False
    for cell in _CELLS(xml) if _FORMULA(xml) or _ERROR(xml) else ():
        attributes, content = cell.groups()
        if _ERROR(attributes):
            found.append((attributes, value[1].decode(errors="replace") if (value := _VALUE(content)) else "#ERROR"))
        elif _FORMULA(content):
            result = value[1].strip() if (value := _VALUE(content)) else b""
            if result == b"0":
                zeros.append((attributes, NO_RESULT))
            elif result or _TEXT(attributes):
                calculated = True
            else:
                found.append((attributes, NO_RESULT))
    # Some programs store 0 for every formula, and ask for them all to be worked out when the file is opened.
    cells: Cells = {}
    for attributes, text in found + zeros * (to_be_calculated and not calculated):
        if place := _PLACE(attributes):
            cells.setdefault(int(place[2]) - 1, {})[column_number(place[1]) - 1] = text
    return cells


def cells_without_value(path: Path) -> dict[str, Cells]:
    """For each sheet, the cells that hold an error or a formula with no result. Check the file's size first."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        parts = set(archive.namelist())
        if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= parts:
            return {}
        book, links = archive.read("xl/workbook.xml"), archive.read("xl/_rels/workbook.xml.rels")
        targets = {tag.get("Id"): posixpath.join("/xl", tag.get("Target", "")) for tag in _tags(links, "Relationship")}
        on_load = any(tag.get("fullCalcOnLoad") in ("1", "true") for tag in _tags(book, "calcPr"))
        sheets = {tag.get("name", ""): targets.get(tag.get("id"), "")[1:] for tag in _tags(book, "sheet")}
        cells = {part: _valueless(archive.read(part), on_load) for part in parts.intersection(sheets.values())}
        return {name: cells[part] for name, part in sheets.items() if part in cells}
