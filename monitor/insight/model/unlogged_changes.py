"""Lasting changes that nobody logged: what may cause one, and which are worth weighing.

Fouling moves every channel and a sensor's fault moves one, so each cause is a direction among the model's states.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.channel_responses import Pattern
from monitor.insight.model.inputs.daily_sums import PORT_STAY_DAYS
from monitor.insight.model.inputs.observations import Observations
from monitor.insight.model.solver.components import State
from monitor.insight.model.solver.kalman import Rows
from monitor.pipeline.frame import known

YEAR = 365.25
MISDATED_DAYS = 21
CLEANS = ("dry_dock", "hull_cleaning")
DRIFT_DAYS = (30, 60, 120, 240, 480)
_DRIFT_STARTS = 6
"""How many are tried within one drift's length."""
_DISMISSED_DAYS = 10
_LONG_STAY_DAYS = 4
_FEWEST_BEFORE = 4
"""The cells that a step needs before it. With fewer, it is likelier that those are outliers."""
_NEW_PEAKS, _PEAK_DAYS, _FAINTEST_LOG_ODDS = 6, 30, -6


class Cause(NamedTuple):
    """One cause of a lasting change: which states it moves, how often it happens, and how large it is."""

    kind: str
    direction: dict[str, float]
    in_port: float
    """Expected steps in port in a year. `at_sea` and `drifts` count steps at sea and drifts likewise."""
    at_sea: float
    drifts: float
    mean: float
    deviation: float
    """With `mean`, the prior on its size. A cause whose mean is not 0 goes only that way."""


_MOSTLY_HULL = {"hull": 0.75, "blades": 0.25}
_UNLOGGED_DOCK = Cause("hull_cleaning", _MOSTLY_HULL, 0.05, 0, 0, -0.2, 0.15)
_DOCKING_DAYS, _DOCKED_IN_A_GAP = 20, 0.2
"""A ship that stays so long has this chance of having been docked."""
CAUSES = (
    Cause("hull_cleaning", _MOSTLY_HULL, 0.2, 0, 0, -0.06, 0.05),
    Cause("hull_cleaning", {"hull": 1}, 0.1, 0, 0, -0.06, 0.05),
    Cause("hull_cleaning", {"hull": 0.55, "blades": 0.45}, 0.1, 0, 0, -0.06, 0.05),
    _UNLOGGED_DOCK,
    Cause("propeller_polish", {"blades": 1}, 0.3, 0, 0, -0.025, 0.02),
    Cause("damage", {"hull": 1}, 0.01, 0.015, 0, 0.08, 0.1),
    Cause("damage", {"blades": 1}, 0.01, 0.015, 0, 0.05, 0.06),
    Cause("growth", _MOSTLY_HULL, 0.1, 0, 0.15, 0.04, 0.04),
    Cause("growth", {"hull": 1}, 0.003, 0, 0.03, 0.15, 0.25),
    Cause("growth", {"blades": 1}, 0.003, 0, 0, 0.04, 0.08),
    Cause("speed_log", {"speed_log": 1}, 0.15, 0.08, 0.2, 0, 0.025),
    Cause("speed_log", {"speed_log": 1}, 0.01, 0.01, 0, 0, 0.12),
    Cause("torque_gain", {"torque_gain": 1}, 0.04, 0.02, 0.03, 0, 0.05),
    Cause("torque_zero", {"torque_zero": 1}, 0.06, 0.02, 0.04, 0, 0.04),
    Cause("thrust_gain", {"thrust_gain": 1}, 0.1, 0.05, 0.3, 0, 0.04),
    Cause("thrust_zero", {"thrust_zero": 1}, 0.08, 0.03, 0.1, 0, 0.05),
    Cause("fuel", {"fuel": 1}, 0.06, 0.03, 0.05, 0, 0.05),
    # A meter that fails, or whose unit is changed, may read anything.
    *(Cause(meter, {meter: 1}, 0.004, 0.003, 0, 0, 0.7) for meter in ("torque_gain", "thrust_gain", "fuel")),
    Cause("current", {"current": 1}, 0.15, 0.15, 0, 0, 0.03),
    Cause("fouled_at_first", _MOSTLY_HULL, 0, 0, 0, 0.15, 0.15),
    Cause("slow_at_first", _MOSTLY_HULL, 0, 0, 0, -0.012, 0.008),
    Cause("left_by_cleaning", {"hull": 1}, 0, 0, 0, 0.7, 0.4),
    Cause("changed_in_dock", _MOSTLY_HULL, 0, 0, 0, 0, 0.1),
)
_FIRST, _SLOW, _CLEANING, _DOCK = range(len(CAUSES) - 4, len(CAUSES))
_FAST_GROWTH = max((n for n, cause in enumerate(CAUSES) if cause.kind == "growth"), key=lambda n: CAUSES[n].mean)
_EXCEPTION_ODDS = {_FIRST: 0.5, _SLOW: 0.03, _CLEANING: 0.25, _DOCK: 0.05}
"""The prior odds that the ship was far from clean when the record began, hardly fouled in her first weeks or those
after a dock, or was far from clean after a cleaning or a dock.
"""
_SLOW_DAYS = 40
EVENTS = ("hull_cleaning", "propeller_polish", "damage")
SENSORS = {
    "speed_log": "speed_log", "torque_gain": "torque", "torque_zero": "torque", "thrust_gain": "thrust",
    "thrust_zero": "thrust", "fuel": "fuel",
}  # fmt: skip
"""Each kind of fault, and its sensor as a logged recalibration names it."""
_SHOWN_BY = {
    "speed_log": "log", "torque_gain": "power", "torque_zero": "torque_at_rest", "thrust_gain": "thrust",
    "thrust_zero": "thrust_at_rest", "fuel": "fuel", "current": "ground",
}  # fmt: skip


