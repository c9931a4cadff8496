"""p_k if nothing is done: the measured level, carried on by the measured rate and the growth model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.assessment import Z95
from monitor.insight.planning.growth import PUBLISHED, GrowthModel, misfit
from monitor.physics.constants import Quantity
from monitor.pipeline.frame import Frame, known

_SPAN_DAYS = 30
USUAL_RATE = 0.007 / 30, 0.007 / 30
"""The daily rise expected of a ship with no record and no sisters, and its deviation: both 0.7 points a month."""
_DEGREES, _PRECISIONS = 3, np.geomspace(1e-6, 20, 60)
"""The degrees of freedom of how ships differ in rate, and the relative precisions over which that is summed."""
_USUAL_IDLE_COUNTS = 4
"""How many days at sea an idle day is worth, at least."""
_MONTHS_ALIKE = 3
"""The level is smoothed, so this many months stray from the rate together."""
_USUAL_SCATTER, _PRIOR_SPANS = 0.005, 3
_KNOWN_SPANS, _SEASON_SPANS = 6, 10
_SEASON_SD = 0.25
_LASTING_SHARE = 0.3
"""A ship's coming rate differs from its past one by this share, however long the record."""
_ERROR_DAYS = 180
"""The time in which an error of the sensors or of the weather fades to 1 / e."""
_PACE_RANGE, _SLOWER_THAN_PUBLISHED = 2.5, 8
"""How many times slower or faster a paint may foul. Ships in service often foul far slower than the published one."""


class Rates(NamedTuple):
    """Growth for each day at sea and each idle day, and how far a month strays from that."""

    sea: float
    idle: float
    scatter: float
    spans: int
    season: Floats
    """How the pace swings over the year, as a sine and a cosine."""
    deviation: float = 0
    """The standard deviation of the mean rise in a day."""
    own_weight: float = 1
    """The share of that mean which comes from the ship's own record."""

    def variance(self, rise: Quantity, days: Quantity) -> Floats:
        """The variance of a `rise` that is expected in so many days."""
        strays = 1.5 * self.scatter**2 * days / _SPAN_DAYS
        return np.asarray((_LASTING_SHARE * rise) ** 2 + strays + (self.deviation * days) ** 2)

    def over(self, days: Frame) -> Floats:
        """The cumulative rise in extra power over these days."""
        swing = np.maximum(1 + _year(days["day"]) @ self.season, 0)
        return np.cumsum((self.sea * days["sea"] + self.idle * days["idle"]) * swing)


def _year(day: Floats) -> Floats:
    return np.column_stack([wave(2 * np.pi * day / 365.25) for wave in (np.sin, np.cos)])


def _weighed(surprise: float, variance: float, prior_sd: float) -> tuple[float, float]:
    """The weight of a measured rate against the expected one, and the standard deviation of their weighted mean.

    The measured one has this `variance`, and is greater by `surprise`. Ships differ by Student's t, whose long tails
    let a clear record overrule it. That is a normal distribution whose precision has a gamma distribution.
    The weight is the median over those precisions: a mean would let one leap in an unclear record set the rate.
    """
    priors = prior_sd**2 / _PRECISIONS
    total = np.maximum(priors + variance, 1e-30)
    logs = (_DEGREES * (np.log(_PRECISIONS) - _PRECISIONS) - np.log(total) - surprise**2 / total) / 2
    chances, weights = np.exp(logs - logs.max()), priors / total
    weight = np.interp(chances.sum() / 2, np.cumsum(chances) - chances / 2, weights)
    spread = np.average(weights * variance + ((weights - weight) * surprise) ** 2, weights=chances)
    return float(weight), float(np.sqrt(spread))


def measured_rates(
    days: Frame,
    level: Floats,
    breaks: Sequence[float],
    sisters: tuple[float, float] | None = None,
    level_sd: float = 0,
    docked: float = -np.inf,
) -> Rates:
    """The ship's growth rates, from the rise in each month without an event. Cleanings are taken not to change them.

    Her own rate is weighed against that of her `sisters`, or else the usual one, by how well each is known. The
    rise between two events is taken to be as uncertain as a level, whose standard deviation is `level_sd`. What grew
    before she `docked` [days] grew on other paint, so it tells less.
    """
    stretch = np.searchsorted(breaks, days["day"] + 0.5)
    totals = np.column_stack([np.cumsum(days["sea"]), np.cumsum(days["idle"]), level])
    marks = [np.flatnonzero(known(level) & (stretch == n))[::-_SPAN_DAYS][::-1] for n in np.unique(stretch)]
    sea, idle, rise = np.vstack([np.zeros((0, 3)), *(np.diff(totals[rows], axis=0) for rows in marks)]).T
    middles = np.concatenate([np.zeros(0), *(days["day"][rows[1:]] - _SPAN_DAYS / 2 for rows in marks)])
    share = days["idle"].mean()
    (expected, expected_sd), span = sisters or USUAL_RATE, max(sea.sum() + idle.sum(), 1)
    own = rise.sum() / span
    strays = (np.sum((rise - own * (sea + idle)) ** 2) + _PRIOR_SPANS * _USUAL_SCATTER**2) / (len(rise) + _PRIOR_SPANS)
    rise_variance = _MONTHS_ALIKE * strays * len(rise) + level_sd**2 * sum(len(rows) > 1 for rows in marks)
    other_paint = _LASTING_SHARE * rise[middles < docked].sum()
    own_weight, deviation = 0.0, expected_sd
    if len(rise):
        own_weight, deviation = _weighed(own - expected, (rise_variance + other_paint**2) / span**2, expected_sd)
    rate = max(own_weight * own + (1 - own_weight) * expected, 0)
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
    return Rates(at_sea, at_sea * counts[best], float(scatter), len(rise), season, deviation, own_weight)


