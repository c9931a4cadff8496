"""The fitted hull and propeller fouling, counted from the zero with its covariance, and the KPIs that follow."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.model.channel_responses import Propeller
from monitor.insight.model.fit import Fit
from monitor.insight.model.fouling import PARTS
from monitor.insight.model.outcome.reference import by_torque_identity, nearest_trial, wake_and_drag
from monitor.pipeline.frame import Frame

_STEP = 0.002
# What no number of days averages away: so much of a point, and such a share of the level.
_FLOOR, _FLOOR_SHARE, _SHARE_WITHOUT_RPM, _TRIAL_FLOOR = 0.0035, 0.035, 0.045, 0.015
_SHARE_WITHOUT_WAVES, _FLOOR_WITHOUT_RPM = 0.045, 0.005
_SHARE_BY_FUEL = 0.06
"""An engine burns less for each kWh as it is loaded, up to a point, and fuel alone cannot show by how much."""
_SPLIT_FLOOR, _SPLIT_SD = 0.001, 0.1
"""The absolute and relative deviation of the propeller's part, as its ratio of lost lift to added drag is unsure."""


class Parts(NamedTuple):
    """Hull and propeller fouling, in units of ln(1 + extra power). The first axis runs over rows or pairs of rows."""

    mean: Floats
    covariance: Floats

    def total(self) -> tuple[Floats, Floats]:
        """The mean and variance of hull and propeller together."""
        return self.mean.sum(axis=1), self.covariance.sum(axis=(1, 2))


def _by_part(weights: Floats) -> Floats:
    """Row weights, expanded so that each sum is taken once for the hull and once for the propeller."""
    return np.einsum("rs,pq->rpsq", weights, np.eye(len(PARTS))).reshape(len(weights), len(PARTS), -1)


def differences(fit: Fit, pairs: Sequence[tuple[int, int]]) -> Parts:
    """The change in fouling from the first row of each pair to the second."""
    weights = np.zeros((len(fit.observed), len(pairs)))
    for place, (before, after) in enumerate(pairs):
        weights[before, place] -= 1
        weights[after, place] += 1
    first, second = np.array(pairs).T
    shared = fit.filter.covariance_with(_by_part(weights), int(np.min(pairs)))
    shared = shared.reshape(len(weights), len(PARTS), len(pairs), len(PARTS))
    spread = fit.spread[second].astype(float) - fit.spread[first]
    covariance = np.einsum("rs,rpsq->spq", weights, shared) + spread @ spread.swapaxes(1, 2)
    return Parts(fit.parts[second] - fit.parts[first], covariance)


def _above_trial(fit: Fit, ship: Ship, speed: float) -> tuple[float, Floats]:
    """How far the fitted clean ship lies above her sea trial, and the spread of that as in `Fit.spread`."""
    clean, here = fit.clean, np.array([speed])
    at_trial, of_trial = nearest_trial(here, np.array([clean.load]), ship)
    spread = np.zeros(fit.spread.shape[2])
    for term in clean.terms(here, at_trial):
        spread += term.values[0] * term.pattern.get(clean.main_power, 0) * fit.coefficients.get(term.name, 0)
    return clean.readings(here, at_trial)[clean.main_power][0] - of_trial[0], spread


def _exponent_deviation(fit: Fit, speed: float) -> float:
    """The standard deviation of the curve's exponent. Lost speed becomes power by it, so it widens the interval."""
    by_term = fit.clean.exponent_by_term(np.array([speed]))
    columns = [size[0] * fit.coefficients[name] for name, size in by_term.items() if name in fit.coefficients]
    return float(np.linalg.norm(np.sum(columns, axis=0))) if columns else 0.4