def sensor_states(observed: Observations) -> list[State]:
    """A state for each sensor's gain and zero, and for the current. Each has a small random walk, given for a year."""
    rows, has = observed.rows, set(observed.channels)
    torque: Pattern = {"power": np.exp(rows["torque_at_rest.lighter"]), "torque_at_rest": 1}
    thrust: Pattern = {"thrust": np.exp(rows["thrust_at_rest.lighter"]), "thrust_at_rest": 1}
    possible: tuple[tuple[str, Pattern, float, bool], ...] = (
        ("speed_log", {"log": 1}, 0.0007, "log" in has),
        ("torque_gain", {"power": 1}, 0.0014, "power" in has),
        ("torque_zero", torque, 0.0005, {"power", "torque_at_rest"} <= has),
        ("thrust_gain", {"thrust": 1}, 0.004, "thrust" in has),
        ("thrust_zero", thrust, 0.0005, {"thrust", "thrust_at_rest"} <= has),
        ("fuel", {"fuel": 1}, 0.006, "fuel" in has),
        ("current", {"ground": 1}, 0.001, {"log", "ground"} <= has),
    )
    years = (rows["sea"] + rows["idle"]) / YEAR
    return [State(name, pattern, 1, creep**2 * years) for name, pattern, creep, there in possible if there]


class Change(NamedTuple):
    """One candidate step or drift."""

    cause: int
    """Its place in `CAUSES`."""
    start: int
    """For a step, the first row that has it. For a drift, which of the starts that are tried."""
    days: int = 0
    """How long a drift takes, or 0 for a step."""


_GRID = np.linspace(-36, 6, 1401)
_LOG_CDF = np.log([math.erfc(-x / 2**0.5) / 2 for x in _GRID]) + np.minimum(_GRID, 0) ** 2 / 2


def _log_normal_cdf(x: Floats | float) -> Floats:
    """To about four decimals, from a table. Importing scipy.special for it would cost the daemon much memory."""
    return np.asarray(np.interp(x, _GRID, _LOG_CDF) - np.minimum(x, 0) ** 2 / 2)


