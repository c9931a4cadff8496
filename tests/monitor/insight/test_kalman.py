"""The filter against the same model written out as one dense Gaussian."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import block_diag

from monitor.insight.model.solver import kalman
from monitor.insight.model.solver.blocks import Noises, System

ROWS, STATES, LASTING, CHANNELS, WATCHED = 153, 5, 3, 2, 2
DRIVEN = [2, 4]


@pytest.fixture(
    params=[(1e7, 1e9), (5e4, 1e9), (5e4, 5e5), (5e4, 0)], ids=["one chunk", "many", "only gains kept", "nothing kept"]
)
def model(request, monkeypatch):
    """A filter, and the dense matrices of its model. Some readings are missing, and some states forget everything."""
    chunk_bytes, memory = request.param
    monkeypatch.setattr(kalman, "_CHUNK_BYTES", chunk_bytes)
    rng = np.random.default_rng(0)
    present, roots = rng.random((ROWS, CHANNELS)) < 0.9, rng.normal(size=(ROWS, CHANNELS, CHANNELS))
    loadings, disturbs = (rng.normal(size=(ROWS, CHANNELS, size)) * present[:, :, None] for size in (STATES, 1))
    decay = rng.uniform(0.5, 1, (ROWS, STATES)) * (rng.random((ROWS, STATES)) < 0.9)
    coupling, noise, learned = rng.random(ROWS), rng.random((ROWS, STATES)), rng.random((ROWS, 3))
    noise[:, DRIVEN] += learned[:, 1:]
    of_readings = disturbs @ disturbs.swapaxes(1, 2) * learned[:, :1, None]
    reading_noise = roots @ roots.swapaxes(1, 2) + np.eye(CHANNELS) + of_readings

    def system(rows):
        noises = Noises(disturbs[rows], DRIVEN, learned[rows])
        couplings = [(0, 2, coupling[rows])]
        return System(present[rows], loadings[rows], reading_noise[rows], decay[rows], couplings, noise[rows], noises)

    transitions = decay[:, :, None] * np.eye(STATES)
    transitions[:, 0, 2] = coupling
    steps = np.eye(ROWS * STATES)
    steps[STATES:, :-STATES] -= block_diag(*transitions[1:])
    from_inputs, seen = np.linalg.inv(steps), block_diag(*loadings)
    prior, have = from_inputs * noise.ravel() @ from_inputs.T, np.ix_(present.ravel(), present.ravel())
    precision = np.zeros((ROWS * CHANNELS,) * 2)
    precision[have] = np.linalg.inv((seen @ prior @ seen.T + block_diag(*reading_noise))[have])
    effects = seen @ from_inputs
    by_variance = [block_diag(*of_readings)]
    by_variance += [effects[:, s::STATES] * learned[:, n] @ effects[:, s::STATES].T for n, s in enumerate(DRIVEN, 1)]
    return kalman.Filter(system, ROWS, WATCHED, LASTING, memory), from_inputs, seen, prior, precision, by_variance


def watched(covariance):
    return covariance.reshape(ROWS, STATES, ROWS, STATES)[:, :WATCHED, :, :WATCHED]


def test_the_filter_gives_what_dense_algebra_does(model):
    """There is one regressor, an input that begins late, whose coefficient has a standard normal prior."""
    found, from_inputs, seen, prior, precision, by_variance = model
    rng = np.random.default_rng(1)
    readings, sizes = rng.normal(size=(ROWS, CHANNELS)), rng.normal(size=ROWS) * (np.arange(ROWS) > 70)
    direction = rng.normal(size=STATES) * (np.arange(STATES) < LASTING)
    path = from_inputs @ np.outer(sizes, direction).ravel()
    columns = np.column_stack([readings.ravel(), seen @ path])

    filtered = found.run(kalman.Columns(lambda r: readings[r, :, None], direction[:, None], lambda r: sizes[r, None]))
    assert filtered.gram == approx(columns.T @ precision @ columns)
    weights = rng.normal(size=(ROWS, WATCHED, 1))
    if_known = watched(prior - prior @ seen.T @ precision @ seen @ prior)
    assert found.covariance_with(weights) == approx(np.einsum("rpsq,sqf->rpf", if_known, weights))
    weights[:100] = 0
    assert found.covariance_with(weights, 100)[100:] == approx(np.einsum("rpsq,sqf->rpf", if_known, weights)[100:])

    variance = 1 / (filtered.gram[1, 1] + 1)
    mixing = np.array([[1, 0], [-variance * filtered.gram[0, 1], variance**0.5]])
    smoothed, each = found.smooth_disturbances(filtered, mixing, range(STATES), np.eye(CHANNELS))
    weighed = precision @ columns[:, 1]
    prior, precision = prior + np.outer(path, path), precision - variance * np.outer(weighed, weighed)
    score, effects = precision @ readings.ravel(), seen @ from_inputs
    posterior = np.einsum("rprq->rpq", watched(prior - prior @ seen.T @ precision @ seen @ prior))
    assert smoothed.states == approx((prior @ seen.T @ score).reshape(ROWS, STATES)[:, :WATCHED])
    assert smoothed.covariance == approx(posterior)
    spread = found.smooth(filtered, mixing).spread
    assert spread @ spread.swapaxes(1, 2) == approx(posterior - np.einsum("rprq->rpq", if_known), abs=1e-6)
    assert each.reading_score.ravel() == approx(score)
    assert each.reading_information.ravel() == approx(np.diag(precision))
    assert each.state_score.ravel() == approx(effects.T @ score, abs=1e-7)  # single precision between chunks
    information = effects.T @ precision @ effects
    assert each.state_information.ravel() == approx(np.diag(information), abs=1e-9)
    assert each.shared_information == approx(np.diag(information, 1)[::STATES], abs=1e-9)
    assert each.gradient == approx([(score @ part @ score - np.sum(precision * part)) / 2 for part in by_variance])
    working = np.array(by_variance) @ score
    assert each.curvature == approx(working @ precision @ working.T / 2)
