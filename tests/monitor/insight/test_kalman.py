"""The filter against the same model written out as one dense Gaussian."""

import numpy as np
from pytest import approx
from scipy.linalg import block_diag

from monitor.insight.model.solver.kalman import Columns, Filter, System

ROWS, STATES, CHANNELS, WATCHED = 150, 3, 2, 2


def test_the_filter_gives_what_dense_algebra_does():
    rng = np.random.default_rng(0)
    roots = rng.normal(size=(ROWS, CHANNELS, CHANNELS))
    system = System(
        loadings=rng.normal(size=(ROWS, CHANNELS, STATES)),
        reading_noise=roots @ roots.swapaxes(1, 2) + np.eye(CHANNELS),
        decay=rng.uniform(0.5, 1, (ROWS, STATES)),
        couplings=[(0, 2, rng.uniform(0, 1, ROWS))],
        state_noise=rng.uniform(0, 1, (ROWS, STATES)),
    )
    readings, direction, sizes = rng.normal(size=(ROWS, CHANNELS)), rng.normal(size=STATES), rng.normal(size=ROWS)
    weights = rng.normal(size=(ROWS, WATCHED, 1))

    steps = np.eye(ROWS * STATES)
    steps[STATES:, :-STATES] -= block_diag(*system.transitions(slice(1, None)))
    from_inputs, seen = np.linalg.inv(steps), block_diag(*system.loadings)
    prior = from_inputs * system.state_noise.ravel() @ from_inputs.T
    precision = np.linalg.inv(seen @ prior @ seen.T + block_diag(*system.reading_noise))
    columns = np.column_stack([readings.ravel(), seen @ from_inputs @ np.outer(sizes, direction).ravel()])
    means = (prior @ seen.T @ precision @ readings.ravel()).reshape(ROWS, STATES)
    posterior = (prior - prior @ seen.T @ precision @ seen @ prior).reshape(ROWS, STATES, ROWS, STATES)
    posterior = posterior[:, :WATCHED, :, :WATCHED]

    kalman = Filter(system, WATCHED)
    innovations, predictions = kalman.run(Columns(readings[:, :, None], direction[:, None], sizes[:, None]))
    flat = innovations.reshape(-1, 2)
    assert flat.T @ flat == approx(columns.T @ precision @ columns)
    found = kalman.smooth(innovations[:, :, :1], predictions[:, :, :1], np.zeros((STATES, 0)))
    assert found.states[:, :, 0] == approx(means[:, :WATCHED])
    assert found.covariance == approx(np.einsum("rprq->rpq", posterior))
    assert found.reading_score.ravel() == approx(precision @ readings.ravel())
    assert np.einsum("rcc->rc", found.reading_information).ravel() == approx(np.diag(precision))
    effects = seen @ from_inputs
    assert found.state_score.ravel() == approx(effects.T @ precision @ readings.ravel())
    assert found.state_information.ravel() == approx(np.diag(effects.T @ precision @ effects))
    assert kalman.covariance_with(weights) == approx(np.einsum("rpsq,sqf->rpf", posterior, weights))
