"""From the evidence of a design's ships to a prior for each of them.

The design has a shape, which departs from the textbook. Each sister departs from her design, by a spread that is
learned. One ship in ten is expected to be no sister at all, and such a ship neither teaches nor learns.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from monitor.insight.model.sister_prior import Basis, Shape, differences_between_sisters
from monitor.insight.model.sister_prior import SisterPrior as SisterPrior
from monitor.insight.sisters.evidence import SisterEvidence
from monitor.pipeline.frame import known

_SPREADS = {0.15: 0.1, 0.25: 0.25, 0.4: 0.4, 0.6: 0.25}
"""The prior probability of each spread between sisters, as a share of that between any two ships."""
_ODD = 0.1
_BEND_SPACING, _CLOSEST_BENDS, _FEWEST_BENDS = 0.1, 0.025, 4
_PACES, _USUAL_PACE = np.linspace(-2e-4, 10e-4, 121), (1.2e-4, 1.2e-4)
_PACE_SPREADS = {0.3e-4: 0.25, 0.5e-4: 0.35, 0.8e-4: 0.25, 1.3e-4: 0.1, 2e-4: 0.05}
"""The prior probability of each deviation between sisters' paces."""
_ODD_PACE_SD = 4e-4


def _common_basis(ships: Sequence[SisterEvidence]) -> Basis:
    """Terms that are centred among these ships, with bends over the speeds of all."""
    cleans = [each.basis.clean for each in ships]
    speeds = [speed for clean in cleans for speed in (clean.speed, *clean.bends)]
    spacing = _BEND_SPACING
    while spacing > _CLOSEST_BENDS and max(speeds) - min(speeds) < (_FEWEST_BENDS - 1) * spacing:
        spacing /= 2
    first = round(min(speeds) / spacing)
    common = replace(
        cleans[0],
        speed=float(np.median([clean.speed for clean in cleans])),
        load=float(np.median([each.basis.clean.load + np.log(each.basis.design_t) for each in ships])),
        trim=float(np.median([clean.trim for clean in cleans])),
        bends=(np.arange(first, max(round(max(speeds) / spacing), first + 1) + 1) * spacing).tolist(),
        planing=2 * sum(clean.planing for clean in cleans) > len(cleans),
    )
    return Basis(common, 1)


class _Likelihood(NamedTuple):
    """The log likelihood of coefficients b is  constant + score·b - b·information·b / 2."""

    information: Floats
    score: Floats
    constant: float = 0

    def blurred(self, covariance: Floats) -> "_Likelihood":
        """The likelihood of the mean from which the coefficients depart with this covariance."""
        widened = np.eye(len(covariance)) + self.information @ covariance
        solved = np.linalg.solve(widened, np.column_stack([self.score, self.information])).astype(float)
        gained = self.score @ covariance @ solved[:, 0] - np.linalg.slogdet(widened)[1]
        return _Likelihood(solved[:, 1:], solved[:, 0], self.constant + gained / 2)

    def at(self, mean: Floats) -> float:
        return float(self.constant + self.score @ mean - mean @ self.information @ mean / 2)


class _Sister:
    """One ship's evidence, as a likelihood of the coefficients of her design."""

    def __init__(self, evidence: SisterEvidence, common: Basis) -> None:
        names, means, deviations = evidence.basis.textbook()
        own = [names.index(name) for name in evidence.names]
        self._evidence, self._deviations = evidence, deviations[own]
        self._matrix = evidence.basis.from_basis(common)[own]
        self._likelihood = _Likelihood(evidence.information, evidence.score)
        self.alone = self._likelihood.blurred(np.diag(self._deviations**2)).at(means[own])
        """The log likelihood of her record if she is no sister."""

    def of_design(self, spread: float) -> _Likelihood:
        rpm, matrix = "rpm" in self._evidence.basis.clean.levels, self._matrix
        apart = differences_between_sisters(self._evidence.names, self._deviations, spread, rpm=rpm)
        information, score, constant = self._likelihood.blurred(np.diag(apart**2))
        return _Likelihood(matrix.T @ information @ matrix, matrix.T @ score, constant)


