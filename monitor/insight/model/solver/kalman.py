"""A Kalman filter and smoother that carries regression columns along (de Jong 1991). Its cost is linear in rows.

A column is one thing that may explain the readings, directly or as an input to the states. The record is worked through
in chunks, and little more than the state between chunks is kept, so that a long record needs little memory.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Indices
from monitor.insight.model.solver.blocks import (
    Gains,
    Responses,
    System,
    backward,
    diagonal_blocks,
    forward,
    gains,
    output_scores,
    responses,
    transposed,
)
from monitor.insight.model.solver.disturbances import NoiseSums, disturbances

Rows = slice | Indices
_READINGS_IN_A_BLOCK, _MOST_ROWS_IN_A_BLOCK = 28, 10
_CHUNK_BYTES, _LONG_RECORD_BYTES, _OF_A_LONG_RECORD = 0.8e6, 7e6, 0.6
"""The size of a chunk's covariances. Where all of them come to more, chunks are smaller, as rows need the memory."""
LITTLE_MEMORY, AMPLE_MEMORY = 7e6, 50e6
"""How many bytes a filter may keep between its passes, in the daemon and elsewhere. The results are the same."""
_MATRICES_OVER_GAINS = 2.7
_RETAINED_BYTES = 16_000_000


class Columns(NamedTuple):
    """Regression columns. The `direct` ones act on the readings, and the others are `inputs` along state `directions`.

    Inputs cost nothing until they begin, so those that begin late should come last.
    """

    direct: Callable[[Rows], Floats]
    """By row, channel and column."""
    directions: Floats
    """By state and column."""
    inputs: Callable[[Rows], Floats]
    """By row and column."""


class Filtered(NamedTuple):
    """Columns that have been run through the filter."""

    columns: Columns
    gram: Floats
    """The products of their whitened innovations."""
    errors: list[Floats]
    """The error of the predicted state before each chunk, by state and column, for the columns that have begun.

    They are in single precision, as on a long record they are the largest thing that is kept.
    """


class Smoothed(NamedTuple):
    """The estimates for each row, given all rows."""

    states: Floats
    """The watched states."""
    covariance: Floats
    """Among the watched states."""
    spread: Floats
    """A square root of the part of it that comes from the coefficients, by row, state and column, if asked for."""


class Disturbances(NamedTuple):
    """The score and information of a disturbance in each row (de Jong and Penzer 1998), and what follows for noises."""

    state_score: Floats
    state_information: Floats
    """By row and state, for the states that were asked for."""
    shared_information: Floats
    """Between the first two states."""
    reading_score: Floats
    reading_information: Floats
    """By row and direction among the channels."""
    gradient: Floats
    """Of the restricted log likelihood, by the logarithm of each learned variance."""
    curvature: Floats
    """The average information among those (Gilmour et al. 1995)."""


class _Chunk(NamedTuple):
    rows: Rows
    """The last row is repeated, without readings, to fill the last block."""
    own: slice
    system: System
    moved: Responses
    gains: Gains


class _Scores(NamedTuple):
    """What a chunk's and all later readings say of the readings and the last state of each block."""

    chunk: _Chunk
    score: Floats
    """By block, output and column."""
    information: Floats
    """If the coefficients were known."""
    states: Floats
    """The watched states, by block, output and column."""


