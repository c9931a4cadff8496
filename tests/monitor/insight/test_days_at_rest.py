"""At rest is only what the data shows."""

import numpy as np
import pytest
from pytest import approx

from drivers.block import Block
from monitor.insight.planning.inputs.day_sums import day_sums
from monitor.insight.planning.inputs.period_sample import period_sample
from monitor.insight.planning.operating_days import recorded_days
from monitor.pipeline.frame import Frame
from monitor.pipeline.whole_record import results_of
from tests.support.build import T0, concluded, samples, ship
from tests.support.voyages import DAY, codes, reports

VOYAGES = reports(np.zeros(120))
"""Ten times: ten days at sea, and two in port."""
AT_SEA = VOYAGES.columns["stw_knots"] > 0
NO_SHAFT = {"main_rpm": None, "main_torque_knm": None}


def totals(block):
    days = recorded_days(day_sums(results_of([block], ship(), DAY), ship().config), ship().config)
    return {name: days[name].sum() for name in ("sailed", "stopped", "in_port", "unknown", "idle")}


def test_reported_port_days_are_at_rest_and_a_lost_report_is_not():
    found = totals(VOYAGES[~np.isin(np.arange(120), [3, 4, 5])])
    assert found == approx({"sailed": 97, "stopped": 20, "in_port": 0, "unknown": 3, "idle": 20 + 3 * 20 / 117})


def test_short_gaps_are_port_calls_if_port_days_are_left_out_but_a_long_gap_is_unknown():
    later = Block(VOYAGES.time + 320 * DAY, VOYAGES.columns)
    found = totals(Block.join([VOYAGES[AT_SEA], later[AT_SEA]]))
    assert found == approx({"sailed": 200, "stopped": 0, "in_port": 36, "unknown": 202, "idle": 36 + 202 * 36 / 236})


def test_what_was_assumed_is_said():
    block = Block.join([VOYAGES[AT_SEA], samples(1, T0 + 150 * DAY, DAY)])
    said = " ".join(concluded(block, DAY)[0]["advice"]["assumptions"])
    assert "18 days in all, are taken as time in port" in said
    assert "For 32 days the data does not show what the ship did" in said


@pytest.mark.parametrize(
    "channels",
    [
        {"stw_knots": None},
        {"stw_knots": 0},
        {"stw_knots": None, "water_temp_c": 3, **NO_SHAFT},
        {"stw_knots": None, "hours_underway": 24, **NO_SHAFT},
    ],
    ids=["no speed", "a dead log", "only cold water", "only hours"],
)
def test_five_years_with_no_speed_are_not_five_years_at_rest(channels):
    summary = concluded(samples(1826, T0, DAY, **channels), DAY)[0]
    assert not codes(summary) & {"idle_fouling", "growth_out_of_range"}
    assert (summary["growth"]["days_at_rest"], summary["forecast"][0]["p_k"]) == approx((0, 0), abs=0.005)
    assert "last showed it under way is not counted" in summary["advice"]["assumptions"][-1]


def test_only_the_stay_after_a_long_gap_counts_as_rest():
    anchored = samples(9, T0 + 500 * DAY, DAY, stw_knots=0, **NO_SHAFT)
    summary = concluded(Block.join([VOYAGES, anchored]), DAY)[0]
    assert summary["growth"]["days_at_rest"] == 9


def test_cold_water_is_warned_of_only_for_a_stay_whose_growth_was_not_measured():
    cold = reports(np.zeros(34), water_temp_c=2)
    anchored = samples(9, T0 + 34 * DAY, DAY, stw_knots=0, water_temp_c=2, **NO_SHAFT)
    assert "growth_out_of_range" not in codes(concluded(cold, DAY)[0])
    assert "has lain for 9 days in water outside" in str(concluded(Block.join([cold, anchored]), DAY)[0]["warnings"])


def test_the_sums_and_the_sample_can_be_kept_up_from_new_periods_alone():
    config = ship().config
    periods = results_of([samples(1440, T0, 600, water_temp_c=20, main_fuel_supply_kgh=800)], ship(), 600)
    old, new = periods.take(slice(720)), periods.take(slice(720, None))
    whole, joined = day_sums(periods, config), Frame.join([day_sums(old, config), day_sums(new, config)])
    assert list(joined.rows()) == list(whole.rows())
    assert (whole["miles"], whole["fuel_t"]) == (approx([13 * 24] * 10), approx([0.8 * 24] * 10))
    kept = period_sample(Frame.join([period_sample(old, 100), new]), 100)["start"]
    assert kept.tolist() == period_sample(periods, 100)["start"].tolist()
    assert np.bincount(((kept - T0) // DAY).astype(int)) == approx([10] * 10, abs=5)
