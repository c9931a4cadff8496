"""A state-space model, with several rows taken as one step, so that the work is done in few, large matrix products.

The model is  state[t] = T[t] state[t-1] + input[t] + noise,  and  readings[t] = Z[t] state[t] + noise.
A block's outputs are, in order: its rows' readings, the state in its last row, and its rows' watched states.
The first states are lasting, and may gain from inputs and from each other. The others are transient, and only decay.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Indices, Mask

_LEAST_VARIANCE = 1e-16
"""Added to each state in each block, since one that is known exactly has no Cholesky factor."""
_LEAST_DECAY = 1e-12
"""A transient state keeps at least this share from row to row, so that its decay can be divided by."""


class Noises(NamedTuple):
    """The parts of a system's noise whose sizes are learned: first those of the readings, then those of the states."""

    loadings: Floats
    """How each of the first moves the readings, by row, channel and noise."""
    states: Sequence[int]
    """The state that each of the others drives."""
    variances: Floats
    """By row and noise."""


class System(NamedTuple):
    """The model's matrices for some rows, with the row as first axis."""

    present: Mask
    """Which readings there are. The others have no loadings."""
    loadings: Floats
    reading_noise: Floats
    """The covariance among a row's readings."""
    decay: Floats
    """The diagonal of T."""
    couplings: Sequence[tuple[int, int, Floats]]
    """The rest of T, as the state that gains, the state that it gains from, and how much."""
    state_noise: Floats
    """The variance that each state gains. In the first row it is the prior's."""
    learned: Noises

    def transitions(self, states: int) -> Floats:
        """The matrix T among the first `states`, for each row."""
        out = np.zeros((len(self.decay), states, states))
        out.reshape(len(out), -1)[:, :: states + 1] = self.decay[:, :states]
        for gainer, source, size in self.couplings:
            out[:, gainer, source] = size
        return out


class Responses(NamedTuple):
    """How each block's outputs move."""

    to_inputs: Floats
    """By block, row, lasting state and output."""
    to_start: Floats
    """With the state before the block, by block, output and state."""
    remaining: Floats
    """The share of each transient state that is left of that, by block, row and state.

    A row's input to such a state moves the outputs from that row on by `to_start` over this.
    """
    row_of: Indices
    """For each of the readings and last states, the row in the block to which it belongs."""

    @property
    def transient(self) -> Floats:
        """`to_start` of the readings and the last state, for the transient states."""
        return self.to_start[:, : len(self.row_of), self.to_inputs.shape[2] :]


class Gains(NamedTuple):
    """What the filter has found for some blocks, whatever the readings are. The first axis is the block."""

    step: Floats
    """Turns the readings and the error of the state before into whitened innovations and the last state's error."""
    watched_covariance: Floats
    """Of the watched states with all outputs, given the earlier blocks."""
    watched_to_start: Floats
    root: Floats
    """A square root of the state's covariance after the last of these blocks."""


def transposed(matrices: Floats) -> Floats:
    return matrices.swapaxes(-1, -2)


def diagonal_blocks(matrices: Floats, count: int, size: int) -> Floats:
    """A view of the first `count` squares of this size on each matrix's diagonal, which can be written to."""
    corner = matrices[:, : count * size, : count * size].reshape(len(matrices), count, size, count, size)
    return np.einsum("kicid->kicd", corner)


