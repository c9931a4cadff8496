"""The latest fit to a long history, which stands for as long as new periods only bear it out."""

import time
import zlib
from typing import Any

import numpy as np

from drivers.channels import Floats
from monitor.insight.assessment import Assessment
from monitor.insight.model.outcome.reference import Reference
from monitor.pipeline.frame import Frame, first_known, known

_MOST_MOVED, _MOST_GROWN = 0.001, 1.5
"""A fit is needed once a cell of the last day has moved by this fraction, or its hours have grown by this factor."""
_LONGEST_S = 3 * 3600


def _off_the_curves(cells: Frame, reference: Reference) -> Floats:
    """The logarithm of each reading over the clean ship's, by channel and cell.

    The speed over ground counts only without a log. Beside one, it moves with the current and tells only over weeks.
    """
    assert reference.clean
    expected = reference.clean.readings(first_known(cells["log"], cells["ground"]), cells)
    off = {name: cells[name] - values for name, values in expected.items()}
    return np.array([np.where(known(cells["log"]), 0, off[name]) if name == "ground" else off[name] for name in off])


def has_moved(before: Frame, now: Frame, reference: Reference) -> bool:
    """Whether a day's cells have changed enough to move a level by about a tenth of a point.

    A level follows a reading only in part, so it moves by less than the readings do.
    """
    if len(before) != len(now) or not reference.clean or (now["hours"] > _MOST_GROWN * before["hours"]).any():
        return True
    with np.errstate(invalid="ignore"):
        old, new = (_off_the_curves(cells, reference) for cells in (before, now))
    return not np.allclose(old, new, rtol=0, atol=_MOST_MOVED, equal_nan=True)


def _divided(sums: Frame) -> tuple[tuple[float, int], Frame]:
    """The last day's number with a checksum of the days before it, and the last day's cells."""
    last = sums["day"] == (day := sums["day"].max(initial=0))
    return (day, sum(zlib.crc32(values[~last].tobytes()) for values in sums.columns.values())), sums.take(last)


class LatestFit:
    """An assessment, with the daily sums and the `other` things that it was made from."""

    def __init__(self) -> None:
        self._kept: tuple[Assessment, Any, Frame, float] | None = None

    def keep(self, assessment: Assessment, sums: Frame, other: Any) -> None:
        earlier, last_day = _divided(sums)
        self._kept = assessment, (earlier, other), last_day, time.monotonic()

    def still_holding(self, sums: Frame, other: Any) -> Assessment | None:
        """The assessment, if it is recent and only the last day has changed, and that little. Else it is dropped."""
        if self._kept:
            (assessment, made_from, before, made_at), (earlier, now) = self._kept, _divided(sums)
            is_recent = time.monotonic() - made_at < _LONGEST_S
            if is_recent and made_from == (earlier, other) and not has_moved(before, now, assessment.reference):
                return assessment
        self._kept = None
        return None