def log_odds(score: Floats, information: Floats, mean: Floats | float, deviation: Floats | float) -> Floats:
    """The log Bayes factor for a change with this prior on its size, against no change."""
    precision = np.maximum(information, 0) + deviation**-2
    size = (score + mean / deviation**2) / precision
    evidence = (size**2 * precision - (mean / deviation) ** 2 - np.log(precision * deviation**2)) / 2
    way = np.sign(mean)
    return evidence + _log_normal_cdf(way * size * np.sqrt(precision)) - _log_normal_cdf(np.abs(mean) / deviation)


class Candidates:
    """The changes that this ship's sensors could show, with the prior odds of each."""

    def __init__(self, observed: Observations, states: Sequence[str], dismissed: Collection[float]) -> None:
        """`dismissed` are the times, in days, of suspected events that were none."""
        self._observed, self._states = observed, list(states)
        self._measured = np.flatnonzero(observed.measured)
        self._before = observed.time[
            self._measured[np.maximum(self._measured.searchsorted(np.arange(len(observed))) - 1, 0)]
        ]
        split = "rpm" in observed.channels
        self.causes = [
            n
            for n, cause in enumerate(CAUSES[:_FIRST])
            if cause.direction.keys() <= {*states} and (split or cause.direction.keys() != {"blades"})
        ]
        self._split = split
        kinds = {"hull_cleaning": _CLEANING, "dry_dock": _DOCK}
        by_row = {row: kinds[kind] for kind in kinds for event, row in observed.events if event.kind == kind}
        self.exceptions = [
            Change(_FIRST, 0),
            *(Change(_SLOW, row, _SLOW_DAYS) for row in sorted({0, *(r for r in by_row if by_row[r] == _DOCK)})),
            *(Change(cause, row) for row, cause in by_row.items()),
        ]
        """Departures from the usual priors at the start and at logged events. Each is always weighed, on its own."""
        self._grown_since_dock = np.ones(len(observed))
        for row in sorted(row for row in by_row if by_row[row] == _DOCK):
            days = observed.time[row:] - observed.time[row]
            # Soon after a dock there is little to clean off, unless the dock itself is dated too early.
            self._grown_since_dock[row:] = np.where(days < MISDATED_DAYS, 1, np.clip(days / (2 * YEAR), 0.15, 1))
        self._first_rows = {CAUSES[n].kind: self._first_row(CAUSES[n]) for n in self.causes}
        self._recalibrations = [each for each in observed.events if each.event.kind == "recalibration"]
        self._priors = {n: self._step_prior(CAUSES[n], dismissed) for n in self.causes}

    def _first_row(self, cause: Cause) -> int:
        """The last row at which too little has been read for this cause to show as a change."""
        rows = np.flatnonzero(known(self._observed.rows[_SHOWN_BY.get(cause.kind, "hours")]))
        return int(rows[: 1 if cause.kind.endswith("_zero") else _FEWEST_BEFORE][-1])

    def _step_prior(self, cause: Cause, dismissed: Collection[float]) -> Floats:
        """The logarithm of the prior odds of a step by this cause, in each row."""
        observed, rows = self._observed, self._observed.rows
        at_rest = cause.kind.endswith("_zero")
        stay, apart = (
            (rows["idle"], rows["idle"] + rows["sea"]) if at_rest else (rows["stay"], observed.time - self._before)
        )
        port = np.minimum(stay, 5) * (stay > PORT_STAY_DAYS)
        if cause.kind == "growth":
            prior = (
                cause.in_port
                * np.minimum(np.minimum(stay, 200) ** 2 / 400, 0.3 / cause.in_port)
                * (stay > _LONG_STAY_DAYS)
            )
        else:
            idle_share = max(port.sum() / max(np.ptp(observed.time), 1), 0.05)
            prior = (cause.in_port * port / idle_share + cause.at_sea * apart) / YEAR
            prior += (cause == _UNLOGGED_DOCK) * _DOCKED_IN_A_GAP * (stay > _DOCKING_DAYS)
        for event, row in observed.events:
            row = row if at_rest else self._measured[self._measured.searchsorted(row)]
            if event.kind == "recalibration" and event.sensor in (None, SENSORS.get(cause.kind)):
                prior[row] += (cause.kind in SENSORS) * (cause.deviation < 0.1) * (3 if event.sensor else 0.5)
            elif event.kind == "dry_dock" and cause.kind in SENSORS:
                prior[row] += cause.in_port
            elif event.kind != "recalibration" and cause.kind in EVENTS:
                prior[row] = 0
            if event.kind in CLEANS and cause.kind == "hull_cleaning":  # its date may be wrong
                near = np.abs(observed.time - observed.time[row]) < MISDATED_DAYS
                prior += near * (np.arange(len(observed)) != row) * (0.004 * port + 0.0003 * apart)
        for time in dismissed if cause.kind in EVENTS else ():
            prior[(observed.time > time - _DISMISSED_DAYS) & (self._before < time + _DISMISSED_DAYS)] = 0
        prior[: self._first_rows[cause.kind] + 1] = 0
        return np.log(np.maximum(prior * (observed.measured | at_rest), 1e-300))

    def direction(self, cause: int) -> Floats:
        """How far a change of size 1 by this cause moves each state."""
        shares = CAUSES[cause].direction
        if not self._split and "hull" in shares:
            shares = {"hull": 1}
        return np.array([shares.get(state, 0.0) for state in self._states])

    def span(self, change: Change) -> tuple[float, float]:
        """The times [days] between which the change came about."""
        if not change.days:
            return float(self._before[change.start]), float(self._observed.time[change.start])
        start = float(self._observed.time[0]) + change.start * change.days / _DRIFT_STARTS
        start = float(self._observed.time[change.start]) if change.cause == _SLOW else start
        ends = [  # a sensor's drift stops when it is put right
            float(self._observed.time[row])
            for event, row in self._recalibrations
            if self._observed.time[row] > start
            if (sensor := SENSORS.get(CAUSES[change.cause].kind)) and event.sensor in (None, sensor)
        ]
        return start, min([start + change.days, *ends])

    def path(self, change: Change) -> Floats:
        """The share of the change, from 0 to 1, that has happened by each row."""
        if not change.days:
            return (np.arange(len(self._observed)) >= change.start).astype(float)
        start, end = self.span(change)
        return (np.clip(self._observed.time, start, end) - start) / change.days

    def in_order(self, changes: Iterable[Change]) -> list[Change]:
        """The exceptions, and then each of these changes once, in the order in which they begin."""
        others = (change for change in dict.fromkeys(changes) if change not in self.exceptions)
        return [*self.exceptions, *sorted(others, key=self.span)]

    def inputs(self, changes: Sequence[Change]) -> Callable[[Rows], Floats]:
        """What gives, for any rows, the share of each change that happens in each row."""
        time, every = self._observed.time, np.arange(len(self._observed))
        before, steps = np.append(-np.inf, time[:-1]), np.array([-1 if each.days else each.start for each in changes])
        drifts = np.flatnonzero(steps < 0)
        start, end, days = np.reshape([(*self.span(changes[n]), changes[n].days) for n in drifts.tolist()], (-1, 3)).T

        def shares(rows: Rows) -> Floats:
            out = (every[rows, None] == steps).astype(float)
            lasted = np.minimum(time[rows, None], end) - np.maximum(before[rows, None], start)
            out[:, drifts] = np.maximum(lasted, 0) / days
            return out

        return shares

    def size_prior(self, change: Change, hull: Floats) -> tuple[float, float]:
        """The prior mean and deviation of the change's size. A cleaning leaves a share of the `hull`'s fouling."""
        cause = CAUSES[change.cause]
        scale = max(float(hull[change.start - 1]), 0.03) if change.cause == _CLEANING else 1
        if cause.kind == "hull_cleaning":
            scale = self._grown_since_dock[change.start]
        return cause.mean * scale, cause.deviation * scale

    def log_prior(self, change: Change) -> float:
        """The logarithm of the change's prior odds."""
        if change.cause in _EXCEPTION_ODDS:
            return float(np.log(_EXCEPTION_ODDS[change.cause]))
        if not change.days:
            return float(self._priors[change.cause][change.start])
        return float(np.log(CAUSES[change.cause].drifts / len(DRIFT_DAYS) * change.days / _DRIFT_STARTS / YEAR))

    def _drift_starts(self, cause: int, days: int) -> np.ndarray:
        time = self._observed.time
        first, last = (time[[self._first_rows[CAUSES[cause].kind], -1]] - time[0]) / days * _DRIFT_STARTS
        return np.arange(round(first), int(np.ceil(last)))

    def screened(self, scores: Floats, informations: Floats, shared: Floats) -> Iterator[Change]:
        """The changes that the residuals point to, from the score and information of a step by row and state.

        They may lack the last states, which no cause moves. `shared` is the information between hull and propeller.
        """
        time, odds = self._observed.time, np.empty((len(scores), len(self.causes)))
        directions = [self.direction(cause)[: scores.shape[1]] for cause in self.causes]
        for place, (n, way) in enumerate(zip(self.causes, directions, strict=True)):
            information = informations @ way**2 + 2 * way[0] * way[1] * shared
            odds[:, place] = log_odds(scores @ way, information, *CAUSES[n][-2:]) + self._priors[n]
        for _ in range(_NEW_PEAKS):
            row = int(odds.max(axis=1).argmax())
            near = np.flatnonzero(np.abs(time - time[row]) < _PEAK_DAYS)
            for rank in np.argsort(odds[near], axis=None)[-5:]:
                place, cause = divmod(int(rank), len(self.causes))
                if odds[near[place], cause] > _FAINTEST_LOG_ODDS:
                    yield Change(self.causes[cause], int(near[place]))
            odds[near] = -np.inf
        apart = np.diff(time, prepend=time[0])
        for cause, way in zip(self.causes, directions, strict=True):
            total = np.cumsum(scores @ way * apart)
            for days in DRIFT_DAYS if CAUSES[cause].drifts else ():
                if len(starts := self._drift_starts(cause, days)):
                    begins = time[0] + starts * days / _DRIFT_STARTS
                    pull = np.abs(np.interp(begins + days, time, total) - np.interp(begins, time, total))
                    yield Change(cause, int(starts[pull.argmax()]), days)

    def rivals(self, change: Change) -> Iterator[Change]:
        """Other causes, dates and lengths that might explain the same readings."""
        if change in self.exceptions:
            return
        time, (start, end) = self._observed.time, self.span(change)
        middle = (start + min(end, time[-1])) / 2
        place = min(int(time[self._measured].searchsorted(middle)), len(self._measured) - 1)
        row = int(self._measured[place])
        ports = np.flatnonzero(self._observed.rows["stay"] > PORT_STAY_DAYS)
        ports = ports[np.argsort(np.abs(time[ports] - middle))[:3]].tolist()
        beside = self._measured[max(place - 2, 0) : place + 3].tolist()
        steps = [Change(change.cause, each) for each in (*ports, *beside)]
        steps += [Change(cause, each) for cause in self.causes for each in (row, *ports[:1])]
        yield from (step for step in steps if self.log_prior(step) > -50)
        gradual = _FAST_GROWTH if CAUSES[change.cause].kind == "damage" else change.cause
        for days in DRIFT_DAYS if CAUSES[gradual].drifts else ():
            starts = self._drift_starts(gradual, days)
            begins = time[0] + starts * days / _DRIFT_STARTS
            off = np.abs((begins + np.minimum(begins + days, time[-1])) / 2 - middle)
            yield from (Change(gradual, int(each), days) for each in starts[np.argsort(off)[:3]])
        for cause in self.causes if change.days else ():
            if CAUSES[cause].drifts and change.start in self._drift_starts(cause, change.days):
                yield change._replace(cause=cause)
