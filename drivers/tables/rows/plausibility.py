"""Values that are possible, but look as if they were in another unit or were logged only when they changed."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, channel
from drivers.tables.reading_notes import ReadingNotes

_LEAST_VALUES = 5
_REPORT_S = 6 * 3600
_MOST_DISTINCT = 1000


class UnitPattern(NamedTuple):
    """A pattern of values which suggests that a column is really in `unit`. `looks` describes it to the user."""

    applies: Callable[[str, float], bool]
    """Whether to test a channel of this name, in a table with this interval [s]."""
    highest: float
    fits: Callable[[Floats], bool]
    """Whether the column's sorted distinct values, which are all at most `highest`, show the pattern."""
    looks: str
    unit: str


def _in_steps(values: Floats, step: float) -> bool:
    return len(values) > 1 and not (values % step).any()


def _is_bearing(name: str, _: float) -> bool:
    return channel(name).circle == "compass"


UNIT_PATTERNS = (
    UnitPattern(
        lambda name, _: channel(name).unit == "m/s",
        12,
        lambda values: _in_steps(values, 0.5),
        "whole or half numbers up to 12, like Beaufort forces",
        "beaufort",
    ),
    UnitPattern(_is_bearing, 16, lambda v: _in_steps(v, 1), "whole numbers up to 16, like compass points", "points16"),
    UnitPattern(_is_bearing, 6.3, lambda v: v[-1] - v[0] > 1, "numbers up to 6.3, like radians", "rad"),
    UnitPattern(
        _is_bearing,
        32,
        lambda values: _in_steps(values, 1) and len(values) > 8,
        "whole numbers up to 32, like compass points",
        "points32",
    ),
    UnitPattern(
        lambda name, interval: name == "hours_underway" and interval >= _REPORT_S,
        1.1,
        lambda values: values[-1] > 0.9,
        "numbers up to about 1, like parts of a day",
        "days",
    ),
    UnitPattern(
        lambda name, interval: name.endswith("_fuel_supply_kgh") and interval >= _REPORT_S,
        150,
        lambda values: values[-1] > 0,
        "numbers up to 150, like tonnes in a day or in a report",
        "t/day",
    ),
    UnitPattern(
        lambda name, _: name.endswith("_pitch_pct"), 1.2, lambda v: v[-1] > 0.5, "numbers up to 1, like ratios", "ratio"
    ),
)


class PlausibilityChecks:
    """Gathers statistics of a table's values, to warn of wrong units and of values logged only on change.

    `titles` has each channel's column name, and `unstated` the channels that were given no unit.
    """

    def __init__(self, titles: Mapping[str, str], unstated: set[str], interval: float) -> None:
        self._titles, self._interval, self._rows = titles, interval, 0
        self._patterns = {
            name: [pattern for pattern in UNIT_PATTERNS if pattern.applies(name, interval)] for name in unstated
        }
        self._distinct: dict[str, Floats] = {name: np.empty(0) for name in titles if self._patterns.get(name)}
        self._given, self._runs = dict.fromkeys(titles, 0), dict.fromkeys(titles, 0)

    def see(self, block: Block) -> None:
        """Add a block to the statistics."""
        self._rows += len(block)
        for name, values in block.columns.items():
            blank = np.isnan(values)
            if blanks := int(np.count_nonzero(blank)):
                self._runs[name] += int(np.count_nonzero(blank[1:] & ~blank[:-1]))
            self._given[name] += len(values) - blanks
            if name in self._distinct:
                if (values > max(pattern.highest for pattern in self._patterns[name])).any():
                    del self._distinct[name]
                else:
                    distinct = np.union1d(self._distinct[name], values[~blank])
                    self._distinct[name] = np.append(distinct[:-1][:_MOST_DISTINCT], distinct[-1:])

    def question_units(self, notes: ReadingNotes) -> None:
        """Add a note for each channel whose values look as if they were in another unit."""
        for name, values in self._distinct.items():
            for pattern in self._patterns[name] if self._given[name] >= _LEAST_VALUES else ():
                if values[-1] <= pattern.highest and pattern.fits(values):
                    own = channel(name).unit
                    cause = (
                        f'column "{self._titles[name]}": it holds only {pattern.looks}, and was read as {own}. '
                        f'In columns.{name}, set unit = "{pattern.unit}" or, if that is wrong, unit = "{own}"'
                    )
                    notes.add(f"values of {name} that look like another unit", self._given[name], cause, "questioned")
                    break

    def question_blanks(self, notes: ReadingNotes) -> None:
        """Add a note if columns look logged only on change. Slow channels are exempt, as they are held later anyway."""
        sparse = [
            name
            for name, given in self._given.items()
            if given and 2 * given <= self._rows and 4 * self._runs[name] >= given and not channel(name).slow
        ]
        if sparse and self._rows >= 2 * _LEAST_VALUES and self._interval < _REPORT_S:
            columns = ", ".join(f'"{self._titles[name]}"' for name in sparse)
            cause = (
                f"{columns}. If values are logged only when they change, "
                "set table.hold_s to the longest time for which one stands"
            )
            notes.add("blank cells between values", sum(self._rows - self._given[name] for name in sparse), cause)
