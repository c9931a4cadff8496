"""What each round of the fit learns from its residuals: the size of each noise, and which readings are outliers."""

from collections.abc import Mapping, Sequence

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.channel_responses import Pattern
from monitor.insight.model.solver.components import Layout, Variance
from monitor.insight.model.solver.kalman import Columns, Filter, Smoothed
from monitor.pipeline.frame import known

_LONGEST_STEP = 2.0
"""The most that a variance's logarithm may move in one round."""
_PRIOR_DEGREES_OF_FREEDOM = 4
"""The degrees of freedom of the prior on a variance's logarithm, so that a ship may be far from the usual."""
_LEAST_LOG_RATIO = -5
_SPELL_DAYS, _CALM_WEIGHT = 5, 4
_FIRST_OUTLIER_SD, _OUTLIER_SD = 6, 2.7


def learn_variances(
    variances: Sequence[Variance],
    sizes: Mapping[str, float],
    states: Sequence[str],
    layout: Layout,
    kalman: Filter,
    smoothed: Smoothed,
    innovations: Floats,
) -> dict[str, float]:
    """Each variance by name, after one step of restricted maximum likelihood with a prior.

    The step is by average information (Gilmour et al. 1995).
    """
    ordered = sorted(variances, key=lambda each: isinstance(each.acts_on, str))
    direct, directions, inputs, gradient = [], [], [], []
    for each in ordered:
        size = sizes[each.name] * each.shape
        if isinstance(each.acts_on, str):
            place = states.index(each.acts_on)
            score, information = smoothed.state_score[:, place], smoothed.state_information[:, place]
            directions.append(np.eye(len(states))[place])
            inputs.append(size * score)
        else:
            loading = layout.of(each.acts_on)
            score = np.sum(loading * smoothed.reading_score, axis=1)
            information = np.einsum("rc,rcd,rd->r", loading, smoothed.reading_information, loading)
            direct.append(loading * (size * score)[:, None])
        gradient.append(np.sum(size * (score**2 - information)) / 2)
    found = kalman.run(Columns(np.stack(direct, axis=2), np.column_stack(directions), np.column_stack(inputs)))[0]
    found = found.reshape(-1, len(ordered))
    shared = innovations.reshape(len(found), -1)[:, 1:].T @ found
    curvature = (found.T @ found - shared.T @ shared) / 2 + np.diag(np.maximum(-np.array(gradient), 0))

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


def volatility(time: Floats, before: Floats, kalman: Filter, smoothed: Smoothed, state: int) -> Floats:
    """How many times its usual variance a state gains around each row.

    A rough week then counts for little. That matters, as waves only ever hold a ship back.
    """
    noise = kalman.system.state_noise[:, state]
    first, last = time.searchsorted(time - _SPELL_DAYS), time.searchsorted(time + _SPELL_DAYS, "right")

    def nearby(values: Floats) -> Floats:
        total = np.append(0, np.cumsum(values))
        return total[last] - total[first] + _CALM_WEIGHT

    squared_scores = nearby(before * noise * smoothed.state_score[:, state] ** 2)
    return np.clip(squared_scores / nearby(noise * np.maximum(smoothed.state_information[:, state], 0)), 0.5, 300)


def _running_median(values: Floats, half: int = 5) -> Floats:
    padded = np.pad(values, half, mode="reflect")
    return np.median(np.lib.stride_tricks.sliding_window_view(padded, 2 * half + 1), axis=1)


class Outliers:
    """Gives an outlier more variance, in the one direction that explains it, until it no longer stands out."""

    def __init__(
        self, layout: Layout, residuals: Mapping[str, Floats], scatter: Mapping[str, float], drag: Pattern
    ) -> None:
        together = [drag, {"log": 1, "ground": 1}, {"power": 1, "fuel": 1}]
        self._directions = layout.stacked([*({name: 1} for name in layout.channels), *together])
        self._extra = np.zeros((len(layout.present), self._directions.shape[2]))
        for place, name in enumerate(layout.channels):
            rows = known(residuals[name])
            off = residuals[name][rows] - _running_median(residuals[name][rows])
            self._extra[rows, place] = np.where(
                np.abs(off) > _FIRST_OUTLIER_SD * scatter[name], off**2 / _OUTLIER_SD**2, 0
            )

    def covariance(self) -> Floats:
        """What the outliers add to the covariance of each row's readings."""
        return (self._directions * self._extra[:, None]) @ self._directions.swapaxes(1, 2)

    def update(self, smoothed: Smoothed) -> None:
        """Re-estimates the added variances from the residuals. Each row may gain one new outlier."""
        score = np.einsum("rc,rcd->rd", smoothed.reading_score, self._directions)
        information = np.einsum("rcd,rcd->rd", smoothed.reading_information @ self._directions, self._directions)
        information = np.maximum(information, 1e-3)
        needed = np.clip((score / information / _OUTLIER_SD) ** 2 - 1 / information + self._extra, 0, 4)
        worst = np.argmax(score**2 / information, axis=1)[:, None] == np.arange(score.shape[1])
        self._extra = np.where((self._extra > 0) | worst, needed, 0)
