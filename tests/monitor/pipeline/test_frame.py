import numpy as np
from pytest import approx

from monitor.pipeline.frame import unit_vectors


def test_unit_vectors_are_cosine_and_sine_whether_looked_up_or_not():
    degrees = np.array([0, 0.1, 60, 123.4, 123.45, 359.9, 360, 360.1, -30, 1e6, np.nan])
    vectors = unit_vectors(degrees)
    assert vectors.real == approx(np.cos(np.radians(degrees)), abs=1e-15, nan_ok=True)
    assert vectors.imag == approx(np.sin(np.radians(degrees)), abs=1e-15, nan_ok=True)
