"""Whether a table's dates have the day or the month first, and whether a spreadsheet has mixed the two up."""

import re
from collections import Counter
from contextlib import suppress

import numpy as np
import pyarrow as pa

from drivers.channels import Indices
from drivers.errors import Doubt
from drivers.tables.values.dates import is_typed, order_proved_by, parse_date, swapped_back
from drivers.units import DAY

_DAY = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d{5}(?!\d)").match
_MOST_TYPOS = 2


class DateSurvey:
    """Collects a table's dates, to find the order of day and month and any that a spreadsheet has swapped.

    A spreadsheet that expects the month first takes 02/01 for February, and leaves 13/01 as text. So when all the true
    dates have days up to 12, and all the dates in text have later ones, the true dates are in doubt.
    """

    def __init__(self) -> None:
        self._days: dict[str, tuple[str, str]] = {}
        """Each date, in the order of the rows, with the place and the text of its first cell."""
        self._proofs: Counter[str | None] = Counter()

    def add(self, label: str, lines: Indices, texts: pa.Array) -> None:
        from pyarrow.compute import utf8_ltrim, utf8_slice_codeunits

        starts = utf8_slice_codeunits(utf8_ltrim(texts, " \t\xa0'"), 0, 10).dictionary_encode()
        _, firsts = np.unique(starts.indices.to_numpy(), return_index=True)
        for start, row in zip(starts.dictionary.to_pylist(), firsts, strict=True):
            if (found := _DAY(start)) and found[0] not in self._days:
                self._days[found[0]] = f"{label}line {lines[row]}", texts[row].as_py().strip()[:40]
                self._proofs[order_proved_by(found[0])] += 1

    def order(self) -> str | None:
        """The order, "dmy" or "mdy", or None if it does not matter. Raises Doubt if the dates cannot tell."""
        if min(self._proofs["dmy"], self._proofs["mdy"]) > _MOST_TYPOS:
            one, other = (
                next(at for day, at in self._days.items() if order_proved_by(day) == o) for o in ("dmy", "mdy")
            )
            raise Doubt(
                f'{one[0]}: "{one[1]}" has the day first, and {other[0]}: "{other[1]}" the month. '
                "Save each part on its own. Set table.date_order only if one of the two is a slip."
            )
        if self._proofs["dmy"] or self._proofs["mdy"]:
            return max(("dmy", "mdy"), key=self._proofs.__getitem__)
        if doubt := next((where for day, where in self._days.items() if order_proved_by(day)), None):
            raise Doubt(
                f'{doubt[0]}: "{doubt[1]}" may have the day or the month first, and no date in the table tells which. '
                'Set table.date_order to "dmy" or "mdy".',
                "date_order",
                ("dmy", "mdy"),
            )
        return None

    def swapped(self, order: str | None) -> tuple[int, str]:
        """How many dates a spreadsheet has swapped, and the first. Raises Doubt if that cannot be told."""
        days = self._both_ways(order)
        typed = [day for day in days if is_typed(day)]
        changed = [day for day in typed if days[day][0] != days[day][1]]
        texts = [day for day in days if not is_typed(day)]
        if not changed or not texts or not all(_day_of_month(days[day][0]) <= 12 for day in typed):
            return 0, ""
        if not all(_day_of_month(days[day][0]) > 12 for day in texts):
            return 0, ""
        as_stored, put_back = np.array(list(days.values())).T
        place, text = self._days[changed[0]]
        if np.abs(np.diff(put_back)).sum() < np.abs(np.diff(as_stored)).sum() or np.ptp(put_back) < np.ptp(as_stored):
            return len(changed), f'{place}: "{text}" was read as {np.datetime64(int(days[changed[0]][1]), "s")!s:.10}'
        if np.ptp(put_back) > np.ptp(as_stored):
            return 0, ""
        raise Doubt(
            f'{place}: "{text}" may have its day and month swapped: the days up to 12 are dates, and later ones such '
            f'as "{texts[0]}" are text, as a spreadsheet leaves them. Import the dates again, in their own order.'
        )

    def all_look_swapped(self) -> tuple[int, str]:
        """How many dates may be swapped although no text date is left to prove it, and the place of the first.

        They are suspected if they are months apart, and would be days apart with day and month exchanged.
        """
        days = self._both_ways(None)
        if len(days) < 3 or not all(is_typed(day) and _day_of_month(days[day][0]) <= 12 for day in days):
            return 0, ""
        as_stored, put_back = np.abs(np.diff(list(days.values()), axis=0)).T
        if np.median(put_back) > DAY or np.median(as_stored) < 28 * DAY:
            return 0, ""
        return len(days), next(iter(self._days.values()))[0]

    def _both_ways(self, order: str | None) -> dict[str, tuple[float, float]]:
        """Each date as it stands, and with a true date's day and month exchanged where they can be."""
        days = {}
        for day in self._days:
            with suppress(ValueError):
                days[day] = (stored := parse_date(day, order)[0], stored)
                days[day] = (stored, parse_date(swapped_back(day), order)[0])
        return days


def _day_of_month(midnight: float) -> int:
    date = np.datetime64(int(midnight // DAY), "D")
    return int((date - date.astype("datetime64[M]")).astype(int)) + 1
