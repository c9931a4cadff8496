"""What a ship's sisters say of her before her own record is read: the clean ship's shape, and the pace of fouling."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.clean_ship import CleanShip, Term, bend_name
from monitor.insight.model.inputs.covariates import WEATHER
from monitor.insight.model.unlogged_changes import Change
from monitor.pipeline.frame import Frame

_BEYOND_THE_BENDS, _RIDGE = 0.2, 1e-8
_DAYS_TO_KNOW_HER_SHAPE = 365
_LOADS, _TRIMS, _SPEEDS = (-0.3, 0, 0.3), (-1, 1), 30


def is_shared(name: str) -> bool:
    """Whether sisters learn this term from each other. Those that describe a sensor or the fouling are a ship's own.

    The water's effect is known from physics. What records add to it is seasons and routes, which mislead all alike.
    """
    return name.startswith(("speed", "bend", "load", "trim")) or (name in WEATHER and name != "water")


class Basis(NamedTuple):
    """The shared terms of a clean ship, which are centred on its own speed, load and trim, and have its own bends."""

    clean: CleanShip
    design_t: float
    """The displacement from which its load is counted."""

    def _terms(self, speed: Floats, tonnes: Floats, trim: Floats) -> list[Term]:
        conditions = Frame({"load": np.log(tonnes / self.design_t), "trim": trim})
        return [term for term in self.clean.terms(speed, conditions) if is_shared(term.name)]

    def textbook(self) -> tuple[list[str], Floats, Floats]:
        """The terms' names, and the mean and deviation of each coefficient for a ship of which nothing is known."""
        terms = self._terms(*np.ones((3, 1)))
        means, deviations = np.array([(term.mean, term.deviation) for term in terms]).T
        return [term.name for term in terms], means, deviations

    def from_basis(self, other: "Basis") -> Floats:
        """The matrix that turns the coefficients of `other` into those that give the same shape in this basis."""
        clean = self.clean
        near = [clean.speed, *clean.bends]
        speeds = np.linspace(min(near) - _BEYOND_THE_BENDS, max(near) + _BEYOND_THE_BENDS, _SPEEDS)
        speed, load, trim = (each.ravel() for each in np.meshgrid(speeds, _LOADS, _TRIMS))
        points = speed, self.design_t * np.exp(clean.load + load), clean.trim + trim
        own, theirs = self._terms(*points), other._terms(*points)
        scale = np.array([term.deviation for term in own])
        values, targets = (np.array([term.values - term.values.mean() for term in each]).T for each in (own, theirs))
        values *= scale
        shape = scale[:, None] * np.linalg.solve(values.T @ values + _RIDGE * np.eye(len(own)), values.T @ targets)
        return shape + np.array([[a.name == b.name and a.name in WEATHER for b in theirs] for a in own])


def differences_between_sisters(names: Sequence[str], deviations: Floats, spread: float, *, rpm: bool) -> Floats:
    """The deviation of each of a ship's coefficients from her design's, given those of the textbook.

    Without rpm the weather and the meter's errors flatten a ship's curve, so hers says little of her sisters'.
    """
    return deviations * [spread if rpm or not name.startswith(("speed", "bend")) else 1 for name in names]


class Shape(NamedTuple):
    """The shape of a design's clean ship: the mean and covariance of the coefficients in `basis`."""

    basis: Basis
    mean: Floats
    covariance: Floats
    spread: float
    """How far one sister differs from it, as a share of how far any ship differs from the textbook."""


class TermPrior(NamedTuple):
    """A joint prior on the coefficients of the terms that are named."""

    names: list[str]
    mean: Floats
    covariance: Floats
    textbook: Floats
    """The deviations that it takes the place of."""


class Progress(NamedTuple):
    """How far a ship's rough fit has come, so that her fit as a sister need not repeat those rounds."""

    variances: dict[str, float]
    volatility: dict[str, Floats]
    outliers: Floats
    chosen: list[Change]
    pool: list[Change]
    parts: Floats
    squares: Floats
    speed: Floats


class SisterPrior(NamedTuple):
    """What the other ships of her design say of one ship. With no `sisters` it says nothing."""

    sisters: int = 0
    """How many ships it was learned from."""
    shape: Shape | None = None
    pace: tuple[float, float] | None = None
    """The mean and deviation of her growth in ln(1 + extra power), hull and propeller together, in a day at sea."""
    rate: tuple[float, float] | None = None
    """The same for a calendar day, as her sisters trade."""
    unlike: bool = False
    """Whether her record is so unlike theirs that she is fitted alone."""
    sea_noise: tuple[tuple[str, float], ...] = ()
    """The usual deviation of each error that the sea causes in their readings, by name."""
    progress: Progress | None = None
    """That of her own rough fit, which must have been to the same record."""

    def for_ship(self, clean: CleanShip, design_t: float, days: int) -> tuple[CleanShip, TermPrior | None]:
        """The clean ship with her sisters' bends and shape, and the prior on her shared terms.

        Sisters' fits err alike, and noon reports flatten every one's curve. Pooled, that error would outweigh the
        textbook. So as her own measured `days` grow, the prior returns to the textbook's width, and also to its mean
        for all but the weather and the speeds that only they have sailed.
        """
        if not self.shape:
            return clean, None
        common, mean, covariance, spread = self.shape
        theirs = common.clean.bends
        spacing, ends = theirs[1] - theirs[0], [*theirs, *clean.bends]
        bends = np.arange(round(min(ends) / spacing), round(max(ends) / spacing) + 1) * spacing
        own = Basis(replace(clean, bends=bends.tolist()), design_t)
        (names, textbook, deviations), matrix = own.textbook(), own.from_basis(common)
        experience, known = min(days / _DAYS_TO_KNOW_HER_SHAPE, 1), common.textbook()[0]
        unsailed = {
            bend_name(bend) for bend in bends if not clean.bends or not clean.bends[0] <= bend <= clean.bends[-1]
        }
        kept = np.array([1 if name in WEATHER or name in unsailed else 1 - experience for name in names])
        apart = deviations * [spread + (1 - spread) * experience if name in known else 1 for name in names]
        mean, matrix = textbook + kept * (matrix @ mean - textbook), kept[:, None] * matrix
        prior = TermPrior(names, mean, matrix @ covariance @ matrix.T + np.diag(apart**2), deviations)
        return replace(own.clean, coefficients=dict(zip(names, prior.mean.tolist(), strict=True))), prior
