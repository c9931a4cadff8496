"""What the smoother says of a disturbance in each row (de Jong and Penzer 1998), and so of the size of each noise.

`score` is that of each block's readings and last state, by block, output and column. The first column is the residual's
and the others are a square root of the coefficients' covariance. `information` is theirs for known coefficients.
"""

from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.insight.model.solver.blocks import Noises, Responses, backward, diagonal_blocks, output_scores, transposed


class OfRows(NamedTuple):
    """The score and information of a disturbance, for each row of some blocks, and every state and channel."""

    state_score: Floats
    state_information: Floats
    shared_information: Floats
    """Between the first two states."""
    reading_score: Floats
    reading_information: Floats


def disturbances(moved: Responses, score: Floats, information: Floats) -> OfRows:
    """The disturbances in the rows of these blocks."""
    (blocks, size, lasting, _), carried = moved.to_inputs.shape, len(moved.row_of)
    rows, read = blocks * size, carried - moved.to_start.shape[2]
    residual, information = score[:, :, :1], information - score[:, :, 1:] @ transposed(score[:, :, 1:])
    effects = moved.to_inputs.reshape(blocks, size * lasting, -1)[:, :, :carried]
    weighed = effects @ information

    # A transient state's sums run over the outputs from each row on, so each pair of them is counted at the earlier.
    onward = (moved.row_of >= np.arange(size)[:, None]).astype(float)
    pairs, transient = np.sign(moved.row_of - moved.row_of[:, None]) + 1.0, moved.transient
    scores = effects @ residual, onward @ (transient * residual) / moved.remaining
    informations = (
        np.vecdot(weighed, effects),
        onward @ (information * pairs @ transient * transient) / moved.remaining**2,
    )
    return OfRows(
        np.hstack([each.reshape(rows, -1) for each in scores]),
        np.hstack([each.reshape(rows, -1) for each in informations]),
        np.vecdot(weighed[:, ::lasting], effects[:, 1::lasting]).ravel(),
        residual[:, :read].reshape(rows, -1),
        diagonal_blocks(information, size, read // size).reshape(rows, read // size, -1),
    )


def _effects(noises: Noises, moved: Responses, estimated: Floats) -> Floats:
    """What each noise, at its `estimated` value in each row, adds to its own block's readings and last state."""
    (blocks, size, lasting, _), carried = moved.to_inputs.shape, len(moved.row_of)
    _, channels, direct = noises.loadings.shape
    out = np.zeros((blocks, carried, estimated.shape[1]))
    out[:, : size * channels, :direct] = (noises.loadings * estimated[:, None, :direct]).reshape(blocks, -1, direct)
    states, inputs = np.array(noises.states), estimated[:, direct:].reshape(blocks, size, -1)
    first, rest = np.flatnonzero(states < lasting), np.flatnonzero(states >= lasting)
    to_inputs = moved.to_inputs[:, :, states[first], :carried]
    out[:, :, direct + first] = np.einsum("krno,krn->kon", to_inputs, inputs[:, :, first])
    gathered = np.cumsum(inputs[:, :, rest] / moved.remaining[:, :, states[rest] - lasting], axis=1)
    out[:, :, direct + rest] = moved.transient[:, :, states[rest] - lasting] * gathered[:, moved.row_of]
    return out


class NoiseSums:
    """The gradient and the average information of the learned variances, summed from the last block to the first."""

    def __init__(self, noises: int, states: int, coefficients: int) -> None:
        self.gradient, self._products = np.zeros(noises), np.zeros((noises, noises))
        self._explained, self._later = np.zeros((coefficients, noises)), np.zeros((states, noises))

    def add(
        self, noises: Noises, moved: Responses, step: Floats, each: OfRows, score: Floats, information: Floats
    ) -> None:
        """Adds the blocks that come just before those added so far. `step` is that of their gains."""
        loadings, states, variances = noises
        scores = np.hstack([np.einsum("rc,rcn->rn", each.reading_score, loadings), each.state_score[:, states]])
        of_readings = np.einsum("rcn,rcn->rn", each.reading_information @ loadings, loadings)
        informations = np.hstack([of_readings, each.state_information[:, states]])
        self.gradient += np.sum(variances * (scores**2 - informations), axis=0) / 2

        effects, carried = _effects(noises, moved, variances * scores), step.shape[1]
        weighed = information @ effects
        later = backward(step, transposed(moved.to_start[:, :carried]) @ weighed, self._later)
        self._later = later[0].copy()
        weighed += 2 * output_scores(step, np.zeros_like(effects[:, : carried - len(self._later)]), later[1:])
        flat = effects.reshape(-1, effects.shape[2])
        self._products += flat.T @ weighed.reshape(flat.shape)
        self._explained += score.reshape(len(flat), -1)[:, 1:].T @ flat

    def curvature(self) -> Floats:
        """The average information (Gilmour et al. 1995), by the logarithms of the variances."""
        return ((self._products + self._products.T) / 2 - self._explained.T @ self._explained) / 2
