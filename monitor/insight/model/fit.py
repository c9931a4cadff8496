"""Fitting the whole ship: the clean ship, fouling, noise and unlogged changes, each refined in turn.

The crew sets the rpm or the power, and the sea decides the speed. So the clean ship is evaluated at the speed that the
setting should give, and the true speed may lie anywhere beside that: no gale or lying log can flatten the curve.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.model.clean_ship import EXPONENTS, CleanShip, Term, first_guess
from monitor.insight.model.clean_state import Zero, zeros
from monitor.insight.model.fouling import PARTS, Growth, Input, growth
from monitor.insight.model.free_fit import FreeFit, event_inputs
from monitor.insight.model.inputs.covariates import WEATHER
from monitor.insight.model.inputs.observations import Observations
from monitor.insight.model.noise import WEATHER_SPELLS, as_rough_as_sisters, scatter_between_cells, transient_errors
from monitor.insight.model.regressors import Regressors
from monitor.insight.model.sister_prior import Progress, SisterPrior
from monitor.insight.model.solver.components import Layout, Variance
from monitor.insight.model.solver.kalman import (
    AMPLE_MEMORY,
    Disturbances,
    Filter,
    Filtered,
    Rows,
    Smoothed,
    keep_freed_memory,
)
from monitor.insight.model.solver.learning import Outliers, learn_variances, volatility
from monitor.insight.model.solver.selection import Gaussian, Regression
from monitor.insight.model.terms import background_terms, curve_terms, fouling_terms, kept_physical
from monitor.insight.model.unlogged_changes import CAUSES, Candidates, Change, sensor_states
from monitor.pipeline.frame import first_known, known

_MOST_ROUNDS, _FEWEST_ROUNDS, _ROUGH_ROUNDS = 10, 5, 2
_SETTLED, _NEGLIGIBLE = 0.3, 0.05
"""The fit has converged when a round moves no variance's logarithm by the first, or moves the level by less than the
second as a share of the scatter between days."""
_LONG_RECORD_DAYS = 365
"""On a shorter record the interval still moves after the level has settled, so only the variances count."""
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
    """Hull and propeller fouling, by row and part."""
    covariance: Floats
    """Their covariance in each row."""
    spread: Floats
    """A square root of the part of that which comes from the coefficients, by row, part and column."""
    coefficients: dict[str, Floats]
    """The same square root for each term's coefficient."""
    explanations: list[Explanation]
    candidates: Candidates
    zeros: list[Zero]
    speed_lost: float
    """How far the logarithm of the speed fell with each unit of fouling, where the crew did not make up for it."""


class RoughFit(NamedTuple):
    """A quick fit, whose coefficients include the pace of fouling. It gives no levels."""

    clean: CleanShip
    regressors: Regressors
    found: Gaussian
    progress: Progress


class _Solved(NamedTuple):
    regressors: Regressors
    kalman: Filter
    filtered: Filtered
    regression: Regression
    chosen: list[int]


