"""Polish, clean, both or wait, and whether to find out more first."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Config
from monitor.insight.assessment import MONTH_DAYS, Z95, Assessment
from monitor.insight.cost import FuelMix, money
from monitor.insight.planning.cleaning.assumptions import assumptions
from monitor.insight.planning.cleaning.information import worth_of_information
from monitor.insight.planning.cleaning.schedule import Part, best_days
from monitor.insight.planning.forecast import Forecast
from monitor.insight.planning.projection import Projection
from monitor.pipeline.times import iso_date, unix

SOON_DAYS = 14
"""A best date this near is "now": a ship has to take the port that it gets."""
_TOO_WIDE = 0.05
_NEGLIGIBLE = 0.01
"""A sum under this share of a hull cleaning's cost decides nothing."""
_MOST_LEARNED = 0.9


class Adviser:
    """Weighs a hull cleaning and a propeller polish against the forecast."""

    def __init__(
        self,
        forecast: Forecast,
        tonnes: Floats,
        shares: tuple[float, float] | None,
        config: Config,
        fuel: FuelMix | None = None,
    ) -> None:
        """`tonnes` is each day's fuel when clean, as `fuel.grade`, and `fuel` is what is burnt in its place.

        `shares` are the propeller's of the level and the rise, if known.
        """
        prices, cleaning = config.prices, config.cleaning
        fuel = fuel or FuelMix.of({config.fuel.grade: np.ones(len(tonnes))}, config)
        self._forecast, self._config, self._split_known = forecast, config, shares is not None
        self._worth, self._co2 = tonnes * fuel.cost[: len(tonnes)], tonnes * fuel.co2_t[: len(tonnes)]
        self._lasts = cleaning.gain_lasts_days
        now, rise = shares or (cleaning.propeller_share,) * 2
        hull_cost = prices.hull_cleaning + prices.lost_day / 24 * cleaning.hull_hours
        polish_cost = prices.propeller_polish + prices.lost_day / 24 * cleaning.polish_hours
        self._parts = {
            "clean": Part(1 - now, 1 - rise, cleaning.hull_removes, hull_cost, cleaning.hull_hours),
            "polish": Part(now, rise, cleaning.polish_removes, polish_cost, cleaning.polish_hours),
        }

    def _first_day(self, name: str, total: Floats) -> int | None:
        part = self._parts[name]
        return next(iter(best_days(part.level(total), self._worth, part, self._lasts)), None)

    def _option(self, names: tuple[str, ...], day: int | None) -> dict[str, Any]:
        """The cost, saving and payback of these jobs on this day, against doing nothing while their gain is counted."""
        parts, f = [self._parts[name] for name in names], self._forecast
        together = self._config.prices.lost_day / 24 * (sum(p.hours for p in parts) - max(p.hours for p in parts))
        cost = sum(part.cost for part in parts) - together
        if day is None:
            return {"date": None, "cost": cost}
        taken = {
            end: sum(part.removes * float(part.level(total)[day]) for part in parts)
            for end, total in (("value", f.level), ("low", f.low), ("high", f.high))
        }
        counted = slice(day, day + self._lasts)
        worth, co2 = np.cumsum(self._worth[counted]), float(self._co2[counted].sum())

        def payback(removed: float) -> int | None:
            paid = np.flatnonzero(removed * worth >= cost)
            return int(paid[0]) + 1 if len(paid) else None

        return {
            "date": iso_date(f.days["day"][day] * DAY),
            "cost": cost,
            "days_counted": len(worth),
            "p_k_removed": taken,
            "saving": {end: money(removed * worth[-1] - cost) for end, removed in taken.items()},
            "co2_t": {end: removed * co2 for end, removed in taken.items()},
            "payback_days": {
                "value": payback(taken["value"]),
                "low": payback(taken["high"]),
                "high": payback(taken["low"]),
            },
        }

    def advice(self) -> dict[str, Any]:
        """The `action` (clean, polish, both, wait or too_uncertain), its `date`, and the figures of all `options`.

        If it is too uncertain, `better_bet` is the action that the best estimate favours.
        """
        f = self._forecast
        days = {name: self._first_day(name, f.level) for name in self._parts}
        if not self._split_known:  # a polish rides along with a cleaning, but is never advised on a guess
            days["polish"] = days["clean"] if days["polish"] is not None else None
        options = {name: self._option((name,), day) for name, day in days.items()}
        options["both"] = self._option(("clean", "polish"), days["clean"] if days["polish"] is not None else None)
        due = [name for name, day in days.items() if day is not None and day <= SOON_DAYS]
        if sure := [name for name in due if options[name]["saving"]["low"] > 0]:
            action = "both" if len(sure) == 2 else sure[0]
            return {"action": action, "date": options[action]["date"], "options": options}
        at_worst = self._first_day("clean", f.high) if f.high[0] - f.level[0] > _TOO_WIDE else None
        if due or (at_worst is not None and at_worst <= SOON_DAYS):
            bet = "both" if len(due) == 2 else next(iter(due), "wait")
            return {"action": "too_uncertain", "date": None, "better_bet": bet, "options": options}
        dates = [each["date"] for each in options.values() if each["date"]]
        return {"action": "wait", "date": min(dates, default=None), "options": options}

    def information(self, month_share: float | None) -> dict[str, Any]:
        """The `worth` and `cost` of an `inspection` and of a `month` of data, and the `best` of them if either pays.

        `month_share` is the share of the level's variance that a month would remove, or None if nothing is measured.
        """
        f, days, config = self._forecast, slice(self._lasts), self._config
        found = worth_of_information(
            f.level[days],
            (f.high[0] - f.level[0]) / Z95,
            self._worth[days],
            [*self._parts.values()],
            config.cleaning.inspection_points / 100 / Z95,
            month_share or 0,
        )
        least = _NEGLIGIBLE * self._parts["clean"].cost
        inspection, month, waiting = (money(each) if each > least else 0.0 for each in found)
        ways = {"inspection": {"worth": inspection, "cost": config.prices.inspection}}
        ways |= {} if month_share is None else {"month": {"worth": month, "cost": waiting}}
        gains = {name: way["worth"] - way["cost"] for name, way in ways.items()}
        best = max(gains, key=lambda name: gains[name])
        return {"month": None, **ways, "best": best if gains[best] > least else None}


