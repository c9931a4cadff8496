"""The growth model, run on a ship's own days."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats
from monitor.config.planning import Fouling
from monitor.insight.planning.hull_cost import HullCost
from monitor.physics.constants import Quantity
from monitor.physics.growth import Coating, fit_panel, roughness_um
from monitor.pipeline.frame import Frame, known

PUBLISHED, SISTERS = "the published paint", "her sisters"
PACES = 2.0 ** np.arange(-5, 3.1, 0.5)
_PACE_SD = 1.0
"""The prior deviation of ln(pace): how far a ship may be expected to differ from the paint that was tested."""
_LEAST_PACE_SD, _LEAST_IDLE = 0.3, 0.05
_COMPARED_DAYS = 730
"""A pace stands for a steady rate if both foul a clean hull as much in this time."""
_DAYS_AN_OBSERVATION = 60


class GrowthModel:
    """The hull's roughness and extra power, modelled from its idle days and the water's temperature."""

    def __init__(self, settings: Fouling, cost: HullCost, cleaned: Sequence[float]) -> None:
        """`cleaned` are the times, in days, at which the hull starts afresh."""
        self._settings, self._cost, self._cleaned = settings, cost, sorted(cleaned)
        self._coating: Coating = {p.kind: fit_panel(p.kind, p.days, p.rating, p.water_temp_c) for p in settings.panel}
        self.pace = settings.pace or 1.0
        """How many of the tested paint's idle days each of this ship's is worth."""
        self.basis = "the config" if settings.pace else "panel tests" if settings.panel else PUBLISHED
        self._pace_sd = _PACE_SD

    def stretches(self, days: Frame) -> list[np.ndarray]:
        """The row numbers of `days`, split at each cleaning."""
        return [rows for rows in np.split(np.arange(len(days)), days["day"].searchsorted(self._cleaned)) if len(rows)]

    def roughness(self, days: Frame, pace: Quantity | None = None) -> Floats:
        """The hull's roughness k_s [µm] on each day. Several paces give a row for each."""
        idle, celsius = np.multiply.outer(self.pace if pace is None else pace, days["idle"]), _weekly_celsius(days)
        parts = [roughness_um(idle[..., rows], celsius[rows], self._coating) for rows in self.stretches(days)]
        return np.concatenate(parts, axis=-1)

    def extra_power(self, days: Frame, pace: Quantity | None = None) -> Floats:
        """The extra power on each day as a fraction, less what is shed at sea. Several paces give a row for each."""
        power, kept = self._cost.power_at(self.roughness(days, pace)), self._settings.kept_per_sea_day
        for rows in self.stretches(days) if kept < 1 else ():
            shed = kept ** np.cumsum(days["sea"][rows])
            power[..., rows] = shed * np.cumsum(np.diff(power[..., rows], prepend=0) / shed, axis=-1)
        return power

    def expect(self, rate: tuple[float, float], idle: float, celsius: float, basis: str) -> None:
        """Takes the pace at which a ship with this idle share and water fouls at `rate`, unless the config sets one.

        `rate` is in extra power a day, with its standard deviation. `basis` says in words where it comes from.
        """
        if self._settings.pace:
            return
        idle, each = max(idle, _LEAST_IDLE), np.ones(_COMPARED_DAYS)
        days = Frame({"day": np.cumsum(each), "idle": idle * each, "sea": (1 - idle) * each, "celsius": celsius * each})
        reached = GrowthModel(self._settings, self._cost, []).extra_power(days, PACES)[:, -1]
        self.pace = float(np.exp(np.interp(rate[0] * _COMPARED_DAYS, np.maximum.accumulate(reached), np.log(PACES))))
        self.basis, self._pace_sd = basis, float(np.clip(rate[1] / max(rate[0], 1e-9), _LEAST_PACE_SD, _PACE_SD))

    def fit_pace(self, days: Frame, level: Floats, breaks: Sequence[float]) -> None:
        """Moves `pace` towards the measured rise between events, unless the config sets it or the record is short."""
        weight = known(level).sum() / _DAYS_AN_OBSERVATION
        if self._settings.pace or weight < 2:
            return
        misfits = np.array([misfit(model, level, days, breaks) for model in self.extra_power(days, PACES)])
        unlikely = (np.log(PACES / self.pace) / self._pace_sd) ** 2 / 2
        self.pace = float(PACES[np.argmin(weight * np.log(misfits) + unlikely)])
        self.basis = "the ship's own history" + " and her sisters" * (self.basis == SISTERS)


def _weekly_celsius(days: Frame) -> Floats:
    """The water's mean temperature over the idle time of each day's week. Growth is too slow to tell days apart."""
    week, weights = np.arange(len(days)) // 7, days["idle"] + 1e-9
    return (np.bincount(week, weights * days["celsius"]) / np.bincount(week, weights))[week]


def misfit(model: Floats, level: Floats, days: Frame, breaks: Sequence[float]) -> float:
    """The root mean square of `model` less `level`, with each stretch between `breaks` given its own offset."""
    have = known(level)
    stretch = np.unique(np.searchsorted(breaks, days["day"][have] + 0.5), return_inverse=True)[1]
    error = (model - level)[have]
    return float(
        np.sqrt(np.mean((error - (np.bincount(stretch, error) / np.bincount(stretch))[stretch]) ** 2) + 0.002**2)
    )
