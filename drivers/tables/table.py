"""One table file as blocks of samples."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from drivers.block import Block
from drivers.channels import Floats, Indices, channel
from drivers.errors import BadLine, InputError, did_you_mean
from drivers.files import InputFile
from drivers.limits import require_few_columns
from drivers.settings import Column, TableFormat
from drivers.tables.cells import cell_number, decimal_mark, reads_two_ways, tidy
from drivers.tables.dates import order_proved_by
from drivers.tables.formats import Batch, Delimited, Wanted, format_of
from drivers.tables.header import Binding, find_header
from drivers.tables.order import OutOfOrder, nearly_in_order, sorted_on_disk, without_repeats
from drivers.tables.suggest import columns_block, suggest
from drivers.tables.times import TimeReader, zone_named
from drivers.units import PER_REPORT, converter, is_unit

_SPEEDS = ("stw_knots", "sog_knots")
_ZONE_IN_HEADER = re.compile(r"(?:UTC|GMT)\s*([-+])(\d\d?):?(\d\d)?", re.IGNORECASE).search


@dataclass
class Skipped:
    count: int
    first: str
    """The place and the cause of the first one."""


class Table:
    def __init__(
        self, file: InputFile, columns: Mapping[str, Column], form: TableFormat, shafts: Sequence[str]
    ) -> None:
        self.file = file
        self.skipped: dict[str, Skipped] = {}
        """What the latest reading left out, by kind."""
        self.rows = 0
        self._form, self._shaft = form, shafts[0]
        self._sort_on_disk = False
        self._format = format_of(file, form)
        header = find_header(self._format.readings(), columns, shafts)
        if header is None:
            raise self._error("is empty." if not file.head().strip() else "has no row of column names.")
        require_few_columns(file.path, f"line {header.row + 1}", len(header.names))
        self._header = header
        try:
            self.bound = header.bind(columns, shafts)
            self._units = {
                (name, place): header.unit_of(place, name, binding.settings)
                for name, binding in self._numbers().items()
                for place in binding.places
            }
        except BadLine as error:
            raise self._error(str(error)) from None
        self._decimal = form.decimal if form.decimal and isinstance(self._format, Delimited) else self._mark()
        if "time" not in self.bound or not self._numbers():
            raise self._unusable(columns)
        self._order = form.date_order or self._date_order()
        self.interval = self._inspect(columns)
        """The usual time between rows, in seconds."""

    @property
    def path(self) -> Path:
        return self.file.path

    def blocks(self) -> Iterator[Block]:
        """Raises OutOfOrder, at most once, if the caller has to start again."""
        blocks = self._as_they_come()
        try:
            for block in sorted_on_disk(blocks, self.interval) if self._sort_on_disk else nearly_in_order(blocks):
                single = without_repeats(block)
                if len(single) < len(block):
                    when = np.datetime64(int(block.time[np.argmin(np.diff(block.time))]), "s")
                    self._skip("rows that repeat a time", len(block) - len(single), f"{when}Z")
                self.rows += len(single)
                yield single
        except OutOfOrder:
            self._sort_on_disk = True
            raise
        finally:
            pa.default_memory_pool().release_unused()  # or it lies idle under what the results need

    def lacks(self, name: str, settings: Column) -> str:
        """Says which column of a mapping is not here."""
        absent = next(each for each in settings.column if not self._header.find(each))
        return f'has no column "{absent}", which columns.{name} names.{did_you_mean(absent, self._header.names)}'

    def suggestions(self) -> dict[str, str]:
        taken = {place for binding in self.bound.values() for place in binding.places}
        free = [name for place, name in enumerate(self._header.names) if place not in taken]
        return suggest(free, self._shaft, self.bound)

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    def _numbers(self) -> dict[str, Binding]:
        return {name: binding for name, binding in self.bound.items() if name != "time"}

    def _skip(self, kind: str, count: int, first: str) -> None:
        self.skipped.setdefault(kind, Skipped(0, first)).count += count

    def _mark(self) -> str:
        header = self._header
        if not isinstance(self._format, Delimited):
            return "."
        times = self.bound["time"].places if "time" in self.bound else []
        cells = [(name, cell) for name, place in self._units for cell in header.cells(place)]
        others = (cell for row in header.below for place, cell in enumerate(row) if place not in times)
        if proved := decimal_mark(cell for _, cell in cells) or decimal_mark(others):
            return proved
        doubtful = [(name, cell, mark) for name, cell in cells if (mark := reads_two_ways(cell))]
        for name, cell, mark in doubtful:
            if abs(float(tidy(cell).replace(mark, ""))) > channel(name).high:
                return mark
        if not doubtful or header.reading[0] == ",":
            return "."
        raise self._error(
            f'"{doubtful[0][1]}" may have a decimal mark or a thousands separator, and nothing else in the '
            'table tells which. Set table.decimal to "." or ",".'
        )

    def _batches(self, numbers: Sequence[int]) -> Iterator[Batch]:
        header = self._header
        wanted = Wanted(header.row, len(header.names), self.bound["time"].places, numbers, self._decimal)
        return self._format.batches(header.reading, wanted)

    def _date_order(self) -> str | None:
        time = self.bound["time"]
        if time.settings.format or not any(
            re.match(r"\d\d?[-/]\d\d?[-/]", cell) for cell in self._header.cells(time.places[0])
        ):
            return None
        doubt = ""
        for batch in self._batches([]):
            texts = batch.columns[time.places[0]].cast(pa.string()).fill_null("").to_pylist()
            proofs = [order_proved_by(day) for day in dict.fromkeys(text.strip()[:10] for text in texts)]
            if "dmy" in proofs or "mdy" in proofs:
                return max(("dmy", "mdy"), key=proofs.count)
            for line, text in zip(batch.lines, texts, strict=True) if not doubt else ():
                if order_proved_by(text):
                    doubt = f'line {line}: "{text.strip()}"'
                    break
        if doubt:
            raise self._error(
                f"{doubt} may have the day or the month first, and no date in the table tells which. "
                'Set table.date_order to "dmy" or "mdy".'
            )
        return None

    def _inspect(self, columns: Mapping[str, Column]) -> float:
        """Check the first rows for signs that the table cannot be used, and find their interval."""
        first = next(self._as_they_come(), None)
        if first is None:
            causes = "".join(f" {each.first}." for each in self.skipped.values())
            hint = ' If those are times, give their form, as time = { column = "…", format = "%d%b%y %H%M" }.'
            raise self._error(f"has no rows with a time.{causes}{hint * bool(causes)}")
        speeds = [name for name in _SPEEDS if name in self.bound]
        if speeds and all(
            np.isnan(first.columns[name]).all() and f"impossible values of {name}" in self.skipped for name in speeds
        ):
            raise self._unusable(columns)
        steps = np.diff(np.unique(first.time))
        if self._form.interval_s or not len(steps):
            return self._form.interval_s or (86400 if "hours_underway" in self.bound else 1)
        return float(np.round(np.quantile(steps, 0.5, method="lower"), 3))

    def _unusable(self, columns: Mapping[str, Column]) -> InputError:
        causes = [self.lacks(name, settings) for name, settings in columns.items() if name not in self.bound]
        if "time" not in self.bound:
            causes.append("has no time column, so its rows cannot be dated or tested for steady running.")
        if not self._numbers():
            causes.append("has no column that is a channel, by its name or through [columns].")
        guesses = self.suggestions()
        places = {name: binding.places[0] for name, binding in self._numbers().items()}
        places |= {name: self._header.names.index(header) for name, header in guesses.items() if name != "time"}
        for name, place in places.items():
            cells = pa.array(self._header.cells(place), pa.string())
            values = self._column(name, place, cells, np.arange(len(cells)))
            given = values[~np.isnan(values)]
            if len(given) and np.isnan(channel(name).accept(given)).mean() > 0.9:
                causes.append(
                    f'column "{self._header.names[place]}" runs from {given.min():.4g} to {given.max():.4g}, '
                    f"which is impossible for {name}."
                )
        advice = f"\nFrom its headers, the config may need this. Check each line:\n\n{columns_block(guesses)}"
        return InputError("\n".join(f"{self.path}: {cause}" for cause in causes) + advice * bool(guesses))

    def _as_they_come(self) -> Iterator[Block]:
        self.skipped, self.rows = {}, 0
        time = self.bound["time"]
        stated = _ZONE_IN_HEADER(self._header.names[time.places[-1]])
        zone = self._form.timezone or (stated and f"{stated[1]}{int(stated[2]):02}:{stated[3] or '00'}")
        read_time = TimeReader(self._order, time.settings.format, zone_named(zone))
        for batch in self._batches([place for _, place in self._units]):
            if batch.ragged:
                cause = f"line {batch.ragged[0]}: its cells do not line up with the header"
                self._skip("rows of the wrong length", len(batch.ragged), cause)
            seconds = read_time([batch.columns[place] for place in time.places])
            if (undated := np.isnan(seconds)).any():
                self._note_undated(batch, np.flatnonzero(undated))
                dated = {place: cells.filter(pa.array(~undated)) for place, cells in batch.columns.items()}
                batch, seconds = Batch(batch.lines[~undated], dated), seconds[~undated]
            if len(seconds):
                yield Block(seconds, self._channels(batch))

    def _note_undated(self, batch: Batch, rows: Indices) -> None:
        """Empty rows, units and repeated headers are no loss. Anything else is counted."""
        names = self._header.names
        cells = {place: column.take(rows).to_pylist() for place, column in batch.columns.items()}
        for index, line in enumerate(batch.lines[rows]):
            row = {place: str(column[index] or "").strip(" \ufeff") for place, column in cells.items()}
            if sum(text in names and text != names[place] for place, text in row.items() if text) > 1:
                raise self._error(f"line {line}: the columns change order here. Save each part on its own.")
            if any(re.search(r"\d", text) and text != names[p] and not is_unit(text) for p, text in row.items()):
                text = " ".join(row[place] for place in self.bound["time"].places)
                self._skip("rows without a time", 1, f'line {line}: "{text}" is not a time')

    def _channels(self, batch: Batch) -> dict[str, Floats]:
        columns: dict[str, Floats] = {}
        for name, binding in sorted(self._numbers().items(), key=lambda each: each[0] != "hours_underway"):
            parts = [self._column(name, place, batch.columns[place], batch.lines) for place in binding.places]
            values = parts[0]
            if len(parts) > 1:
                values = np.where(np.isnan(parts).all(axis=0), np.nan, np.nansum(parts, axis=0))
            if binding.settings.unit == PER_REPORT:
                hours = columns.get("hours_underway", np.full(len(values), np.nan))
                values = values * 1000 / np.where(hours > 0, hours, np.nan)
            if binding.settings.offset:
                values = channel(name).wrap(values + binding.settings.offset)
            columns[name] = channel(name).accept(values)
            if (impossible := np.isnan(columns[name]) & ~np.isnan(values)).any():
                row = np.argmax(impossible)
                cause = f'line {batch.lines[row]}, "{self._header.names[binding.places[0]]}": {values[row]:g}'
                self._skip(f"impossible values of {name}", int(impossible.sum()), cause)
        return columns

    def _column(self, name: str, place: int, cells: pa.Array, lines: Indices) -> Floats:
        """One column in its channel's unit."""
        spec = channel(name)
        unit = self._units.get((name, place), spec.unit)
        if pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type):
            values = cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        else:
            coded = cells.cast(pa.string()).fill_null("").dictionary_encode()
            texts, rows = coded.dictionary.to_pylist(), coded.indices.to_numpy()
            numbers, unreadable = np.full(len(texts), np.nan), np.zeros(len(texts), dtype=bool)
            for index, text in enumerate(texts):
                try:
                    numbers[index] = cell_number(text, self._decimal, spec, unit)
                except BadLine:
                    unreadable[index] = True
            if unreadable.any():
                row = np.argmax(unreadable[rows])
                cause = f'line {lines[row]}, "{self._header.names[place]}": "{texts[rows[row]][:40]}"'
                self._skip("cells that are not numbers", int(unreadable[rows].sum()), cause)
            values = numbers[rows]
        if name in self.bound:
            settings = self.bound[name].settings
            if settings.missing:
                values = np.where(np.isin(values, settings.missing), np.nan, values)
            values = values * settings.scale if settings.scale != 1 else values
        return values if unit in (spec.unit, PER_REPORT) else converter(unit, spec.unit)(values)
