"""All that has a coefficient in one round of the fit: terms, inputs to the fouling, and candidate changes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.clean_ship import Term
from monitor.insight.model.fouling import PARTS, Input
from monitor.insight.model.sister_prior import TermPrior
from monitor.insight.model.solver.components import Layout
from monitor.insight.model.solver.kalman import Columns, Rows
from monitor.insight.model.solver.selection import Regression
from monitor.insight.model.unlogged_changes import CAUSES, Candidates, Change

_NO_PRIOR = 100
"""The deviation of a term whose prior is given in another way."""


@dataclass(frozen=True)
class Regressors:
    """The coefficients are in the order `terms`, `inputs`, `pool`. The pool begins with the candidates' exceptions."""

    terms: Sequence[Term]
    inputs: Sequence[Input]
    pool: Sequence[Change]
    candidates: Candidates
    hull: Floats
    """The size of the hull's fouling in each row, as last estimated."""
    sisters: TermPrior | None

    @property
    def kinds(self) -> list[str]:
        """The kind of cause of each change in the pool."""
        return [CAUSES[change.cause].kind for change in self.pool]

    def columns(self, residual: Floats, layout: Layout, states: Sequence[str]) -> Columns:
        """The filter's columns, of which the first is the `residual` of the readings."""
        patterns = layout.constant([{}, *(term.pattern for term in self.terms)])
        values, changes = [residual[:, 0], *(term.values for term in self.terms)], self.candidates.inputs(self.pool)

        def direct(rows: Rows) -> Floats:
            out = np.array([each[rows] for each in values]).T.copy()[:, None] * patterns
            out[:, :, 0] = residual[rows]
            return out

        def inputs(rows: Rows) -> Floats:
            return np.hstack([np.array([each.values[rows] for each in self.inputs]).T, changes(rows)])

        by_cause = {cause: self.candidates.direction(cause) for cause in {change.cause for change in self.pool}}
        directions = [
            *([each.direction.get(name, 0.0) for name in states] for each in self.inputs),
            *(by_cause[change.cause] for change in self.pool),
        ]
        return Columns(direct, np.array(directions).T, inputs)

    def regression(self, gram: Floats, deviations: Mapping[int, float] | None = None) -> Regression:
        """The normal equations, from the products of the filtered `columns`.

        `deviations` replace the priors of the coefficients at these places.
        """
        priors = [
            *((term.mean, term.deviation) for term in self.terms),
            *((each.mean, each.deviation) for each in self.inputs),
            *(self.candidates.size_prior(change, self.hull) for change in self.pool),
        ]
        (means, spreads), right, gram = np.array(priors).T, gram[1:, 0].copy(), gram[1:, 1:]
        for place, deviation in (deviations or {}).items():
            means[place], spreads[place] = means[place] * (deviation > spreads[place]), deviation
        if self.sisters:
            places, mean, precision = self._from_sisters(self.sisters)
            gram = gram.copy()
            gram[np.ix_(places, places)] += precision
            right[places] += precision @ mean
            means[places], spreads[places] = mean, _NO_PRIOR
        odds = np.array([self.candidates.log_prior(change) for change in self.pool])
        return Regression(gram, right, means, spreads, odds, len(self.candidates.exceptions))

    def _from_sisters(self, prior: TermPrior) -> tuple[list[int], Floats, Floats]:
        """The places, mean and precision of the shared terms.

        Where this record has called for a wider or a tighter prior than the textbook's, this one follows it.
        """
        places = [place for place, term in enumerate(self.terms) if term.name in prior.names]
        own = [prior.names.index(self.terms[place].name) for place in places]
        wanted, textbook = np.array([self.terms[place].deviation for place in places]), prior.textbook[own]
        covariance = prior.covariance[np.ix_(own, own)] + np.diag(np.maximum(wanted**2 - textbook**2, 0))
        return places, prior.mean[own], np.linalg.inv(covariance) + np.diag(np.maximum(wanted**-2 - textbook**-2, 0))

    def added_between(self, before: int, after: int) -> Floats:
        """What each coefficient adds to hull and propeller fouling together, from the one row to the other."""
        rows = slice(before + 1, after + 1)
        inputs = [each.values[rows].sum() * sum(each.direction.get(part, 0) for part in PARTS) for each in self.inputs]
        moved = [self.candidates.direction(change.cause)[: len(PARTS)].sum() for change in self.pool]
        return np.concatenate(
            [np.zeros(len(self.terms)), inputs, self.candidates.inputs(self.pool)(rows).sum(0) * moved]
        )
