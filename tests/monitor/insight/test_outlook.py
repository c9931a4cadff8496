import json
import re

import numpy as np
import pytest
from pytest import approx

from benchmarks import planning
from drivers.block import Block
from drivers.units import KNOT
from monitor.insight.cost import specific_consumption
from monitor.insight.planning import power_models
from monitor.insight.planning import regressors as learners
from monitor.insight.planning.hull_cost import HullCost
from monitor.outputs.text.planning import advice_sentence, paragraphs
from monitor.outputs.text.verdict import verdict
from monitor.physics.roughness import added_friction, schultz
from monitor.pipeline.frame import Frame
from tests.support.build import T0, concluded, samples, ship
from tests.support.voyages import DAY, codes, day, reports

DAYS = np.arange(358)
GROWING = np.maximum(DAYS - 36, 0) * 0.012 / 30
QUIET = {"by_day": 0.005, "by_voyage": 0.002}


def summary_of(extra, noise=QUIET, **changes):
    return concluded(reports(extra, **noise), DAY, **{"reference": {"start": day(0)}} | changes)[0]


def test_the_inverse_undoes_the_model_that_goes_forwards():
    cost = HullCost(ship(), 13)
    rise = np.diff(added_friction(np.array([30e-6, 300e-6]), schultz, 174, 13 * KNOT, 1.189e-6))[0]
    assert (cost.roughness_at_friction(rise), cost.roughness_at_power(cost.power_at(300))) == approx(
        (300, 300), rel=0.01
    )
    assert cost.roughness_at_power(-0.02) == 30


def test_a_loss_becomes_a_class_that_divers_can_confirm():
    heavy_slime = float(HullCost(ship(), 13, 3920).power_at(300))
    events = [{"date": day(d), "kind": "inspection", "finding": "Heavy slime"} for d in (60, 350)]
    summary = summary_of(GROWING * heavy_slime / GROWING[-1], event=events)
    rough = summary["roughness"]
    assert (rough["class"]["value"], rough["hull_alone"]) == ("heavy_slime", False)
    assert rough["ks_um"]["low"] < 300 < rough["ks_um"]["high"]
    assert [each["agrees"] for each in summary["inspections"]] == [False, True]


def test_the_forecast_carries_on_from_the_measured_level_at_the_measured_rate():
    forecast = summary_of(GROWING)["forecast"]
    assert (len(forecast), forecast[0]["date"]) == (365, f"{day(358):%Y-%m-%d}")
    assert (forecast[0]["p_k"], forecast[119]["p_k"]) == approx((GROWING[-1], GROWING[-1] + 0.048), abs=0.015)
    assert all(each["low"] < each["p_k"] < each["high"] for each in forecast)
    assert forecast[-1]["high"] - forecast[-1]["low"] > 2 * (forecast[0]["high"] - forecast[0]["low"])


def test_a_short_clear_record_overrules_the_usual_rate_and_its_forecast_does_not_leap():
    extra = np.arange(70) * 0.07 / 30
    summary = summary_of(extra, reference={"days": 5})
    assert summary["forecast"][29]["p_k"] - summary["latest"]["p_k_corrected"]["value"] == approx(0.07, abs=0.015)
    assert np.diff([each["p_k"] for each in summary["forecast"]]).max() < 2 * 0.07 / 30


def test_the_verdict_tells_of_a_fall_to_below_the_start_whether_or_not_it_gives_the_zero():
    number = np.arange(300)
    block = reports(np.where(number < 120, 0.25, (number - 120) * 0.1 / 180), **QUIET)
    cleaned = {"reference": {"start": day(0)}, "event": [{"date": day(119), "kind": "hull_cleaning"}]}
    bare, dated = (concluded(block, DAY, **more)[0] for more in ({}, cleaned))
    words = " ".join(verdict(bare).split())
    assert f"Reference: the ship on {day(120):%Y-%m-%d}, just after a fall" in words
    assert f"Extra power counts from {day(120):%Y-%m-%d}" in words
    assert "cleaner_than_reference" not in codes(bare)
    assert re.search(rf"On {day(120):%Y-%m-%d} the ship needed (19|20|21) % less power", verdict(dated))


def test_a_stay_in_the_plan_costs_more_than_a_passage():
    def after_three_weeks(**leg):
        return summary_of(GROWING, plan=[leg | {"days": 21}])["forecast"][20]["p_k"]

    assert after_three_weeks(state="idle", lat_deg=5) > after_three_weeks(state="sea") + 0.01
    assert "growth_out_of_range" in codes(summary_of(GROWING, plan=[{"state": "idle", "days": 21, "water_temp_c": 3}]))


def test_fouling_is_estimated_and_alerted_while_the_ship_lies_still():
    def after(days_at_rest):
        at_anchor = samples(
            days_at_rest, T0 + 358 * DAY, DAY, stw_knots=0, main_rpm=None, main_torque_knm=None, water_temp_c=28
        )
        return concluded(Block.join([reports(GROWING, **QUIET), at_anchor]), DAY)[0]

    short, long = after(3), after(40)
    assert ("idle_fouling" in codes(short), "idle_fouling" in codes(long)) == (False, True)
    assert long["latest"]["p_k"] == approx(short["latest"]["p_k"])
    assert long["growth"]["p_k_now"]["value"] > short["growth"]["p_k_now"]["value"] + 0.02


