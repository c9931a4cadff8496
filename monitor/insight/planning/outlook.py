"""Everything that looks ahead, put together from a ship's history."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.assessment import Assessment
from monitor.insight.cost import consumption
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.planning import forecast as forecasts
from monitor.insight.planning.advice import Adviser
from monitor.insight.planning.carbon_intensity import carbon_intensity
from monitor.insight.planning.growth import GrowthModel
from monitor.insight.planning.hull_cost import ROUGHEST_UM, HullCost, delivered_kw
from monitor.insight.planning.operating_days import coming_days, past_days, range_warnings
from monitor.insight.planning.power_models import examples, power_models
from monitor.insight.sensors import Finding
from monitor.insight.warnings import warning
from monitor.physics.roughness import CLASSES_UM, class_of
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.times import iso_date, unix

YEAR_DAYS = 365
_BETWEEN_DOCKS, _NO_DOCK_KNOWN = 1826, 730
_IDLE_ALERT_DAYS = 7
_ENDS = ("value", "low", "high")


class History(NamedTuple):
    """A ship's periods and their assessment."""

    periods: Frame
    """The results, with a column `time` in days."""
    assessment: Assessment


class Outlook:
    """The roughness, forecast, advice and CII that follow from a ship's history."""

    def __init__(self, history: History, latest: dict[str, Any], ship: Ship, now: float | None = None) -> None:
        """`latest` holds the levels. `now` is needed only when there are no periods to tell it."""
        self._periods, self._assessed = periods, assessed = history.periods, history.assessment
        self._latest, self._ship, config = latest, ship, ship.config
        self.knots = assessed.speed_knots or config.profile.speed_knots or config.vessel.design_speed_knots
        self._clean_kw = assessed.clean_power_kw or delivered_kw(ship, self.knots)
        fouled_kw = self._clean_kw * (1 + latest.get("p_k_corrected", {"value": 0})["value"])
        self.sfoc = assessed.true_sfoc(consumption(periods, fouled_kw, ship), periods)
        self._cost = HullCost(ship, self.knots, self._clean_kw)
        self._past = past = past_days(periods, config)
        tomorrow = past["day"][-1] + 1 if len(past) else (now or 0) // DAY + 1
        self._horizon, self._until = self._days_to_dock(tomorrow)
        ahead = coming_days(
            past, config, tomorrow, max(self._horizon, YEAR_DAYS), config.profile.speed_knots or self.knots
        )
        self.warnings = range_warnings([past.take(slice(-YEAR_DAYS, None)), ahead.take(slice(YEAR_DAYS))], config)
        cleaned = [unix(e.date) / DAY for e in assessed.events if e.kind in ("dry_dock", "hull_cleaning")]
        # A rise after a long stay is a step, but is part of how this ship fouls.
        grown = {step.time for step in assessed.steps if step.kind == "growth"}
        self._breaks = [time for time in assessed.breaks if time not in grown]
        self._levels = assessed.levels("p_k_corrected", past["day"] + 0.5)[0]
        self._growth = GrowthModel(config.fouling, self._cost, cleaned)
        self._growth.fit_pace(past, self._levels, self._breaks)
        self.forecast, self._today = self._carried_on(ahead)

    def _carried_on(self, ahead: Frame) -> tuple[forecasts.Forecast, dict[str, float] | None]:
        """The forecast, and the level that it gives for today if that was not measured."""
        past, days = self._past, Frame.join([self._past, ahead])
        if level := self._latest.get("p_k_corrected"):
            last = int(past["day"].searchsorted(unix(level["date"]) / DAY))
            levels, half = np.append(self._levels[:last], level["value"]), level["high"] - level["value"]
            whole = forecasts.from_measurements(days, last, levels, half, self._breaks, self._growth)
        else:
            last, whole = -1, forecasts.from_growth(days, -1, self._growth)
        unmeasured, ends = len(past) - 1 - last, (whole.level, whole.low, whole.high)
        today = {end: float(v[unmeasured - 1]) for end, v in zip(_ENDS, ends, strict=True)} if unmeasured else None
        middle, low, high = (values[unmeasured:] for values in ends)
        return whole._replace(days=ahead, level=middle, low=low, high=high), today

    def _days_to_dock(self, tomorrow: float) -> tuple[int, str]:
        """The days until the next dry dock, and in words how that is known."""
        config = self._ship.config
        docks = [e.date.timestamp() / DAY for e in (*self._assessed.logged, *config.event) if e.kind == "dry_dock"]
        given = [config.cleaning.next_dry_dock.timestamp() / DAY] if config.cleaning.next_dry_dock else docks
        if planned := [day for day in given if day > tomorrow]:
            return int(min(np.ceil(min(planned) - tomorrow), 2 * _BETWEEN_DOCKS)), "as planned"
        if docks and max(docks) + _BETWEEN_DOCKS > tomorrow + 30:
            return int(max(docks) + _BETWEEN_DOCKS - tomorrow), "five years after the last; set cleaning.next_dry_dock"
        return _NO_DOCK_KNOWN, "assumed; set cleaning.next_dry_dock"

    def daily(self) -> list[dict[str, Any]]:
        """The forecast p_k and its range for each day of the coming year."""
        f = self.forecast
        rows = zip(
            f.days["day"][:YEAR_DAYS], *(np.round(v, 5).tolist() for v in (f.level, f.low, f.high)), strict=False
        )
        return [{"date": iso_date(day * DAY), "p_k": level, "low": low, "high": high} for day, level, low, high in rows]

    def _roughness_of(self, levels: dict[str, Any]) -> dict[str, Any] | None:
        """The hull's k_s [µm] and fouling class: by thrust if that is sound, or else from the extra power.

        Power above a state that was not clean says nothing of how rough the hull is.
        """
        if not self._assessed.reference.is_clean:
            return None
        if "p_k_hull" in levels and "delta_cf" in levels and not self._ship.config.sea_trial:
            basis, inflation = "delta_cf", 1 / (1 - self._ship.thrust_deduction)
            sizes = [self._cost.roughness_at_friction(levels[basis][end] * inflation) for end in _ENDS]
        elif "p_k_corrected" in levels:
            basis, propeller = "p_k", levels.get("p_k_propeller", {"value": 0})["value"]
            sizes = [self._cost.roughness_at_power(levels["p_k_corrected"][end] - propeller) for end in _ENDS]
        else:
            return None
        return {
            "ks_um": dict(zip(_ENDS, sizes, strict=True)),
            "class": dict(zip(_ENDS, map(class_of, sizes), strict=True)),
            "from": basis,
            "hull_alone": "p_k_hull" in levels,
        }

    def roughness(self) -> dict[str, Any] | None:
        """The hull's latest k_s [µm] and fouling class, or None. Adds to `warnings` if it is beyond the model."""
        found = self._roughness_of(self._latest)
        if found and found["ks_um"]["value"] >= ROUGHEST_UM:
            message = (
                f"The loss is beyond the roughness model's range of up to {ROUGHEST_UM:,} µm. Look for another cause."
            )
            self.warnings.append(warning("roughness_out_of_range", message))
        return found

    def inspections(self) -> list[dict[str, Any]]:
        """What divers found, beside what was measured just before."""
        out = []
        for event in (each for each in self._assessed.logged if each.finding):
            when, names = event.date.timestamp() / DAY - 1e-3, {"p_k_corrected", *self._latest}
            found = {name: self._assessed.level_at(name, when) for name in names & self._assessed.series.keys()}
            levels = {name: level._asdict() for name, level in found.items() if level}
            measured = self._roughness_of(levels)
            order = [CLASSES_UM[measured["class"][end]] for end in ("low", "high")] if measured else None
            agrees = order and order[0] <= CLASSES_UM[event.finding or ""] <= order[1]
            out.append(
                {"date": f"{event.date:%Y-%m-%d}", "found": event.finding, "measured": measured, "agrees": agrees}
            )
        return out

    def growth(self) -> dict[str, Any]:
        """The growth model's pace and roughness, and its p_k for today if none was measured. May add to `warnings`."""
        past, f, model, today = self._past, self.forecast, self._growth, self._today
        out: dict[str, Any] = {"pace": model.pace, "pace_from": model.basis}
        out |= {"weight": f.growth_weight, "measured_rate": f.rate}
        if not len(past):
            return out
        moved = np.flatnonzero(past["sea"] > 0)
        first, ks = moved[-1] + 1 if len(moved) else 0, float(model.roughness(past)[-1])
        resting = float(past["idle"][first:].sum())
        out |= {"ks_um": ks, "class": class_of(ks), "days_at_rest": resting}
        if not today or not (self._latest or resting >= _IDLE_ALERT_DAYS):
            return out
        on_arrival = float(model.extra_power(past)[first - 1]) if first else 0
        rise = today["value"] - self._latest.get("p_k_corrected", {"value": on_arrival})["value"]
        if resting >= _IDLE_ALERT_DAYS and 100 * rise >= self._ship.config.fouling.idle_alert_points:
            message = (
                f"After {resting:.0f} days at rest, p_k is estimated at {today['value']:.0%} ({today['low']:.0%} to "
                f"{today['high']:.0%}), {100 * rise:.0f} points up. That is modelled, not measured."
            )
            self.warnings.append(Finding("idle_fouling", "hull", message, True)._asdict())
        return out | {"p_k_now": today, "unmeasured_rise": rise}

    @cached_property
    def _propeller_shares(self) -> tuple[float, float] | None:
        """The propeller's share of the present level and of all measured growth, or None if it cannot be told."""
        if "p_k_propeller" not in self._latest:
            return None
        past, assessed = self._past, self._assessed
        propeller = forecasts.measured_rates(
            past, assessed.levels("p_k_propeller", past["day"] + 0.5)[0] * 4, assessed.breaks
        )
        whole = forecasts.measured_rates(past, self._levels, self._breaks)
        of_rise = propeller.over(past)[-1] / 4 / max(whole.over(past)[-1], 1e-9)
        now = self._latest["p_k_propeller"]["value"] / max(self._latest["p_k_corrected"]["value"], 1e-3)
        return float(np.clip(now, 0, 1)), float(np.clip(of_rise, 0, 1))

    def _tonnes(self) -> Floats:
        """The fuel [t] that the clean ship would burn on each day of the forecast."""
        days = self.forecast.days
        brake_kw = self._clean_kw / self._ship.config.vessel.shaft_efficiency * (days["knots"] / self.knots) ** 3
        return days["sea"] * brake_kw * self.sfoc * 24 / 1e6

    def advice(self) -> dict[str, Any]:
        """Whether and when to clean, with the figures of each option and the assumptions in words."""
        config, f, days = self._ship.config, self.forecast, slice(self._horizon)
        prices, cleaning, shares = config.prices, config.cleaning, self._propeller_shares
        until_dock = f._replace(days=f.days.take(days), level=f.level[days], low=f.low[days], high=f.high[days])
        advice = Adviser(until_dock, self._tonnes()[days], shares, config).advice()
        unsure = not self._latest or self._assessed.provisional or (advice["action"] == "polish" and not shares)
        if unsure and advice["action"] != "wait":
            advice |= {"action": "too_uncertain", "date": None}
        lost = -np.expm1(-np.log1p(max(f.level[0], 0)) / 3)
        money, dock = prices.currency, iso_date((f.days["day"][0] + self._horizon) * DAY)
        propeller = f"{cleaning.propeller_share:.0%} of the fouling. That is assumed, so no polish is advised alone"
        if shares:
            propeller = f"{shares[0]:.0%} of the fouling and {shares[1]:.0%} of its growth, as measured"
        clean = self._assessed.reference.is_clean or not self._latest
        state = "Clean" if clean else "At first"
        assumptions = [
            f"The next dry dock is on {dock} ({self._until}).",
            f"The ship is at sea {until_dock.days['sea'].mean():.0%} of the time.",
            f"{state}, it needs {self._clean_kw:,.0f} kW at {self.knots:g} kn, and burns {self.sfoc:.0f} g/kWh.",
            f"Fuel costs {prices.fuel_per_t:,g} {money} a tonne, and a day out of service {prices.lost_day:,.0f}.",
            f"A hull cleaning costs {prices.hull_cleaning:,.0f} {money}, loses {cleaning.hull_hours:g} hours, and "
            f"removes {cleaning.hull_removes:.0%} of the hull's fouling.",
            f"A polish costs {prices.propeller_polish:,.0f} {money}, loses {cleaning.polish_hours:g} hours, and "
            f"removes {cleaning.polish_removes:.0%} of the propeller's.",
            "After either, fouling grows as fast as before.",
            f"The propeller has {propeller}.",
        ]
        if not clean:
            assumptions.append("Fouling that it had when the record began is not counted, so a cleaning may save more.")
        basis = {"currency": money, "measured": bool(self._latest), "speed_and_range_lost": float(lost)}
        basis |= {"provisional": self._assessed.provisional, "from_clean": clean}
        return advice | basis | {"assumptions": assumptions}

    def cii(self) -> dict[str, Any]:
        """This year's CII so far, and at its end with and without a cleaning now."""
        config, past, level = self._ship.config, self._past, self.forecast.level
        coming, removed = None, 0.0
        if self._latest:
            this_year = past["day"] * DAY >= unix(iso_date(past["day"][-1] * DAY)[:4] + "-01-01")
            levels = self._levels[this_year & known(self._levels)]
            usual = 1 + (levels.mean() if len(levels) else level[0])
            propeller = (self._propeller_shares or [config.cleaning.propeller_share])[0]
            removes = propeller * config.cleaning.polish_removes + (1 - propeller) * config.cleaning.hull_removes
            coming, removed = (1 + level) / usual, removes * max(level[0], 0) / usual
        return carbon_intensity(self._periods, config, self.sfoc, coming, removed)

    def power_models(self, reference: Reference) -> dict[str, Any]:
        """The white-, black- and grey-box models and their errors.

        Only logged events count here, since detected ones are found with the help of the test's own days.
        """
        if not known(self._periods["p_k"]).any():
            return power_models(Frame(), np.zeros(0), reference)
        logged = [e.date.timestamp() / DAY for e in self._assessed.logged if e.kind in ("dry_dock", "hull_cleaning")]
        growth = GrowthModel(self._ship.config.fouling, HullCost(self._ship, self.knots), logged)
        return power_models(*examples(self._periods, self._past, growth, self._ship, reference), reference)

    def as_data(self, reference: Reference) -> dict[str, Any]:
        """The summary's entries that look ahead."""
        return {
            "roughness": self.roughness(),
            "inspections": self.inspections(),
            "growth": self.growth(),
            "forecast": self.daily(),
            "advice": self.advice(),
            "cii": self.cii(),
            "power_models": self.power_models(reference),
        }
