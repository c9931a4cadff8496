"""What each round of the fit learns from its residuals: the size of each noise, and which readings are outliers."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.channel_responses import Pattern
from monitor.insight.model.solver.components import Layout, Variance, in_order
from monitor.insight.model.solver.kalman import Disturbances, Rows
from monitor.pipeline.frame import known

_LONGEST_STEP = 2.0
"""The most that a variance's logarithm may move in one round."""
_PRIOR_DEGREES_OF_FREEDOM = 4
"""The degrees of freedom of the prior on a variance's logarithm, so that a ship may be far from the usual."""
_LEAST_LOG_RATIO = -5
_SPELL_DAYS, _CALM_WEIGHT = 5, 4
_FIRST_OUTLIER_SD, _OUTLIER_SD = 6, 2.7


def learn_variances(variances: Sequence[Variance], sizes: Mapping[str, float], found: Disturbances) -> dict[str, float]:
    """Each variance by name, after one step of restricted maximum likelihood with a prior."""
    ordered, gradient = in_order(variances), found.gradient
    curvature = found.curvature + np.diag(np.maximum(-gradient, 0))
    off = np.log([sizes[each.name] / each.deviation**2 for each in ordered])
    pull = (_PRIOR_DEGREES_OF_FREEDOM + 1) / (
        _PRIOR_DEGREES_OF_FREEDOM * np.array([each.log_deviation for each in ordered]) ** 2 + off**2
    )
    step = np.clip(np.linalg.solve(curvature + np.diag(pull), gradient - pull * off), -_LONGEST_STEP, _LONGEST_STEP)
    off = np.maximum(off + step, _LEAST_LOG_RATIO)
    return {
        each.name: max(each.deviation**2 * float(np.exp(size)), each.least**2)
        for each, size in zip(ordered, off, strict=True)
    }


def volatility(time: Floats, before: Floats, noise: Floats, score: Floats, information: Floats) -> Floats:
    """How many times its usual variance a state gains around each row, where it was taken to gain `noise`.

    A rough week then counts for little. That matters, as waves only ever hold a ship back.
    """
    first, last = time.searchsorted(time - _SPELL_DAYS), time.searchsorted(time + _SPELL_DAYS, "right")

    def nearby(values: Floats) -> Floats:
        total = np.append(0, np.cumsum(values))
        return total[last] - total[first] + _CALM_WEIGHT

    squared_scores = nearby(before * noise * score**2)
    return np.clip(squared_scores / nearby(noise * np.maximum(information, 0)), 0.5, 300)


def _running_median(values: Floats, half: int = 5) -> Floats:
    padded = np.pad(values, half, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1), axis=1)


class Outliers:
    """Gives an outlier more variance, in the one direction that explains it, until it no longer stands out."""

    def __init__(
        self, layout: Layout, residuals: Mapping[str, Floats], scatter: Mapping[str, float], drag: Pattern
    ) -> None:
        together = [drag, {"log": 1, "ground": 1}, {"power": 1, "fuel": 1}]
        self.directions = layout.constant([*({name: 1} for name in layout.channels), *together])
        """By channel and direction."""
        self.extra = np.zeros((len(layout.present), self.directions.shape[1]))
        """The variance that is added, by row and direction."""
        for place, name in enumerate(layout.channels):
            rows = known(residuals[name])
            off = residuals[name][rows] - _running_median(residuals[name][rows])
            self.extra[rows, place] = np.where(
                np.abs(off) > _FIRST_OUTLIER_SD * scatter[name], off**2 / _OUTLIER_SD**2, 0
            )

    def covariance(self) -> Callable[[Rows], Floats]:
        """What gives, for any rows, what the present outliers add to the covariance of each row's readings."""
        extra, directions = self.extra, self.directions
        return lambda rows: (directions * extra[rows, None]) @ directions.T

    def update(self, found: Disturbances) -> None:
        """Re-estimates the added variances from the residuals. Each row may gain one new outlier."""
        score, information = found.reading_score, np.maximum(found.reading_information, 1e-3)
        needed = np.clip((score / information / _OUTLIER_SD) ** 2 - 1 / information + self.extra, 0, 4)
        worst = np.argmax(score**2 / information, axis=1)[:, None] == np.arange(score.shape[1])
        self.extra = np.where((self.extra > 0) | worst, needed, 0)
