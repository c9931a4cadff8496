"""A smooth, robust curve of one quantity against speed and displacement (`load`).

All are in logarithms, so a straight line is a power law. The data sets the slope, and the line bends only where the
Bayesian evidence is strong enough. Where data is thin, the slope stays near the one that physics expects.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY

_SPEED_CELL, _LOAD_CELL = 0.02, 0.03
_LOAD_RANGE = 0.10
"""The least range of displacement from which its own effect is fitted."""
_SLOPE_SD, _LOAD_SD = 0.7, 0.3
_NOISES = np.geomspace(0.001, 0.4, 14)
# Width and height of the bends that are tried, and the evidence [nats] that each must bring.
_BENDS = ((1.0, 0.0, 0), (0.4, 0.02, 1), (0.4, 0.08, 2), (0.15, 0.02, 6), (0.15, 0.06, 7))


class Cells(NamedTuple):
    """Medians and weights of groups of periods with the same day, speed and load.

    The periods of a group share their errors, so each group counts about once.
    """

    speed: Floats
    load: Floats
    value: Floats
    weight: Floats


def group_medians(group: np.ndarray, values: Floats) -> Floats:
    """The median of the values in each group. Groups are numbered from 0, and none may be empty."""
    ordered = values[np.lexsort((values, group))]
    counts = np.bincount(group)
    starts = np.cumsum(counts) - counts
    return (ordered[starts + (counts - 1) // 2] + ordered[starts + counts // 2]) / 2


def cells_of(time: Floats, speed: Floats, load: Floats, value: Floats, usual_slope: float) -> Cells:
    """The periods grouped into cells. `usual_slope` carries each value to the median speed of its cell."""
    step = min(DAY, max(np.ptp(time) / 20, 1))
    keys = np.stack([time // step, speed // _SPEED_CELL, load // _LOAD_CELL], axis=1)
    _, cell, counts = np.unique(keys, axis=0, return_inverse=True, return_counts=True)
    cell = cell.ravel()
    x = group_medians(cell, speed)
    y = group_medians(cell, value - usual_slope * speed) + usual_slope * x
    return Cells(x, group_medians(cell, load), y, 2 * counts / (counts + 1))


@dataclass(frozen=True)
class Curve:
    """A fitted curve: the expected straight line, plus terms for level, slope, load and Gaussian bends."""

    origin: tuple[float, float, float]
    slope: float
    scales: Floats
    """The prior standard deviation of each term: level, slope, load and the bends."""
    centres: Floats
    width: float
    coefficients: Floats

    def terms(self, speed: Floats, load: Floats) -> Floats:
        """The design matrix, with a row for each point and a scaled column for each term."""
        x, d = speed - self.origin[0], load - self.origin[1]
        bends = np.exp(-(((speed[:, None] - self.centres) / self.width) ** 2))
        return np.column_stack([np.ones_like(x), x, d, bends]) * self.scales

    def expected(self, speed: Floats) -> Floats:
        """The values on the straight line that physics expects, without the fitted terms."""
        return self.origin[2] + self.slope * (speed - self.origin[0])

    def __call__(self, speed: Floats, load: Floats) -> Floats:
        return self.expected(speed) + self.terms(speed, load) @ self.coefficients


def _robust_weights(residuals: Floats) -> Floats:
    """Tukey's biweight of each residual: near 1 for most, and 0 beyond six standard deviations."""
    scale = max(1.4826 * float(np.median(np.abs(residuals))), 0.005)
    return np.maximum(1 - (residuals / (6 * scale)) ** 2, 0) ** 2


def _unfitted_curve(cells: Cells, slope: float, slope_sd: float, width: float, height: float) -> Curve:
    """A curve with its terms laid out for these cells, and all coefficients zero."""
    x, d = float(np.median(cells.speed)), float(np.median(cells.load))
    origin = (x, d, float(np.median(cells.value - slope * (cells.speed - x))))
    centres = np.arange(cells.speed.min() - width, cells.speed.max() + 1.5 * width, width * 0.75)[: 99 * (height > 0)]
    load_sd = _LOAD_SD * (np.ptp(np.quantile(cells.load, [0.05, 0.95])) > _LOAD_RANGE)
    scales = np.array([1, slope_sd, load_sd, *[height] * len(centres)])
    return Curve(origin, slope, scales, centres, width, np.zeros(len(scales)))


def _ridge(unfitted: Curve, cells: Cells, weights: Floats) -> tuple[float, Curve]:
    """The log evidence and the ridge-regression fit, at the likeliest level of noise."""
    root = np.sqrt(weights * cells.weight)
    terms = unfitted.terms(cells.speed, cells.load) * root[:, None]
    y = (cells.value - unfitted.expected(cells.speed)) * root
    eigenvalues, eigenvectors = np.linalg.eigh(terms.T @ terms)
    eigenvalues, projections = np.maximum(eigenvalues, 0), eigenvectors.T @ (terms.T @ y)
    variance = _NOISES[:, None] ** 2
    misfit = (y @ y - np.sum(projections**2 / (eigenvalues + variance), axis=1)) / _NOISES**2
    size = weights.sum() * np.log(_NOISES**2) + np.sum(np.log1p(eigenvalues / variance), axis=1)
    evidence = -(misfit + size + (np.log(_NOISES / 0.02) / 1.5) ** 2) / 2
    best = evidence.argmax()
    coefficients = eigenvectors @ (projections / (eigenvalues + _NOISES[best] ** 2))
    return evidence[best], Curve(
        unfitted.origin, unfitted.slope, unfitted.scales, unfitted.centres, unfitted.width, coefficients
    )


def fit_curve(cells: Cells, slope: float, *, slope_sd: float = _SLOPE_SD, bends: bool = True) -> tuple[Curve, Mask]:
    """The fitted curve, and a mask of the cells that are not outliers. `slope` is what physics expects."""
    line = _unfitted_curve(cells, slope, slope_sd, 1, 0)
    for _ in range(8):
        weights = _robust_weights(cells.value - line(cells.speed, cells.load))
        line = _ridge(line, cells, weights)[1]
    curve = line
    for _ in range(2 * bends):
        fits = [(_ridge(_unfitted_curve(cells, slope, slope_sd, w, h), cells, weights), cost) for w, h, cost in _BENDS]
        curve = max(fits, key=lambda fit: fit[0][0] - fit[1])[0][1]
        weights = _robust_weights(cells.value - curve(cells.speed, cells.load))
    return curve, weights > 0


def slope_if_blurred(cells: Cells, slope: float, speed_error: float) -> float | None:
    """The slope to hold a curve to when the speeds are too alike to set it, and otherwise None.

    Errors in speed flatten a fitted line: a ship at constant power whose log wanders seems to need no more
    power to go faster. The true slope lies between the fitted one and that divided by the share of the
    speeds' variance that is real, and physics chooses within those bounds.
    """
    line, inliers = fit_curve(cells, slope, bends=False)
    x = cells.speed[inliers]
    if np.std(x) < 0.005:
        return slope
    fitted = slope + line.scales[1] * line.coefficients[1]
    noise = np.var(cells.value[inliers] - line(x, cells.load[inliers]))
    explained = fitted**2 * np.var(x)
    real = max(explained / max(explained + noise, 1e-12), 1 - speed_error**2 / np.var(x), 1e-3)
    if fitted < 0.5:
        return slope
    likeliest = float(np.clip(slope, fitted, fitted / real))
    return likeliest if likeliest - fitted > 0.2 else None