class Forecast(NamedTuple):
    """The extra power as a fraction, with its range, for each day after the last that was measured."""

    days: Frame
    level: Floats
    low: Floats
    high: Floats
    growth_weight: float
    rate: float | None
    """The measured rise in 30 days, or None if nothing was measured."""
    own_weight: float = 0
    """The share of `rate` that comes from the ship's own record."""
    passing_error: float = 0
    """How much too high the measured level is taken to read for now."""

    def take(self, rows: slice) -> "Forecast":
        """The forecast for these of its days."""
        return self._replace(
            days=self.days.take(rows), level=self.level[rows], low=self.low[rows], high=self.high[rows]
        )


def _passing_error(past: Frame, level: Floats, breaks: Sequence[float], rates: Rates, level_sd: float) -> float:
    """The part of the latest level that is expected to be an error of measurement, and so to pass.

    Since the last event, the level has risen more or less than the ship's rate explains. That surprise is divided
    between error and real growth in proportion to their variances.
    """
    stretch = np.searchsorted(breaks, past["day"] + 0.5)
    first = int(np.argmax(known(level) & (stretch == stretch[-1])))
    expected, days = rates.over(past), len(past) - 1 - first
    surprise = level[-1] - level[first] - (expected[-1] - expected[first])
    real = rates.variance(expected[-1] - expected[first], days)
    return float(np.nan_to_num(surprise) * level_sd**2 / max(level_sd**2 + real, 1e-12))


def from_measurements(
    days: Frame,
    last: int,
    level: Floats,
    half_width: float,
    breaks: Sequence[float],
    model: GrowthModel,
    sisters: tuple[float, float] | None = None,
    docked: float = -np.inf,
) -> Forecast:
    """The forecast from the measured level, by a blend of the measured rates and the growth model.

    It never falls. `days` runs on into the future, `last` is the row last measured, and `level` reaches to that row.
    """
    past, later = days.take(slice(last + 1)), days.take(slice(last + 1, None))
    rates, grown = measured_rates(past, level, breaks, sisters, half_width / Z95, docked), model.extra_power(days)
    by_rate, by_model = rates.over(later), grown[last + 1 :] - grown[last]
    if rates.spans >= _KNOWN_SPANS:  # shell makes the model soar, which this ship's record would have shown
        by_model = np.minimum(by_model, 3 * by_rate + 0.02)
    # The model counts for as much as it has explained of this ship's past, and for half at most.
    worse = misfit(grown[: last + 1], level, past, breaks) / misfit(rates.over(past), level, past, breaks)
    weight = min(1 / (1 + worse**2), 0.5) * _PRIOR_SPANS / (_PRIOR_SPANS + rates.spans / 4)
    rise = (1 - weight) * by_rate + weight * by_model
    ahead, level_sd = np.arange(1.0, len(later) + 1), half_width / Z95
    variance = level_sd**2 + rates.variance(rise, ahead) + weight * (1 - weight) * (by_rate - by_model) ** 2
    error = _passing_error(past, level, breaks, rates, level_sd)
    passed = error * -np.expm1(-ahead / _ERROR_DAYS)
    middle, half = level[last] + np.maximum.accumulate(np.maximum(rise - passed, 0)), Z95 * np.sqrt(variance)
    return Forecast(
        later,
        middle,
        np.maximum(middle - half, level[last] - half_width),
        middle + half,
        weight,
        float(np.mean(np.diff(rates.over(past), prepend=0)) * 30),
        rates.own_weight,
        error,
    )


def from_growth(days: Frame, last: int, model: GrowthModel) -> Forecast:
    """The forecast by the growth model alone. Its range is that of paints that foul more slowly and faster."""
    slower = _SLOWER_THAN_PUBLISHED if model.basis == PUBLISHED else _PACE_RANGE
    low, middle, high = model.extra_power(days, model.pace * np.array([1 / slower, 1, _PACE_RANGE]))[:, last + 1 :]
    return Forecast(
        days.take(slice(last + 1, None)), middle, np.minimum(low, middle), np.maximum(high, middle), 1, None
    )
