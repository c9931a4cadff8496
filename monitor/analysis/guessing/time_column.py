"""Which column dates the rows."""

from datetime import UTC

import numpy as np
import pyarrow as pa

from drivers.channels import Floats
from drivers.tables.survey import SurveyedColumn, SurveyedSheet
from drivers.tables.values.dates import time_of_day
from drivers.tables.values.time_columns import TimeReader
from drivers.units import DAY
from monitor.analysis.guessing.selection import Candidate, Selection

_TRIED = 60


def _times(cells: list[str], order: str | None = None) -> Floats:
    """Unix times, with day and month in the order that is given or that reads the most."""
    array = [pa.array([cell or None for cell in cells], pa.string())]
    both = [TimeReader(each, None, UTC)(array) for each in ([order] if order else ["dmy", "mdy"])]
    return min(both, key=lambda times: (np.isnan(times).sum(), np.nansum(np.abs(np.diff(times)))))


def _some(column: SurveyedColumn) -> list[str]:
    cells = [cell for cell in column.cells if cell]
    return cells[:: len(cells) // _TRIED + 1]


def _holds_dates(column: SurveyedColumn) -> bool:
    """Plain numbers count only under a date's header, as a cargo of 45,000 t is also a spreadsheet's serial date."""
    meaning, cells = column.meaning, _some(column)
    if meaning.has("not_measured", "other_subject") and not meaning.has("date", "time", "utc"):
        return False
    if not meaning.has("date", "time", "utc"):
        cells = ["" if cell.replace(".", "", 1).isdigit() else cell for cell in cells]
    return any(cells) and bool(np.mean(~np.isnan(_times(cells))) > 0.6)


def is_dated(sheet: SurveyedSheet) -> bool:
    """Whether any of the sheet's columns holds dates."""
    return any(map(_holds_dates, sheet.columns))


def _is_clock(column: SurveyedColumn) -> bool:
    try:
        return all(len(cell) <= 14 and time_of_day(cell)[0] < DAY for cell in _some(column)[2:-2])
    except ValueError:
        return False


def _rank(found: Candidate) -> tuple[bool, bool, bool, bool]:
    meaning = found.column.meaning
    return meaning.quantity != "date", meaning.has("start"), meaning.has("local"), not meaning.has("utc", "end")


def choose_time(selection: Selection, order: str | None, every: int) -> None:
    """Choose the column of dates, with any column of times of day, and set the interval between rows.

    One row in `every` was surveyed.
    """
    dated = [each for each in selection.columns if each.can_be_named and _holds_dates(each)]
    found = [Candidate("time", [each], _times(each.cells, order)) for each in dated]
    if not found:
        selection.settle("No column holds dates, so the rows cannot be put in order.", [])
        return
    distinct = {each: len(np.unique(each.values // DAY)) for each in found}
    first = min(found, key=lambda each: (distinct[each] < max(distinct.values()) / 2, _rank(each), -each.count))
    if first.column.meaning.has("not_measured"):
        first = selection.settle("Which column is the date of each row?", found) or first
    if not np.nansum(first.values % DAY):
        filled = sum(map(bool, first.column.cells))
        clocks = [each for each in selection.headed("date") if each not in dated and _is_clock(each)]
        clocks = [each for each in clocks if sum(map(bool, each.cells)) >= 0.97 * filled]
        if clock := min(
            clocks, key=lambda each: (each.meaning.has("start"), not each.meaning.has("utc")), default=None
        ):
            reader = TimeReader(None, None, UTC)
            of_day = reader([pa.array(["2000-01-01"] * len(clock.cells)), pa.array(clock.cells)]) % DAY
            first = Candidate("time", [first.column, clock], first.values + of_day)
    selection.chosen["time"] = first
    steps = np.diff(np.unique(first.values[~np.isnan(first.values)]))
    selection.interval = float(np.median(steps)) / every if len(steps) else DAY
