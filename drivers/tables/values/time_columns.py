"""Whole columns of dates and times as Unix times."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from drivers.channels import Floats
from drivers.recordings.size_limits import LONGEST_CELL
from drivers.tables.values.dates import order_proved_by, parse_date, swapped_back, time_of_day
from drivers.tables.values.numbers import tidy

_PLAUSIBLE_TIMES = tuple(datetime(year, 1, 1, tzinfo=UTC).timestamp() for year in (1990, 2100))
_QUARTER = 900
_MANY_CELLS, _LONGEST_PLAIN_CELL = 1000, 64
_PLAIN_CLOCK = r"([01]\d|2[0-3]):[0-5]\d:[0-5]\d"
_DAY_THEN_CLOCK = re.compile(r"(%[dmyYbB][-./ ]?){3} %H:%M:%S").fullmatch


def zone_named(name: str | None) -> tzinfo:
    """The time zone for a name such as "Europe/Oslo" or "+08:00", and UTC for None."""
    if name is None or name == "UTC":
        return UTC
    return (datetime.strptime(name, "%z").tzinfo or UTC) if name[0] in "+-" else ZoneInfo(name)


def _by_arrow(column: pa.Array) -> tuple[Floats, bool] | None:
    """Seconds since 1970 and whether they state a zone, for ISO 8601 text or a typed column. None for any other."""
    stamped = pa.types.is_timestamp(column.type)
    if not (stamped or pa.types.is_string(column.type) or pa.types.is_date(column.type)):
        return None
    for zone in [column.type.tz] if stamped else [None] if pa.types.is_date(column.type) else ["UTC", None]:
        try:
            column[:1].cast(pa.timestamp("us", zone), safe=False)  # failing on a whole column is slow
            micros = column.cast(pa.timestamp("us", zone), safe=False).cast(pa.int64())
        except pa.ArrowInvalid:
            continue
        return np.round(micros.to_numpy(zero_copy_only=False) / 1e3) / 1e3, zone is not None
    return None


def _all_match(column: pa.Array, pattern: str) -> bool:
    """Whether this is a long column of text in which every cell has this form."""
    if len(column) < _MANY_CELLS or column.null_count or not pa.types.is_string(column.type):
        return False
    import pyarrow.compute as pc

    return all(pc.all(pc.match_substring_regex(cells, f"^{pattern}$")).as_py() for cells in (column[:1], column))


def _unix_seconds(column: pa.Array) -> tuple[Floats, bool] | None:
    """Seconds since 1970 for a long column of just such numbers, or else None."""
    return (column.cast(pa.float64()).to_numpy(), True) if _all_match(column, r"1\d{9}(\.\d{1,6})?") else None


def _closing_clocks(column: pa.Array) -> Floats:
    """Seconds since midnight in cells that all end in hh:mm:ss."""
    import pyarrow.compute as pc

    clocks = pc.binary_slice(column.cast(pa.binary()), -8, _LONGEST_PLAIN_CELL).cast(pa.binary(8))
    digits = np.frombuffer(clocks.buffers()[1], np.uint8, 8 * len(clocks), 8 * clocks.offset).reshape(-1, 8) - 48.0
    return digits @ np.array([36000.0, 3600, 0, 600, 60, 0, 10, 1])


def _plain_clocks(column: pa.Array) -> tuple[Floats, bool] | None:
    """Seconds since midnight for a long column of hh:mm:ss, or else None."""
    return (_closing_clocks(column), False) if _all_match(column, _PLAIN_CLOCK) else None


def _by_cell(column: pa.Array, parse: Callable[[str], tuple[float, bool]]) -> tuple[Floats, Floats]:
    def read(text: str) -> tuple[float, bool]:
        text = text.strip() if text.isascii() else tidy(text)
        try:
            return parse(text) if len(text) <= LONGEST_CELL else (np.nan, False)
        except (ValueError, OverflowError, re.error):
            return np.nan, False

    coded = column.cast(pa.string()).fill_null("").dictionary_encode()
    found = np.array([read(text) for text in coded.dictionary.to_pylist()], dtype=float).reshape(-1, 2)
    rows = coded.indices.to_numpy()
    return found[rows, 0], found[rows, 1]


class TimeReader:
    """Reads one table's time columns, batch after batch."""

    def __init__(self, order: str | None, form: str | None, zone: tzinfo, swapped: bool = False) -> None:
        self._order, self._form, self._zone, self._swapped = order, form, zone, swapped
        self.lacked_order = False
        """A date was met that takes an order of day and month, and none was given."""
        self._in_doubled_hour: tuple[float, bool] | None = None

    def __call__(self, columns: Sequence[pa.Array]) -> Floats:
        """Unix times from one column of dates and times, or from a date and a time column. NaN where there is none."""
        if self._form and len(columns) > 1:
            texts = zip(*(column.cast(pa.string()).fill_null("").to_pylist() for column in columns), strict=True)
            columns = [pa.array([" ".join(parts) for parts in texts], pa.string())]
        quick = None if self._form or self._swapped else _by_arrow(columns[0]) or _unix_seconds(columns[0])
        seconds, zoned = quick or self._by_day(columns[0]) or _by_cell(columns[0], self._moment)
        for column in columns[1:]:
            of_day, has_zone = _plain_clocks(column) or _by_cell(column, time_of_day)
            seconds, zoned = seconds + of_day, np.logical_or(zoned, has_zone)
        seconds = np.where((seconds >= _PLAUSIBLE_TIMES[0]) & (seconds < _PLAUSIBLE_TIMES[1]), seconds, np.nan)
        local = ~np.isnan(seconds) & np.logical_not(zoned)
        if self._zone is not UTC and local.any():
            seconds[local] = self._to_utc(seconds[local])
        return seconds

    def _by_day(self, column: pa.Array) -> tuple[Floats, Floats] | None:
        """A long column of dates that each have hh:mm:ss behind them, with every day read only once. Else None."""
        if self._swapped or (self._form and not _DAY_THEN_CLOCK(self._form)):
            return None
        if not _all_match(column, rf"[0-9A-Za-z][0-9A-Za-z./ -]{{0,30}}[0-9] {_PLAIN_CLOCK}"):
            return None
        import pyarrow.compute as pc

        days = pc.binary_slice(column.cast(pa.binary()), 0, -8).cast(pa.string())
        midnights, zoned = _by_cell(days, lambda day: self._moment(f"{day} 00:00:00"))
        return midnights + _closing_clocks(column), zoned

    def _moment(self, text: str) -> tuple[float, bool]:
        if not self._form:
            self.lacked_order |= not self._order and order_proved_by(text) is not None
            return parse_date(swapped_back(text) if self._swapped else text, self._order)
        found = datetime.strptime(text, self._form)  # noqa: DTZ007 - the table's zone is applied later
        return found.replace(tzinfo=found.tzinfo or UTC).timestamp(), found.tzinfo is not None

    def _to_utc(self, local: Floats) -> Floats:
        """Local times as Unix times. The hour that comes twice each autumn is told apart by the order of the rows."""
        quarters, place = np.unique(local // _QUARTER * _QUARTER, return_inverse=True)
        wall_times = [datetime.fromtimestamp(quarter, UTC).replace(tzinfo=self._zone) for quarter in quarters]
        before, after = (
            (quarters - [wall.replace(fold=fold).timestamp() for wall in wall_times])[place] for fold in (0, 1)
        )
        backwards = bool(local[-1] < local[0])
        for row in np.flatnonzero(before > after):
            last, again = self._in_doubled_hour or (np.inf, False)
            step = (last - local[row]) if backwards else (local[row] - last)
            again = abs(step) < 7200 and (again or step <= 0)
            self._in_doubled_hour = (local[row], again)
            if again != backwards:
                before[row] = after[row]
        return local - before
