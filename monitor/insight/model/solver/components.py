"""The parts of a state-space model, by name, and how they are put together for the filter."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.channel_responses import Pattern
from monitor.insight.model.solver.kalman import System
from monitor.physics.constants import Quantity


class State(NamedTuple):
    """Something that carries over from row to row. All but the name may vary by row."""

    name: str
    pattern: Pattern
    decay: Quantity = 1
    noise: Quantity = 0
    """The fixed part of its process noise, as a variance. A `Variance` adds the part that is learned."""
    gains_from: tuple[tuple[str, Floats], ...] = ()


class Variance(NamedTuple):
    """A noise whose size is learned from the ship's own record."""

    name: str
    deviation: float
    """The standard deviation that is expected before anything is learned."""
    shape: Quantity
    """Its variance in each row, for a deviation of 1."""
    acts_on: str | Pattern
    """The name of the state that it drives, or the pattern in which it disturbs each row's readings."""
    log_deviation: float = 1.5
    """How far the logarithm of the variance may be from what is expected."""
    least: float = 0
    """The deviation is never taken to be smaller."""


class Layout:
    """Turns patterns into arrays, by row and channel."""

    def __init__(self, channels: Sequence[str], readings: Floats) -> None:
        self.channels, self.present = channels, ~np.isnan(readings)

    def of(self, pattern: Pattern) -> Floats:
        """The pattern by row and channel, with 0 where there is no reading."""
        out = np.zeros(self.present.shape)
        for place, name in enumerate(self.channels):
            if name in pattern:
                out[:, place] = pattern[name]
        return np.where(self.present, out, 0)

    def stacked(self, patterns: Sequence[Pattern]) -> Floats:
        """Several patterns, by row, channel and pattern."""
        return np.stack([self.of(pattern) for pattern in patterns], axis=2)

    def system(
        self, states: Sequence[State], variances: Sequence[Variance], sizes: Mapping[str, float], more: Floats
    ) -> System:
        """The filter's matrices. `sizes` are the learned variances, and `more` is added to the readings' covariance."""
        count, place = len(self.present), {state.name: place for place, state in enumerate(states)}
        decay, noise = np.empty((2, count, len(states)))
        for column, state in enumerate(states):
            decay[:, column], noise[:, column] = state.decay, state.noise
        covariance = more + np.where(self.present, 1e-9, 1)[:, :, None] * np.eye(len(self.channels))
        for each in variances:
            size = sizes[each.name] * each.shape * np.ones(count)
            if isinstance(each.acts_on, str):
                noise[:, place[each.acts_on]] += size
            else:
                loading = self.of(each.acts_on)
                covariance += size[:, None, None] * loading[:, :, None] * loading[:, None, :]
        couplings = [(place[s.name], place[source], size) for s in states for source, size in s.gains_from]
        return System(self.stacked([state.pattern for state in states]), covariance, decay, couplings, noise)
