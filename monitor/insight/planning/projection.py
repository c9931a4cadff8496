"""The steps from a ship's daily sums and assessment to her forecast."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Config, Ship
from monitor.config.method import Event
from monitor.insight.assessment import Z95, AssessedEvent, Assessment
from monitor.insight.cost import FuelMix, coming_fuel, specific_consumption
from monitor.insight.planning.forecast import USUAL_RATE, Forecast, from_growth, from_measurements, measured_rates
from monitor.insight.planning.growth import SISTERS, GrowthModel
from monitor.insight.planning.hull_cost import HullCost, delivered_kw
from monitor.insight.planning.operating_days import coming_days, habits, present_stay, recorded_days
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.times import unix

YEAR_DAYS = 365
_BETWEEN_DOCKS, _NO_DOCK_KNOWN = 1826, 730
_PROPELLER_PRIOR = 0.25
"""The share of the expected rate that is put down to the propeller, until her own record says otherwise."""


class Running(NamedTuple):
    """How the ship runs at the speed for which levels are quoted."""

    knots: float
    clean_kw: float
    """The clean ship's delivered power."""
    sfoc: float
    """Her consumption of `fuel.grade` [g/kWh]."""

    def clean_tonnes(self, days: Frame, config: Config) -> Floats:
        """The `fuel.grade` [t] that the clean ship would burn on each of these days."""
        brake_kw = self.clean_kw / config.vessel.shaft_efficiency * (days["knots"] / self.knots) ** 3
        return days["sea"] * brake_kw * self.sfoc * 24 / 1e6


class Dock(NamedTuple):
    """The days until the next dry dock, and in words how that is known."""

    days: int
    basis: str


class Record(NamedTuple):
    """A ship's past days, and what was measured on them."""

    days: Frame
    levels: Floats
    breaks: list[float]
    """The times [days] at which the level jumped for another reason than growth."""


class Projection(NamedTuple):
    """What becomes of a ship if nothing is done. The advice and CII are worked out from it."""

    running: Running
    hull_cost: HullCost
    past: Frame
    levels: Floats
    """`p_k_corrected` on each day of `past`."""
    growth: GrowthModel
    unmeasured: Forecast
    """For the past days since the last one that was measured."""
    forecast: Forecast
    """From tomorrow until the dock, and for a year at least."""
    fuel: FuelMix
    dock: Dock
    propeller_shares: tuple[float, float] | None
    is_measured: bool
    from_clean: bool


def project(sums: Frame, assessment: Assessment, ship: Ship, now: float | None = None) -> Projection:
    """The projection from `day_sums`. The Unix time `now` is needed only when there are none to tell it."""
    config, running = ship.config, running_of(sums, assessment, ship)
    hull_cost, record = HullCost(ship, running.knots, running.clean_kw), record_of(sums, assessment, config)
    past = record.days
    tomorrow = past["day"][-1] + 1 if len(past) else (now or 0) // DAY + 1
    dock = next_dock(tomorrow, assessment, config)
    ahead = coming_days(past, config, tomorrow, max(dock.days, YEAR_DAYS), config.profile.speed_knots or running.knots)
    growth = learned_growth(record, assessment, hull_cost, config)
    whole = forecast_of(record, ahead, assessment, growth)
    has_history = bool(assessment.latest) or known(record.levels).any()
    return Projection(
        running=running,
        hull_cost=hull_cost,
        past=past,
        levels=record.levels,
        growth=growth,
        unmeasured=whole.take(slice(-len(ahead))),
        forecast=whole.take(slice(-len(ahead), None)),
        fuel=coming_fuel(sums, ahead["day"], config),
        dock=dock,
        propeller_shares=propeller_shares(record, assessment),
        is_measured=bool(assessment.latest),
        from_clean=assessment.reference.is_clean if assessment.latest else bool(has_history or not present_stay(past)),
    )


def running_of(sums: Frame, assessment: Assessment, ship: Ship) -> Running:
    """The ship's speed, clean power and consumption: as measured, or else as the config has them."""
    config, level = ship.config, assessment.latest.get("p_k_corrected")
    knots = assessment.speed_knots or config.profile.speed_knots or config.vessel.design_speed_knots
    clean_kw = assessment.clean_power_kw or delivered_kw(ship, knots)
    fouled_kw = clean_kw * (1 + (level.value if level else 0))
    return Running(knots, clean_kw, specific_consumption(sums, fouled_kw, ship, assessment))


