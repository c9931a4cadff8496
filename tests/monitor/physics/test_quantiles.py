import numpy as np
import pytest
from pytest import approx
from scipy import stats

from monitor.physics.quantiles import normal_quantile, student_quantile


def test_normal_quantiles_are_scipys():
    probabilities = np.array([[1e-12, 0.25], [0.25, 1 - 1e-12]])
    assert normal_quantile(probabilities) == approx(stats.norm.ppf(probabilities), rel=1e-12)


@pytest.mark.parametrize("probability", [0.6, 0.975, 0.9999, 1 - 1e-7])
def test_students_quantiles_are_scipys(probability):
    freedom = np.array([*range(1, 40), 100, 1000, 8192])
    assert student_quantile(freedom, probability) == approx(stats.t.ppf(probability, freedom), rel=1e-8)