def learned_in_a_month(assessment: Assessment, projection: Projection) -> float | None:
    """The share of the level's variance that another month of this ship's data would remove. None with no level.

    It is what the latest month did for the level of a month ago. In the first month since an event or the record's
    start, variance is taken to fall as one over the days measured.
    """
    if not (level := assessment.latest.get("p_k_corrected")):
        return None
    last, coming = unix(level.date) / DAY + 0.5, float(projection.forecast.days["sea"][:MONTH_DAYS].sum())
    then = assessment.level_at("p_k_corrected", last - MONTH_DAYS)
    since = max([*assessment.time[:1], *assessment.breaks], default=last)
    if then is None or assessment.provisional or since > last - MONTH_DAYS:
        return min(coming / (coming + max(level.days, 1)), _MOST_LEARNED)
    past, now = projection.past, projection.forecast.high[0] - projection.forecast.level[0]
    sailed = past["sea"][(past["day"] > last - MONTH_DAYS) & (past["day"] < last)].sum()
    share = (1 - ((then.high - then.value) / now) ** 2) * min(coming / max(sailed, 1e-9), 1)
    return float(np.clip(share, 0, _MOST_LEARNED))


def _speed_lost(assessment: Assessment, projection: Projection) -> float:
    """The speed lost at equal power: as measured, or else by the cube law."""
    if measured := assessment.latest.get("speed_loss"):
        return max(measured.value, 0)
    return float(-np.expm1(-np.log1p(max(projection.forecast.level[0], 0)) / 3))


def _undated(advice: Mapping[str, Any]) -> dict[str, Any]:
    options = {name: {"date": None, "cost": option["cost"]} for name, option in advice["options"].items()}
    return {"date": None, "options": options}


def withheld(advice: Mapping[str, Any], cause: Literal["old_level", "event_since"]) -> dict[str, Any]:
    """The advice with no job, date or saving, for a level that no longer says how the ship is."""
    kept = {key: value for key, value in advice.items() if key not in ("better_bet", "may_be_zero", "information")}
    assumed = ["No job is advised and no saving is given, since the present level is not known."]
    return kept | _undated(advice) | {"action": "too_uncertain", "withheld": cause, "assumptions": assumed}


def advice_of(projection: Projection, assessment: Assessment, config: Config) -> dict[str, Any]:
    """Whether and when to clean, with each option's figures, the worth of knowing more, and the assumptions."""
    f, shares, days = projection.forecast, projection.propeller_shares, slice(projection.dock.days)
    tonnes = projection.running.clean_tonnes(f.days, config)
    adviser = Adviser(f.take(days), tonnes[days], shares, config, projection.fuel)
    advice = adviser.advice()
    if advice["action"] != "wait" and (assessment.provisional or not projection.is_measured):
        advice = {"action": "too_uncertain", "date": None, "options": advice["options"]}
    elif advice["action"] != "wait" and assessment.latest["p_k_corrected"].low <= 0:
        advice |= {"action": "too_uncertain", "date": None, "better_bet": "wait", "may_be_zero": True}
    if assessment.provisional or not (projection.is_measured or projection.from_clean):
        advice |= _undated(advice)
    return advice | {
        "information": adviser.information(learned_in_a_month(assessment, projection)),
        "currency": config.prices.currency,
        "measured": projection.is_measured,
        "speed_and_range_lost": _speed_lost(assessment, projection),
        "provisional": assessment.provisional,
        "from_clean": projection.from_clean,
        "assumptions": [*assumptions(projection, shares, config)],
    }