def record_of(sums: Frame, assessment: Assessment, config: Config) -> Record:
    """The past days with their levels. A rise after a long stay is a step, but is part of how this ship fouls."""
    days, grown = recorded_days(sums, config), {step.time for step in assessment.steps if step.kind == "growth"}
    levels = assessment.levels("p_k_corrected", days["day"] + 0.5)[0]
    return Record(days, levels, [time for time in assessment.breaks if time not in grown])


def next_dock(tomorrow: float, assessment: Assessment, config: Config) -> Dock:
    """The next dry dock: as planned, or five years after the last, or else in two years. `tomorrow` is in days."""
    docks = [e.date.timestamp() / DAY for e in (*assessment.logged, *config.event) if e.kind == "dry_dock"]
    given = [config.cleaning.next_dry_dock.timestamp() / DAY] if config.cleaning.next_dry_dock else docks
    if planned := [day for day in given if day > tomorrow]:
        return Dock(int(min(np.ceil(min(planned) - tomorrow), 2 * _BETWEEN_DOCKS)), "as planned")
    if docks and max(docks) + _BETWEEN_DOCKS > tomorrow + 30:
        return Dock(
            int(max(docks) + _BETWEEN_DOCKS - tomorrow), "five years after the last; set cleaning.next_dry_dock"
        )
    return Dock(_NO_DOCK_KNOWN, "assumed; set cleaning.next_dry_dock")


def cleaning_days(events: Iterable[Event | AssessedEvent]) -> list[float]:
    """The times [days] of those of these events after which the hull starts afresh."""
    dates = [event.date for event in events if event.kind in ("dry_dock", "hull_cleaning")]
    return [(unix(date) if isinstance(date, str) else date.timestamp()) / DAY for date in dates]


def learned_growth(record: Record, assessment: Assessment, hull_cost: HullCost, config: Config) -> GrowthModel:
    """The growth model, at the pace that the ship's own levels and her sisters' rate show.

    With no level ever measured, nothing says what her sailing did to her, so it starts at her present stay.
    """
    past, cleaned, has_levels = record.days, cleaning_days(assessment.events), known(record.levels).any()
    if len(past) and not has_levels:
        cleaned.append(past["day"][0] + present_stay(past))
    model = GrowthModel(config.fouling, hull_cost, cleaned)
    if assessment.sisters_rate:
        model.expect(assessment.sisters_rate, *habits(past, config), SISTERS)
    elif has_levels and not config.fouling.panel:
        model.expect(USUAL_RATE, *habits(past, config), "a usual rate of fouling")
    model.fit_pace(*record)
    return model


def forecast_of(record: Record, ahead: Frame, assessment: Assessment, growth: GrowthModel) -> Forecast:
    """The forecast for every day after the last that was measured, past and `ahead`."""
    days = Frame.join([record.days.only(ahead.columns), ahead])
    if not (level := assessment.latest.get("p_k_corrected")):
        return from_growth(days, -1, growth)
    last = min(int(days["day"].searchsorted(unix(level.date) / DAY)), len(record.days) - 1)
    levels, half_width = np.append(record.levels[:last], level.value), level.high - level.value
    docked = max((e.date.timestamp() / DAY for e in assessment.logged if e.kind == "dry_dock"), default=-np.inf)
    return from_measurements(days, last, levels, half_width, record.breaks, growth, assessment.sisters_rate, docked)


def propeller_shares(record: Record, assessment: Assessment) -> tuple[float, float] | None:
    """The propeller's share of the present level and of all measured growth, or None if it cannot be told."""
    if not (propeller := assessment.latest.get("p_k_propeller")):
        return None
    past, total = record.days, assessment.latest["p_k_corrected"]
    scaled = assessment.levels("p_k_propeller", past["day"] + 0.5)[0] / _PROPELLER_PRIOR
    prior = assessment.sisters_rate, (total.high - total.value) / Z95
    own = measured_rates(past, scaled, assessment.breaks, *prior).over(past)[-1] * _PROPELLER_PRIOR
    of_rise = own / max(measured_rates(*record, *prior).over(past)[-1], 1e-9)
    return float(np.clip(propeller.value / max(total.value, 1e-3), 0, 1)), float(np.clip(of_rise, 0, 1))
