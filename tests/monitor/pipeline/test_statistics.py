import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from monitor.pipeline.periods.bin_statistics import trimmed_spread, without_outliers

# Rosner (1983), as in the NIST/SEMATECH e-Handbook 1.3.5.17.3: the three largest are outliers.
ROSNER = """-0.25 0.68 0.94 1.15 1.20 1.26 1.26 1.34 1.38 1.43 1.49 1.49 1.55 1.56 1.58 1.65 1.69 1.70 1.76 1.77 1.81
1.91 1.94 1.96 1.99 2.06 2.09 2.10 2.14 2.15 2.23 2.24 2.26 2.35 2.37 2.40 2.47 2.54 2.62 2.64 2.90 2.92 2.92 2.93
3.21 3.26 3.30 3.59 3.68 4.30 4.64 5.34 5.42 6.01"""


def as_rows(values):
    return np.sort(np.array([values], dtype=float)), np.array([np.isfinite(values).sum()])


def test_trimmed_spread_reads_sigma_on_normal_data():
    quantiles = stats.norm.ppf((np.arange(2000) + 0.5) / 2000, 10, 3)
    mean, spread = trimmed_spread(*as_rows(quantiles), 0.05)
    assert (mean[0], spread[0]) == approx((10, 3), rel=1e-3)
    assert np.std(quantiles[100:-100]) / spread[0] == approx(0.7893, abs=5e-5)


def test_esd_finds_rosners_masked_outliers():
    values = [float(word) for word in ROSNER.split()]
    kept = without_outliers(*as_rows(values), most_share=0.2)
    assert (kept.n[0], kept.mean[0]) == approx((51, np.mean(values[:-3])))


def test_a_constant_signal_has_no_outliers_but_its_spike_is_one():
    assert without_outliers(*as_rows([0.1] * 60)).n[0] == 60
    kept = without_outliers(*as_rows([0.1] * 59 + [9000]))
    assert (kept.n[0], kept.mean[0], kept.variance[0]) == (59, 0.1, 0)


def by_the_book(values):
    left, best = list(values), list(values)
    for _ in range(max(1, len(values) // 10)):
        n, worst = len(left), max(left, key=lambda value: abs(value - np.mean(left)))
        t = stats.t.ppf(1 - 0.05 / (2 * n), n - 2)
        significant = abs(worst - np.mean(left)) / np.std(left, ddof=1) > (n - 1) * t / np.sqrt((n - 2 + t**2) * n)
        left.remove(worst)
        best = list(left) if significant else best
    return best


@given(st.integers(0, 10_000), st.integers(8, 80))
def test_esd_agrees_with_the_textbook_procedure(seed, count):
    values = np.random.default_rng(seed).standard_t(2, count) + 100
    kept, expected = without_outliers(*as_rows([*values, np.nan, np.nan])), by_the_book(values)
    assert (kept.n[0], kept.mean[0], kept.variance[0]) == approx((len(expected), np.mean(expected), np.var(expected)))
