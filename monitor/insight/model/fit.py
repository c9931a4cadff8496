"""Fitting the whole ship: the clean ship, fouling, noise and unlogged changes, each refined in turn.

The crew sets the rpm or the power, and the sea decides the speed. So the clean ship is evaluated at the speed that the
setting should give, and the true speed may lie anywhere beside that: no gale or lying log can flatten the curve.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.model.clean_ship import EXPONENTS, CleanShip, Term, first_guess
from monitor.insight.model.clean_state import Zero, zeros
from monitor.insight.model.fouling import PARTS, growth
from monitor.insight.model.inputs.observations import Observations
from monitor.insight.model.noise import WEATHER_SPELLS, scatter_between_cells, transient_errors
from monitor.insight.model.solver.components import Layout, Variance
from monitor.insight.model.solver.kalman import Columns, Filter, Smoothed
from monitor.insight.model.solver.learning import Outliers, learn_variances, volatility
from monitor.insight.model.solver.selection import Regression
from monitor.insight.model.terms import background_terms, curve_terms, fouling_terms, kept_physical
from monitor.insight.model.unlogged_changes import CAUSES, Candidates, Change, sensor_states
from monitor.pipeline.frame import first_known

_ROUNDS, _FEWEST_ROUNDS = 11, 6
_SETTLED = 0.3
"""The fit has converged when no variance's logarithm moves by this much in a round."""
_BEYOND_THE_FASTEST = 0.03
_SPEED_SD = 0.3
"""The deviation of ln(true speed) about what the engine's setting implies. It is so wide that the readings decide."""


class Explanation(NamedTuple):
    """A lasting change that the readings call for."""

    change: Change
    size: float
    deviation: float
    chances: dict[Change, float]
    """The probability of this change and of each rival. The remainder to 1 is the probability that nothing happened."""


@dataclass(frozen=True)
class Fit:
    """The fitted model of one ship: her clean curves, her fouling in each row, and the unlogged changes."""

    observed: Observations
    clean: CleanShip
    filter: Filter
    parts: Floats
    """Hull and propeller fouling, by row, part and column. Column 0 is the estimate, and the others are a square root
    of the covariance that comes from the coefficients.
    """
    covariance: Floats
    """The covariance of hull and propeller fouling in each row, if the coefficients were known."""
    coefficients: dict[str, Floats]
    """Each term's coefficient, in the same columns as `parts`."""
    explanations: list[Explanation]
    candidates: Candidates
    zeros: list[Zero]
    speed_lost: float
    """How far the logarithm of the speed fell with each unit of fouling, where the crew did not make up for it."""


