"""Each KPI's level in each row and on the last day, and what each event changed."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY
from monitor.config import Ship
from monitor.insight.assessment import (
    FARTHEST_DAYS,
    MONTH_DAYS,
    Estimate,
    Level,
    Series,
    monthly_rate,
)
from monitor.insight.model.fit import Fit
from monitor.insight.model.inputs.observations import CHANGES_FOULING, Observations
from monitor.insight.model.outcome.hull_and_propeller import Kpis, Parts, deviation, differences, since_zero
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.model.outcome.step_causes import FEWEST_DAYS, Explained
from monitor.insight.sensors.faults import error_at
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.kpis import KPIS, NEED_THRUST
from monitor.pipeline.times import iso_date

_FIRST_DAYS_SD = 0.02
"""The level's added deviation on the first day, when the ship's noise is unknown. It is gone after `reference.days`."""
_LEFT_BY_A_CLEANING = 0.08
"""The deviation of a zero that a cleaning gave, as a share of what it removed."""
_UNKNOWN_RATE = 0.02
_CHANGE_SD, _CHANGE_FLOOR = 0.04, 0.003
_UNCHECKED_SD = 0.6
"""The added deviation, as a share of a step that may have been the meter's. The interval then spans both cases."""
_WIDER_WITHOUT = 0.25
"""By what share an event's interval widens without wave data, and again if wind is lacking too.

A gain rests on few voyages, and now and then one has very bad weather.
"""


def widening_for_weather(observed: Observations) -> float:
    """The factor on the standard deviation of an event's effect, for the weather that this ship does not measure."""
    return 1 + _WIDER_WITHOUT * observed.mean((1 + observed.rows["no.wind"]) * observed.rows["no.waves"])


def is_measured_around(observed: Observations, row: int) -> bool:
    """Whether enough days were measured before this row, and from it on, to give the effect of an event there."""
    near = observed.measured & (np.abs(observed.time - observed.time[row]) < 6 * FARTHEST_DAYS)
    later = np.arange(len(observed)) >= row
    return min(observed.days(near & later), observed.days(near & ~later)) >= FEWEST_DAYS


class _Kpi(NamedTuple):
    value: Floats
    gradients: Floats
    parts: Parts


