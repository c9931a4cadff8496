"""The fit that assumes nothing of what logged events do, by which they can fairly be judged.

The fouling takes a free step at each of them. It does so at each inspection too when effects are gathered for a fleet.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.fouling import PARTS, Input
from monitor.insight.model.inputs.observations import CHANGES_FOULING, Observations
from monitor.insight.model.regressors import Regressors
from monitor.insight.model.solver.selection import Gaussian
from monitor.insight.model.unlogged_changes import CAUSES, EVENTS, MISDATED_DAYS

FADE_DAYS = 180
"""For so long after an event, the ship may foul faster or more slowly than at her usual pace."""
BY_THOROUGHNESS = ("dry_dock", "hull_cleaning", "propeller_polish", "inspection")
_ANY_EFFECT, _POLISH_ON_THE_HULL = {"hull": 0.2, "blades": 0.08}, 0.001
_UNKNOWN = {"hull": 2.0, "blades": 0.8}
_UNKNOWN_PACE = {"hull": 2e-3, "blades": 0.5e-3}
_LEFT_OUT = 1e-9


class Occasion(NamedTuple):
    """All the work between two measurements."""

    kind: str
    """That of the most thorough job, or "damage" if there was any."""
    row: int


def occasions_of(observed: Observations) -> list[Occasion]:
    """The occasions on which the ship was worked on, damaged or inspected, in order."""
    gaps, ranks = dict[int, list[tuple[str, int]]](), ("damage", *BY_THOROUGHNESS)
    measured_before = np.append(0, np.cumsum(observed.measured))
    for event, row in (*observed.events, *observed.inspections):
        if event.kind in ranks:
            gaps.setdefault(int(measured_before[row]), []).append((event.kind, row))
    return [
        Occasion(min((kind for kind, _ in jobs), key=ranks.index), min(row for _, row in jobs))
        for _, jobs in sorted(gaps.items())
    ]


def event_inputs(observed: Observations) -> Iterator[Input]:
    """A step in each part at each event and occasion, and a fade after each kind of occasion.

    Those that only `FreeFit.effects` uses are held at zero.
    """
    parts, every = PARTS if "rpm" in observed.channels else PARTS[:1], np.arange(len(observed))
    occasions, events = occasions_of(observed), [each for each in observed.events if each.event.kind in CHANGES_FOULING]
    for row in sorted({each.row for each in occasions} | {each.row for each in events}):
        kinds = {each.event.kind for each in events if each.row == row}
        for part in parts:
            on_the_blades = kinds == {"propeller_polish"} and part == "hull" and len(parts) > 1
            deviation = _POLISH_ON_THE_HULL if on_the_blades else _ANY_EFFECT[part] if kinds else _LEFT_OUT
            yield Input(f"{part} step {row}", {part: 1}, every == row, 0, deviation)
    for kind in sorted({each.kind for each in occasions}):
        since = (np.clip(observed.time - observed.time[row], 0, FADE_DAYS) for own, row in occasions if own == kind)
        faded = np.diff(sum(since), prepend=0) / FADE_DAYS
        yield from (Input(f"{part} fade {kind}", {part: 1}, faded, 0, _LEFT_OUT) for part in parts)


class FreeFit:
    """The estimates of the free fit."""

    def __init__(
        self, observed: Observations, regressors: Regressors, gram: Floats, physical: Callable[[Gaussian], Gaussian]
    ) -> None:
        """The pool of `regressors` has only exceptions and chosen changes. `physical` keeps the curve in its range."""
        self.observed, self._regressors, self._gram, self._physical = observed, regressors, gram, physical

    @cached_property
    def _found(self) -> Gaussian:
        regressors = self._regressors
        regression = regressors.regression(self._gram)
        chosen = regression.likeliest(range(len(regressors.candidates.exceptions), len(regressors.pool)))
        return self._physical(regression.averaged(chosen, regressors.kinds))

    def steps(self, pairs: Sequence[tuple[int, int]]) -> tuple[Floats, Floats]:
        """The mean and variance of the change in ln(1 + extra power) across each pair of rows."""
        found = self._found
        weights = np.array([self._regressors.added_between(*pair)[found.columns] for pair in pairs])
        return weights @ found.mean, np.einsum("pc,cd,pd->p", weights, found.covariance, weights)

    def effects(self, occasions: Sequence[Occasion], kinds: Sequence[str]) -> tuple[Floats, Floats]:
        """The mean and covariance of the step at each of `occasions`, the fade after each of `kinds`, and the pace.

        All are in ln(1 + extra power), and the pace is for a calendar day. Every occasion is treated alike, and
        nothing is assumed of the pace, which would otherwise have to be taken off again at each one.
        """
        regressors, time, every = self._regressors, self.observed.time, occasions_of(self.observed)
        places = {each.name: place for place, each in enumerate(regressors.inputs, len(regressors.terms))}
        deviations = {place: _LEFT_OUT for name, place in places.items() if " step " in name}
        for part in PARTS:
            free = [*(f"step {each.row}" for each in every), *(f"fade {each.kind}" for each in every)]
            sizes = dict.fromkeys(free, _UNKNOWN[part]) | {"pace": _UNKNOWN_PACE[part]}
            deviations |= {places[f"{part} {n}"]: size for n, size in sizes.items() if f"{part} {n}" in places}
        # An unlogged step in the fouling close to an occasion would take over what was done there.
        when = time[[each.row for each in every]]
        kept = [
            place
            for place, change in enumerate(regressors.pool)
            if CAUSES[change.cause].kind == "fouled_at_first"
            or (
                change not in regressors.candidates.exceptions
                and (
                    change.days
                    or CAUSES[change.cause].kind not in (*EVENTS, "growth")
                    or np.abs(np.clip(when, *regressors.candidates.span(change)) - when).min() > MISDATED_DAYS
                )
            )
        ]
        found = self._physical(regressors.regression(self._gram, deviations).posterior(kept))
        wanted = [*(f"step {each.row}" for each in occasions), *(f"fade {kind}" for kind in kinds), "pace"]
        weights = np.zeros((len(wanted), len(found.mean)))
        for weight, name in zip(weights, wanted, strict=True):
            weight[[places[f"{part} {name}"] for part in PARTS if f"{part} {name}" in places]] = 1
        exposure = next(each.values for each in regressors.inputs if each.name == "hull pace")
        weights[-1] *= exposure.sum() / max(np.ptp(time), 1)
        return weights @ found.mean, weights @ found.covariance @ weights.T
