"""One header and the rows under it: a CSV or Parquet file, or a sheet of a workbook."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import pyarrow as pa

from drivers.block import Block
from drivers.channels import Floats, Indices, channel
from drivers.errors import BadLine, Doubt, did_you_mean
from drivers.report_speeds import SPEED_OF
from drivers.settings import Column, TableFormat
from drivers.tables.formats.batch import Batch, Format, Wanted
from drivers.tables.formats.delimited import Delimited
from drivers.tables.formats.workbook import Workbook
from drivers.tables.headers.header import Binding, Header
from drivers.tables.headers.suggestions import suggest
from drivers.tables.reading_notes import ReadingNotes, listed
from drivers.tables.rows.long_format import Tagged, tag_places
from drivers.tables.rows.several_ships import ShipNames, ship_places
from drivers.tables.rows.stray_dates import DatedRows, with_strays_marked
from drivers.tables.values.columns import ColumnReader, cell_words, texts_of
from drivers.tables.values.date_order import DateSurvey
from drivers.tables.values.numbers import TypedMarks, decimal_mark, reads_two_ways, tidy
from drivers.tables.values.time_columns import TimeReader, zone_named
from drivers.units import is_unit

_ZONE_IN_HEADER = re.compile(r"(?:UTC|GMT)\s*([-+])(\d\d?):?(\d\d)?", re.IGNORECASE).search
_OTHER_ZONE = re.compile(r"(?<![a-z])(?:local|lt|smt|ship'?s? ?time|[cew]es?t|[bijkecmp][sd]t|sgt|hkt)(?![a-z])").search


class OrderNeeded(Exception):
    """Dates with the year last have turned up below the first rows."""


class Sheet:
    """Reads the rows under one header. Raises BadLine, when made or read, for a fault that has to stop the run."""

    def __init__(
        self,
        label: str,
        source: Format,
        header: Header,
        columns: Mapping[str, Column],
        form: TableFormat,
        shafts: Sequence[str],
    ) -> None:
        self.label = label
        """Stands before each place in a message, if the file has several sheets."""
        self._source, self._form, self._columns, self._shaft = source, form, columns, shafts[0]
        self._is_text, self._is_workbook = isinstance(source, Delimited), isinstance(source, Workbook)
        self._cached_batches: list[Batch] | None = None
        self._misspelt = False
        self.bound = header.bind(columns, shafts)
        self.tag_places = tag_places(header, form) if form.tag_column or not self.bound.keys() - {"time"} else []
        taken = {place for binding in self.bound.values() for place in binding.places}
        self._ship_places = [place for place in ship_places(header) if place not in taken]
        if self.tag_places:
            self._source = Tagged(source, header, self.tag_places)
            header = self._source.header
            self.bound = header.bind(columns, shafts)
        self.header = header
        if "time" not in self.bound:
            self._find_misspelt_time()
        self.reader = ColumnReader(label, header, {name: b for name, b in self.bound.items() if name != "time"})

    @property
    def usable(self) -> bool:
        """Whether it has a time column and at least one channel."""
        return "time" in self.bound and len(self.bound) > 1

    def _find_misspelt_time(self) -> None:
        """Take a column with a nearly matching name as the time, if most of its cells are times."""
        mapped = self._columns.get("time")
        place = self.header.misspelt_time(mapped.column if mapped else [])
        if place is None or (mapped and len(mapped.column) > 1):
            return
        settings = Column(column=[self.header.titles[place]], format=mapped and mapped.format)
        cells = [pa.array([cell for cell in self.header.cells(place) if cell], pa.string())]
        for order in ("dmy", "mdy"):
            times = TimeReader(order, settings.format, zone_named(None))(cells)
            if 2 * np.count_nonzero(~np.isnan(times)) > len(times):
                self.bound["time"] = Binding([place], settings)
                self._misspelt = True

    def lacks(self, name: str, settings: Column) -> str:
        """The message for a mapping whose column is not in this sheet."""
        absent = next((each for each in settings.column if not self.header.find(each)), settings.column[0])
        return f'has no column "{absent}", which columns.{name} names.{did_you_mean(absent, self.header.titles)}'

    def _free_places(self) -> list[int]:
        taken = {place for binding in self.bound.values() for place in binding.places}
        taken |= {*self.tag_places, *self._ship_places, *self.reader.hemispheres.values()}
        return [place for place in range(len(self.header.names)) if place not in taken]

    def suggestions(self) -> dict[str, str]:
        """Guesses at the channels in the unused columns, as a header for each channel."""
        return suggest([self.header.titles[place] for place in self._free_places()], self._shaft, self.bound)

    def faults(self) -> list[str]:
        """The reasons why the sheet cannot be used, as messages."""
        causes = [self.lacks(name, settings) for name, settings in self._columns.items() if name not in self.bound]
        if "time" not in self.bound:
            causes.append("has no time column, so its rows cannot be dated or tested for steady running.")
        if not self.reader.bound:
            causes.append("has no column that is a channel, by its name or through [columns].")
        places = {name: binding.places[0] for name, binding in self.reader.bound.items()}
        places |= {name: self.header.titles.index(each) for name, each in self.suggestions().items() if name != "time"}
        with suppress(BadLine):
            self.settle_decimal()
        for name, place in places.items():
            cells = pa.array(self.header.cells(place), pa.string())
            values, _ = self.reader.column(name, place, cells, np.arange(len(cells)), ReadingNotes())
            given = values[~np.isnan(values)]
            if len(given) and np.isnan(channel(name).accept(given)).mean() > 0.9:
                causes.append(
                    f'column "{self.header.titles[place]}" runs from {given.min():.4g} to {given.max():.4g}, '
                    f"which is impossible for {name}."
                )
        return causes

    def settle_decimal(self) -> None:
        """Set the decimal mark, from the config or the cells. Raises BadLine if a text file's cannot be told."""
        if self._is_text:
            self.reader.decimal = self._form.decimal or self._decimal_mark()
        else:
            self.reader.typed = TypedMarks(self.header.below, self._form.decimal)

    def _decimal_mark(self) -> str:
        header = self.header
        times = self.bound["time"].places if "time" in self.bound else []
        cells = [(name, cell) for name, place in self.reader.units for cell in header.cells(place)]
        others = (cell for row in header.below for place, cell in enumerate(row) if place not in times)
        if proved := decimal_mark(cell for _, cell in cells) or decimal_mark(others):
            return proved
        doubtful = [(name, cell, mark) for name, cell in cells if (mark := reads_two_ways(cell))]
        for name, cell, mark in doubtful:
            if abs(float(tidy(cell).replace(mark, ""))) > channel(name).high:
                return mark
        if not doubtful or header.reading[0] == ",":
            return "."
        raise Doubt(
            f'"{doubtful[0][1]}" may have a decimal mark or a thousands separator, and nothing else in the '
            'table tells which. Set table.decimal to "." or ",".',
            "decimal",
            (".", ","),
        )

    def _batches(self, with_numbers: bool = True) -> Iterable[Batch]:
        """The sheet's batches. A workbook's are cached, because it is slow to read and is read whole in any case."""
        header, texts, numbers = self.header, self.bound["time"].places, []
        if with_numbers or self._is_workbook:
            texts = [*texts, *self._ship_places, *self.reader.hemispheres.values()]
            numbers = [place for _, place in self.reader.units]
        wanted = Wanted(header.row, len(header.names), texts, numbers, self.reader.decimal)
        if self._is_workbook and self._cached_batches is None:
            self._cached_batches = list(self._source.batches(header.reading, wanted))
        return self._source.batches(header.reading, wanted) if self._cached_batches is None else self._cached_batches

    def survey_dates(self, survey: DateSurvey, scan_all: bool) -> None:
        """Add the sheet's dates to the survey.

        A text file whose first dates leave no doubt is skipped, unless `scan_all` is set.
        """
        time = self.bound["time"]
        year_last = any(re.match(r"\d\d?[-/.]\d\d?[-/.]", cell) for cell in self.header.cells(time.places[0]))
        if time.settings.format or not (year_last or scan_all or self._is_workbook):
            return
        for batch in self._batches(with_numbers=False):
            survey.add(self.label, batch.lines, texts_of(batch.columns[time.places[0]]))

    def note_layout(self, notes: ReadingNotes, used: Collection[str] = ()) -> None:
        """Add notes on unused columns and rows, and on what is assumed about the time and the units.

        `used` are the titles of columns that have served for something else than a channel.
        """
        header, label = self.header, self.label
        free = [place for place in self._free_places() if header.titles[place] or any(header.cells(place))]
        free = [place for place in free if header.titles[place] not in used]
        names = [f'"{header.titles[place][:60]}"' if header.titles[place] else f"column {place + 1}" for place in free]
        notes.add(f"{label}{'tags and ' * bool(self.tag_places)}columns that are no channel", len(free), listed(names))
        above = header.above[:-1] if any(header.over) else header.above
        lines = [(line, text) for line, row in enumerate(above, 1) if (text := " ".join(" ".join(row).split()))]
        if lines:
            notes.add("rows above the header", len(lines), f'{label}line {lines[0][0]}: "{lines[0][1][:40]}"')
        time, mapped = self.bound["time"], self._columns.get("time")
        title = " ".join(header.titles[place] for place in time.places)
        if self._misspelt or (mapped and time.settings is not mapped):
            sought = f'"{" and ".join(mapped.column)}"' if mapped else "a usual name"
            notes.add("columns taken for the time", 1, f'{label}"{title}", as none has {sought}', "read")
        if not self._zone() and _OTHER_ZONE(title.lower()):
            cause = f'{label}"{title}": times that state no zone were read as UTC. Set table.timezone'
            notes.add("columns of local time", 1, cause, "questioned")
        if "hours_underway" not in self.bound:
            idle = [name for name, speed in SPEED_OF.items() if name in self.bound and speed not in self.bound]
            cause = f"{label}{listed(idle)}: there is no column of hours_underway"
            notes.add("distances that give no speed", len(idle), cause, "questioned")
        self.reader.note_units(notes)

    def _zone(self) -> str | None:
        places = self.bound["time"].places
        words = [self.header.titles[place] for place in places] + [row[places[-1]] for row in self.header.under]
        if self._form.timezone or not (stated := _ZONE_IN_HEADER(" ".join(words))):
            return self._form.timezone
        if int(stated[2]) > 14 or int(stated[3] or 0) > 59:
            raise Doubt(f'"{stated[0]}" in its header is no time zone. Set table.timezone.')
        return f"{stated[1]}{int(stated[2]):02}:{stated[3] or '00'}"

    def blocks(self, order: str | None, swapped: bool, ships: ShipNames, notes: ReadingNotes) -> Iterator[DatedRows]:
        """Blocks of rows in the file's order, without those whose dates are evidently mistyped."""
        batches = self._dated_rows(order, swapped, ships, notes)
        if self.tag_places:  # a long table may be in order of tags, with few rows for some
            yield from batches
            return
        for rows, stray in with_strays_marked(batches):
            for line, time in zip(rows.lines[stray], rows.block.time[stray], strict=True):
                place = f"{self.label}line {line} ({np.datetime64(int(time), 's').astype('datetime64[D]')})"
                notes.add_named("rows whose date is far out of line with the rows around them", place)
            if not stray.all():
                yield rows.only(~stray) if stray.any() else rows

    def _dated_rows(
        self, order: str | None, swapped: bool, ships: ShipNames, notes: ReadingNotes
    ) -> Iterator[DatedRows]:
        time = self.bound["time"]
        read_time = TimeReader(order, time.settings.format, zone_named(self._zone()), swapped)
        for row in self.header.above:
            ships.see_title(row)
        for batch in self._batches():
            if batch.ragged:
                cause = f"{self.label}line {batch.ragged[0]}: its cells do not line up with the header"
                notes.add("rows of the wrong length", len(batch.ragged), cause)
            seconds: Floats = read_time([batch.columns[place] for place in time.places])
            if read_time.lacked_order:
                raise OrderNeeded
            if (undated := np.isnan(seconds)).any():
                self._note_undated(batch, np.flatnonzero(undated), ships, notes)
                dated = {place: cells.filter(pa.array(~undated)) for place, cells in batch.columns.items()}
                batch, seconds = Batch(batch.lines[~undated], dated), seconds[~undated]
            for place in self._ship_places:
                ships.require_one(self.header.titles[place], texts_of(batch.columns[place].unique()).to_pylist())
            if len(seconds):
                columns, bad_cells = self.reader.channels(batch, notes)
                yield DatedRows(Block(seconds, columns), batch.lines, bad_cells)

    def _note_undated(self, batch: Batch, rows: Indices, ships: ShipNames, notes: ReadingNotes) -> None:
        """Count the rows without a time, except empty rows, rows of units and repeated headers."""
        names = self.header.names
        of_header = [names, self.header.over, *self.header.under]
        cells = {place: texts_of(column.take(rows)).to_pylist() for place, column in batch.columns.items()}
        for index, line in enumerate(batch.lines[rows]):
            row = {place: column[index].strip(" \ufeff") for place, column in cells.items()}
            foreign = [text for p, text in row.items() if text and all(text != each[p] for each in of_header)]
            if sum(text in names for text in foreign) > 1 and not self.tag_places:
                raise BadLine(f"line {line}: the columns change order here. Save each part on its own.")
            self._require_same_units(row, line)
            ships.see_title(row[place] for place in sorted(row))
            if any(text.strip() and not is_unit(text.strip("()[] ")) for text in foreign):
                text = " ".join(row[place] for place in self.bound["time"].places)
                notes.add("rows without a time", 1, f'{self.label}line {line}: "{cell_words(text)}" is not a time')

    def _require_same_units(self, row: Mapping[int, str], line: int) -> None:
        """Raise BadLine if a repeated header, as in exports that were pasted together, states another unit."""
        for name, place in self.reader.units:
            if line > self.header.row + 3 and (unit := self.reader.other_unit(name, place, row[place])):
                title = self.header.titles[place]
                raise Doubt(f'line {line}: "{title}" changes to "{unit}" here. Save each part on its own.')
