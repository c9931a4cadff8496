import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from drivers.block import Block
from monitor.pipeline.frame import Frame
from monitor.pipeline.periods.segmenter import Segmenter
from tests.support.build import T0, measured, samples, ship

NOISE = np.random.default_rng(1).standard_normal(600)
SHORT_BINS = {"steady": {"bin_s": 20, "max_period_s": 100}}


def eventful(seed, interval, count=700):
    """Changes of speed, gaps, spikes, sensors that come and go, and a clock that steps back."""
    rng = np.random.default_rng(seed)
    level = np.repeat(rng.choice([0, 0.9, 1, 1, 1.005, 1.02], count // 50), 50)

    def patchy(values):
        return np.where(np.repeat(rng.random(count // 35) < 0.25, 35) | (rng.random(count) < 0.03), np.nan, values)

    block = samples(
        count,
        interval=interval,
        stw_knots=13 * level + rng.normal(0, 0.05, count) + 9 * (rng.random(count) < 0.01),
        main_rpm=104 * level,
        main_torque_knm=patchy(410 * level**2 * rng.normal(1, 0.006, count)),
        heading_deg=rng.normal(0, 1.2, count) % 360,
        wind_rel_speed_ms=patchy(rng.uniform(5, 9, count)),
        wind_rel_dir_deg=rng.normal(0, 20, count) % 360,
        depth_m=patchy(rng.uniform(80, 90, count)),
        draught_mid_m=patchy(10 + level),
        displacement_t=patchy(45_000 + 1000 * level),
    )
    jumps = rng.choice([0, 2, 9, 400, -90], count, p=[0.975, 0.01, 0.008, 0.005, 0.002])
    return Block(block.time + interval * np.cumsum(jumps), block.columns)


def as_the_daemon_sends(block):
    """Without the channels that have no value."""
    return Block.of(block.samples())


@given(st.integers(0, 999), st.sampled_from([1, 10, 600, 86_400]), st.lists(st.integers(0, 700), max_size=40))
def test_cutting_the_input_anywhere_gives_the_same_periods(seed, interval, cuts):
    whole = eventful(seed, interval)
    edges = [0, *sorted(cuts), 700]
    pieces = [as_the_daemon_sends(whole[start:stop]) for start, stop in itertools.pairwise(edges)]
    expected = measured([whole], interval, **SHORT_BINS)
    assert sum(period["samples"] for period in expected) == 700
    assert measured(pieces, interval, **SHORT_BINS) == expected


@pytest.mark.parametrize("seed", range(4))
def test_a_second_at_a_time_gives_the_same_periods(seed):
    whole, segmenter, found = eventful(seed, 1), Segmenter(ship(**SHORT_BINS)), []
    for row, time in enumerate(whole.time):
        found += [segmenter.advance(time), segmenter.push(as_the_daemon_sends(whole[row : row + 1]))]
    assert list(Frame.join([*found, segmenter.finish()]).rows()) == measured([whole], **SHORT_BINS)


@pytest.mark.parametrize(
    ("channel", "level", "limit", "status"),
    [
        ("stw_knots", 13, 0.65, "unsteady_speed"),
        ("main_rpm", 104, 1.04, "unsteady_rpm"),
        ("main_torque_knm", 410, 4.1, "unsteady_torque"),
        ("heading_deg", 360, 2, "unsteady_heading"),
        ("cog_deg", 360, 2, "unsteady_heading"),
    ],
)
def test_each_limit_on_spread(channel, level, limit, status):
    def verdict(share):
        values = level + share * limit * NOISE / NOISE.std()
        block = samples(interval=5, **{channel: values % 360 if level == 360 else values})
        (period,) = measured([block], 5, steady={"bin_s": 3000})
        return period["steady"]

    assert (verdict(0.9), verdict(1.1)) == ("steady", status)


def test_angles_and_wind_are_averaged_round_the_circle():
    swing = np.resize([359.0, 1.0], 600)
    (period,) = measured([samples(heading_deg=swing, wind_rel_speed_ms=10, wind_rel_dir_deg=np.resize([300, 60], 600))])
    assert (period["heading_deg"] + 180) % 360 == approx(180)
    assert period["heading_deg.std"] == approx(1)
    assert period["wind_rel_speed_ms"] == approx(5)


def test_spikes_leave_the_mean_alone():
    torque = 410 + NOISE
    torque[::60] = 4000
    (period,) = measured([samples(main_torque_knm=torque)])
    assert period["main_torque_knm"] == approx(410, abs=0.2)
    assert 585 <= period["main_torque_knm.n"] <= 590


def test_a_slow_ramp_is_cut_into_short_periods():
    periods = measured([samples(main_rpm=np.linspace(100, 108, 600))])
    assert {period["steady"] for period in periods} == {"steady"}
    assert [period["samples"] for period in periods] == [120] * 5


def test_periods_end_at_their_cap_and_at_a_gap():
    periods = measured([samples(1500), samples(130, start=T0 + 1530)])
    spans = [(p["start"] - T0, p["end"] - T0, p["steady"]) for p in periods]
    assert spans == [
        (0, 600, "steady"),
        (600, 1200, "steady"),
        (1200, 1500, "steady"),
        (1530, 1650, "steady"),
        (1650, 1660, "incomplete"),
    ]


@pytest.mark.parametrize(("count", "status"), [(48, "steady"), (47, "incomplete")])
def test_a_bin_needs_four_fifths_of_its_samples(count, status):
    assert measured([samples(count)])[0]["steady"] == status


def test_a_channel_with_its_own_slower_pace_still_counts():
    sparse = np.where(np.arange(600) % 4, np.nan, 2.0)
    assert measured([samples(rudder_deg=sparse)])[0]["rudder_deg"] == 2


def test_means_of_minutes_need_one_like_neighbour():
    speeds, rpms = [13, 13.3, 15, 10, 10.1, 10.1, 10.1], [104, 105, 120, 80, 85, 90, 90]
    periods = measured([samples(7, interval=600, stw_knots=speeds, main_rpm=rpms)], 600)
    assert [p["steady"] for p in periods] == [
        "steady",
        "steady",
        "unsteady_speed",
        "unsteady_rpm",
        "unsteady_rpm",
        "steady",
        "steady",
    ]
    assert {p["steady_rule"] for p in periods} == {"neighbours"}


def test_noon_reports_get_no_test():
    periods = measured([samples(3, interval=86_400, stw_knots=[9, 15, 11])], 86_400)
    assert [(p["steady"], p["steady_rule"], p["end"] - p["start"]) for p in periods] == [
        ("steady", "hours", 86_400)
    ] * 3


def test_slow_values_are_kept_but_not_a_displacement_from_another_cargo():
    nan = np.nan
    block = samples(
        4,
        interval=86_400,
        water_temp_c=[21, nan, nan, nan],
        displacement_t=[49_000, nan, nan, nan],
        draught_mid_m=[11, nan, 10.95, 7],
    )
    periods = measured([block], 86_400)
    assert [p["water_temp_c"] for p in periods] == [21] * 4
    assert [p.get("displacement_t") for p in periods] == [49_000, 49_000, 49_000, None]
