"""Which of the candidate changes happened, and an average over the explanations that cannot be told apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.unlogged_changes import log_odds

MOST_CHANGES = 24
_SWEEPS = 4
_LEAST_CHANCE = 0.002
_IN_FULL = 0.2
"""A cause that is less likely than this counts for less. Its variance would widen a 95 % interval too far."""


class Gaussian(NamedTuple):
    """The posterior mean and covariance of the coefficients in `columns`. All others are 0."""

    columns: np.ndarray
    mean: Floats
    covariance: Floats


class Regression:
    """Normal equations with priors. The first columns are always in, and the others are candidates."""

    def __init__(
        self, gram: Floats, right: Floats, means: Floats, deviations: Floats, log_priors: Floats, apart: int
    ) -> None:
        """The first `apart` candidates are each in or out whatever the others are, and are nobody's rivals."""
        self._apart = apart
        self._gram, self._right, self._means, self._deviations = gram, right, means, deviations
        self._log_priors, self.fixed = log_priors, len(right) - len(log_priors)
        always, rest = self.posterior([]), slice(self.fixed, None)
        cross = gram[: self.fixed, rest]
        self._left_gram = gram[rest, rest] - cross.T @ always.covariance @ cross
        self._left_right = right[rest] - cross.T @ always.mean

    def posterior(self, chosen: Sequence[int]) -> Gaussian:
        """The coefficients of the fixed columns and of these candidates."""
        columns = np.array([*range(self.fixed), *(self.fixed + each for each in chosen)], dtype=int)
        scale = self._deviations[columns]
        scaled = self._gram[np.ix_(columns, columns)] * scale * scale[:, None] + np.eye(len(columns))
        covariance = np.linalg.inv(scaled) * scale * scale[:, None]
        return Gaussian(columns, covariance @ (self._right[columns] + self._means[columns] / scale**2), covariance)

    def odds(self, others: Sequence[int]) -> Floats:
        """The logarithm of each candidate's odds, given these others."""
        means, deviations, others = self._means[self.fixed :], self._deviations[self.fixed :], list(others)
        cross, prior = self._left_gram[others], deviations[others] ** -2
        inverse = np.linalg.inv(cross[:, others] + np.diag(prior))
        score = self._left_right - cross.T @ inverse @ (self._left_right[others] + means[others] * prior)
        information = np.diag(self._left_gram) - np.sum(cross * (inverse @ cross), axis=0)
        odds = log_odds(score, information, means, deviations) + self._log_priors
        odds[others] = -np.inf
        return odds

    def likeliest(self, start: Sequence[int]) -> list[int]:
        """The likeliest set of candidates, found from `start` by adding, dropping and exchanging one at a time."""
        chosen = list(start)
        for _ in range(_SWEEPS if len(self._log_priors) else 0):
            before = list(chosen)
            for member in before:
                chosen.remove(member)
                chosen += self._worth_adding(chosen)
            while len(chosen) < MOST_CHANGES and (more := self._worth_adding(chosen)):
                chosen += more
            if set(chosen) == set(before):
                break
        return chosen

    def _worth_adding(self, chosen: Sequence[int]) -> list[int]:
        odds = self.odds(chosen)
        return [int(odds.argmax())] if odds.max() > -0.7 else []

    def chances(self, chosen: Sequence[int], member: int | None) -> Floats:
        """The probability of each candidate taking the place of `member`, or with None of being added.

        The remainder to 1 is the probability of none.
        """
        odds, place = self.odds([each for each in chosen if each != member]), np.arange(len(self._log_priors))
        odds[place != member if member is not None and member < self._apart else place < self._apart] = -np.inf
        top = odds.max(initial=0)
        weights = np.exp(odds - top)
        return weights / (weights.sum() + np.exp(-top))

    def averaged(self, chosen: Sequence[int], kinds: Sequence[str]) -> Gaussian:
        """The posterior, averaged over each chosen change's rivals and over one further change.

        The mean leans to the likeliest of the `kinds` of cause, and the covariance reaches over them all.
        """
        count, kind = len(self._right), np.unique([*kinds, "none"], return_inverse=True)[1]

        def whole(some: Sequence[int]) -> tuple[Floats, Floats]:
            columns, mean, covariance = self.posterior(some)
            means, covariances = np.zeros(count), np.zeros((count, count))
            means[columns], covariances[np.ix_(columns, columns)] = mean, covariance
            return means, covariances

        best, covariance = whole(chosen)
        mean = best.copy()
        for member in (*sorted({*range(self._apart), *chosen}), None):
            others = [each for each in chosen if each != member]
            chances = self.chances(chosen, member)
            chances = np.append(chances, max(1 - chances.sum(), 0))
            tried = np.flatnonzero(chances > _LEAST_CHANCE)
            if not len(tried):
                continue
            of_kind = np.bincount(kind, chances)[kind]
            weights, shifts = chances * np.minimum(of_kind / _IN_FULL, 1), np.zeros((len(tried), count))
            spread = np.zeros((count, count))
            for place, each in enumerate(tried):
                columns, other, posterior_covariance = self.posterior(
                    [*others, int(each)] if each < len(kinds) else others
                )
                shifts[place, columns] = other
                if each < len(kinds) and each not in chosen:  # what the rival's own unknown size adds
                    spread[np.ix_(columns, columns)] += (
                        weights[each]
                        * np.outer(posterior_covariance[-1], posterior_covariance[-1])
                        / posterior_covariance[-1, -1]
                    )
            shifts -= best
            leaning = chances[tried] * of_kind[tried]
            shift = leaning @ shifts / leaning.sum()
            mean += shift
            covariance += spread + (shifts - shift).T * weights[tried] @ (shifts - shift)
        used = np.flatnonzero(np.diag(covariance) > 0)
        return Gaussian(used, mean[used], covariance[np.ix_(used, used)])
