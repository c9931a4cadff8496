import math

from pytest import approx

from drivers.block import Block
from drivers.reading import Report
from drivers.settings import Source
from monitor.pipeline.sampling.sampler import Sampler
from monitor.pipeline.sampling.true_wind import with_true_wind
from tests.support.data import table

MAIN, SPARE = Source(name="main", port="a", priority=1), Source(name="spare", port="b")


def sampled(readings, until, name="stw_knots"):
    """Readings are (time, value), and optionally the source."""
    sampler = Sampler([SPARE, MAIN])
    for time, value, *source in sorted(readings, key=lambda reading: reading[0]):
        sampler.add(time, source[0] if source else MAIN, Report("", 0, {name: value}))
    sampler.advance(until)
    return {time: values[name] for time, values in sampler.take()}


def test_fast_readings_are_averaged_and_angles_circularly():
    assert sampled([(0.1, 10), (0.5, 11), (0.9, 15), (1.0, 7)], 2) == {0: 12, 1: 7}
    assert sampled([(0.1, 358), (0.6, 4)], 1, "heading_deg") == {0: 1}
    assert sampled([(0.1, 359.999)], 1, "heading_deg") == {0: 0}
    assert sampled([(0.1, 179), (0.6, -177)], 1, "lon_deg") == {0: -179}


def test_a_reading_is_held_for_five_seconds_or_three_of_its_intervals():
    assert max(sampled([(t, 10) for t in range(10)], 100)) == 9 + 5
    slow = sampled([(t, t) for t in (0, 20, 40)], 500, "water_temp_c")
    assert (slow[39], max(slow)) == (20, 40 + 60)


def test_an_outage_is_not_taken_for_the_usual_interval():
    assert max(sampled([(t, 10) for t in (0, 1, 2, 3, 1000)], 5000)) == 1005


def test_an_empty_reading_ends_the_hold():
    assert sampled([(0, 42), (2.5, math.nan)], 9, "depth_m") == {0: 42, 1: 42}


def test_two_sources_fail_over_and_are_never_mixed_or_flipped_between():
    flaky = [(t + 0.5, 10) for t in [*range(10), 30, 31, 50, *range(70, 200)]]
    found = sampled(flaky + [(t + 0.2, 12, SPARE) for t in range(200)], 200)
    assert [found[t] for t in range(200)] == [10] * 15 + [12] * 115 + [10] * 70


def test_after_the_clock_steps_back_nothing_is_held_or_lost():
    sampler = Sampler([MAIN])
    for time, name in ((1000, "stw_knots"), (100, "sog_knots")):
        sampler.add(time, MAIN, Report("", 0, {name: 5}))
    sampler.finish()
    assert sampler.take() == [(1000, {"stw_knots": 5}), (100, {"sog_knots": 5})]


def test_true_wind_matches_the_coaps_cases():
    for case in table("true_wind_coaps"):
        values = {
            "cog_deg": case["cog_deg"],
            "sog_knots": case["sog"] * 3600 / 1852,
            "heading_deg": case["heading_deg"],
            "wind_rel_dir_deg": case["rel_wind_dir_deg"],
            "wind_rel_speed_ms": case["rel_wind_speed"],
        }
        ((_, found),) = with_true_wind(Block.of([(0, values)])).samples()
        assert found["wind_true_speed_ms"] == approx(case["true_wind_speed"], abs=0.006)
        if case["true_wind_speed"]:
            assert found["wind_true_dir_deg"] == approx(case["true_wind_dir_deg"] % 360, abs=0.06)
