"""The zero: the state from which extra power is counted, and whether the ship is known to have been clean in it."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.model.inputs.observations import FEWEST_DAYS, Observations, PlacedEvent

Basis = Literal["dates", "dry_dock", "hull_cleaning", "event", "unlogged_fall", "first_days"]
_AS_GOOD_AS_CLEAN = 0.03


class Zero(NamedTuple):
    """A state from which extra power is counted, and on what `basis` it was chosen."""

    basis: Basis
    start: float
    end: float
    """With `start`, in days: the dates that were set, or else the first days that were measured from the zero on."""
    weights: Floats
    """A weight for each row, summing to 1. The weighted mean of the fouling counts as none."""
    clean: bool


def _first_days(observed: Observations, ship: Ship, start: float) -> float:
    """The time [days] by which `reference.days` have been measured from `start` on, or else the record's end."""
    settings, rows = ship.config.reference, observed.rows.take(observed.measured & (observed.time >= start))
    days = np.unique(rows["day"])
    enough = min(int(np.cumsum(rows["periods"]).searchsorted(settings.min_periods)), len(rows) - 1)
    return float(max(days[: settings.days][-1], rows["day"][enough]) + 1)


def _mean_between(observed: Observations, start: float, end: float) -> Floats:
    """Row weights that give the mean over the hours measured between these times."""
    hours = np.nan_to_num(observed.rows["hours"]) * (observed.time >= start) * (observed.time < end)
    return hours / hours.sum()


def _from_row(observed: Observations, ship: Ship, row: int, basis: Basis, *, clean: bool) -> Zero:
    """The zero at this row, or the mean over the days from it on if the config sets `reference.days`."""
    start = float(observed.time[row])
    end = _first_days(observed, ship, start)
    at_once = (np.arange(len(observed)) == row).astype(float)
    weights = _mean_between(observed, start, end) if "days" in ship.config.reference.model_fields_set else at_once
    return Zero(basis, start, end, weights, clean)


def periods_in_dates(observed: Observations, ship: Ship) -> tuple[float, float, int] | None:
    """The start and end [days] that [reference] sets and the count of periods between, or None if it sets none."""
    settings = ship.config.reference
    if not (settings.start or settings.end):
        return None
    start, end = (moment.timestamp() / DAY if moment else np.nan for moment in (settings.start, settings.end))
    if np.isnan(start):
        docks = [
            observed.time[row]
            for event, row in observed.events
            if event.kind == "dry_dock" and observed.time[row] < end
        ]
        start = max(docks, default=observed.time[observed.measured][0])
    if np.isnan(end):
        end = _first_days(observed, ship, start) if observed.time[observed.measured][-1] >= start else start
    return float(start), end, int(np.nansum(observed.rows["periods"][(observed.time >= start) & (observed.time < end)]))


def _renews(placed: PlacedEvent, dated: bool) -> bool:
    """Whether the event starts a new reference. By default a dry dock does, unless [reference] sets dates."""
    event = placed.event
    return event.kind == "dry_dock" and not dated if event.new_reference is None else event.new_reference


def _falls_below(observed: Observations, level: Floats, falls: Sequence[int], row: int) -> list[int]:
    """Those `falls` that left the ship clearly cleaner than in this row, and that enough days since bear out."""
    every = np.arange(len(observed))
    return [
        fall
        for fall in falls
        if level[fall] < level[row] - _AS_GOOD_AS_CLEAN
        and observed.days(observed.measured & (every >= fall)) >= FEWEST_DAYS
    ]


def zeros(observed: Observations, ship: Ship, level: Floats, falls: Sequence[int] = ()) -> list[Zero]:
    """The zero in force, then the one before it if there is one.

    `level` is each row's fouling as last estimated, and `falls` are the first rows after unlogged cleanings.
    """
    dates, first = periods_in_dates(observed, ship), int(np.argmax(observed.measured))
    if dates and dates[2] < ship.config.reference.min_periods and dates[1] < observed.time[-1]:
        dates = None
    dates = dates if dates and dates[2] else None
    renewals = [
        each
        for each in observed.events
        if _renews(each, bool(dates)) and not (dates and observed.time[each.row] <= dates[0])
    ]
    found = [
        _from_row(
            observed, ship, row, event.kind if event.kind in ("dry_dock", "hull_cleaning") else "event", clean=True
        )
        for row, event in sorted({row: event for event, row in renewals}.items(), reverse=True)
    ]
    if dates:
        return [*found, Zero("dates", *dates[:2], _mean_between(observed, *dates[:2]), True)][:2]
    if found and found[-1].start < observed.time[first]:
        return found[:2]
    until = found[-1].start if found else np.inf
    cleaned = [
        row
        for event, row in observed.events
        if event.kind == "hull_cleaning" and event.new_reference is None and observed.time[row] < until
    ]
    # One that left over half of what had grown since the first day does not show what clean is.
    grown = level - level[first]
    cleaned = [row for row in cleaned if grown[row] <= max(grown[row - 1] / 2, _AS_GOOD_AS_CLEAN)]
    # A cleaning leaves some fouling behind, so the cleanest of these states is the nearest to clean.
    row = min([*cleaned, first] if not cleaned or cleaned[0] > first else cleaned, key=lambda row: level[row])
    basis: Basis = "hull_cleaning" if row in cleaned else "first_days"
    if lower := _falls_below(observed, level, [fall for fall in falls if observed.time[fall] < until], row):
        row, basis = min(lower, key=lambda fall: level[fall]), "unlogged_fall"
    return [*found, _from_row(observed, ship, row, basis, clean=bool(cleaned))][:2]