def test_the_pace_of_growth_is_found_from_the_ships_own_history():
    """Two days in twelve are idle, and the published paint is planted at twice its pace."""
    idle = np.cumsum(np.arange(700) % 12 >= 10) * 2
    soft = 20 * np.exp(-((np.minimum(idle - 87, 0) / 37.08) ** 2)) + 50 * np.exp(-(((idle - 271.4) / 73.11) ** 2))
    extra = HullCost(ship(), 13, 3920).power_at(0.007143 * soft**2 + 13.36 * soft + 30)[:480]
    growth = summary_of(extra, profile={"water_temp_c": 27.5}, trend={"detect_events": False})["growth"]
    assert (growth["pace"], growth["pace_from"]) == (approx(2), "the ship's own history")


def test_with_nothing_measured_it_works_from_the_profile():
    def year_end(**changes):
        return concluded(Block.of([]), DAY, **changes)[0]["forecast"][-1]["p_k"]

    at_the_equator = {"idle_pct": 100 * 60 / 365, "lat_deg": 0}
    assert year_end(profile=at_the_equator) == approx(HullCost(ship(), 14.5).power_at(188.4), rel=0.01)
    slow_paint = {"kind": "slime", "water_temp_c": 27.5, "days": [60, 120, 180], "rating": [0.3, 6.5, 20]}
    for fouling in ({"panel": [slow_paint]}, {"pace": 0.5}, {"kept_per_sea_day": 0.99}):
        assert 0 < year_end(profile=at_the_equator, fouling=fouling) < 0.7 * year_end(profile=at_the_equator)


def test_a_fouled_ship_is_told_to_clean_with_what_that_saves():
    summary = summary_of(GROWING, cleaning={"next_dry_dock": day(358 + 360)})
    advice, level = summary["advice"], summary["forecast"][0]["p_k"]
    option = advice["options"]["both"]
    tonnes_a_day = 4000 * 185e-6 * 24 * 10 / 12 * level * (0.75 * 0.85 + 0.25 * 0.9)
    assert (advice["action"], advice["date"]) == ("both", summary["forecast"][0]["date"])
    assert option["saving"]["value"] == approx(360 * tonnes_a_day * 600 - 35_000, rel=0.03)
    assert option["co2_t"]["value"] == approx(360 * tonnes_a_day * 3.114, rel=0.03)
    assert option["payback_days"]["value"] == approx(35_000 / (600 * tonnes_a_day), abs=2)
    assert 0 < option["saving"]["low"] < option["saving"]["value"] < option["saving"]["high"]


@pytest.mark.parametrize(
    ("extra", "noise", "changes", "sentence"),
    [
        (GROWING, QUIET, {"cleaning": {"next_dry_dock": day(380)}}, "Wait. Nothing pays before the dry dock."),
        (
            GROWING,
            QUIET,
            {"prices": {"lost_day": 2e6}, "cleaning": {"hull_hours": 24, "polish_hours": 8}},
            "Wait. Nothing pays",
        ),
        (GROWING[:70], QUIET, {}, "Wait. The best date to clean"),
        (GROWING / 2, {"by_day": 0.15, "by_voyage": 0.1}, {}, "Too uncertain to say"),
    ],
)
def test_it_can_say_wait_and_too_uncertain(extra, noise, changes, sentence):
    summary = summary_of(extra, noise, **changes)
    assert advice_sentence(summary["advice"]).startswith(sentence)
    assert "The next dry dock is on" in str(paragraphs(summary))


def test_cii_from_the_record():
    """The worked example's 3,000 t over 50,000 miles, in the first 200 days of 2026."""
    knots = 50_000 / 200 / 24
    block = samples(
        200,
        T0 + 304 * DAY,
        DAY,
        stw_knots=knots,
        sog_knots=knots,
        main_rpm=None,
        main_torque_knm=None,
        main_fuel_supply_kgh=625,
    )
    settings = {"ship_type": "bulk_carrier", "deadweight_t": 50_000}
    found = concluded(block, DAY, cii=settings)[0]["cii"]
    assert (found["year"], found["estimate"], found["so_far"]["rating"]) == (2026, True, "A")
    assert (found["so_far"]["attained"], found["required"]) == approx((3.737, 5.045), abs=1e-3)
    more = concluded(block, DAY, cii=settings | {"other_fuel_t_day": 3, "all_fuel_metered": True})[0]["cii"]
    assert (more["so_far"]["attained"], more["so_far"]["rating"], more["estimate"]) == (
        approx(1.2 * 3.737, abs=1e-3),
        "B",
        False,
    )


