"""Simulated ships with real troubles. One ship shows that nothing is far out; the benchmarks score fleets."""

import numpy as np
import pytest
from pytest import approx

from benchmarks import hard_cases, real_ships
from benchmarks.scoring import logged, mean, noons
from monitor.config import Ship, parse_config
from monitor.outputs.text.verdict import headline
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.times import unix
from monitor.simulate.hard_cases import sail_case
from monitor.simulate.years_at_sea import INTERVAL
from tests.support.build import analyse_blocks
from tests.support.data import shared
from tests.support.voyages import DAY, codes

DAYS = 400


@pytest.mark.parametrize(
    "name",
    [
        *("slow steaming", "ballast trading", "dock", "cleaning in the first month", "no propeller curves"),
        *("controllable-pitch ferry", "erratic log", "no wave sensor", "swell reported", "power meter alone"),
        *("shaft meter fitted later", "log lost", "draught gauge lost"),
    ],
)
def test_the_level_is_near_the_truth_on_every_sea_day_and_no_event_is_invented(name):
    case, record = hard_cases.sailed(name, 1, DAYS)
    assessment = record.assessed(logged(case.life.cleanings))
    table = assessment.table()
    error = table["p_k_corrected"] - case.life.truth(noons(table), assessment.speed_knots)["p_k"]
    assert 100 * np.abs(error).mean() < hard_cases.TARGETS.get(name, (1.5, 2.5))[1]
    assert {event.source for event in assessment.events} == {"logged"}


def concluded_case(name, seed=1):
    case = sail_case(name, seed, DAYS)
    notes = LogbookNotes(logged(case.life.cleanings))
    return case, analyse_blocks([case.life.samples], INTERVAL, Ship(parse_config(case.config)), notes)[1].summary


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("log step", "speed_log_drift"),
        ("torque zero", "torque_zero_drift"),
        ("torque gain, no thrust", "torque_gain_drift"),
        ("fuel step", "fuel_power_mismatch"),
    ],
)
def test_a_sensors_step_is_named_with_its_date_and_size_and_every_figure_allows_for_it(name, code):
    case, summary = concluded_case(name)
    (planted,), (fault,), latest = case.faults, summary["sensor_faults"], summary["latest"]
    assert (fault["sensor"], fault["shape"], code in codes(summary)) == (planted.sensor, "step", True)
    assert (unix(fault["date"]), fault["size"]) == (approx(planted.time, abs=10 * DAY), approx(planted.size, rel=0.25))
    assert {event["source"] for event in summary["events"]} == {"logged"}
    truth = case.life.truth(np.array([unix(latest["p_k"]["date"])]), summary["speed_knots"])
    level = latest["p_k_corrected"]["value"]
    assert level == approx(truth["p_k"][0], abs=0.02)
    assert latest["speed_loss"]["value"] == approx(1 - (1 + truth["p_k"][0]) ** (-1 / 3.2), abs=0.008)
    assert f"{100 * level:.1f} % ±" in headline(summary)
    if "p_k_hull" in latest:
        assert latest["p_k_hull"]["value"] + latest["p_k_propeller"]["value"] == approx(level)
        assert latest["p_k_hull"]["value"] == approx(truth["p_k_hull"][0], abs=0.02)
        assert latest["delta_cf"]["value"] == approx(truth["delta_cf"][0], abs=5e-5)


def test_the_hulls_share_holds_under_a_drifting_thrust_gauge():
    scores = [hard_cases.score("thrust drift", 1)]
    assert (mean(scores, "hull held") >= 0.9, hard_cases.misses("thrust drift", scores)) == (True, [])


@pytest.mark.parametrize(
    ("name", "code"), [("draught gauge lost", "load_unknown"), ("no wave sensor", "weather_unknown")]
)
def test_what_is_not_measured_is_named(name, code):
    assert code in codes(concluded_case(name)[1])


def test_planted_fouling_is_found_in_a_real_ships_noise():
    scores = [real_ships.planted_score(shared("ships"), "S3", 0)]
    assert (mean(scores, "error") < 0.032, mean(scores, "day error") < 0.05) == (True, True)
    assert mean(scores, "held") >= 0.9


@pytest.mark.parametrize("name", ["S11", "T1"])
def test_a_real_ships_calm_full_days_get_a_kpi(name):
    samples, settings = real_ships.as_recorded(shared("ships"), name)
    results, _ = analyse_blocks([samples], DAY, Ship(parse_config(settings)), LogbookNotes())
    given = real_ships.calm_days_with_a_kpi(samples, results)
    assert (len(given) > 200, given.mean() >= 0.9) == (True, True)


def test_the_one_minute_tanker_has_a_physical_curve_and_is_told_to_spend_nothing():
    least, most, action = real_ships.one_minute_tanker(shared("ships"))
    assert (least > 2, most < 5, action) == (True, True, "too_uncertain")
