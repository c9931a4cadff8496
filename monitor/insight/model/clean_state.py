"""The state from which extra power is counted, and whether the ship is known to have been clean in it."""

from typing import Literal, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.model.inputs.observations import Observations, PlacedEvent

Basis = Literal["dates", "dry_dock", "hull_cleaning", "event", "first_days"]
_AS_GOOD_AS_CLEAN = 0.03


class Zero(NamedTuple):
    basis: Basis
    start: float
    end: float
    """With `start`, in days: the dates that were set, or else the first days that were measured from the zero on."""
    weights: Floats
    """The zero is the level in the rows, so weighted."""
    clean: bool


def _first_days(seen: Observations, ship: Ship, start: float) -> float:
    """When `reference.days` have been measured from this time on, or else the record's end."""
    settings, rows = ship.config.reference, seen.rows.take(seen.measured & (seen.time >= start))
    days = np.unique(rows["day"])
    enough = min(int(np.cumsum(rows["periods"]).searchsorted(settings.min_periods)), len(rows) - 1)
    return float(max(days[: settings.days][-1], rows["day"][enough]) + 1)


def _mean_between(seen: Observations, start: float, end: float) -> Floats:
    hours = np.nan_to_num(seen.rows["hours"]) * (seen.time >= start) * (seen.time < end)
    return hours / hours.sum()


def _from_row(seen: Observations, ship: Ship, row: int, basis: Basis, *, clean: bool) -> Zero:
    """The moment itself, unless the config says over how many days."""
    start = float(seen.time[row])
    end = _first_days(seen, ship, start)
    at_once = (np.arange(len(seen)) == row).astype(float)
    weights = _mean_between(seen, start, end) if "days" in ship.config.reference.model_fields_set else at_once
    return Zero(basis, start, end, weights, clean)


def periods_in_dates(seen: Observations, ship: Ship) -> tuple[float, float, int] | None:
    """The span that [reference] sets, in days, and how many periods were measured in it."""
    settings = ship.config.reference
    if not (settings.start or settings.end):
        return None
    start, end = (moment.timestamp() / DAY if moment else np.nan for moment in (settings.start, settings.end))
    if np.isnan(start):
        docks = [seen.time[row] for event, row in seen.events if event.kind == "dry_dock" and seen.time[row] < end]
        start = max(docks, default=seen.time[seen.measured][0])
    if np.isnan(end):
        end = _first_days(seen, ship, start) if seen.time[seen.measured][-1] >= start else start
    return float(start), end, int(np.nansum(seen.rows["periods"][(seen.time >= start) & (seen.time < end)]))


def _renews(placed: PlacedEvent, dated: bool) -> bool:
    event = placed.event
    return event.kind == "dry_dock" and not dated if event.new_reference is None else event.new_reference


def zeros(seen: Observations, ship: Ship, level: Floats) -> list[Zero]:
    """The one in force, and then the one before it if there is one. `level` is the fouling as last estimated."""
    dates, first = periods_in_dates(seen, ship), int(np.argmax(seen.measured))
    if dates and dates[2] < ship.config.reference.min_periods and dates[1] < seen.time[-1]:
        dates = None
    dates = dates if dates and dates[2] else None
    renewals = [
        each for each in seen.events if _renews(each, bool(dates)) and not (dates and seen.time[each.row] <= dates[0])
    ]
    found = [
        _from_row(seen, ship, row, event.kind if event.kind in ("dry_dock", "hull_cleaning") else "event", clean=True)
        for row, event in sorted({row: event for event, row in renewals}.items(), reverse=True)
    ]
    if dates:
        return [*found, Zero("dates", *dates[:2], _mean_between(seen, *dates[:2]), True)][:2]
    if found and found[-1].start < seen.time[first]:
        return found[:2]
    until = found[-1].start if found else np.inf
    cleaned = [
        row
        for event, row in seen.events
        if event.kind == "hull_cleaning" and event.new_reference is None and seen.time[row] < until
    ]
    # One that left over half of what had grown since the first day does not show what clean is.
    grown = level - level[first]
    cleaned = [row for row in cleaned if grown[row] <= max(grown[row - 1] / 2, _AS_GOOD_AS_CLEAN)]
    # A cleaning leaves some fouling behind, so the cleanest of these states is the nearest to clean.
    row = min([*cleaned, first] if not cleaned or cleaned[0] > first else cleaned, key=lambda row: level[row])
    basis: Basis = "hull_cleaning" if row in cleaned else "first_days"
    return [*found, _from_row(seen, ship, row, basis, clean=bool(cleaned))][:2]
