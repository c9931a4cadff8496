"""A Kalman filter and smoother that carries regression columns along (de Jong 1991). Its cost is linear in rows.

The model is  state[t] = T[t] state[t-1] + input[t] + noise,  and  readings[t] = Z[t] state[t] + noise.
A column is one thing that may explain the readings, directly or as an input to the states.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats

_ROWS_AT_ONCE = 128


class System(NamedTuple):
    """The model's matrices, with the row as first axis. A missing reading has no loadings, and a variance of 1."""

    loadings: Floats
    reading_noise: Floats
    """The covariance among a row's readings."""
    decay: Floats
    """The diagonal of T."""
    couplings: Sequence[tuple[int, int, Floats]]
    """The rest of T, as the state that gains, the state that it gains from, and how much."""
    state_noise: Floats
    """The variance that each state gains. In the first row it is the prior's."""

    def transitions(self, rows: slice) -> Floats:
        """The matrix T for each of these rows."""
        out = self.decay[rows, :, None] * np.eye(self.decay.shape[1])
        for gainer, source, size in self.couplings:
            out[:, gainer, source] = size[rows]
        return out


class Columns(NamedTuple):
    """Regression columns.

    The `direct` ones act on the readings, and the others are `inputs` along state `directions`.
    """

    direct: Floats
    """By row, channel and column."""
    directions: Floats
    """By state and column."""
    inputs: Floats
    """By row and column."""


class Smoothed(NamedTuple):
    """The estimates for each row, given all rows.

    Scores and informations are those of a disturbance in that row (de Jong and Penzer).
    """

    state_score: Floats
    state_information: Floats
    """For each state, and then for each further direction that was asked for."""
    reading_score: Floats
    reading_information: Floats
    states: Floats
    """The watched states, by row, state and column."""
    covariance: Floats
    """Among the watched states, if the columns' coefficients were known."""


def _transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


