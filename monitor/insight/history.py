"""A ship's whole history: trends, events and sensor health, worked out together."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY, KNOT
from monitor.config import Ship
from monitor.config.method import Event
from monitor.insight import sensors
from monitor.insight.days import daily, with_voyages
from monitor.insight.log_drift import CLEAR_AT, RAISE_AT, log_drift
from monitor.insight.moving_window import window_power
from monitor.insight.steps import Step, find_steps
from monitor.insight.trend import Z95, Estimate, Setting, Trend
from monitor.pipeline.frame import Frame, first_known, known
from monitor.pipeline.reference import Reference
from monitor.pipeline.times import iso_date

UNITS = {
    "p_k": 1, "p_k_corrected": 1, "p_k_hull": 1, "p_k_propeller": 0.6, "speed_loss": 0.3, "w_k": 0.7, "w_app_k": 1,
    "phi": 1.3, "delta_cf": 2.5e-3, "p_k_previous": 1,
}  # fmt: skip
"""Each KPI that has a trend, and about how far it moves when p_k moves by 1."""
_LEAST_CHANGE = 0.02
_USUAL_C_T = 2.8e-3
_BY_THRUST = ("p_k_hull", "p_k_propeller", "w_app_k", "delta_cf")
_SPLIT_DOUBT = 0.1
"""Of the propeller's part, for how little is known of the ratio of lift lost to drag gained."""