class _Fitting:
    """The estimates that are carried from one round of the fit to the next."""

    def __init__(self, observed: Observations, ship: Ship, speed_knots: float, dismissed: Collection[float]) -> None:
        self._observed, self._ship, self._quoted = observed, ship, np.log(speed_knots)
        self._layout = Layout(observed.channels, np.column_stack([observed.rows[name] for name in observed.channels]))
        self._clean = first_guess(observed, ship)
        self._parts, self._squares = np.zeros((len(observed), 2)), np.tile([0.2**2, 0.05**2], (len(observed), 1))
        self._growth = growth(observed, ship, self._squares)
        self._speed = first_known(observed.rows["log"], observed.rows["ground"], self._clean.speed)
        self._ordered, self._speed_lost = self._speed, 0.0
        self._follow_the_setting(by_physics=True)
        expected = self._clean.readings(self._speed, observed.rows)
        residuals = {name: observed.rows[name] - expected.get(name, 0) for name in observed.channels}
        scatter, drag = scatter_between_cells(residuals), self._clean.resistance
        slowness = np.exp(self._clean.speed - self._speed)
        self._errors, self._error_variances = transient_errors(observed, ship, scatter, drag, slowness)
        self._sensors = sensor_states(observed)
        self._names = [state.name for state in (*self._growth.states, *self._sensors, *self._errors)]
        self._volatility = {name: np.ones(len(observed)) for name in WEATHER_SPELLS if name in self._names}
        self._sizes = {each.name: each.deviation**2 for each in self._variances()}
        self._outliers = Outliers(self._layout, residuals, scatter, drag)
        self._candidates = Candidates(observed, self._names, dismissed)
        self._pool = list(self._candidates.exceptions)
        self._chosen: list[Change] = []
        self._rounds = 0

    def _variances(self) -> list[Variance]:
        errors = (
            each._replace(shape=each.shape * self._volatility.get(each.name, 1)) for each in self._error_variances
        )
        return [*self._growth.variances, *errors]

    def _slopes(self) -> dict[str, Floats]:
        slopes = self._clean.slopes(self._speed, self._observed.rows)
        least, most = self._clean.exponent_range
        return {
            name: np.clip(slope, *((least, most) if EXPONENTS[name] == 3 else (0.3, 4)))
            for name, slope in slopes.items()
        }

    def _follow_the_setting(self, *, by_physics: bool = False) -> None:
        """A step of Newton's method, towards the speed at which the ship would read her rpm, or else her power."""
        rows, expected = self._observed.rows, self._clean.readings(self._speed, self._observed.rows)
        slopes, steps = EXPONENTS if by_physics else self._slopes(), []
        for name in (name for name in ("rpm", "power", "fuel") if name in expected):
            states = self._growth.states[: len(PARTS)]
            fouling = sum(state.pattern.get(name, 0) * part for state, part in zip(states, self._parts.T, strict=True))
            steps.append((rows[name] - expected[name] - fouling) / slopes[name])
        # A mistyped setting would lie far out on the curve, and bend it.
        fastest = np.nanmax(first_known(rows["log"], rows["ground"])) + _BEYOND_THE_FASTEST
        self._speed = np.minimum(self._speed + np.clip(first_known(*steps, 0), -0.5, 0.5), fastest)
        self._find_ordered_speeds()

    def _find_ordered_speeds(self) -> None:
        """Estimates the speeds without the loss to fouling, from which the clean curve is learned.

        A ship at one setting slows as she fouls. That says nothing of her curve, which would flatten to hide it.
        """
        observed, total = self._observed, self._parts.sum(axis=1)
        fouling, slower = total - observed.mean(total), observed.mean(self._speed) - self._speed
        slope = observed.mean(fouling * slower) / max(observed.mean(fouling**2), 1e-9)
        correlation = slope * np.sqrt(observed.mean(fouling**2) / max(observed.mean(slower**2), 1e-12))
        most = self._clean.resistance["rpm"] if "rpm" in observed.channels else 1 / EXPONENTS["power"]
        self._speed_lost = float(np.clip(slope, 0, most) * abs(correlation))
        self._ordered = self._speed + self._speed_lost * fouling

    def _terms(self) -> list[Term]:
        observed, clean, speed = self._observed, self._clean, self._speed
        zero = zeros(observed, self._ship, self._parts.sum(axis=1))[0].weights @ self._parts
        spells = sum(self._sizes[name] * observed.mean(size) for name, size in self._volatility.items()) ** 0.5
        terms = (
            *curve_terms(observed, clean, self._ordered, (self._parts - zero).sum(axis=1)),
            *fouling_terms(observed, clean, self._ship, speed - self._quoted, self._parts - zero),
            *background_terms(observed, clean, speed, spells),
        )
        return [
            term for term in terms if term.values[observed.measured].any() and term.pattern.keys() & observed.channels
        ]

    def _columns(self, terms: Sequence[Term]) -> Columns:
        """The readings, the terms, the states' expected starts, further growth, and the pool of changes."""
        rows, grown = self._observed.rows, self._growth
        made, ordered = (self._clean.readings(speed, rows) for speed in (self._speed, self._ordered))
        start = {name: level + made[name] - ordered[name] for name, level in self._clean.physics(self._ordered).items()}
        residual = self._layout.of({name: rows[name] - start.get(name, 0) for name in self._observed.channels})
        direct = np.stack([residual, *(self._layout.of(t.pattern) * t.values[:, None] for t in terms)], axis=2)
        directions = [
            np.array([grown.starts.get(name, 0.0) for name in self._names]),
            *((np.array(self._names) == part).astype(float) for part, _, _ in grown.inputs),
            *(self._candidates.direction(change.cause) for change in self._pool),
        ]
        inputs = [
            (np.arange(len(self._observed)) == 0).astype(float),
            *(values for _, values, _ in grown.inputs),
            *(np.diff(self._candidates.path(change), prepend=0) for change in self._pool),
        ]
        return Columns(direct, np.column_stack(directions), np.column_stack(inputs))

    def _regression(self, innovations: Floats, terms: Sequence[Term]) -> Regression:
        priors = [
            *((term.mean, term.deviation) for term in terms),
            (1, 1e-6),
            *((0, deviation) for _, _, deviation in self._growth.inputs),
            *(self._candidates.size_prior(change, np.sqrt(self._squares[:, 0])) for change in self._pool),
        ]
        flat = innovations.reshape(-1, innovations.shape[2])
        gram, odds = flat.T @ flat, np.array([self._candidates.log_prior(change) for change in self._pool])
        means, deviations = np.array(priors).T
        return Regression(gram[1:, 1:], gram[1:, 0], means, deviations, odds, len(self._candidates.exceptions))

    def round(self, *, last: bool) -> tuple[Fit, bool]:
        """Runs one round, and returns the fit and whether it has converged."""
        observed, candidates, terms, variances = self._observed, self._candidates, self._terms(), self._variances()
        self._rounds += 1
        along = self._layout.of(self._slopes())
        more = _SPEED_SD**2 * along[:, :, None] * along[:, None, :] + self._outliers.covariance()
        states = [*self._growth.states, *self._sensors, *self._errors]
        kalman = Filter(self._layout.system(states, variances, self._sizes, more), len(PARTS))
        innovations, predictions = kalman.run(self._columns(terms))
        regression = self._regression(innovations, terms)
        chosen = regression.likeliest([self._pool.index(change) for change in self._chosen])
        best = regression.posterior(chosen)
        kinds = [CAUSES[change.cause].kind for change in self._pool]
        speeds = np.append(first_known(observed.rows["log"], observed.rows["ground"]), self._speed)
        found = kept_physical(regression.averaged(chosen, kinds) if last else best, terms, self._clean, speeds)

        spread, axes = np.linalg.eigh(found.covariance)
        coefficients = np.column_stack([found.mean, axes * np.sqrt(np.maximum(spread, 0))])
        mixing = np.zeros((innovations.shape[2], coefficients.shape[1]))
        mixing[0, 0], mixing[1 + found.columns] = 1, -coefficients
        innovations, predictions = innovations @ mixing, predictions @ mixing
        directions = np.column_stack([candidates.direction(cause) for cause in candidates.causes])
        smoothed = kalman.smooth(innovations, predictions, directions)

        names = [term.name for term in terms]
        self._clean = replace(self._clean, coefficients=dict(zip(names, found.mean.tolist(), strict=False)))
        self._parts = smoothed.states[:, :, 0]
        explanations = [
            Explanation(
                self._pool[member],
                float(best.mean[place]),
                float(best.covariance[place, place] ** 0.5),
                dict(zip(self._pool, regression.chances(chosen, member).tolist(), strict=True)),
            )
            for place, member in enumerate(chosen, regression.fixed)
            if self._pool[member] not in candidates.exceptions
        ]
        fit = Fit(
            observed,
            self._clean,
            kalman,
            smoothed.states,
            smoothed.covariance,
            dict(zip(names, coefficients, strict=False)),
            explanations,
            candidates,
            zeros(observed, self._ship, self._parts.sum(axis=1)),
            self._speed_lost,
        )
        before, self._chosen = set(self._chosen), [self._pool[member] for member in chosen]
        return fit, last or (self._learn(kalman, smoothed, innovations) < _SETTLED and before == set(self._chosen))

    def _learn(self, kalman: Filter, smoothed: Smoothed, innovations: Floats) -> float:
        """Updates the noise, outliers and candidate changes, and returns the largest move in a variance's logarithm."""
        before, own = self._sizes, slice(len(self._names), None)
        if self._rounds > 1:  # until changes have been weighed, the noise would grow to swallow them
            variances = self._variances()
            self._sizes = learn_variances(variances, before, self._names, self._layout, kalman, smoothed, innovations)
        self._outliers.update(smoothed)
        for name in self._volatility:
            place = self._names.index(name)
            self._volatility[name] = volatility(self._observed.time, self._volatility[name], kalman, smoothed, place)
        screened = self._candidates.screened(smoothed.state_score[:, own], smoothed.state_information[:, own])
        rivals = (rival for change in self._chosen for rival in self._candidates.rivals(change))
        self._pool = list(dict.fromkeys([*self._candidates.exceptions, *self._chosen, *rivals, *screened]))
        self._squares = np.sum(smoothed.states**2, axis=2) + np.diagonal(smoothed.covariance, axis1=1, axis2=2)
        self._growth = growth(self._observed, self._ship, self._squares)
        self._follow_the_setting()
        return max(abs(np.log(self._sizes[name] / size)) for name, size in before.items())

    def without_event_priors(self) -> Fit:
        """The fit repeated with no prior on what logged events do."""
        self._growth = growth(self._observed, self._ship, None)
        self._pool = list(dict.fromkeys([*self._candidates.exceptions, *self._chosen]))
        return self.round(last=True)[0]


def fit_ship(
    observed: Observations, ship: Ship, speed_knots: float, dismissed: Collection[float] = ()
) -> tuple[Fit, Fit]:
    """The fit, and one that assumes nothing of what logged events do, by which they can fairly be judged.

    Fouling is as it would be at `speed_knots`. `dismissed` are the days of suspected events that were none.
    """
    fitting = _Fitting(observed, ship, speed_knots, dismissed)
    for number in range(2, _ROUNDS + 1):
        if fitting.round(last=False)[1] and number >= _FEWEST_ROUNDS:
            break
    fit = fitting.round(last=True)[0]
    return fit, fitting.without_event_priors() if observed.events else fit
