"""Work on many bins at once gives what it gives on each alone."""

import numpy as np
import pytest

from monitor.pipeline.periods.bin_statistics import trimmed_spread, without_outliers
from monitor.pipeline.periods.bins import _covers


@pytest.mark.parametrize("size", [6, 31, 140])
def test_statistics_of_full_and_patchy_bins(size):
    random = np.random.default_rng(size)
    rows = np.round(random.standard_t(2, (60, size)), 1)
    rows[random.random(rows.shape) < random.choice([0, 0, 0.1, 0.9], (60, 1))] = np.nan
    rows, count = np.sort(rows), np.sum(~np.isnan(rows), axis=1)
    for statistic in (without_outliers, lambda *some: trimmed_spread(*some, 0.05)):
        alone = np.hstack([statistic(rows[[row]], count[[row]]) for row in range(60)])
        assert np.array_equal(statistic(rows, count), alone, equal_nan=True)


def test_a_slow_sensor_covers_a_bin_unless_it_falls_silent():
    times = np.tile(np.arange(100.0), (5, 1))
    heard = [range(0, 100, 10), range(0, 60, 10), range(40, 100, 2), [*range(0, 30, 3), *range(70, 100, 3)], [0, 99]]
    rows = np.array([[1 if second in each else np.nan for second in range(100)] for each in heard])
    covered = _covers("main_rpm", rows, times, np.array([len(each) for each in heard]), 0.8)
    assert covered.tolist() == [True, False, False, False, False]
