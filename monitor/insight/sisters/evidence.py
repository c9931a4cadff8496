"""What one ship's record says of her design: the shape of the clean ship, and the pace of fouling."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.assess_history import history_of
from monitor.insight.model.clean_ship import Term
from monitor.insight.model.fit import fit_roughly
from monitor.insight.model.fouling import Input
from monitor.insight.model.noise import OF_THE_SEA
from monitor.insight.model.sister_prior import Basis, Progress, is_shared
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import LogbookNotes

FEWEST_DAYS = 10
"""A ship that has been measured on fewer days learns from her sisters, and teaches them nothing."""


class SisterEvidence(NamedTuple):
    """One ship's likelihood of what sisters share, with her priors taken out so that they are not counted twice."""

    basis: Basis
    names: list[str]
    """The terms of `basis` that her record bears on."""
    information: Floats
    score: Floats
    """With `information`, the log likelihood of coefficients b is  score·b - b·information·b / 2."""
    pace: tuple[float, float]
    """Her growth in ln(1 + extra power) in a day at sea, and its standard deviation."""
    exposure: float
    """How many days at sea a calendar day of her trade is worth in fouling."""
    sea_noise: dict[str, float]
    """The deviation of each error that the sea causes in her readings."""
    progress: Progress | None
    """For her own second fit. It is most of the size, and her sisters have no use for it."""


def evidence_of(sums: Frame, ship: Ship, notes: LogbookNotes) -> SisterEvidence | None:
    """The evidence of a ship's daily sums and logbook, or None if too little has been measured."""
    history = history_of(sums, ship, notes)
    observed = history.observed
    if not history.knots or observed.days(observed.measured) < FEWEST_DAYS:
        return None
    clean, regressors, found, progress = fit_roughly(observed, ship, history.knots, history.dismissed)
    every: list[Term | Input] = [*regressors.terms, *regressors.inputs]

    def likelihood(places: list[int]) -> tuple[Floats, Floats]:
        means, scale = np.array([(every[place].mean, every[place].deviation) for place in places]).T
        precision = np.linalg.inv(found.covariance[np.ix_(places, places)] / scale / scale[:, None])
        score = precision @ (found.mean[places] / scale) - means / scale
        return (precision - np.eye(len(places))) / scale / scale[:, None], score / scale

    shared = [place for place, term in enumerate(regressors.terms) if is_shared(term.name)]
    paces = [place for place, each in enumerate(every) if each.name.endswith(" pace")]
    prior_mean, prior_variance = np.sum([(every[n].mean, every[n].deviation ** 2) for n in paces], axis=0)
    mean, variance = found.mean[paces].sum(), found.covariance[np.ix_(paces, paces)].sum()
    precision = max(1 / variance - 1 / prior_variance, 1e-6 / prior_variance)
    return SisterEvidence(
        Basis(replace(clean, coefficients={}), ship.config.vessel.displacement_t),
        [every[place].name for place in shared],
        *(likelihood(shared) if shared else (np.zeros((0, 0)), np.zeros(0))),
        (float(prior_mean + (mean - prior_mean) / variance / precision), float(precision**-0.5)),
        float(every[paces[0]].values.sum() / np.ptp(observed.time)),
        {name: size**0.5 for name, size in progress.variances.items() if name.startswith(OF_THE_SEA)},
        progress,
    )
