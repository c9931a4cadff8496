"""How the time that the model takes grows with the length of the record, and how much memory it needs."""

import time
import tracemalloc
from collections.abc import Iterator
from pathlib import Path

from rig import Figure

from benchmarks.scoring import Record, logged
from monitor.insight.assess_history import assess_history
from monitor.simulate.years_at_sea import life

INTERVAL = 3600


def cost_to_fit(years: int) -> tuple[float, float]:
    """The processor time [s] of the daemon's fit, and the most memory that it holds at once [MiB]."""
    sailed = life(0, 365 * years, cleanings=years, interval=INTERVAL)
    history, took = Record(sailed.samples, sailed.config(), INTERVAL).history(logged(sailed.cleanings)), []
    for _ in range(3):
        began = time.process_time()
        assess_history(*history, in_little_memory=True)
        took.append(time.process_time() - began)
    tracemalloc.start()
    assess_history(*history, in_little_memory=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(took), peak / 2**20


def fit(_folder: Path) -> Iterator[Figure]:
    (one, _), (ten, peak) = cost_to_fit(1), cost_to_fit(10)
    measured = f"{ten:.1f} s, {ten / one:.1f} × the {one:.2f} s of one year"
    yield Figure("the model's fit to ten years of daily sums", measured, "at most 11 ×", ten <= 11 * one)
    yield Figure("the memory of that fit", f"{peak:.1f} MiB", "at most 15 MiB", peak <= 15)