class Filter:
    """The Kalman gains of one system, which can then filter and smooth any number of columns."""

    def __init__(self, system: System, watched: int) -> None:
        """Estimates are kept only of the first `watched` states."""
        from scipy.linalg.lapack import dposv

        self.system, self.watched = system, watched
        count, channels, states = system.loadings.shape
        self._gain = np.empty((count, states, channels))
        self._predicted = np.empty((count, watched, states))
        innovation_covariance, covariance = np.empty((count, channels, channels)), np.zeros((states, states))
        for rows in self._chunks():
            noises = system.state_noise[rows, :, None] * np.eye(states)
            steps = zip(system.transitions(rows), noises, system.loadings[rows], strict=True)
            for row, (transition, noise, loadings) in enumerate(steps, rows.start):
                covariance = transition.dot(covariance).dot(transition.T) + noise
                cross = loadings.dot(covariance)
                innovation_covariance[row] = cross.dot(loadings.T) + system.reading_noise[row]
                self._gain[row] = gain = dposv(innovation_covariance[row], cross)[1].T
                self._predicted[row] = covariance[:watched]
                covariance = covariance - gain.dot(cross)
                covariance = (covariance + covariance.T) * 0.5
        self._whitener = np.linalg.inv(np.linalg.cholesky(innovation_covariance))

    def _chunks(self) -> Iterator[slice]:
        count = len(self._gain)
        return (slice(start, min(start + _ROWS_AT_ONCE, count)) for start in range(0, count, _ROWS_AT_ONCE))

    def _onward(self, rows: slice) -> tuple[Floats, Floats]:
        """The matrices that carry each row's prediction, and its readings, into the next row's prediction."""
        following = self.system.transitions(slice(rows.start + 1, rows.stop + 1))
        if len(following) < rows.stop - rows.start:
            following = np.concatenate([following, np.zeros((1, *following.shape[1:]))])
        from_readings = following @ self._gain[rows]
        return following - from_readings @ self.system.loadings[rows], from_readings

    def _forward(self, rows: slice, direct: Floats, inputs: Floats, carried: Floats) -> tuple[Floats, Floats, Floats]:
        """Innovations and predictions for these rows, and what is carried past them. `inputs` is overwritten."""
        from_state, from_readings = self._onward(rows)
        inputs[0] += carried
        passed, width = from_readings @ direct, direct.shape[2]
        inputs[1:, :, :width] += passed[:-1]
        for step, before, after in zip(from_state, inputs, inputs[1:], strict=False):
            after += step.dot(before)
        carried = from_state[-1].dot(inputs[-1])
        carried[:, :width] += passed[-1]
        innovations = -(self.system.loadings[rows] @ inputs)
        innovations[:, :, :width] += direct
        return self._whitener[rows] @ innovations, inputs[:, : self.watched], carried

    def run(self, columns: Columns) -> tuple[Floats, Floats]:
        """Each column's whitened innovations, and the predictions of the watched states that it leads to."""
        count, channels, width = columns.direct.shape
        states, total = len(columns.directions), width + columns.inputs.shape[1]
        innovations, predictions = np.empty((count, channels, total)), np.empty((count, self.watched, total))
        carried, (state, column) = np.zeros((states, total)), np.nonzero(columns.directions)
        for rows in self._chunks():
            inputs = np.zeros((rows.stop - rows.start, states, total))
            inputs[:, state, width + column] = -columns.inputs[rows][:, column] * columns.directions[state, column]
            innovations[rows], predictions[rows], carried = self._forward(rows, columns.direct[rows], inputs, carried)
        return innovations, predictions

    def smooth(self, innovations: Floats, predictions: Floats, directions: Floats) -> Smoothed:
        """The smoothed states, with scores for a disturbance in each state and along each of `directions`.

        The first column of `innovations` and `predictions` is the residual. The others are a square root of the
        coefficients' covariance.
        """
        count, channels, width = innovations.shape
        states = self._gain.shape[1]
        directions = np.hstack([np.eye(states), directions])
        out = Smoothed(
            np.empty((count, directions.shape[1])),
            np.empty((count, directions.shape[1])),
            np.empty((count, channels)),
            np.empty((count, channels, channels)),
            np.empty((count, self.watched, width)),
            np.empty((count, self.watched, self.watched)),
        )
        later_score, later_information = np.zeros((states, width)), np.zeros((states, states))
        for rows in reversed(list(self._chunks())):
            from_state, from_readings = self._onward(rows)
            whitener, predicted = self._whitener[rows], self._predicted[rows]
            whitened = whitener @ self.system.loadings[rows]
            scores = np.concatenate([_transposed(whitened) @ innovations[rows], later_score[None]])
            informations = np.concatenate([_transposed(whitened) @ whitened, later_information[None]])
            for row in reversed(range(len(from_state))):
                step = from_state[row]
                scores[row] += step.T.dot(scores[row + 1])
                informations[row] += step.T.dot(informations[row + 1]).dot(step)
            later_score, later_information = scores[0], informations[0]

            along = directions.T @ scores[:-1]
            out.state_score[rows] = along[:, :, 0]
            known = np.einsum("rsd,sd->rd", informations[:-1] @ directions, directions)
            out.state_information[rows] = known - np.einsum("rdc,rdc->rd", along[:, :, 1:], along[:, :, 1:])
            own = _transposed(whitener) @ innovations[rows] - _transposed(from_readings) @ scores[1:]
            out.reading_score[rows] = own[:, :, 0]
            out.reading_information[rows] = (
                _transposed(whitener) @ whitener
                + _transposed(from_readings) @ informations[1:] @ from_readings
                - own[:, :, 1:] @ _transposed(own[:, :, 1:])
            )
            out.states[rows] = predictions[rows] + predicted @ scores[:-1]
            explained = predicted @ informations[:-1] @ _transposed(predicted)
            out.covariance[rows] = predicted[:, :, : self.watched] - explained
        return out

    def covariance_with(self, weights: Floats) -> Floats:
        """The covariance of each watched state in each row with weighted sums of them, for known coefficients.

        `weights` and the result are both by row, watched state and sum.
        """
        count, channels, states = self.system.loadings.shape
        innovations, out = np.empty((count, channels, weights.shape[2])), np.empty(weights.shape)
        carried = np.zeros((states, weights.shape[2]))
        for rows in self._chunks():
            inputs = _transposed(self._predicted[rows]) @ weights[rows]
            innovations[rows], out[rows], carried = self._forward(
                rows, np.zeros((len(inputs), channels, 0)), inputs, carried
            )
        later = np.zeros_like(carried)
        for rows in reversed(list(self._chunks())):
            from_state = self._onward(rows)[0]
            scores = _transposed(self._whitener[rows] @ self.system.loadings[rows]) @ innovations[rows]
            for row in reversed(range(len(scores))):
                scores[row] += from_state[row].T.dot(later)
                later = scores[row].copy()
                later[: self.watched] += weights[rows.start + row]
            out[rows] += self._predicted[rows] @ scores
        return out