class _Fitting:
    """The estimates that are carried from one round of the fit to the next."""

    def __init__(
        self,
        observed: Observations,
        ship: Ship,
        speed_knots: float,
        dismissed: Collection[float],
        sisters: SisterPrior,
        memory: float,
    ) -> None:
        keep_freed_memory()
        self._memory = memory
        self._observed, self._ship, self._quoted = observed, ship, np.log(speed_knots)
        self._layout = Layout(observed.channels, known(np.column_stack([observed.rows[n] for n in observed.channels])))
        days, design_t = observed.days(observed.measured), ship.config.vessel.displacement_t
        self._clean, self._sisters = sisters.for_ship(first_guess(observed, ship), design_t, days)
        self._pace = sisters.pace
        self._parts, self._squares = np.zeros((len(observed), 2)), np.tile([0.2**2, 0.05**2], (len(observed), 1))
        self._growth = growth(observed, ship, self._squares, self._pace)
        self._speed = first_known(observed.rows["log"], observed.rows["ground"], self._clean.speed)
        self._ordered, self._speed_lost = self._speed, 0.0
        self._follow_the_setting(by_physics=True)
        expected = self._clean.readings(self._speed, observed.rows)
        residuals = {name: observed.rows[name] - expected.get(name, 0) for name in observed.channels}
        scatter, drag = scatter_between_cells(residuals), self._clean.resistance
        slowness = np.exp(self._clean.speed - self._speed)
        self._errors, variances = transient_errors(observed, ship, scatter, drag, slowness)
        self._error_variances = as_rough_as_sisters(variances, dict(sisters.sea_noise), days)
        self._sensors = sensor_states(observed)
        self._names = [state.name for state in (*self._growth.states, *self._sensors, *self._errors)]
        self._lasting = len(self._names) - len(self._errors)
        spells = {each.name: str(each.acts_on) for each in self._error_variances if each.name in WEATHER_SPELLS}
        self._volatility = {name: np.ones(len(observed)) for name in spells}
        self._volatile_states = [self._names.index(state) for state in spells.values()]
        between_days = EXPONENTS["power"] * min(scatter.get(name, np.inf) for name in ("log", "ground"))
        self._negligible = _NEGLIGIBLE * between_days * (days > _LONG_RECORD_DAYS)
        self._sizes = {each.name: each.deviation**2 for each in self._variances(self._growth)}
        self._outliers = Outliers(self._layout, residuals, scatter, drag)
        self._candidates = Candidates(observed, self._names, dismissed)
        self._pool = list(self._candidates.exceptions)
        self._chosen: list[Change] = []
        self.rounds = 0
        if sisters.progress:
            self._resume(sisters.progress)

    def _resume(self, progress: Progress) -> None:
        """Takes up the rough fit's estimates, but for those on the pace, which her sisters now give."""
        self._sizes |= {name: size for name, size in progress.variances.items() if not name.endswith(" pace")}
        self._volatility, self._outliers.extra = dict(progress.volatility), progress.outliers
        self._chosen, self._pool, self.rounds = progress.chosen, progress.pool, _ROUGH_ROUNDS
        self._parts, self._squares, self._speed = progress.parts, progress.squares, progress.speed
        self._growth = growth(self._observed, self._ship, self._squares, self._pace)
        self._find_ordered_speeds()

    def _variances(self, grown: Growth) -> list[Variance]:
        errors = (
            each._replace(shape=each.shape * self._volatility[each.name]) if each.name in self._volatility else each
            for each in self._error_variances
        )
        return [*grown.variances, *errors]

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

    def _zeros(self) -> list[Zero]:
        sought = self._chosen if self._ship.config.trend.detect_events else ()
        falls = [change.start for change in sought if CAUSES[change.cause].kind == "hull_cleaning"]
        return zeros(self._observed, self._ship, self._parts.sum(axis=1), falls)

    def _terms(self) -> list[Term]:
        observed, clean, speed = self._observed, self._clean, self._speed
        zero = self._zeros()[0].weights @ self._parts
        spells = sum(self._sizes[name] * observed.mean(size) for name, size in self._volatility.items()) ** 0.5
        terms = (
            *curve_terms(observed, clean, self._ordered, (self._parts - zero).sum(axis=1)),
            *fouling_terms(observed, clean, self._ship, speed - self._quoted, self._parts - zero),
            *background_terms(observed, clean, speed, spells),
        )
        # Her sisters know the curve at speeds and loads that she has not sailed.
        taught = set(self._sisters.names) - WEATHER.keys() if self._sisters else ()
        return [
            term
            for term in terms
            if term.name in taught or (term.values[observed.measured].any() and term.pattern.keys() & observed.channels)
        ]

    def _residual(self) -> Floats:
        """The readings less what physics alone gives, by row and channel."""
        rows = self._observed.rows
        made, ordered = (self._clean.by_speed(speed, rows) for speed in (self._speed, self._ordered))
        start = {name: level + made[name] - ordered[name] for name, level in self._clean.physics(self._ordered).items()}
        return self._layout.of({name: rows[name] - start.get(name, 0) for name in self._observed.channels})

    def _filtered(self, grown: Growth, more: Iterable[Input] = ()) -> tuple[Regressors, Filter, Filtered]:
        along, outliers = _SPEED_SD * self._layout.of(self._slopes()), self._outliers.covariance()

        def further_noise(rows: Rows) -> Floats:
            return along[rows, :, None] * along[rows, None, :] + outliers(rows)

        states = [*grown.states, *self._sensors, *self._errors]
        system = self._layout.system(states, self._variances(grown), self._sizes, further_noise)
        kalman = Filter(system, len(self._observed), len(PARTS), self._lasting, self._memory)
        inputs, hull = [*grown.inputs, *more], np.sqrt(self._squares[:, 0])
        regressors = Regressors(self._terms(), inputs, self._pool, self._candidates, hull, self._sisters)
        return regressors, kalman, kalman.run(regressors.columns(self._residual(), self._layout, self._names))

    def _solved(self, grown: Growth) -> _Solved:
        regressors, kalman, filtered = self._filtered(grown)
        regression = regressors.regression(filtered.gram)
        chosen = regression.likeliest([self._pool.index(change) for change in self._chosen])
        self._chosen = [self._pool[member] for member in chosen]
        return _Solved(regressors, kalman, filtered, regression, chosen)

    def _physical(self, terms: Sequence[Term]) -> Callable[[Gaussian], Gaussian]:
        speeds = np.append(first_known(self._observed.rows["log"], self._observed.rows["ground"]), self._speed)
        return partial(kept_physical, terms=terms, clean=self._clean, speeds=speeds)

    def _adopt(self, found: Gaussian, solved: _Solved) -> Floats:
        """Takes these coefficients for the clean ship's, and returns the smoother's mixing of the columns."""
        terms = solved.regressors.terms
        found = self._physical(terms)(found)
        self._clean = replace(self._clean, coefficients={t.name: float(found.mean[n]) for n, t in enumerate(terms)})
        spread, axes = np.linalg.eigh(found.covariance)
        mixing = np.zeros((len(solved.filtered.gram), 1 + len(spread)))
        mixing[0, 0] = 1
        mixing[1 + found.columns] = -np.column_stack([found.mean, axes * np.sqrt(np.maximum(spread, 0))])
        return mixing

    def _smoothed(self) -> tuple[Smoothed, Disturbances]:
        """The disturbances are of the states that a change can move, and then of those with a volatility."""
        solved = self._solved(self._growth)
        mixing = self._adopt(solved.regression.posterior(solved.chosen), solved)
        states = [*range(self._lasting), *self._volatile_states]
        kalman, filtered = solved.kalman, solved.filtered._replace(gram=np.zeros(0))
        del solved
        return kalman.smooth_disturbances(filtered, mixing, states, self._outliers.directions)

    def _times_chosen(self) -> set[tuple[float, float]]:
        """When the chosen changes came about. Their causes need not settle, as the last round averages over those."""
        return set(map(self._candidates.span, self._chosen))

    def round(self, *, rivals: bool = True) -> bool:
        """Runs one round, which updates the noise, outliers and candidates. Returns whether the fit has converged."""
        self.rounds += 1
        before, chosen, variances = self._sizes, self._times_chosen(), self._variances(self._growth)
        smoothed, found = self._smoothed()
        if self.rounds > 1:  # until changes have been weighed, the noise would grow to swallow them
            self._sizes = learn_variances(variances, before, found)
        self._outliers.update(found)
        lasting, shapes = self._lasting, {each.name: each.shape for each in variances}
        for place, (name, was) in enumerate(self._volatility.items(), lasting):
            score, information = found.state_score[:, place], found.state_information[:, place]
            noise = before[name] * np.asarray(shapes[name])
            self._volatility[name] = volatility(self._observed.time, was, noise, score, information)
        screened = self._candidates.screened(
            found.state_score[:, :lasting], found.state_information[:, :lasting], found.shared_information
        )
        others = (rival for change in self._chosen if rivals for rival in self._candidates.rivals(change))
        self._pool = self._candidates.in_order([*self._chosen, *others, *screened])
        shifted, self._parts = np.std((smoothed.states - self._parts).sum(axis=1)), smoothed.states
        self._squares = smoothed.states**2 + np.diagonal(smoothed.covariance, axis1=1, axis2=2)
        self._growth = growth(self._observed, self._ship, self._squares, self._pace)
        self._follow_the_setting()
        moved = max(abs(np.log(self._sizes[name] / size)) for name, size in before.items())
        return bool(moved < _SETTLED or shifted < self._negligible) and chosen == self._times_chosen()

    def last_round(self) -> Fit:
        """The fit, averaged over the explanations that remain possible."""
        regressors, kalman, filtered, regression, chosen = solved = self._solved(self._growth)
        best = regression.posterior(chosen)
        explanations = [
            Explanation(
                self._pool[member],
                float(best.mean[place]),
                float(best.covariance[place, place] ** 0.5),
                dict(zip(self._pool, regression.chances(chosen, member).tolist(), strict=True)),
            )
            for place, member in enumerate(chosen, regression.fixed)
            if self._pool[member] not in self._candidates.exceptions
        ]
        mixing = self._adopt(regression.averaged(chosen, regressors.kinds), solved)
        filtered = filtered._replace(gram=np.zeros(0))
        del solved, regression
        self._parts, covariance, spread = kalman.smooth(filtered, mixing)
        return Fit(
            self._observed,
            self._clean,
            kalman,
            self._parts,
            covariance,
            spread,
            {term.name: -mixing[place, 1:] for place, term in enumerate(regressors.terms, 1)},
            explanations,
            self._candidates,
            self._zeros(),
            self._speed_lost,
        )

    def without_event_priors(self) -> FreeFit:
        """The fit repeated with no prior on what logged events do."""
        self._pool, self._memory = self._candidates.in_order(self._chosen), 0  # one pass has no use for what is kept
        grown = growth(self._observed, self._ship, None, self._pace, self._sizes)
        regressors, _, filtered = self._filtered(grown, event_inputs(self._observed))
        return FreeFit(self._observed, regressors, filtered.gram, self._physical(regressors.terms))

    def rough(self) -> RoughFit:
        """The coefficients as they stand, with the pace among them."""
        solved = self._solved(growth(self._observed, self._ship, self._squares, self._pace, self._sizes))
        progress = Progress(
            variances=self._sizes,
            volatility=self._volatility,
            outliers=self._outliers.extra,
            chosen=self._chosen,
            pool=self._pool,
            parts=self._parts,
            squares=self._squares,
            speed=self._speed,
        )
        return RoughFit(self._clean, solved.regressors, solved.regression.posterior(solved.chosen), progress)