def responses(system: System, size: int, watched: int, lasting: int) -> Responses:
    """The responses of blocks of `size` rows. The first `watched` states are outputs in each row."""
    _, channels, states = system.loadings.shape
    back = transposed(system.transitions(lasting).reshape(-1, size, lasting, lasting))
    loadings = system.loadings.reshape(-1, size, channels, states)
    read, carried = size * channels, size * channels + states
    to_inputs = np.zeros((len(back), size, lasting, carried + size * watched))
    to_inputs[:, -1, :, read : read + lasting] = np.eye(lasting)
    own = to_inputs[..., :read].reshape(-1, size, lasting, size, channels)
    np.einsum("krsrc->krcs", own)[:] = loadings[..., :lasting]
    np.einsum("krsrs->krs", to_inputs[:, :, :watched, carried:].reshape(-1, size, watched, size, watched))[:] = 1
    for row in range(size - 1, 0, -1):
        to_inputs[:, row - 1] += back[:, row] @ to_inputs[:, row]

    remaining = np.maximum(system.decay[:, lasting:], _LEAST_DECAY).reshape(len(back), size, -1).cumprod(axis=1)
    to_start = np.zeros((len(back), to_inputs.shape[3], states))
    to_start[:, :, :lasting] = transposed(back[:, 0] @ to_inputs[:, 0])
    to_start[:, :read, lasting:] = (loadings[..., lasting:] * remaining[:, :, None]).reshape(len(back), read, -1)
    np.einsum("kss->ks", to_start[:, read + lasting : carried, lasting:])[:] = remaining[:, -1]
    return Responses(to_inputs, to_start, remaining, np.minimum(np.arange(carried) // channels, size - 1))


def _own_covariance(system: System, moved: Responses) -> Floats:
    """The covariance of each block's outputs if the state before it were known.

    Among the readings and the last state, only the lower triangle holds.
    """
    count, size, lasting, outputs = moved.to_inputs.shape
    present, channels, carried = system.present, system.present.shape[1], len(moved.row_of)
    scaled = moved.to_inputs.reshape(count, -1, outputs) * np.sqrt(system.state_noise[:, :lasting]).reshape(
        count, -1, 1
    )
    covariance = transposed(scaled) @ scaled
    gathered = np.cumsum(system.state_noise[:, lasting:].reshape(count, size, -1) / moved.remaining**2, axis=1)
    covariance[:, :carried, :carried] += moved.transient @ transposed(moved.transient * gathered[:, moved.row_of])
    noise = np.where(present[:, :, None] & present[:, None, :], system.reading_noise, np.eye(channels))
    diagonal_blocks(covariance, size, channels)[:] += noise.reshape(count, size, channels, channels)
    np.einsum("kii->ki", covariance)[:, size * channels : carried] += _LEAST_VARIANCE
    return covariance


def _inverse_of_lower(lower: Floats) -> Floats:
    """The inverses of lower triangular matrices, by forward substitution in all of them at once."""
    size = lower.shape[1]
    out, scale = np.zeros_like(lower), 1 / np.einsum("kii->ki", lower)
    np.einsum("kii->ki", out)[:] = scale
    scaled = lower * -scale[:, :, None]
    for row in range(1, size):
        out[:, row : row + 1, :row] = scaled[:, row : row + 1, :row] @ out[:, :row, :row]
    return out


def gains(system: System, moved: Responses, root: Floats) -> Gains:
    """The Kalman gains of these blocks. `root` is a square root of the state's covariance before them."""
    covariance, carried, present = _own_covariance(system, moved), len(moved.row_of), system.present
    count, read = len(covariance), carried - len(root)
    lower = np.empty((count, carried, read))
    for block, (joint, to_start) in enumerate(zip(covariance, moved.to_start, strict=True)):
        inherited = to_start.dot(root)
        joint += inherited.dot(inherited.T)
        factor = np.linalg.cholesky(joint[:carried, :carried])
        lower[block], root = factor[:, :read], factor[read:, read:]

    step = np.empty((count, carried, carried))
    step[:, :read, :read] = whitener = _inverse_of_lower(lower[:, :read]) * present.reshape(count, 1, read)
    step[:, read:, :read] = -lower[:, read:] @ whitener
    step[:, :, read:] = step[:, :, :read] @ moved.to_start[:, :read]
    step[:, read:, read:] += moved.to_start[:, read:carried]
    return Gains(step, covariance[:, carried:].copy(), moved.to_start[:, carried:].copy(), root.copy())


def forward(step: Floats, stacked: Floats, read: int) -> Floats:
    """The whitened innovations. `stacked` has each block's readings over the inputs to the state before it.

    It has one block more than `step`, and the errors of the predicted states are added to those inputs.
    """
    for onward, before, after in zip(step[:, read:], stacked, stacked[1:, read:], strict=False):
        after += onward.dot(before)
    return step[:, :read] @ stacked[:-1]


def backward(step: Floats, own: Floats, later: Floats) -> Floats:
    """The score of the state before each block and after the last, from each block's `own` part and the `later` one."""
    out, read = np.concatenate([own, later[None]]), step.shape[1] - len(later)
    for back, before, after in zip(transposed(step[::-1, read:, read:]), out[-2::-1], out[::-1], strict=False):
        before += back.dot(after)
    return out


def output_scores(step: Floats, innovations: Floats, later: Floats) -> Floats:
    """The scores of each block's readings and last state, from the `later` blocks' scores of that state."""
    read = innovations.shape[1]
    out = np.concatenate([innovations, later], axis=1)
    out[:, :read] = transposed(step[:, :, :read]) @ out
    return out