def since_zero(fit: Fit, weights: Floats, ship: Ship, speed: float, *, by_trial: bool) -> Parts:
    """The fouling in each row above the zero that `weights` give. `speed` is ln(knots).

    With `by_trial`, the total counts from the sea trial, and all that the ship lies above it at the zero is the hull's.
    """
    shared = fit.filter.covariance_with(_by_part(weights[:, None]))
    rows, own = np.flatnonzero(weights), np.einsum("r,rpq->pq", weights, shared)
    taken = np.array([[0.0, -1], [0, 1]]) if by_trial else np.eye(2)
    mean, spread = fit.parts - taken @ (weights @ fit.parts), taken @ np.tensordot(weights[rows], fit.spread[rows], 1)
    if by_trial:
        above, unsure = _above_trial(fit, ship, speed)
        mean[:, 0] += above
        spread[0] -= unsure
    cross = shared @ taken.T + np.einsum("rpc,qc->rpq", fit.spread, spread)
    covariance = fit.covariance - cross - cross.swapaxes(1, 2) + taken @ own @ taken.T + spread @ spread.T

    share = _FLOOR_SHARE if "rpm" in fit.observed.channels else _SHARE_WITHOUT_RPM
    share = max(share, _SHARE_WITHOUT_WAVES * fit.observed.mean(fit.observed.rows["no.waves"]))
    share = np.hypot(share, _SHARE_BY_FUEL * fit.observed.mean(np.isnan(fit.observed.rows["power"]).astype(float)))
    share = np.hypot(share, fit.speed_lost * _exponent_deviation(fit, speed))
    covariance += share**2 * mean[:, :, None] * mean[:, None, :]
    covariance += ((_SPLIT_SD * mean[:, 1]) ** 2 + _SPLIT_FLOOR**2)[:, None, None] * np.array([[1, -1], [-1, 1]])
    floor = _FLOOR if "rpm" in fit.observed.channels else _FLOOR_WITHOUT_RPM
    covariance[:, 0, 0] += (_TRIAL_FLOOR if by_trial else floor) ** 2
    return Parts(mean, covariance)


class Kpis:
    """Turns hull and propeller fouling into KPIs, at one speed and the ship's mean load."""

    def __init__(self, fit: Fit, ship: Ship, speed_knots: float) -> None:
        self._fit, self._ship, self._knots = fit, ship, speed_knots
        observed = fit.observed
        propeller = Propeller.at(np.array([observed.mean(observed.rows["j"], np.nan)]), ship)
        friction_share = np.array([observed.mean(observed.rows["friction_share"], np.nan)])
        self._patterns = propeller.hull_fouling(ship, friction_share), propeller.propeller_fouling(ship)
        self._zero = fit.zeros[0].weights @ fit.parts

    def moved(self, parts: Floats, *, learned: bool = True) -> dict[str, Floats]:
        """The change in each channel's logarithm for this fouling. `learned` adds the patterns' fitted corrections."""
        sizes = self._fit.clean.coefficients if learned else {}
        return {
            name: parts
            @ [
                float(np.mean(pattern.get(name, 0))) + sizes.get(f"{name} by {part}", 0)
                for part, pattern in zip(PARTS, self._patterns, strict=True)
            ]
            for name in self._fit.clean.levels
        }

    def _by_torque_identity(self, parts: Floats) -> Frame:
        clean, design, count = self._fit.clean, self._ship.config.vessel.displacement_t, len(parts)
        like = {
            "stw_knots": self._knots,
            "displacement_t": design * np.exp(clean.load),
            "reference_displacement_t": design,
        }
        at_zero, moved = self.moved(self._zero[None], learned=False), self.moved(parts)
        readings = {n: value + at_zero[n] + moved[n] for n, value in clean.readings(np.log([self._knots])).items()}
        return by_torque_identity(Frame({n: np.full(count, v) for n, v in like.items()}), Frame(readings), self._ship)

    def _of(self, parts: Floats, exponent: float) -> dict[str, Floats]:
        total, hull = parts.sum(axis=1), parts[:, 0]
        out = {"p_k_corrected": np.expm1(total), "speed_loss": -np.expm1(-total / exponent)}
        channels = self._fit.clean.levels
        if "thrust" in channels and self._ship.config.split.enabled:
            out |= {"p_k_hull": np.expm1(hull), "p_k_propeller": np.exp(total) - np.exp(hull)}
        if self._ship.propellers and {"rpm", "power"} <= channels.keys():
            out |= wake_and_drag(self._by_torque_identity(parts), self._by_torque_identity(0 * parts[:1]), self._ship)
        return out

    def at(self, parts: Parts, exponent: float) -> dict[str, tuple[Floats, Floats]]:
        """The values and the gradients by part of each KPI that this ship has. `exponent` is the clean curve's."""
        found = self._of(parts.mean, exponent)
        moved = [self._of(parts.mean + step, exponent) for step in _STEP * np.eye(len(PARTS))]
        return {
            name: (values, np.column_stack([each[name] - values for each in moved]) / _STEP)
            for name, values in found.items()
            if not np.isnan(values).all()
        }


def deviation(gradients: Floats, covariance: Floats) -> Floats:
    """A KPI's standard deviation in each row, from its gradients by part and the parts' covariance."""
    return np.sqrt(np.maximum(np.einsum("rp,rpq,rq->r", gradients, covariance, gradients), 0))