class _Design:
    """A design's shape for one spread, learned from the ships that are `alike`."""

    def __init__(self, sisters: Sequence[_Sister], common: Basis, spread: float) -> None:
        _, means, deviations = common.textbook()
        self._common, self._spread, self._sisters = common, spread, sisters
        self._each, self.alike = [sister.of_design(spread) for sister in sisters], np.ones(len(sisters), dtype=bool)
        self._information = np.diag(deviations**-2) + sum(each.information for each in self._each)
        self._score = means / deviations**2 + sum(each.score for each in self._each)
        odds = np.array([self._log_odds(place) for place in range(len(sisters))])
        # The oddest goes first, since she makes all the others look odd too.
        for _ in range(2 if odds.min() < 0 else 0):
            for place in np.argsort(odds).tolist():
                odds[place] = self._log_odds(place)
                change, self.alike[place] = int(odds[place] >= 0) - int(self.alike[place]), odds[place] >= 0
                self._information += change * self._each[place].information
                self._score += change * self._each[place].score
        self.log_probability = float(np.logaddexp(odds, 0).sum() + np.log(_SPREADS[spread]))

    def without(self, place: int | None) -> Shape:
        """The shape by the other ships than this one."""
        information, score = self._information, self._score
        if place is not None and self.alike[place]:
            information, score = information - self._each[place].information, score - self._each[place].score
        covariance = np.linalg.inv(information).astype(float)
        return Shape(self._common, covariance @ score, covariance, self._spread)

    def _log_odds(self, place: int) -> float:
        """Of this ship being a sister of the others."""
        shape = self.without(place)
        as_sister = self._each[place].blurred(shape.covariance).at(shape.mean)
        return float(as_sister - self._sisters[place].alone + np.log((1 - _ODD) / _ODD))


def _normal(off: Floats, variance: Floats | float) -> Floats:
    return np.exp(-(off**2) / variance / 2) / np.sqrt(variance)


class _Pace:
    """The design's pace of fouling and the spread between sisters, as a posterior on a grid of both."""

    def __init__(self, ships: Sequence[SisterEvidence], alike: Mask) -> None:
        self._spreads, chances = np.array([*_PACE_SPREADS.items()]).T[:, :, None]
        self._each = [
            np.log(
                (1 - _ODD) * _normal(pace - _PACES, self._spreads**2 + deviation**2)
                + _ODD * _normal(pace - _PACES, _ODD_PACE_SD**2 + deviation**2)
                + 1e-300
            )
            * counts
            for (pace, deviation), counts in zip((each.pace for each in ships), alike, strict=True)
        ]
        self._total = np.log(chances * _normal(_PACES - _USUAL_PACE[0], _USUAL_PACE[1] ** 2)) + sum(self._each)

    def without(self, place: int | None) -> tuple[float, float]:
        """The mean and deviation that the other ships than this one lead us to expect of her pace."""
        logs = self._total - (0 if place is None else self._each[place])
        weights = np.exp(logs - logs.max())
        weights /= weights.sum()
        mean = float(np.sum(weights * _PACES))
        return mean, float(np.sqrt(np.sum(weights * ((_PACES - mean) ** 2 + self._spreads**2))))


class _SeaNoise:
    """The geometric mean of each error that the sea causes, over the ships that have it."""

    def __init__(self, ships: Sequence[SisterEvidence], alike: Mask) -> None:
        self._names = sorted({name for each in ships for name in each.sea_noise})
        logs = np.log([[each.sea_noise.get(name, np.nan) for name in self._names] for each in ships])
        counts = known(logs) & alike[:, None]
        self._each = np.stack([np.where(counts, logs, 0), counts], axis=2)
        self._total = self._each.sum(axis=0)

    def without(self, place: int | None) -> tuple[tuple[str, float], ...]:
        sums = zip(self._names, self._total - (0 if place is None else self._each[place]), strict=True)
        return tuple((name, float(np.exp(total / count))) for name, (total, count) in sums if count)


def priors_from(evidence: Mapping[str, SisterEvidence | None]) -> dict[str, SisterPrior]:
    """A prior for each of these ships of one design, by name, from the evidence of the others.

    A ship without evidence of her own gets that of all. A ship's own evidence only helps to choose the common terms,
    the spread between sisters, and which ships are odd.
    """
    given = {name: each for name, each in sorted(evidence.items()) if each}
    if not given:
        return dict.fromkeys(evidence, SisterPrior())
    ships, places = [*given.values()], {name: place for place, name in enumerate(given)}
    common = _common_basis(ships)
    sisters = [_Sister(each, common) for each in ships]
    design = max((_Design(sisters, common, spread) for spread in _SPREADS), key=lambda each: each.log_probability)
    pace, exposures = _Pace(ships, design.alike), np.array([each.exposure for each in ships]) * design.alike

    sea = _SeaNoise(ships, design.alike)

    def prior(place: int | None) -> SisterPrior:
        others = int(design.alike.sum()) - (place is not None and bool(design.alike[place]))
        if not others:
            return SisterPrior()
        if place is not None and not design.alike[place]:
            return SisterPrior(unlike=True)
        mean, deviation = pace.without(place)
        exposure = float(exposures.sum() - (0 if place is None else exposures[place])) / others
        rate = mean * exposure, deviation * exposure
        progress = None if place is None else ships[place].progress
        return SisterPrior(others, design.without(place), (mean, deviation), rate, False, sea.without(place), progress)

    return {name: prior(places.get(name)) for name in evidence}
