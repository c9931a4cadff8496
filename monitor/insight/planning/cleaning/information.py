"""What knowing the level better is worth: the expected value of sample information (Raiffa and Schlaifer).

It is the saving to be expected from choosing a schedule after a reading, less that from choosing one now.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.planning.cleaning.schedule import Part, best_schedules, savings

WAIT_DAYS = 28
_LEVELS, _READINGS = np.linspace(-4, 4, 41), np.linspace(-4, 4, 121)
"""The true levels and the readings that are tried, each in its own standard deviations."""
_CHANCES = np.exp(-(_LEVELS**2) / 2) / np.exp(-(_LEVELS**2) / 2).sum()
_LEAST_NOISE = 0.1


class Worth(NamedTuple):
    """Expected sums of money."""

    inspection: float
    """What a reading today adds to the savings, before its price."""
    month: float
    """What a reading in four weeks adds, for a ship that waits for it."""
    waiting: float
    """What is lost by doing nothing for those four weeks."""


def _expected(saved: Floats, noise: float) -> float:
    """The mean saving when a row of `saved` is chosen after a reading with this error, in the level's deviations."""
    if np.isinf(noise):
        return float((saved @ _CHANCES).max())
    noise = max(noise, _LEAST_NOISE)
    likelihood = np.exp(-(((_READINGS * np.hypot(1, noise) - _LEVELS[:, None]) / noise) ** 2) / 2)
    joint = _CHANCES[:, None] * likelihood / likelihood.sum(axis=1, keepdims=True)
    return float((saved @ joint).max(axis=0).sum())


def worth_of_information(
    level: Floats, deviation: float, worth: Floats, parts: Sequence[Part], diver_sd: float, month_share: float
) -> Worth:
    """The worth of an inspection and of a month's data, over the days of `level` and `worth`.

    The true level differs from `level` by a normal error of this `deviation`. Divers read it with an error of
    `diver_sd`, and a month's data would remove `month_share` of its variance.
    """
    totals, found = level + deviation * _LEVELS[:, None], np.zeros(3)
    month_noise = np.sqrt(1 / month_share - 1) if month_share > 0 else np.inf
    for part in parts:
        levels = part.level(totals)
        at_once, later = (
            np.vstack([np.zeros(len(levels)), savings(schedules, levels, worth, part)])
            for schedules in (best_schedules(levels, worth, part, earliest=day) for day in (0, WAIT_DAYS))
        )
        every = np.vstack([at_once, later])
        now, after_waiting = _expected(every, np.inf), _expected(later, np.inf)
        inspected = _expected(every, diver_sd / max(deviation, 1e-9))
        found += inspected - now, _expected(later, month_noise) - after_waiting, now - after_waiting
    return Worth(*np.maximum(found, 0).tolist())
