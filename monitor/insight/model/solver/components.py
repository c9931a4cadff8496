"""The parts of a state-space model, by name, and how they are put together for the filter."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from monitor.insight.model.channel_responses import Pattern
from monitor.insight.model.solver.blocks import Noises, System
from monitor.insight.model.solver.kalman import Rows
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


class _Sparse:
    """An array with the row as first axis, of which only the entries that vary by row are stored."""

    def __init__(self, shape: tuple[int, ...], entries: Iterable[tuple[tuple[int, ...], Quantity]]) -> None:
        self._constant = np.zeros((1, *shape))
        self._varying: list[tuple[tuple[slice | int, ...], Floats]] = []
        for place, values in entries:
            if isinstance(values, np.ndarray) and values.ndim:
                self._varying.append(((slice(None), *place), values))
            else:
                self._constant[0][place] = values

    def at(self, rows: Rows, count: int) -> Floats:
        out = self._constant.repeat(count, axis=0)
        for place, values in self._varying:
            out[place] = values[rows]
        return out


def _side_by_side(quantities: Sequence[Quantity]) -> _Sparse:
    return _Sparse((len(quantities),), (((place,), each) for place, each in enumerate(quantities)))


def in_order(variances: Iterable[Variance]) -> list[Variance]:
    """The variances as the filter takes them: first those of the readings, then those of the states."""
    return sorted(variances, key=lambda each: isinstance(each.acts_on, str))


class Layout:
    """Turns patterns into arrays, by channel."""

    def __init__(self, channels: Sequence[str], present: Mask) -> None:
        self.channels, self.present = channels, present

    def of(self, pattern: Pattern) -> Floats:
        """The pattern by row and channel, with 0 where there is no reading."""
        return np.where(self.present, self._sparse([pattern]).at(slice(None), len(self.present))[:, :, 0], 0)

    def constant(self, patterns: Sequence[Pattern]) -> Floats:
        """Patterns that are the same in every row, by channel and pattern."""
        return np.array([[pattern.get(name, 0) for pattern in patterns] for name in self.channels], dtype=float)

    def _sparse(self, patterns: Sequence[Pattern]) -> _Sparse:
        entries = (
            ((channel, place), pattern[name])
            for place, pattern in enumerate(patterns)
            for channel, name in enumerate(self.channels)
            if name in pattern
        )
        return _Sparse((len(self.channels), len(patterns)), entries)

    def system(
        self,
        states: Sequence[State],
        variances: Sequence[Variance],
        sizes: Mapping[str, float],
        more: Callable[[Rows], Floats],
    ) -> Callable[[Rows], System]:
        """What gives the filter's matrices for any rows.

        `sizes` are the learned variances, and `more` gives what is added to the readings' covariance.
        """
        place, variances = {state.name: place for place, state in enumerate(states)}, in_order(variances)
        driven = [place[each.acts_on] for each in variances if isinstance(each.acts_on, str)]
        direct = [each.acts_on for each in variances if not isinstance(each.acts_on, str)]
        patterns = self._sparse([*(state.pattern for state in states), *direct])
        decays, noises = (_side_by_side(each) for each in zip(*((s.decay, s.noise) for s in states), strict=True))
        shapes, scales = _side_by_side([each.shape for each in variances]), np.array([sizes[v.name] for v in variances])
        couplings = [(place[s.name], place[source], size) for s in states for source, size in s.gains_from]
        to_states, floor = np.eye(len(states))[driven], 1e-9 * np.eye(len(self.channels))

        def matrices(rows: Rows) -> System:
            count = len(present := self.present[rows])
            loadings = np.where(present[:, :, None], patterns.at(rows, count), 0)
            learned = Noises(loadings[:, :, len(states) :], driven, shapes.at(rows, count) * scales)
            scaled = learned.loadings * learned.variances[:, None, : len(direct)]
            return System(
                present,
                loadings[:, :, : len(states)],
                more(rows) + floor + scaled @ learned.loadings.swapaxes(1, 2),
                decays.at(rows, count),
                [(gainer, source, size[rows]) for gainer, source, size in couplings],
                noises.at(rows, count) + learned.variances[:, len(direct) :] @ to_states,
                learned,
            )

        return matrices