class Levels:
    """The KPIs of a fit against its reference, at the speed `knots`."""

    def __init__(self, fit: Fit, reference: Reference, explained: Explained, ship: Ship, knots: float) -> None:
        self._fit, self._observed, self._ship, self._faults = fit, fit.observed, ship, explained.faults
        self._speed = float(np.log(knots))
        self._exponent = float(reference.exponent(np.log([knots]), Frame({"load": np.full(1, np.nan)}), ship)[0])
        self._find_stretches(explained)
        self.parts = self._since_zero(reference)
        for step in explained.steps:
            after = np.arange(len(fit.observed)) >= step.rows[1]
            self.parts.covariance[:, 0, 0] += (
                step.unchecked * _UNCHECKED_SD * (after - fit.zeros[0].weights @ after)
            ) ** 2
        found = Kpis(fit, ship, knots).at(self.parts, self._exponent)
        kpis = {name: _Kpi(*each, self.parts) for name, each in found.items()}
        kpis["p_k"] = self._as_read(kpis["p_k_corrected"])
        if reference.previous:
            parts = since_zero(fit, fit.zeros[1].weights, ship, self._speed, by_trial=False)
            power = np.exp(parts.total()[0])
            kpis["p_k_previous"] = _Kpi(power - 1, np.column_stack([power, power]), parts)
        self._kpis = {name: kpis[name] for name in KPIS if name in kpis}

    def _find_stretches(self, explained: Explained) -> None:
        observed, every = self._observed, np.arange(len(self._observed))
        starts = {row: float(observed.time[row]) for event, row in observed.events if event.kind in CHANGES_FOULING}
        self.rows = np.flatnonzero(observed.measured | np.isin(every, [*starts]) | np.isin(every + 1, [*starts]))
        """The rows that have a level: the measured ones, and those on each side of an event."""
        taken = {int(np.argmax(observed.measured & (every > row))) for row in starts}
        starts |= {step.rows[1]: step.time for step in explained.steps if step.rows[1] not in taken}
        self.breaks = sorted(starts.values())
        self.stretch = np.searchsorted(sorted(starts), every, "right")
        grown = {step.rows[1] for step in explained.steps if step.kind == "growth"}
        self._since_event = every >= max(starts.keys() - grown, default=0)

    def _since_zero(self, reference: Reference) -> Parts:
        zero, by_trial = self._fit.zeros[0], bool(self._ship.config.sea_trial)
        parts = since_zero(self._fit, zero.weights, self._ship, self._speed, by_trial=by_trial)
        if reference.state == "gathering":
            gathered = self._observed.days(self._observed.measured) / self._ship.config.reference.days
            parts.covariance[:, 0, 0] += (_FIRST_DAYS_SD * max(1 - gathered, 0)) ** 2
        if by_trial:
            at_first = {sensor: self.error(sensor)[:1] for sensor in ("speed_log", "torque_gain", "torque_zero")}
            parts.mean[:, 0] -= (
                at_first["torque_gain"] + at_first["torque_zero"] - self._exponent * at_first["speed_log"]
            )
        elif zero.basis == "hull_cleaning":
            row, total = int(zero.weights.argmax()), parts.total()[0]
            parts.covariance[:, 0, 0] += (_LEFT_BY_A_CLEANING * (total[row - 1] - total[row])) ** 2
        return parts

    def error(self, sensor: str) -> Floats:
        """The logarithm of how much more a sensor reads in each row than at the zero.

        Against a sea trial, it is taken to be right after its last logged recalibration, or else at first.
        """
        error = error_at(self._faults, sensor, self._observed.time)
        if not self._ship.config.sea_trial:
            return error - self._fit.zeros[0].weights @ error
        right = max((each.end for each in self._faults if each.logged and each.sensor == sensor), default=-np.inf)
        return error - error_at(self._faults, sensor, np.array([right + 1e-6]))

    def _as_read(self, corrected: _Kpi) -> _Kpi:
        """`p_k` as the sensors read it: the corrected level with their faults put back in."""
        rows = self._observed.rows
        by_fuel, by_ground = (
            np.isnan(rows["power"]) & known(rows["fuel"]),
            np.isnan(rows["log"]) & known(rows["ground"]),
        )
        meter = np.where(by_fuel, self.error("fuel"), self.error("torque_gain") + self.error("torque_zero"))
        more = np.expm1(meter - self._exponent * self.error("speed_log") * ~by_ground)
        value = corrected.value + (1 + corrected.value) * more
        return _Kpi(value, corrected.gradients * (1 + more[:, None]), self.parts)

    def _measured(self, name: str) -> Mask:
        return known(self._observed.rows["thrust"]) if name in NEED_THRUST else self._observed.measured

    def series(self) -> dict[str, Series]:
        """Each KPI's value and standard deviation in each of `rows`."""
        rows = self.rows
        return {
            name: Series(value[rows], deviation(gradients, parts.covariance)[rows], self._measured(name)[rows])
            for name, (value, gradients, parts) in self._kpis.items()
        }

    def latest(self) -> dict[str, Level]:
        """The last level and the monthly rate of each KPI that has been measured since the latest event."""
        time, out, rises = self._observed.time, {}, dict[tuple[int, int], Parts]()
        for name, (value, gradients, parts) in self._kpis.items():
            rows = np.flatnonzero(self._measured(name) & (self.stretch == self.stretch[-1]))
            if not len(rows) or np.isnan(value[last := int(rows[-1])] + gradients[last].sum()):
                continue
            span = int(rows[max(time[rows].searchsorted(time[last] - MONTH_DAYS) - 1, 0)]), last
            gradient, months = gradients[[last]], (time[last] - time[span[0]]) / MONTH_DAYS
            rate = Estimate.of(0, (_UNKNOWN_RATE * np.abs(gradient).max()) ** 2)
            if months * MONTH_DAYS >= 1:
                rise = rises[span] = rises.get(span) or differences(self._fit, [span])
                spread = deviation(gradient, rise.covariance)[0] / months
                own = self.rows[self.stretch[self.rows] == self.stretch[-1]]
                growing = self._kpis["p_k_corrected"].value if name == "p_k" else value
                rate = Estimate.of(monthly_rate(time[own], growing[own], time[[last]])[0], spread**2)
            level = Estimate.of(value[last], deviation(gradient, parts.covariance[[last]])[0] ** 2)
            days = self._observed.days(self._measured(name) & self._since_event)
            out[name] = Level(*level, *rate, days, iso_date(time[last] * DAY))
        return out

    def changes(self, pairs: Sequence[tuple[int, int]], steps: Floats, variances: Floats) -> list[Estimate | None]:
        """The change in `p_k_corrected` across each pair of rows, from the steps in its logarithm.

        It is None where too little was measured.
        """
        observed, power, out = self._observed, 1 + self._kpis["p_k_corrected"].value, list[Estimate | None]()
        wider = widening_for_weather(observed)
        for (before, after), step, variance in zip(pairs, steps, variances, strict=True):
            scale = np.sqrt(power[before] * power[after])
            change = 2 * scale * np.sinh(step / 2)
            total_variance = variance * (wider * scale) ** 2 + (_CHANGE_SD * change) ** 2 + _CHANGE_FLOOR**2
            out.append(Estimate.of(change, total_variance) if is_measured_around(observed, after) else None)
        return out