@cache
def keep_freed_memory() -> None:
    """Stops glibc from handing each chunk's arrays back to the system, which would take a third of the fit's time.

    It keeps up to twice the largest block that it has seen freed (mallopt(3), M_MMAP_THRESHOLD). This one is never
    written to, so it takes no memory, and other allocators are not affected.
    """
    np.empty(_RETAINED_BYTES // 2, np.uint8)


class Filter:
    """The Kalman filter of one system, which can filter and smooth any number of columns."""

    def __init__(
        self, system: Callable[[Rows], System], count: int, watched: int, lasting: int, memory: float = AMPLE_MEMORY
    ) -> None:
        """`system` gives the matrices for any of the `count` rows.

        Only the first `watched` states are estimated, and only the first `lasting` may have inputs and couplings.
        All matrices, or else the gains, are kept if they fit in `memory` bytes. The rest is worked out again.
        """
        self._lasting = lasting
        self._system, self._count, self._watched = system, count, watched
        _, self._channels, self._states = system(slice(0, 1)).loadings.shape
        self._size = min(_READINGS_IN_A_BLOCK // self._channels, _MOST_ROWS_IN_A_BLOCK)
        self._read = self._size * self._channels
        self._carried = self._read + self._states
        block_bytes = 8 * (self._carried + self._size * watched) ** 2
        gains_bytes = block_bytes * count / self._size
        blocks = _CHUNK_BYTES * (1 if gains_bytes < _LONG_RECORD_BYTES else _OF_A_LONG_RECORD) / block_bytes
        self._chunk_rows = self._size * max(int(blocks), 1)
        self._chunks = range(-(-count // self._chunk_rows))
        self._keeps_gains, self._keeps_all = gains_bytes < memory, _MATRICES_OVER_GAINS * gains_bytes < memory
        self._roots = [np.zeros((self._states, self._states))]
        self._kept_gains, self._kept_chunks = dict[int, Gains](), dict[int, _Chunk]()

    def _own(self, number: int) -> slice:
        return slice(number * self._chunk_rows, min((number + 1) * self._chunk_rows, self._count))

    def _chunk(self, number: int) -> _Chunk:
        """This chunk's matrices. The one before must have been asked for at some time."""
        if number in self._kept_chunks:
            return self._kept_chunks[number]
        own = self._own(number)
        spare = -own.stop % self._size
        rows = np.minimum(np.arange(own.start, own.stop + spare), own.stop - 1) if spare else own
        system = self._system(rows)
        if spare:
            present = system.present & (np.arange(len(system.present))[::-1, None] >= spare)
            system = system._replace(present=present, loadings=system.loadings * present[:, :, None])
        moved = responses(system, self._size, self._watched, self._lasting)
        found = self._kept_gains.get(number) or gains(system, moved, self._roots[number])
        self._roots[number + 1 : number + 2] = [found.root]
        chunk = _Chunk(rows, own, system, moved, found)
        if self._keeps_gains:
            self._kept_gains[number] = found
        if self._keeps_all:
            self._kept_chunks[number] = chunk
        return chunk

    def _gains(self, number: int) -> Gains:
        return self._kept_gains.get(number) or self._chunk(number).gains

    def _input_effects(self, chunk: _Chunk, columns: Columns, among: Indices) -> tuple[Indices, Floats]:
        """Which of the inputs `among` act in this chunk, and their effects by block, output and column."""
        inputs = columns.inputs(chunk.rows)
        active = among[np.asarray(inputs.any(axis=0))[among]]
        directions, to_inputs = columns.directions[:, active], chunk.moved.to_inputs
        states = np.flatnonzero(directions.any(axis=1))
        shape = len(to_inputs), self._size * len(states)
        sizes = (inputs[:, None, active] * directions[states]).reshape(*shape, len(active))
        return active, transposed(to_inputs[:, :, states].reshape(*shape, to_inputs.shape[3])) @ sizes

    def run(self, columns: Columns) -> Filtered:
        """The columns, filtered."""
        read, width, every = self._read, columns.direct(slice(0, 1)).shape[2], np.arange(columns.directions.shape[1])
        gram, error, errors = np.zeros((width + len(every),) * 2), np.zeros((self._states, width)), list[Floats]()
        for chunk in map(self._chunk, self._chunks):
            errors.append(error.astype(np.float32))
            active, effects = self._input_effects(chunk, columns, every)
            step, direct = chunk.gains.step, columns.direct(chunk.rows)
            del chunk
            begun = max(error.shape[1], width + active.max(initial=-1) + 1)
            stacked = np.zeros((len(effects) + 1, self._carried, begun))
            stacked[:-1, :read, :width] = direct.reshape(-1, read, width)
            stacked[:-1, :read, width + active] = effects[:, :read]
            stacked[1:, read:, width + active] = effects[:, read : self._carried]
            stacked[0, read:, : error.shape[1]] = error
            innovations = forward(step, stacked, read).reshape(-1, begun)
            error = stacked[-1, read:].copy()
            del stacked
            gram[:begun, :begun] += innovations.T @ innovations
        return Filtered(columns, gram, errors)

    def _scores(self, filtered: Filtered, mixing: Floats) -> Iterator[_Scores]:
        """The scores of the columns that `mixing` makes of the filtered ones, from the last chunk to the first."""
        read, carried, columns = self._read, self._carried, filtered.columns
        width = filtered.errors[0].shape[1]
        used = np.flatnonzero(mixing[width:].any(axis=1))
        score, information = np.zeros((self._states, mixing.shape[1])), np.zeros((self._states, self._states))
        for number in reversed(self._chunks):
            chunk, error = self._chunk(number), filtered.errors[number]
            step = chunk.gains.step
            active, effects = self._input_effects(chunk, columns, used)
            effects = effects @ mixing[width + active]
            stacked = np.empty((len(step) + 1, carried, mixing.shape[1]))
            stacked[:-1, :read] = columns.direct(chunk.rows).reshape(-1, read, width) @ mixing[:width]
            stacked[:-1, :read] += effects[:, :read]
            stacked[0, read:], stacked[1:, read:] = error @ mixing[: error.shape[1]], effects[:, read:carried]
            innovations = forward(step, stacked, read)
            predicted = -effects[:, carried:] - chunk.gains.watched_to_start @ stacked[:-1, read:]
            del effects, stacked

            seen = step[:, :read, read:]
            scores = backward(step, transposed(seen) @ innovations, score)
            informations = np.concatenate([transposed(seen) @ seen, information[None]])
            for onward, before, after in zip(
                step[::-1, read:, read:], informations[-2::-1], informations[::-1], strict=False
            ):
                before += onward.T.dot(after).dot(onward)
            score, information = scores[0].copy(), informations[0].copy()

            joint = np.empty_like(step)
            joint[:, read:, read:] = informations[1:]
            joint[:, read:, :read] = informations[1:] @ step[:, read:, :read]
            joint[:, :read, :read] = step[:, :read, :read]
            joint[:, :read, :read] = transposed(step[:, :, :read]) @ joint[:, :, :read]
            joint[:, :read, read:] = transposed(joint[:, read:, :read])
            scores = output_scores(step, innovations, scores[1:])
            predicted += chunk.gains.watched_covariance[:, :, :carried] @ scores
            del innovations, informations
            yield _Scores(chunk, scores, joint, predicted)
            del chunk, scores, joint

    def _empty(self, spread: int) -> Smoothed:
        shape = self._count, self._watched
        return Smoothed(np.empty(shape), np.empty((*shape, self._watched)), np.empty((*shape, spread), np.float32))

    def _fill(self, out: Smoothed, found: _Scores) -> None:
        own, watched, prior = found.chunk.own, self._watched, found.chunk.gains.watched_covariance
        count, shared = own.stop - own.start, prior[:, :, : self._carried]
        states = found.states.reshape(-1, watched, found.states.shape[2])[:count]
        covariance = prior[:, :, self._carried :] - shared @ found.information @ transposed(shared)
        covariance += found.states[:, :, 1:] @ transposed(found.states[:, :, 1:])
        out.covariance[own] = diagonal_blocks(covariance, self._size, watched).reshape(-1, watched, watched)[:count]
        out.states[own], out.spread[own] = states[:, :, 0], states[:, :, 1 : 1 + out.spread.shape[2]]

    def smooth(self, filtered: Filtered, mixing: Floats) -> Smoothed:
        """The smoothed states.

        The first column of `mixing` makes the residual of the filtered columns. The others make a square root of the
        coefficients' covariance.
        """
        out = self._empty(mixing.shape[1] - 1)
        for found in self._scores(filtered, mixing):
            self._fill(out, found)
            del found
        return out

    def smooth_disturbances(
        self, filtered: Filtered, mixing: Floats, states: Sequence[int], directions: Floats
    ) -> tuple[Smoothed, Disturbances]:
        """As `smooth` without the spread, and the disturbances of these states and along these reading `directions`."""
        count, noises = self._count, self._system(slice(0, 1)).learned.variances.shape[1]
        smoothed, sums = self._empty(0), NoiseSums(noises, self._states, mixing.shape[1] - 1)
        by_row = (
            *np.empty((2, count, len(states))),
            np.empty(count),
            *np.empty((2, count, directions.shape[1])),
        )
        for found in self._scores(filtered, mixing):
            self._fill(smoothed, found)
            own, system, moved, step = *found.chunk[1:4], found.chunk.gains.step
            each = disturbances(moved, found.score, found.information)
            sums.add(system.learned, moved, step, each, found.score, found.information)
            parts = (
                each.state_score[:, states],
                each.state_information[:, states],
                each.shared_information,
                each.reading_score @ directions,
                np.einsum("rcd,cd->rd", each.reading_information @ directions, directions),
            )
            for whole, part in zip(by_row, parts, strict=True):
                whole[own] = part[: own.stop - own.start]
            del found, system, moved, step
        return smoothed, Disturbances._make((*by_row, sums.gradient, sums.curvature()))

    def covariance_with(self, weights: Floats, first_row: int = 0) -> Floats:
        """The covariance of each watched state in each row with weighted sums of them, for known coefficients.

        `weights` and the result are both by row, watched state and sum. The rows before `first_row` must have no
        weight, and their result may be left at 0, which saves working through them.
        """
        read, carried, sums = self._read, self._carried, weights.shape[2]
        padded = np.zeros((self._count + -self._count % self._size, *weights.shape[1:]))
        padded[: self._count] = weights
        by_block, blocks = padded.reshape(-1, self._size * self._watched, sums), self._chunk_rows // self._size
        out, innovations, error = np.zeros_like(by_block), dict[int, Floats](), np.zeros((self._states, sums))
        chunks = self._chunks[first_row // self._chunk_rows :]
        for number in chunks:
            found, own = self._gains(number), slice(number * blocks, (number + 1) * blocks)
            effects = transposed(found.watched_covariance) @ by_block[own]
            stacked = np.empty((len(effects) + 1, carried, sums))
            stacked[:-1, :read], stacked[0, read:] = effects[:, :read], error
            stacked[1:, read:] = effects[:, read:carried]
            innovations[number] = forward(found.step, stacked, read)
            out[own], error = effects[:, carried:] + found.watched_to_start @ stacked[:-1, read:], stacked[-1, read:]
        later = np.zeros_like(error)
        for number in reversed(chunks):
            found, own = self._gains(number), slice(number * blocks, (number + 1) * blocks)
            seen = transposed(found.step[:, :read, read:]) @ innovations[number]
            scores = backward(found.step, seen - transposed(found.watched_to_start) @ by_block[own], later)
            outputs, later = output_scores(found.step, innovations[number], scores[1:]), scores[0]
            out[own] -= found.watched_covariance[:, :, :carried] @ outputs
        return out.reshape(padded.shape)[: self._count]
