import pickle
from datetime import UTC, datetime

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx

import hullwatch
from tests.support.build import T0, UNDER_WAY, samples, settings
from tests.support.voyages import DAY, reports

RPM = np.repeat([104, 104, 90, 90], 450) + np.random.default_rng(0).normal(0, 0.1, 1800)
BLOCK = samples(1800, main_rpm=RPM, stw_knots=RPM / 8, main_torque_knm=410 * (RPM / 104) ** 2)


def rows(block):
    return [{"time": time, **values} for time, values in block.samples()]


def test_samples_one_by_one_give_the_periods_of_analyse_as_soon_as_they_end():
    analyser, given = hullwatch.StreamingAnalyser(settings()), []
    for number, row in enumerate(rows(BLOCK)):
        given += [(row["time"], period) for period in analyser.add(row)]
        if number == 1000:
            analyser = pickle.loads(pickle.dumps(analyser))
    periods = [period for _, period in given] + analyser.finish()
    whole = hullwatch.analyse(pa.table({"time": BLOCK.time.astype("datetime64[s]"), **BLOCK.columns}), settings())
    assert [(p.start, p.end, p.status, p.power_norm_kw) for p in periods] == [
        (p["start"], p["end"], p["status"], p["power_norm_kw"]) for p in whole.periods.to_pylist()
    ]
    assert periods[0].is_valid
    assert periods[0].power_kw == approx(0.98 * 2 * np.pi * 104 / 60 * 410, rel=0.002)
    assert len(given) >= 3
    assert all(time - period.end.timestamp() <= 70 for time, period in given)
    assert analyser.result().periods.equals(whole.periods)


def test_periods_have_kpis_once_there_is_a_reference():
    history = rows(reports(np.repeat([0, 0.2], [60, 8]), by_day=0.003, by_voyage=0))
    analyser = hullwatch.StreamingAnalyser(settings(), DAY)
    assert {period.p_k for period in analyser.periods(history[:60])} == {None}
    restarted = hullwatch.StreamingAnalyser(settings(), DAY, reference=analyser.result())
    for each in (analyser, restarted):
        assert [period.p_k for period in each.periods(history[60:])] == approx([0.2] * 8, abs=0.02)


@pytest.mark.parametrize(
    ("sample", "words"),
    [
        ({"stw_knots": 13}, 'with a "time"'),
        ({"time": "yesterday"}, "is not a date or time"),
        ({"time": T0 * 1000}, "Unix time in seconds"),
        ({"time": datetime.fromtimestamp(T0, UTC)}, "is not after that of the last sample"),
        ({"time": T0 + 9, "stw_knot": 13}, 'Did you mean "stw_knots"'),
        ({"time": T0 + 9, "stw_knots": "fast"}, "stw_knots must be a number"),
    ],
)
def test_a_bad_sample_is_refused_and_the_next_is_taken(sample, words):
    analyser, good = hullwatch.StreamingAnalyser(settings()), rows(samples(120))
    analyser.add(good[0])
    with pytest.raises(hullwatch.InputError, match=words):
        analyser.add(sample)
    assert [period.values["samples"] for period in analyser.periods(good[1:])] == [120]


def test_missing_values_pass_and_impossible_ones_are_counted():
    analyser = hullwatch.StreamingAnalyser(settings())
    analyser.add({"time": np.datetime64("2025-03-03"), **UNDER_WAY, "sog_knots": 999, "depth_m": None})
    analyser.finish()
    assert ("input_skipped", "impossible values of sog_knots: 1 skipped.") in analyser.result().warnings