def test_cleaning_improves_the_years_cii():
    block = reports(np.append(GROWING, [GROWING[-1]] * 60), **QUIET)
    found = concluded(block, DAY, cii={"ship_type": "tanker", "deadweight_t": 40_000})[0]["cii"]
    assert found["year_end_if_cleaned"]["attained"] < found["so_far"]["attained"] < found["year_end"]["attained"]


def test_the_deep_learner_follows_a_curve_that_ridge_cannot():
    inputs = np.random.default_rng(0).uniform(0, 1, (2000, 3))
    targets = (inputs[:, 0] - 0.5) ** 2
    errors = {
        kind: np.std(learners.predict(learners.train(kind, inputs, targets), inputs)[0] - targets)
        for kind in learners.LAYERS
    }
    assert errors["deep_elm"] < errors["ridge"] / 2


def test_the_grey_box_is_plain_data_and_falls_back_outside_its_range():
    speed = np.random.default_rng(0).uniform(2.3, 2.7, 500)
    rows = Frame(
        {"log_speed": speed, "white_kw": np.exp(3 * speed), "power_kw": 1.1 * np.exp(3 * speed + 0.5 * (speed - 2.5))}
    )
    model = json.loads(json.dumps(power_models.train("grey", "ridge", rows)))
    power, inside = power_models.predict(
        model, Frame({"log_speed": np.array([2.6, 3.0]), "white_kw": np.exp([7.8, 9.0])})
    )
    assert inside.tolist() == [True, False]
    assert power == approx([1.1 * np.exp(7.85), 1.1 * np.exp(9.0)], rel=0.02)


def test_the_models_are_scored_on_later_data_that_cannot_reach_their_training():
    block = reports(GROWING, **QUIET)
    before = concluded(block, DAY)[0]["power_models"]
    block.columns["main_power_kw"][310:] *= 1.3
    after = concluded(block, DAY)[0]["power_models"]
    assert after["models"]["grey"]["learner"] == before["models"]["grey"]["learner"]
    assert after["errors"]["grey"] > 2 * before["errors"]["grey"]


def test_hindsight_in_the_benchmark_beats_every_plan_that_is_tried():
    career = planning.Career(1)
    costs, rng = career.costs(), np.random.default_rng(0)
    ports = career.ports[career.ports < career.time[-1]]
    tried = [
        planning.saving(
            career, *costs, [(port, kind) for kind in planning.COSTS for port in rng.choice(ports, 5, False)]
        )
        for _ in range(200)
    ]
    assert max(tried) <= planning.best_in_hindsight(career, *costs) < 1.2 * max(tried)


def test_a_late_step_in_the_shaft_meter_leaves_the_fuel_for_each_kwh_as_it_was():
    block = reports(np.linspace(0, 0.12, 300), rpm=True, by_day=0.004, by_voyage=0.002)
    shaft_kw = 2 * np.pi * block.columns["main_rpm"] / 60 * block.columns["main_torque_knm"]
    block.columns["main_fuel_supply_kgh"] = 0.190 * shaft_kw
    block.columns["main_torque_knm"][240:] *= 1.34  # as when kW gives way to horsepower
    summary = concluded(block, DAY)[0]
    assert "torque_gain_drift" in codes(summary)
    assert summary["cost"]["sfoc_g_kwh"] == approx(190, rel=0.03)


@pytest.mark.parametrize(
    ("metered", "grade", "used", "warned"),
    [
        ([35] * 20, "hfo", 185, True),
        ([1900] * 15 + [500] * 5, "hfo", 185, True),
        ([130] * 20, "lng", 130, False),
        ([200] * 20, "methanol", 185 * 40.2 / 19.9, True),
    ],
)
def test_a_consumption_that_no_engine_has_is_not_believed(metered, grade, used, warned):
    block = reports(np.zeros(20), by_day=0.004, by_voyage=0.002)
    burnt = np.resize(metered, len(block))
    block.columns["main_fuel_supply_kgh"] = burnt / 1000 * block.columns["main_power_kw"]
    summary = concluded(block, DAY, fuel={"grade": grade})[0]
    assert summary["cost"]["sfoc_g_kwh"] == approx(used, rel=0.03)
    assert ("consumption_impossible" in codes(summary)) == warned


def test_a_minority_of_impossible_days_does_not_move_the_consumption():
    sums = Frame({"sfoc": np.array([190, 200, 210, 35, 35.0]), "sfoc.n": np.ones(5)})
    assert specific_consumption(sums, 4000, ship()) == 200


@pytest.mark.parametrize(
    ("prices", "named"),
    [
        ({}, None),
        ({"currency": "NOK", "fuel_per_t": 6500}, "conversion: hull_cleaning = 30000, propeller_polish"),
        (
            {"currency": "NOK"} | dict.fromkeys(("fuel_per_t", "hull_cleaning", "propeller_polish", "inspection"), 9),
            None,
        ),
    ],
)
def test_dollar_defaults_are_not_taken_for_another_currency_in_silence(prices, named):
    warnings = concluded(reports(np.zeros(5)), DAY, prices=prices)[0]["warnings"]
    assert [named in each["message"] for each in warnings if each["code"] == "prices_assumed"] == [True] * bool(named)
