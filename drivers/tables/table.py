"""One table file as blocks of samples."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path

import numpy as np
import pyarrow as pa

from drivers.block import Block
from drivers.errors import BadLine, Doubt, DoubtError, InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.size_limits import require_few_columns
from drivers.report_speeds import with_speeds
from drivers.settings import Column, TableFormat
from drivers.tables.formats.detection import parts_of
from drivers.tables.headers.header import find_header
from drivers.tables.headers.suggestions import columns_block
from drivers.tables.reading_notes import ReadingNotes, Skipped, listed
from drivers.tables.rows.date_line import with_doubled_days_apart
from drivers.tables.rows.logged_on_change import with_values_held
from drivers.tables.rows.long_format import Scans, commonest_times, is_staggered
from drivers.tables.rows.plausibility import PlausibilityChecks
from drivers.tables.rows.several_ships import ONE_AT_A_TIME, ShipNames, disagree
from drivers.tables.rows.time_order import OutOfOrder, nearly_in_order, sorted_on_disk, without_repeats
from drivers.tables.sheet import OrderNeeded, Sheet
from drivers.tables.values.date_order import DateSurvey
from drivers.units import DAY, PER_REPORT

__all__ = ["Skipped", "Table"]

_SPEEDS = ("stw_knots", "sog_knots")
_OTHER_INTERVAL = 1.5


class Table:
    """Reads a table file as samples.

    All the sheets of a workbook, or the files of a zip file, that have a time and a channel are one table.
    """

    def __init__(
        self,
        file: InputFile,
        columns: Mapping[str, Column],
        form: TableFormat,
        shafts: Sequence[str],
        used: Collection[str] = (),
    ) -> None:
        """`used` are the titles of columns that are no channel, and yet are not to be noted as skipped."""
        self.file, self._used = file, used
        self.rows = 0
        self._form, self._columns = form, columns
        self.ships = ShipNames()
        self._sort_on_disk = False
        self._unused: list[str] = []
        """The sheets that are left out, each with the reason."""
        self._bad_cell_times: dict[str, list[float]] = defaultdict(list)
        self._scans: dict[Sheet, Scans] = {}
        self._sheets = self._usable(list(self._sheets_found(shafts)))
        self._find_date_order()
        try:
            self.interval = self._inspect()
            """The usual time between rows, in seconds."""
        except OrderNeeded:
            self._find_date_order(scan_all=True)
            self.interval = self._inspect()
        self.bound = {name: binding for sheet in self._sheets for name, binding in sheet.bound.items()}
        self.skipped = self._layout_notes()
        """What the latest reading left out, changed or doubts, by kind."""

    @property
    def path(self) -> Path:
        return self.file.path

    def blocks(self) -> Iterator[Block]:
        """The samples in order of time, with each time once.

        Raises OutOfOrder, at most once, if the caller has to discard what it got and call this again.
        """
        self.skipped, self.rows = self._layout_notes(), 0
        self._bad_cell_times.clear()
        blocks = self._sorted_and_merged()
        try:
            for block in (
                with_values_held(blocks, self._form.hold_s, self.interval, self._bad_cell_times)
                if self._form.hold_s
                else blocks
            ):
                self.rows += len(block)
                yield block
        except (OutOfOrder, OrderNeeded) as error:
            self._sort_on_disk = True
            if isinstance(error, OrderNeeded):
                self._find_date_order(scan_all=True)
            raise OutOfOrder from None
        finally:
            pa.default_memory_pool().release_unused()  # or it lies idle under what the results need

    def lacks(self, name: str, settings: Column) -> str:
        """The message for a mapping whose column is not in this table."""
        return self._sheets[0].lacks(name, settings)

    def suggestions(self) -> dict[str, str]:
        """Guesses at the channels in the unused columns, as a header for each channel."""
        guesses = (guess for sheet in reversed(self._sheets) for guess in sheet.suggestions().items())
        return {name: header for name, header in guesses if name not in self.bound}

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}")

    @contextmanager
    def _as_input_error(self, label: str = "") -> Iterator[None]:
        """Turn a fault into an InputError that names the file and sheet. Overflows are left to count as impossible."""
        try:
            with np.errstate(over="ignore", invalid="ignore"):
                yield
        except Doubt as error:
            raise DoubtError(f"{self.path}: {label}{error}", error.setting, error.choices) from None
        except BadLine as error:
            raise self._error(f"{label}{error}") from None
        except pa.ArrowException as error:
            raise self._error(f"{label}has a column that holds neither numbers nor text: {error}") from None

    def _sheets_found(self, shafts: Sequence[str]) -> Iterator[Sheet]:
        for label, source, readings in parts_of(self.file, self._form, self._unused):
            header = find_header(readings, self._columns, shafts)
            if header is None:
                self._leave_out(label, "it has no row of column names")
                continue
            require_few_columns(self.path, f"{label}line {header.row + 1}", len(header.names))
            with self._as_input_error(label):
                sheet = Sheet(label, source, header, self._columns, self._form, shafts)
            yield sheet

    def _leave_out(self, label: str, cause: str) -> None:
        self._unused.append(f"{label.removesuffix(': ')} ({cause})")

    def _usable(self, sheets: list[Sheet]) -> list[Sheet]:
        if not sheets:
            raise self._error("is empty." if not self.file.head().strip() else "has no row of column names.")
        if not any(sheet.usable for sheet in sheets):
            raise self._unusable(max(sheets, key=lambda sheet: (len(sheet.bound), len(sheet.header.names))))
        for sheet in sheets:
            if not sheet.usable:
                self._leave_out(sheet.label, f"it has no {'channel' if 'time' in sheet.bound else 'time column'}")
                continue
            with self._as_input_error(sheet.label):
                sheet.settle_decimal()
                per_report = [name for (name, _), unit in sheet.reader.units.items() if unit == PER_REPORT]
                if per_report and "hours_underway" not in sheet.bound:
                    raise BadLine(f'{per_report[0]} is in "{PER_REPORT}", which needs a column of hours_underway.')
        return [sheet for sheet in sheets if sheet.usable]

    def _unusable(self, sheet: Sheet) -> InputError:
        with self._as_input_error(sheet.label):
            causes, guesses = sheet.faults(), sheet.suggestions()
        advice = f"\nFrom its headers, the config may need this. Check each line:\n\n{columns_block(guesses)}"
        return InputError("\n".join(f"{self.path}: {sheet.label}{cause}" for cause in causes) + advice * bool(guesses))

    def _find_date_order(self, scan_all: bool = False) -> None:
        survey = DateSurvey()
        with self._as_input_error():
            for sheet in self._sheets:
                sheet.survey_dates(survey, scan_all)
            self._order = self._form.date_order or survey.order() or ("dmy" if scan_all else None)
            self._swapped, self._all_look_swapped = survey.swapped(self._order), survey.all_look_swapped()

    def _inspect(self) -> float:
        """Check the first rows for signs that the table cannot be used, and find their interval."""
        notes, ships, firsts = ReadingNotes(), self.ships, {}
        for sheet in self._sheets:
            if first := next(self._rows_of(sheet, ships, notes), None):
                firsts[sheet] = first[np.argsort(first.time, kind="stable")] if len(self._sheets) > 1 else first
        if not firsts:
            causes = "".join(f" {each.first}." for each in notes.values())
            hint = ' If those are times, give their form, as time = { column = "…", format = "%d%b%y %H%M" }.'
            raise self._error(f"has no rows with a time.{causes}{hint * bool(causes)}")
        for sheet, first in firsts.items():
            speeds = [name for name in _SPEEDS if name in sheet.bound]
            if speeds and all(
                np.isnan(first.columns[name]).all() and f"impossible values of {name}" in notes for name in speeds
            ):
                raise self._unusable(sheet)
        interval = self._choose_sheets(firsts)
        for one, other in combinations(self._sheets, 2):
            if disagree(firsts[one], firsts[other], interval):
                raise DoubtError(
                    f"{self.path}: {one.label[:-2]} and {other.label[:-2]} give different values for the same times, "
                    f"as two ships would. {ONE_AT_A_TIME} To read one sheet, set table.sheet."
                )
        staggered = [sheet for sheet in self._sheets if sheet.tag_places and is_staggered(firsts[sheet])]
        self._scans = {sheet: Scans(firsts[sheet], interval) for sheet in staggered}
        return interval

    def _choose_sheets(self, firsts: Mapping[Sheet, Block]) -> float:
        """Choose the sheets to read, and return the interval [s] of the fullest.

        A sheet that covers the same times at another interval is taken for a summary, and left out.
        """
        steps = {sheet: _usual_step(commonest_times(b) if sheet.tag_places else b.time) for sheet, b in firsts.items()}
        main = max(firsts, key=lambda sheet: len(firsts[sheet]) * len(sheet.reader.bound))
        usual = steps[main] or _usual_step(np.concatenate([block.time for block in firsts.values()]))
        odd = {sheet for sheet, step in steps.items() if step and usual and _is_other_interval(step, usual)}
        kept = []
        for sheet in self._sheets:
            if sheet not in firsts:
                self._leave_out(sheet.label, "it has no rows with a time")
            elif sheet in odd and any(_overlap(firsts[sheet], firsts[other]) for other in firsts.keys() - odd):
                self._leave_out(sheet.label, f"its rows are {steps[sheet]:g} s apart, and not {usual:g} s")
            else:
                kept.append(sheet)
        self._sheets = sorted(kept, key=lambda sheet: firsts[sheet].time[0])
        return self._form.interval_s or usual or (DAY if "hours_underway" in main.bound else 1)

    def _layout_notes(self) -> ReadingNotes:
        """The notes that are known before the rows are read."""
        notes = ReadingNotes()
        notes.add("parts of the file that were not used", len(self._unused), listed(self._unused))
        alike: dict[tuple[str, int, str, str], list[str]] = defaultdict(list)
        for sheet in self._sheets:
            sheet.note_layout(own := ReadingNotes(), self._used)
            absent = [name for name in self.bound if name not in sheet.bound]
            own.add(f"{sheet.label}channels that only other sheets have", len(absent), listed(absent), "missing")
            for kind, each in own.items():
                if sheet.label and kind.startswith(sheet.label):
                    alike[kind.removeprefix(sheet.label), each.count, each.first, each.done].append(sheet.label)
                else:
                    notes.add(kind, each.count, each.first, each.done)
        for (kind, count, first, done), (label, *others) in alike.items():
            sheets = f"{label.removesuffix(': ')} and {len(others)} more like it: " if others else label
            notes.add(sheets + kind, count, first, done)
        notes.add("dates whose day and month a spreadsheet had swapped", *self._swapped, "put back")
        count, place = self._all_look_swapped
        cause = f"{place}: they are months apart, and would be days apart with day and month swapped"
        notes.add("dates that a spreadsheet may have swapped", count, cause, "questioned")
        return notes

    def _rows_of(self, sheet: Sheet, ships: ShipNames, notes: ReadingNotes) -> Iterator[Block]:
        blocks = sheet.blocks(self._order, bool(self._swapped[0]), ships, notes)
        while True:
            with self._as_input_error(sheet.label):
                if (found := next(blocks, None)) is None:
                    return
            block, _, bad_cells = found
            if sheet in self._scans:
                block = Block(self._scans[sheet](block.time), block.columns)
            for name, rows in bad_cells.items() if self._form.hold_s else ():
                self._bad_cell_times[name] += block.time[rows].tolist()
            yield block

    def _in_file_order(self) -> Iterator[Block]:
        names, ships = dict.fromkeys(name for sheet in self._sheets for name in sheet.reader.bound), self.ships
        for sheet in self._sheets:
            for block in self._rows_of(sheet, ships, self.skipped):
                yield block if len(self._sheets) == 1 else Block(block.time, {n: block.column(n) for n in names})

    def _sorted_and_merged(self) -> Iterator[Block]:
        titles = {name: binding.settings.column[0] for name, binding in self.bound.items() if name != "time"}
        checks = PlausibilityChecks(
            titles, set().union(*(sheet.reader.unstated() for sheet in self._sheets)), self.interval
        )
        blocks = self._in_file_order()
        for block in sorted_on_disk(blocks, self.interval) if self._sort_on_disk else nearly_in_order(blocks):
            with self._as_input_error():
                block = with_doubled_days_apart(block, self.skipped) if self.interval >= DAY / 2 else block
            single = without_repeats(block)
            if len(single) < len(block):
                self._note_repeats(block)
            checks.see(single)
            yield with_speeds(single)
        checks.question_units(self.skipped)
        if not self._form.hold_s:
            checks.question_blanks(self.skipped)

    def _note_repeats(self, block: Block) -> None:
        """The rows of a long table, or of sheets with different channels, repeat a time only if they share one."""
        times = [block.time]
        if self._sheets[0].tag_places or len(self._sheets) > 1:
            times = [block.time[~np.isnan(values)] for values in block.columns.values()]
        repeats = max((each[1:][np.diff(each) == 0] for each in times), key=len)
        if len(repeats):
            when = np.datetime64(int(repeats[0]), "s")
            self.skipped.add("rows that repeat a time", len(repeats), f"{when}Z", "merged")


def _usual_step(time: np.ndarray) -> float | None:
    steps = np.diff(np.unique(time))
    return max(float(np.round(np.quantile(steps, 0.5, method="lower"), 3)), 0.001) if len(steps) else None


def _is_other_interval(step: float, usual: float) -> bool:
    return max(step / usual, usual / step) >= _OTHER_INTERVAL


def _overlap(one: Block, other: Block) -> bool:
    return bool(one.time[0] <= other.time[-1] and other.time[0] <= one.time[-1])