def fit_ship(
    observed: Observations,
    ship: Ship,
    speed_knots: float,
    dismissed: Collection[float] = (),
    sisters: SisterPrior | None = None,
    memory: float = AMPLE_MEMORY,
) -> tuple[Fit, FreeFit | None]:
    """The fit, and the free fit if any event or inspection lies within the record.

    Fouling is as it would be at `speed_knots`. `dismissed` are the days of suspected events that were none.
    With more bytes of `memory` for the filter, the same fit is made sooner.
    """
    fitting = _Fitting(observed, ship, speed_knots, dismissed, sisters or SisterPrior(), memory)
    while fitting.rounds < _MOST_ROUNDS:
        if fitting.round() and fitting.rounds >= _FEWEST_ROUNDS:
            break
    return fitting.last_round(), fitting.without_event_priors() if observed.events or observed.inspections else None


def fit_roughly(observed: Observations, ship: Ship, speed_knots: float, dismissed: Collection[float] = ()) -> RoughFit:
    """A fit of the ship alone in a few rounds, which is good enough for her sisters to learn from."""
    fitting = _Fitting(observed, ship, speed_knots, dismissed, SisterPrior(), AMPLE_MEMORY)
    for _ in range(_ROUGH_ROUNDS):
        fitting.round(rivals=False)
    return fitting.rough()
