"""The growth model, run on a ship's own days."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats
from monitor.config.planning import Fouling
from monitor.insight.planning.hull_cost import HullCost
from monitor.physics.growth import Coating, fit_panel, roughness_um
from monitor.pipeline.frame import Frame, known

PACES = 2.0 ** np.arange(-5, 3.1, 0.5)
_PACE_SD = 1.0
"""The prior deviation of ln(pace): how far a ship may be expected to differ from the paint that was tested."""
_DAYS_AN_OBSERVATION = 60


class GrowthModel:
    """The hull's roughness and extra power, modelled from its idle days and the water's temperature."""

    def __init__(self, settings: Fouling, cost: HullCost, cleaned: Sequence[float]) -> None:
        """`cleaned` are the times, in days, at which the hull starts afresh."""
        self._settings, self._cost, self._cleaned = settings, cost, sorted(cleaned)
        self._coating: Coating = {p.kind: fit_panel(p.kind, p.days, p.rating, p.water_temp_c) for p in settings.panel}
        self.pace = settings.pace or 1.0
        """How many of the tested paint's idle days each of this ship's is worth."""
        self.basis = "the config" if settings.pace else "panel tests" if settings.panel else "the published paint"

    def stretches(self, days: Frame) -> list[np.ndarray]:
        """The row numbers of `days`, split at each cleaning."""
        return [rows for rows in np.split(np.arange(len(days)), days["day"].searchsorted(self._cleaned)) if len(rows)]

    def roughness(self, days: Frame, pace: float | None = None) -> Floats:
        """The hull's roughness k_s [µm] on each day."""
        idle, celsius = days["idle"] * (pace or self.pace), days["celsius"]
        return np.concatenate([roughness_um(idle[rows], celsius[rows], self._coating) for rows in self.stretches(days)])

    def extra_power(self, days: Frame, pace: float | None = None) -> Floats:
        """The extra power on each day as a fraction, less what is shed at sea."""
        power, kept = self._cost.power_at(self.roughness(days, pace)), self._settings.kept_per_sea_day
        for rows in self.stretches(days) if kept < 1 else ():
            shed = kept ** np.cumsum(days["sea"][rows])
            power[rows] = shed * np.cumsum(np.diff(power[rows], prepend=0) / shed)
        return power

    def fit_pace(self, days: Frame, level: Floats, breaks: Sequence[float]) -> None:
        """Fits `pace` to the measured rise between events, unless the config sets it or the record is too short."""
        weight = known(level).sum() / _DAYS_AN_OBSERVATION
        if self._settings.pace or weight < 2:
            return
        misfits = np.array([misfit(self.extra_power(days, pace), level, days, breaks) for pace in PACES])
        self.pace = float(PACES[np.argmin(weight * np.log(misfits) + (np.log(PACES) / _PACE_SD) ** 2 / 2)])
        self.basis = "the ship's own history"


def misfit(model: Floats, level: Floats, days: Frame, breaks: Sequence[float]) -> float:
    """The root mean square of `model` less `level`, with each stretch between `breaks` given its own offset."""
    have = known(level)
    stretch = np.unique(np.searchsorted(breaks, days["day"][have] + 0.5), return_inverse=True)[1]
    error = (model - level)[have]
    return float(
        np.sqrt(np.mean((error - (np.bincount(stretch, error) / np.bincount(stretch))[stretch]) ** 2) + 0.002**2)
    )
