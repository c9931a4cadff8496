"""Two small learners. A trained one is plain lists and numbers, ready for JSON."""

from typing import Any

import numpy as np

from drivers.channels import Floats, Mask

Learner = dict[str, Any]

LAYERS = {"deep_elm": (25, 25, 25), "ridge": ()}
_PENALTY = 0.01
_BEYOND = 0.05
"""How far past its training range, as a share of that range, a learner is still believed."""


def _ridge(inputs: Floats, targets: Floats) -> Floats:
    return np.linalg.solve(inputs.T @ inputs + _PENALTY * np.eye(inputs.shape[1]), inputs.T @ targets).astype(float)


def _logistic(values: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(values / 2)


def _with_ones(values: Floats) -> Floats:
    return np.column_stack([values, np.ones(len(values))])


def _scaled(learner: Learner, inputs: Floats) -> Floats:
    return (inputs - learner["low"]) / np.maximum(np.subtract(learner["high"], learner["low"]), 1e-9)


def _layer(values: Floats, weights: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Its output, and its weights with a bias. Each neuron is spread over its sigmoid's bend, or it would be linear."""
    sums = values @ weights
    gain = 1 / np.maximum(sums.std(axis=0), 1e-9)
    scaled = np.vstack([weights * gain, rng.uniform(-1.5, 1.5, len(gain)) - sums.mean(axis=0) * gain])
    return _logistic(_with_ones(values) @ scaled), scaled


def train(kind: str, inputs: Floats, targets: Floats) -> Learner:
    """A trained learner of a kind in `LAYERS`.

    A deep extreme learning machine has random sigmoid layers, each trained as an autoencoder. Ridge has none.
    """
    learner: Learner = {
        "kind": kind,
        "low": inputs.min(axis=0).tolist(),
        "high": inputs.max(axis=0).tolist(),
        "layers": [],
    }
    values, rng = _scaled(learner, inputs), np.random.default_rng(0)
    for width in LAYERS[kind]:
        hidden = _layer(values, rng.uniform(-1, 1, (values.shape[1], width)), rng)[0]
        values, weights = _layer(values, _ridge(hidden - 0.5, values - values.mean(axis=0)).T, rng)
        learner["layers"].append(weights.tolist())
    learner["mean"] = float(targets.mean())
    learner["output"] = _ridge(_with_ones(values), targets - learner["mean"]).tolist()
    return learner


def predict(learner: Learner, inputs: Floats) -> tuple[Floats, Mask]:
    """The prediction, and whether each row is inside the range that it was trained on."""
    values = _scaled(learner, inputs)
    inside = np.asarray(((values >= -_BEYOND) & (values <= 1 + _BEYOND)).all(axis=1))
    for weights in learner["layers"]:
        values = _logistic(_with_ones(values) @ np.array(weights))
    return learner["mean"] + _with_ones(values) @ learner["output"], inside