class History:
    def __init__(
        self,
        results: Frame,
        reference: Reference,
        ship: Ship,
        events: Sequence[Event] = (),
        dismissed: Sequence[float] = (),
        alerts: Collection[str] = (),
        kpis: Collection[str] = UNITS,
    ) -> None:
        """`dismissed` are the Unix times of suspected events that were none, and `alerts` the codes now raised."""
        self._ship, self.periods = ship, with_voyages(results)
        periods, config = self.periods, ship.config
        spoilt, no_thrust, self.findings = sensors.frozen(periods, ship)
        self.values = {
            name: np.where(spoilt | (no_thrust & (name in _BY_THRUST)), np.nan, periods[name]) for name in UNITS
        }
        speeds = periods["stw_knots"][known(self.values["p_k"])]
        self.speed_knots = config.trend.speed_knots or (
            round(2 * float(np.median(speeds))) / 2 if len(speeds) else None
        )
        span = (reference.start / DAY, reference.end / DAY) if reference.start and reference.end else None
        self.findings += [
            *sensors.zero_drift(periods, ship, span[1] if span else 0),
            *sensors.fuel_against_power(periods),
        ]
        self._correct_for_drift(
            (periods["stw_knots"] * KNOT >= ship.min_speed) & ~spoilt, span, "speed_log_drift" in alerts
        )

        self.logged = sorted(events, key=lambda event: event.date)
        logged = sorted({event.date.timestamp() / DAY for event in events if event.kind != "inspection"})
        self.steps: list[Step] = []
        self.breaks = logged
        self.trends: dict[str, Trend] = {}
        self.window_at = [np.nan, np.nan]
        """The moving window's nominal speed and rpm, once the table is made."""
        if not self.speed_knots:
            return
        setting = Setting(periods, self.speed_knots, span)
        power = setting._replace(reference=None) if config.sea_trial else setting
        if config.trend.detect_events:
            rough = self._corrected(np.where(spoilt, np.nan, periods["p_k.rough"]))
            self.steps = find_steps(power, rough, logged, [time / DAY for time in dismissed])
        self.breaks = sorted([*logged, *(step.time for step in self.steps)])
        earlier = reference.previous
        settings = dict.fromkeys(("p_k", "p_k_corrected", "p_k_hull", "speed_loss"), power)
        if earlier and earlier.start and earlier.end:
            settings["p_k_previous"] = setting._replace(reference=(earlier.start / DAY, earlier.end / DAY))
        for name, unit in self._units().items():
            if name == "p_k_corrected" and not self.drift:
                self.trends[name] = self.trends["p_k"]
            elif name == "p_k" or (name in kpis and known(self.values[name]).any()):
                self.trends[name] = Trend(settings.get(name, setting), self.values[name], self.breaks, unit)

    def _units(self) -> dict[str, float]:
        """On a hull with more resistance for its friction, the same power stands for more friction."""
        c_t = self.periods["c_t"][known(self.periods["c_t"])]
        more = float(np.median(c_t)) / _USUAL_C_T if len(c_t) else 1
        return UNITS | {name: UNITS[name] * max(more, 1) for name in ("phi", "delta_cf")}

    def _correct_for_drift(self, usable: np.ndarray, span: tuple[float, float] | None, raised: bool) -> None:
        periods = self.periods
        by_log = usable & known(periods["mean.stw_knots"])
        self.drift = log_drift(periods, by_log, span, known=raised)
        self.values["p_k_corrected"] = self._corrected(self.values["p_k"])
        if not self.drift:
            return
        size, worst = float(self.drift.size[-1]), float(max(self.drift.size, key=abs))
        present = abs(size) >= (CLEAR_AT if raised else 0.8 * RAISE_AT)
        shown = size if present else worst
        since = iso_date(DAY * self.drift.time[np.argmax(np.abs(self.drift.size) > abs(shown) / 4)])
        message = (
            f"The speed log {'reads' if present else 'read for a time'} {abs(np.expm1(shown)):.1%} "
            f"{'faster' if shown > 0 else 'slower'} against the GPS than in the reference, from about {since}. "
            f"That puts p_k {300 * abs(shown):.0f} points too {'low' if shown > 0 else 'high'}; "
            "p_k_corrected allows for it."
        )
        self.findings.append(sensors.Finding("speed_log_drift", "stw_knots", message, present))

    def _corrected(self, p_k: Floats) -> Floats:
        if not self.drift:
            return p_k
        faster = np.where(known(self.periods["mean.stw_knots"]), self.drift.at(self.periods["time"])[0], 0)
        return (1 + p_k) * np.exp(first_known(self.periods["speed_exponent"], 3.0) * faster) - 1

    def levels(self, name: str, times: Floats) -> tuple[Floats, Floats, Floats]:
        """A KPI's level, the half-width of its 95 % interval, and its rate a month."""
        level, variance, rate = self.trends[name].at(times)
        if name == "p_k_corrected" and self.drift:
            variance += (3 * (1 + level)) ** 2 * self.drift.at(times)[1]
        if name in ("p_k_hull", "p_k_propeller"):
            variance += np.nan_to_num(_SPLIT_DOUBT * self.trends["p_k_propeller"].at(times)[0]) ** 2
        return level, Z95 * np.sqrt(variance), rate

    def level_at(self, name: str, time: float) -> Estimate | None:
        level, half, _ = (float(values[0]) for values in self.levels(name, np.array([time])))
        return Estimate(level, level - half, level + half) if level == level else None

    def table(self) -> Frame:
        """A row for each day from the first KPI to the last."""
        measured = self.periods["time"][known(self.values["p_k"])]
        days = np.arange(measured[0] // 1, measured[-1] // 1 + 1) if len(measured) else np.zeros(0)
        out = Frame({"date": np.array([iso_date(day * DAY) for day in days], dtype=object)})
        if not len(days):
            return out
        times = days + 0.5
        out["speed_knots"] = np.full(len(days), self.speed_knots)
        out["periods"] = np.bincount((measured // 1 - days[0]).astype(int)).astype(float)
        for name in self.trends:
            level, half, out[f"{name}_rate"] = self.levels(name, times)
            out[name], out[f"{name}_low"], out[f"{name}_high"] = level, level - half, level + half
        if self.drift:
            out["log_drift"] = np.expm1(self.drift.at(times)[0])
        if self._ship.config.moving_window.enabled and self._ship.propellers:
            out["window_power_kw"], *self.window_at = window_power(self.periods, self._ship, times, self.breaks)
        return out

    def latest(self, name: str) -> dict[str, Any] | None:
        """At the KPI's last measurement, unless there has been an event since."""
        trend = self.trends.get(name)
        time = trend.last_day() if trend else None
        if not trend or time is None or trend.number_at(time) != trend.number_at(self.periods["end"].max() / DAY):
            return None
        if (level := self.level_at(name, time)) is None:
            return None
        rate = trend.rate_at(time)
        return {
            **level._asdict(),
            "rate": rate.value,
            "rate_low": rate.low,
            "rate_high": rate.high,
            "days": trend.days_in(trend.number_at(time)),
            "date": iso_date(time * DAY),
        }

    def so_far(self, name: str) -> tuple[float, int] | None:
        """The plain median since the latest event, and from how many days, for when there is no level yet."""
        if name not in self.trends:
            return None
        since = max((each for each in self.breaks if each <= self.periods["end"].max() / DAY), default=0)
        days = daily(self.periods, np.where(self.periods["time"] > since, self.values[name], np.nan))
        return (float(np.median(days["value"])), len(np.unique(days["time"] // 1))) if len(days) else None

    def events(self) -> list[dict[str, Any]]:
        return [dict(event) for event in self._events]

    @cached_property
    def _events(self) -> list[dict[str, Any]]:
        found = [
            self._event(event.date.timestamp() / DAY, event.kind, "logged") | {"note": event.note}
            for event in self.logged
        ]
        found += [
            self._event(step.time, self._kind_of(step), "detected") for step in self.steps if self._is_event(step)
        ]
        return sorted(found, key=lambda event: event["date"])

    def _is_event(self, step: Step) -> bool:
        """Not if it is growth, a bend in the trend, or left over from a correction for the log that is dated wrong."""
        log_moved = np.ptp(self.drift.at(step.time + np.array([-20, 20]))[0]) if self.drift else 0
        change = self._change("p_k_corrected", step.time)
        only_a_bend = change is not None and change.value * np.sign(step.size) < _LEAST_CHANGE
        return not (step.grown or only_a_bend) and abs(step.size) > 4 * log_moved

    def _change(self, name: str, time: float) -> Estimate | None:
        return self.trends[name].change_at(time) if name in self.trends else None

    def _event(self, time: float, kind: str, source: str) -> dict[str, Any]:
        change = self._change("p_k_corrected", time) if kind != "inspection" else None
        figures = dict(zip(("change", "change_low", "change_high"), change or [None] * 3, strict=True))
        return {"date": iso_date(time * DAY), "kind": kind, "source": source, **figures}

    def _kind_of(self, step: Step) -> str:
        if step.size > 0:
            return "damage"
        blades = self._change("p_k_propeller", step.time)
        return "propeller_polish" if blades and blades.value < 0.65 * step.size else "hull_cleaning"
