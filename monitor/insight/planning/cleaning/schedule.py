"""The run of cleanings that saves most."""

from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask

STEP_DAYS = 7
"""A schedule says, for every seventh day from now, whether the job is done on it."""


class Part(NamedTuple):
    """The hull or the propeller: its shares of the present level and of the coming rise, and what cleaning it takes."""

    share: float
    share_of_rise: float
    removes: float
    cost: float
    hours: float

    def level(self, total: Floats) -> Floats:
        """This part's extra power on each day, out of the `total` forecast. Each row may be another forecast."""
        now = total[..., :1]
        return np.maximum(self.share * now + self.share_of_rise * (total - now), 0)


def _still_to_come(worth: Floats) -> Floats:
    return np.cumsum(worth[::-1])[::-1]


def best_schedules(levels: Floats, worth: Floats, part: Part, lasts: int | None = None, earliest: int = 0) -> Mask:
    """For each row of daily `levels`, the schedule that saves most. `worth` is each day's cost of a p_k of 1.

    No job is done before the day `earliest`, or unless it pays back within `lasts` days. Planning all the jobs matters:
    a single cleaning would be put off until half way to the dock.
    """
    ahead, days, rows = _still_to_come(worth), np.arange(0, len(worth), STEP_DAYS), np.arange(len(levels))
    counted = ahead[days] - np.append(ahead, 0)[np.minimum(days + (lasts or len(worth)), len(worth))]
    # Column 0 is the schedule with no job, and column n + 1 the best of those whose last job is at step n.
    saved, removed = np.zeros((2, len(levels), len(days) + 1))
    previous = np.zeros(saved.shape, dtype=int)
    for end, day in enumerate(days, 1):
        taken = part.removes * np.maximum(levels[:, day, None] - removed[:, :end], 0)
        allowed = (taken * counted[end - 1] >= part.cost) & (day >= earliest)
        gains = np.where(allowed, saved[:, :end] + taken * ahead[day] - part.cost, -np.inf)
        previous[:, end] = best = gains.argmax(axis=1)
        saved[:, end], removed[:, end] = gains[rows, best], removed[rows, best] + taken[rows, best]
    done, end = np.zeros(saved.shape, dtype=bool), saved.argmax(axis=1)
    while end.any():
        done[rows, end], end = True, previous[rows, end]
    return done[:, 1:]


def best_days(level: Floats, worth: Floats, part: Part, lasts: int | None = None) -> list[int]:
    """The days from now of the one best schedule, as `best_schedules` finds it."""
    return [STEP_DAYS * int(step) for step in np.flatnonzero(best_schedules(level[None], worth, part, lasts))]


def savings(schedules: Mask, levels: Floats, worth: Floats, part: Part) -> Floats:
    """What each schedule saves after its costs, with a column for each row of `levels`."""
    ahead = _still_to_come(worth)
    saved, removed = np.zeros((2, len(schedules), len(levels)))
    for step in np.flatnonzero(schedules.any(axis=0)):
        done, day = schedules[:, step, None], STEP_DAYS * step
        taken = done * part.removes * np.maximum(levels[:, day] - removed, 0)
        saved, removed = saved + taken * ahead[day] - done * part.cost, removed + taken
    return saved
