"""The demo's story: a workboat that makes a short run each day, fouls, and is cleaned."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.block import Block
from drivers.units import DAY
from monitor.simulate.motion import sail, true_kpis
from monitor.simulate.sensor_readings import measure
from monitor.simulate.ships import BOAT
from monitor.simulate.voyage import passage

SHIP = replace(BOAT, name="Demo boat (simulated)")
DAYS = 180
CLEAN_DAYS = 12
CLEANED_ON_DAY = 110
RUN_S = 132
"""With the seconds for which the last readings are held, this fills six bins."""


class Run(NamedTuple):
    """One day's run: its 1 Hz samples, and the true extra power as a fraction."""

    day: int
    samples: Block
    true_p_k: float


def _run(day: int, start: float, seconds: int, wind: float = 1) -> Run:
    rng = np.random.default_rng([7, day, int(seconds)])
    time = start + np.arange(seconds, dtype=float)
    throttle = 0.68 + 0.3 * (0.618 * day % 1)
    speeds = (throttle, throttle) if day >= CLEAN_DAYS else (1 - 0.38 * (0.618 * day % 1),) * 2
    growing = max(day - CLEAN_DAYS, 0) if day < CLEANED_ON_DAY else 0.6 * (day - CLEANED_ON_DAY) + 4
    at_sea = replace(
        passage(SHIP, rng, time, np.zeros(seconds, dtype=int), speeds=speeds),
        hull_fouling=np.full(seconds, 2.2e-3 * (1 - np.exp(-growing / 90))),
        blade_fouling=np.full(seconds, 0.05 * (1 - np.exp(-growing / 120))),
    )
    at_sea = replace(at_sea, wind=wind * at_sea.wind)
    motion = sail(SHIP, at_sea)
    truth = float(np.median(true_kpis(SHIP, at_sea, motion.speed)["p_k"]))
    return Run(day, measure(SHIP, at_sea, motion, rng), truth)


def history(first_midnight: float) -> Iterator[Run]:
    """A run at 09:00 on each of the demo's days, the first of which begins at this Unix time."""
    return (_run(day, first_midnight + day * DAY + 9 * 3600, RUN_S) for day in range(DAYS))


def live_run(now: float) -> Run:
    """A ten-minute run from `now` on, in wind light enough for its periods to be valid."""
    return _run(DAYS, now // 1, 600, wind=0.5)
