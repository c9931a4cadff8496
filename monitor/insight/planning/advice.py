"""Polish, clean, both or wait."""

from typing import Any, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Config
from monitor.insight.cost import money
from monitor.insight.planning.forecast import Forecast
from monitor.pipeline.times import iso_date

SOON_DAYS = 14
"""A best date this near is "now": a ship has to take the port that it gets."""
_STEP_DAYS = 7
_TOO_WIDE = 0.05


class Part(NamedTuple):
    """The hull or the propeller: its shares of the present level and of the coming rise, and what cleaning it takes."""

    share: float
    share_of_rise: float
    removes: float
    cost: float
    hours: float

    def level(self, total: Floats) -> Floats:
        """This part's extra power on each day, out of the `total` forecast."""
        return np.maximum(self.share * total[0] + self.share_of_rise * (total - total[0]), 0)


def best_days(level: Floats, worth: Floats, part: Part) -> list[int]:
    """The days from now on which cleanings save most until the dock. `worth` is each day's cost of a p_k of 1.

    Planning them all matters: a single cleaning would be put off until half way to the dock.
    """
    ahead = np.cumsum(worth[::-1])[::-1]
    plans: list[tuple[float, float, list[int]]] = [(0.0, 0.0, [])]  # saved, taken off so far, and on which days
    for day in range(0, len(level), _STEP_DAYS):
        saved, removed = np.array([plan[:2] for plan in plans]).T
        taken = part.removes * np.maximum(level[day] - removed, 0)
        best = int(np.argmax(gains := saved + taken * ahead[day] - part.cost))
        plans.append((gains[best], removed[best] + taken[best], [*plans[best][2], day]))
    return max(plans, key=lambda plan: plan[0])[2]


class Adviser:
    """Weighs a hull cleaning and a propeller polish against the forecast."""

    def __init__(self, forecast: Forecast, tonnes: Floats, shares: tuple[float, float] | None, config: Config) -> None:
        """`tonnes` is each day's fuel when clean. `shares` are the propeller's of the level and the rise, if known."""
        prices, cleaning = config.prices, config.cleaning
        self._forecast, self._tonnes, self._prices, self._split_known = forecast, tonnes, prices, shares is not None
        now, rise = shares or (cleaning.propeller_share,) * 2
        lost = prices.lost_day / 24
        self._parts = {
            "clean": Part(
                1 - now,
                1 - rise,
                cleaning.hull_removes,
                prices.hull_cleaning + lost * cleaning.hull_hours,
                cleaning.hull_hours,
            ),
            "polish": Part(
                now,
                rise,
                cleaning.polish_removes,
                prices.propeller_polish + lost * cleaning.polish_hours,
                cleaning.polish_hours,
            ),
        }

    def _first_day(self, name: str, total: Floats) -> int | None:
        part = self._parts[name]
        return next(iter(best_days(part.level(total), self._tonnes * self._prices.fuel_per_t, part)), None)

    def _option(self, names: tuple[str, ...], day: int | None) -> dict[str, Any]:
        """The cost, saving and payback of these jobs on this day, against doing nothing until the dock."""
        parts, f = [self._parts[name] for name in names], self._forecast
        together = self._prices.lost_day / 24 * (sum(p.hours for p in parts) - max(p.hours for p in parts))
        cost = sum(part.cost for part in parts) - together
        if day is None:
            return {"date": None, "cost": cost}
        taken = {
            end: sum(part.removes * part.level(total)[day] for part in parts)
            for end, total in (("value", f.level), ("low", f.low), ("high", f.high))
        }
        tonnes = np.cumsum(self._tonnes[day:])

        def payback(removed: float) -> int | None:
            paid = np.flatnonzero(removed * tonnes * self._prices.fuel_per_t >= cost)
            return int(paid[0]) + 1 if len(paid) else None

        return {
            "date": iso_date(f.days["day"][day] * DAY),
            "cost": cost,
            "p_k_removed": taken,
            "saving": {
                end: money(removed * tonnes[-1] * self._prices.fuel_per_t - cost) for end, removed in taken.items()
            },
            "co2_t": {end: removed * tonnes[-1] * self._prices.co2_per_t_fuel for end, removed in taken.items()},
            "payback_days": {
                "value": payback(taken["value"]),
                "low": payback(taken["high"]),
                "high": payback(taken["low"]),
            },
        }

    def advice(self) -> dict[str, Any]:
        """The `action` (clean, polish, both, wait or too_uncertain), its `date`, and the figures of all `options`."""
        f = self._forecast
        days = {name: self._first_day(name, f.level) for name in self._parts}
        if not self._split_known:  # a polish rides along with a cleaning, but is never advised on a guess
            days["polish"] = days["clean"] if days["polish"] is not None else None
        options = {name: self._option((name,), day) for name, day in days.items()}
        options["both"] = self._option(("clean", "polish"), days["clean"] if days["polish"] is not None else None)
        due = [name for name, day in days.items() if day is not None and day <= SOON_DAYS]
        sure = [name for name in due if options[name]["saving"]["low"] > 0]
        if sure:
            action = "both" if len(sure) == 2 else sure[0]
            return {"action": action, "date": options[action]["date"], "options": options}
        at_worst = self._first_day("clean", f.high)
        if due or (f.high[0] - f.level[0] > _TOO_WIDE and at_worst is not None and at_worst <= SOON_DAYS):
            return {"action": "too_uncertain", "date": None, "options": options}
        return {
            "action": "wait",
            "date": min(filter(None, (each["date"] for each in options.values())), default=None),
            "options": options,
        }
