"""Every column of a ship's tables as text, before any is known to be a channel."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
import pyarrow as pa

from drivers.channels import Floats
from drivers.errors import BadLine, InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.size_limits import require_few_columns
from drivers.settings import Column, TableFormat
from drivers.tables.formats.batch import Format, Rows, Wanted
from drivers.tables.formats.delimited import Delimited
from drivers.tables.formats.detection import parts_of
from drivers.tables.headers.header import Header, find_header
from drivers.tables.headers.meanings import Meaning, meaning_of
from drivers.tables.rows.long_format import Tagged, tag_places
from drivers.tables.values.columns import texts_of
from drivers.tables.values.numbers import TypedMarks, channel_value, decimal_mark

_TOPICS = re.compile(r"voyage|cargo", re.IGNORECASE)
_MOST_BATCHES, _MOST_ROWS, _TITLE_ROWS = 25, 4000, 40


@dataclass(eq=False)
class SurveyedColumn:
    """The cells under one title, with "" for the rows of sheets that lack it."""

    title: str
    header: Header
    place: int
    decimal: str | TypedMarks
    cells: list[str]
    _numbers: dict[tuple[str, str], Floats] = field(default_factory=dict)

    @cached_property
    def heading(self) -> str:
        """The title, with any unit that stands in a row of its own."""
        unit = self.header.stated_unit(self.place)
        return self.title if unit in self.title else f"{self.title} ({unit})"

    @cached_property
    def meaning(self) -> Meaning:
        """That of the whole heading, or of its lowest row if the row above is only a topic, such as "Navigation"."""
        whole, (group, name) = meaning_of(self.heading), self.header.group_and_name(self.place)
        if not group or (whole.quantity and whole.sure):
            return whole
        topic, own = meaning_of(_TOPICS.sub("", group)), meaning_of(name)
        qualifies = topic.has("not_measured", "other_subject", "wind", "swell", "wave", "draught", "temperature")
        is_vague = not own.quantity or (own.quantity == "fuel" and not own.has("engine"))
        is_vague |= topic.has("engine") and own.quantity in ("speed", "distance")
        return whole if qualifies or is_vague else own

    @cached_property
    def can_be_named(self) -> bool:
        """Whether its title finds it, and no column that differs."""
        places = self.header.find(self.title)
        return bool(places) and all(self.header.cells(each) == self.header.cells(self.place) for each in places)

    def numbers(self, name: str, unit: str) -> Floats:
        """The cells as channel `name` reads them from a column in `unit`, still in that unit. NaN if unreadable."""
        if (name, unit) not in self._numbers:
            distinct = dict.fromkeys(self.cells, np.nan)
            for text in distinct:
                with suppress(BadLine):
                    mark = self.decimal if isinstance(self.decimal, str) else self.decimal.of(text, self.place)
                    distinct[text] = channel_value(text, mark, name, unit)
            values = np.array([distinct[text] for text in self.cells], dtype=float)
            self._numbers[name, unit] = np.where(np.abs(values) < 1e15, values, np.nan)
        return self._numbers[name, unit]


@dataclass
class SurveyedSheet:
    """One sheet's header and columns. A long sheet is thinned evenly to a few thousand rows."""

    file: InputFile
    header: Header
    columns: list[SurveyedColumn]
    every: int
    """One row in this many was kept."""


def surveyed(file: InputFile, form: TableFormat) -> Iterator[SurveyedSheet]:
    """Each sheet of a file that has a header and rows. Raises InputError if the file cannot be read."""
    for label, source, readings in parts_of(file, form, []):
        if header := _likeliest_header(list(readings)):
            require_few_columns(file.path, f"{label}line {header.row + 1}", len(header.names))
            try:
                sheet = _sheet(file, source, header, form)
            except (BadLine, pa.ArrowException) as error:
                raise InputError(f"{file.path}: {label}{error}") from None
            if sheet.columns:
                yield sheet


def _likeliest_header(readings: Sequence[tuple[str, Rows]]) -> Header | None:
    """The row with the most cells that name a quantity."""
    readings = [each for each in readings if each[0][:1] != " "] if _is_delimited(readings) else readings
    cells = {cell.strip() for _, rows in readings for row in rows[:_TITLE_ROWS] if len(row) > 1 for cell in row}
    names = [cell for cell in cells if cell[:1].isalpha() and meaning_of(cell).quantity]
    return find_header(readings, {"time": Column(column=names)} if names else {}, ["main"])


def _is_delimited(readings: Sequence[tuple[str, Rows]]) -> bool:
    return any(len(row) > 2 for reading, rows in readings if reading[:1] != " " for row in rows[-3:])


def _sheet(file: InputFile, source: Format, header: Header, form: TableFormat) -> SurveyedSheet:
    is_text, own = isinstance(source, Delimited), len(header.names)
    cells = (cell for row in header.below for cell in row[:200])
    decimal = (form.decimal or decimal_mark(cells) or ".") if is_text else "."
    if tags := tag_places(header, form):
        source = Tagged(source, header, tags)
        header = source.header
    places = [place for place, title in enumerate(header.titles) if title and place not in tags]
    texts, numbers = [place for place in places if place < own], [place for place in places if place >= own]
    if not texts:
        return SurveyedSheet(file, header, [], 1)
    wanted = Wanted(header.row, len(header.names), texts, numbers, decimal)
    kept: dict[int, list[str]] = {place: [] for place in places}
    every = 0
    for batch in islice(source.batches(header.reading, wanted), _MOST_BATCHES):
        every = every or len(batch.lines) // _MOST_ROWS + 1
        rows = np.arange(len(batch.lines))
        if every > 1:  # at random, lest the step keep time with a long table's round of tags
            rows = rows[np.random.default_rng(0).random(len(rows)) < 1 / every]
        for place in places:
            kept[place] += _texts(batch.columns[place].take(rows))
    marks = decimal if is_text else TypedMarks(header.below, form.decimal)
    columns = [SurveyedColumn(header.titles[place], header, place, marks, kept[place]) for place in places]
    return SurveyedSheet(file, header, [each for each in columns if any(each.cells)], every)


def _texts(cells: pa.Array) -> list[str]:
    if pa.types.is_duration(cells.type):
        cells = pa.array(cells.to_numpy(zero_copy_only=False) / np.timedelta64(1, "h"), from_pandas=True)
    try:
        return [text.strip() for text in texts_of(cells).to_pylist()]
    except pa.ArrowException:  # lists, or text that is not UTF-8
        return [_decoded(each) for each in cells.to_pylist()]


def _decoded(cell: object) -> str:
    return cell.decode(errors="replace") if isinstance(cell, bytes) else ""


def end_to_end(sheets: Iterable[SurveyedSheet]) -> list[SurveyedColumn]:
    """The columns of several sheets, joined where their titles are the same but for case and spacing."""
    joined: dict[str, SurveyedColumn] = {}
    rows = 0
    for sheet in sheets:
        for each in sheet.columns:
            blank = SurveyedColumn(each.title, each.header, each.place, each.decimal, [""] * rows)
            column = joined.setdefault("".join(each.title.casefold().split()), blank)
            column.cells += each.cells if len(column.cells) == rows else []
        rows += len(sheet.columns[0].cells)
        for column in joined.values():
            column.cells += [""] * (rows - len(column.cells))
    return list(joined.values())
