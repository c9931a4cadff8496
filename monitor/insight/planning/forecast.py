"""p_k if nothing is done: the measured level, carried on by the measured rate and the growth model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.assessment import Z95
from monitor.insight.planning.growth import GrowthModel, misfit
from monitor.pipeline.frame import Frame, known

_SPAN_DAYS = 30
_USUAL_RATE, _USUAL_IDLE_COUNTS = 0.007 / 30, 4
"""What is expected of a ship with no record: 0.7 points a month, and an idle day worth four at sea."""
_USUAL_SCATTER, _PRIOR_SPANS = 0.005, 3
_KNOWN_SPANS, _SEASON_SPANS = 6, 10
_SEASON_SD = 0.25
_LASTING_SHARE = 0.3
"""A ship's coming rate differs from its past one by this share, however long the record."""
_PACE_RANGE = 2.5


class Rates(NamedTuple):
    """Growth for each day at sea and each idle day, and how far a month strays from that."""

    sea: float
    idle: float
    scatter: float
    spans: int
    season: Floats
    """How the pace swings over the year, as a sine and a cosine."""

    def over(self, days: Frame) -> Floats:
        """The cumulative rise in extra power over these days."""
        swing = np.maximum(1 + _year(days["day"]) @ self.season, 0)
        return np.cumsum((self.sea * days["sea"] + self.idle * days["idle"]) * swing)


def _year(day: Floats) -> Floats:
    return np.column_stack([wave(2 * np.pi * day / 365.25) for wave in (np.sin, np.cos)])


def measured_rates(days: Frame, level: Floats, breaks: Sequence[float]) -> Rates:
    """The ship's growth rates, from the rise in each month without an event. Cleanings are taken not to change them."""
    stretch = np.searchsorted(breaks, days["day"] + 0.5)
    totals = np.column_stack([np.cumsum(days["sea"]), np.cumsum(days["idle"]), level])
    marks = [np.flatnonzero(known(level) & (stretch == n))[::-_SPAN_DAYS][::-1] for n in np.unique(stretch)]
    sea, idle, rise = np.vstack([np.zeros((0, 3)), *(np.diff(totals[rows], axis=0) for rows in marks)]).T
    middles = np.concatenate([np.zeros(0), *(days["day"][rows[1:]] - _SPAN_DAYS / 2 for rows in marks)])
    share = days["idle"].mean()
    usual = _USUAL_RATE * _SPAN_DAYS
    rate = max(rise.sum() + usual, 0) / (sea.sum() + idle.sum() + _SPAN_DAYS)
    # The smoothed level blurs a step over its neighbours, so the data may raise an idle day's worth, never lower it.
    counts = np.array([_USUAL_IDLE_COUNTS, 8, 16, 64])
    errors = [rise - rate * (sea + n * idle) / (1 + (n - 1) * share) for n in counts]
    best = int(np.argmin([np.sum(error**2) * (1 + 0.1 * place) for place, error in enumerate(errors)]))
    error, season = errors[best], np.zeros(2)
    if len(rise) >= _SEASON_SPANS:
        terms, noise = _year(middles) * (rise - error)[:, None], np.var(error) + 1e-8
        season = np.linalg.solve(terms.T @ terms + noise / _SEASON_SD**2 * np.eye(2), terms.T @ error)
        error = error - terms @ season
    scatter = np.sqrt((np.sum(error**2) + _PRIOR_SPANS * _USUAL_SCATTER**2) / (len(rise) + _PRIOR_SPANS))
    at_sea = rate / (1 + (counts[best] - 1) * share)
    return Rates(at_sea, at_sea * counts[best], float(scatter), len(rise), season)


class Forecast(NamedTuple):
    """The extra power as a fraction, with its range, for each day after the last that was measured."""

    days: Frame
    level: Floats
    low: Floats
    high: Floats
    growth_weight: float
    rate: float | None
    """The measured rise in 30 days, or None if nothing was measured."""


def from_measurements(
    days: Frame, last: int, level: Floats, half_width: float, breaks: Sequence[float], model: GrowthModel
) -> Forecast:
    """The forecast from the measured level, by a blend of the measured rates and the growth model.

    `days` runs on into the future, `last` is the row last measured, and `level` reaches to that row.
    """
    past, later = days.take(slice(last + 1)), days.take(slice(last + 1, None))
    rates, grown = measured_rates(past, level, breaks), model.extra_power(days)
    by_rate, by_model = rates.over(later), grown[last + 1 :] - grown[last]
    if rates.spans >= _KNOWN_SPANS:  # the model leaps when shell sets in, which this ship's record would have shown
        by_model = np.minimum(by_model, 3 * by_rate + 0.02)
    # The model counts for as much as it has explained of this ship's past, and for half at most.
    worse = misfit(grown[: last + 1], level, past, breaks) / misfit(rates.over(past), level, past, breaks)
    weight = min(1 / (1 + worse**2), 0.5) * _PRIOR_SPANS / (_PRIOR_SPANS + rates.spans / 4)
    rise = (1 - weight) * by_rate + weight * by_model
    months = np.arange(1, len(later) + 1) / _SPAN_DAYS
    variance = (
        (half_width / Z95) ** 2 + (_LASTING_SHARE * rise) ** 2 + weight * (1 - weight) * (by_rate - by_model) ** 2
    )
    variance = variance + rates.scatter**2 * months * (1.5 + 3 * months / (rates.spans + 1))
    middle, half = level[last] + rise, Z95 * np.sqrt(variance)
    return Forecast(
        later,
        middle,
        np.maximum(middle - half, level[last] - half_width),
        middle + half,
        weight,
        float(np.mean(np.diff(rates.over(past), prepend=0)) * 30),
    )


def from_growth(days: Frame, last: int, model: GrowthModel) -> Forecast:
    """The forecast by the growth model alone. Its range is that of paints that foul 2.5 times slower and faster."""
    low, middle, high = (
        model.extra_power(days, model.pace * factor)[last + 1 :] for factor in (1 / _PACE_RANGE, 1, _PACE_RANGE)
    )
    return Forecast(
        days.take(slice(last + 1, None)), middle, np.minimum(low, middle), np.maximum(high, middle), 1, None
    )
