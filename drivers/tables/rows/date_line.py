"""The day that a ship has twice when it crosses the date line eastwards."""

import numpy as np

from drivers.block import Block
from drivers.errors import Doubt
from drivers.tables.reading_notes import ReadingNotes
from drivers.tables.rows.several_ships import ONE_AT_A_TIME, share_apart
from drivers.units import DAY

_WHOLE_DAY_H = 18
_MOST_DOUBLED = 4
"""More days than this, if they are also a large share of the table, are not crossings."""


def with_doubled_days_apart(block: Block, notes: ReadingNotes) -> Block:
    """The block with the second of two different whole-day reports of one time moved up to half a day later.

    A repeated report stays. Raises Doubt if there are too many such days for crossings of the date line.
    """
    if "hours_underway" not in block.columns:
        return block
    whole = np.flatnonzero(block.columns["hours_underway"] >= _WHOLE_DAY_H)
    _, starts, group = np.unique(block.time[whole], return_index=True, return_inverse=True)
    first, rows = block[whole[starts][group]], block[whole]
    differ = share_apart(first, rows, 0) > 0.5
    doubled = len(np.unique(rows.time[differ]))
    if doubled > max(_MOST_DOUBLED, 0.3 * len(starts)):
        raise Doubt(f"{doubled:,} dates have several whole days' reports that differ. {ONE_AT_A_TIME}")
    # A corrected report keeps its position or, if there is none, at least half of its values.
    lon, moved = np.abs(rows.column("lon_deg")), np.abs(rows.column("lon_deg") - first.column("lon_deg"))
    second = whole[np.where(np.isnan(moved), differ, (moved > 1) & (lon > 150))]
    if not len(second):
        return block
    time = block.time.copy()
    following = np.append(time, np.inf)[time.searchsorted(time[second], "right")]
    time[second] += np.minimum(following - time[second], DAY) // 2
    date = np.datetime64(int(block.time[second[0]]), "s")
    cause = f"{date}Z, as at the date line. Both days count, the second half a day later"
    notes.add("whole days with the date of the day before", len(second), cause, "moved")
    return Block(time, block.columns)[np.argsort(time, kind="stable")]
