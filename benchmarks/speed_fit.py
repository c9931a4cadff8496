"""How the time that the model takes grows with the length of the record."""

import time
from collections.abc import Iterator
from pathlib import Path

from rig import Figure

from benchmarks.scoring import Record, logged
from monitor.simulate.years_at_sea import life

INTERVAL = 3600


def seconds_to_fit(years: int) -> float:
    sailed = life(0, 365 * years, cleanings=years, interval=INTERVAL)
    record, took = Record(sailed.samples, sailed.config(), INTERVAL), []
    for _ in range(3):
        began = time.perf_counter()
        record.assessed(logged(sailed.cleanings))
        took.append(time.perf_counter() - began)
    return min(took)


def fit(_: Path) -> Iterator[Figure]:
    one, ten = seconds_to_fit(1), seconds_to_fit(10)
    measured = f"{ten:.1f} s, {ten / one:.1f} × the {one:.2f} s of one year"
    yield Figure("the model's fit to ten years of daily sums", measured, "at most 11 ×", ten <= 11 * one)
