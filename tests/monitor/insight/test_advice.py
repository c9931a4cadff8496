import subprocess
import sys
from dataclasses import replace
from itertools import product
from statistics import NormalDist

import numpy as np
from pytest import approx

from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.planning.cleaning.information import worth_of_information
from monitor.insight.planning.cleaning.schedule import Part
from monitor.insight.planning.forecast import from_measurements, measured_rates
from monitor.insight.planning.growth import GrowthModel
from monitor.insight.planning.hull_cost import HullCost
from monitor.insight.planning.inputs.day_sums import day_sums
from monitor.insight.planning.projection import project
from monitor.outputs.text.planning import advice_sentence
from monitor.outputs.text.verdict import forecast_text
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.whole_record import results_of
from tests.support.build import concluded, samples, ship
from tests.support.data import ROOT
from tests.support.voyages import DAY, day, reports

DAYS, WORTH = 200, 3000.0
"""With a p_k of 1 costing 3,000 a day, the job below pays from a level of 0.1."""
HULL = Part(share=1, share_of_rise=1, removes=1, cost=60_000, hours=0)


def normal_loss(level, deviation, days, revealed):
    """The closed form for two acts with linear payoffs, if a reading reveals this share of the variance."""
    slope, spread = WORTH * days, deviation * revealed**0.5
    z = abs(level - HULL.cost / slope) / spread
    return slope * spread * (NormalDist().pdf(z) - z * NormalDist().cdf(-z))


def test_the_worth_of_information_is_the_closed_forms_when_nothing_grows():
    for level, diver in product((0.09, 0.12), (0.01, 0.03)):
        found = worth_of_information(np.full(DAYS, level), 0.025, np.full(DAYS, WORTH), [HULL], diver, 0.5)
        now, later = (max(level * WORTH * days - HULL.cost, 0) for days in (DAYS, DAYS - 28))
        assert found.inspection == approx(normal_loss(level, 0.025, DAYS, 1 / (1 + (diver / 0.025) ** 2)), rel=0.02)
        assert found.month == approx(normal_loss(level, 0.025, DAYS - 28, 0.5), rel=0.02)
        assert found.waiting == approx(now - later, abs=20)


def test_and_a_monte_carlos_when_it_grows_and_the_level_may_be_below_zero():
    """One job at most pays here, so each ship takes the week, or none, that is best for what her divers saw."""
    rng, rise, weeks = np.random.default_rng(0), 0.02 * np.arange(DAYS) / DAYS, np.arange(0, DAYS, 7)
    true = rng.normal(0.06, 0.05, 200_000)
    seen = true + rng.normal(0, 0.025, len(true))
    saved = np.maximum(true[np.argsort(seen), None] + rise[weeks], 0) * WORTH * (DAYS - weeks) - HULL.cost
    alike = saved.reshape(100, -1, len(weeks)).mean(axis=1)
    expected = np.maximum(alike.max(axis=1), 0).mean() - max(saved.mean(axis=0).max(), 0)
    found = worth_of_information(0.06 + rise, 0.05, np.full(DAYS, WORTH), [HULL], 0.025, 0)
    assert (found.inspection, found.month) == (approx(expected, rel=0.04), 0)


def test_too_uncertain_says_what_knowing_more_is_worth():
    block = reports(np.linspace(0, 0.04, 200), by_day=0.15, by_voyage=0.1)
    cheap, dear = (concluded(block, DAY, prices={"inspection": price})[0]["advice"] for price in (1000, 1e6))
    assert cheap["action"] == "too_uncertain"
    assert cheap["information"]["inspection"]["worth"] == dear["information"]["inspection"]["worth"] > 1000
    assert (cheap["information"]["best"], dear["information"]["best"] == "inspection") == ("inspection", False)
    assert all(words in advice_sentence(cheap) for words in ("and costs 1,000.", "Another month", "have divers look"))


def test_a_clear_case_needs_no_divers_and_its_gain_is_counted_for_a_year():
    summary = concluded(reports(np.linspace(0, 0.15, 200), by_day=0.005), DAY, reference={"start": day(0)})[0]
    advice, option = summary["advice"], summary["advice"]["options"]["both"]
    assert (advice["action"], advice["information"]["best"], option["days_counted"]) == ("both", None, 365)
    a_day = 4000 * 185e-6 * 24 * 10 / 12 * 600 * option["p_k_removed"]["value"]
    assert option["saving"]["value"] == approx(365 * a_day - 35_000, rel=0.05)
    assert advice["speed_and_range_lost"] == summary["latest"]["speed_loss"]["value"]


def test_half_an_hour_names_no_date():
    summary = concluded(samples(1800), 1)[0]
    advice = summary["advice"]
    assert {advice["date"], *(option["date"] for option in advice["options"].values())} == {None}
    assert "best date" not in forecast_text(summary)


def test_sisters_set_a_young_ships_rate_and_pace_and_her_own_record_outweighs_them():
    def projected(days, sisters):
        results = results_of([reports(np.arange(days) * 0.01 / 30, by_day=0.003, by_voyage=0)], ship(), DAY)
        assessment = assess_history(daily_sums(results, ship()), ship(), LogbookNotes())
        sums = day_sums(results, ship().config)
        return [project(sums, replace(assessment, sisters_rate=(each / 30, 0.003 / 30)), ship()) for each in sisters]

    slow, fast = projected(22, (0.002, 0.015))
    assert (slow.forecast.rate, fast.forecast.rate) == approx((0.002, 0.015), rel=0.02)
    assert (slow.growth.basis, slow.growth.pace < fast.growth.pace / 1.5) == ("her sisters", True)
    assert projected(500, [0.002])[0].forecast.rate == approx(0.01, abs=0.003)


def test_an_unsure_level_that_has_outrun_her_rate_is_carried_on_more_slowly():
    """A ship gains 0.6 points a month, and in the last three months reads 6 points more besides."""
    number = np.arange(840.0)
    days = Frame({"day": number, "sea": 1 + 0 * number, "idle": 0 * number, "celsius": 20 + 0 * number})
    level = np.where(number < 600, number, number - 600)[:720] * 0.006 / 30 + np.interp(
        number[:720], [630, 720], [0, 0.06]
    )
    model = GrowthModel(ship().config.fouling, HullCost(ship(), 13), [])
    sure, unsure = (from_measurements(days, 719, level, half, [600], model) for half in (0.002, 0.1))
    assert (sure.passing_error, unsure.passing_error) == (approx(0, abs=0.001), approx(0.04, abs=0.015))
    assert level[-1] <= unsure.level[-1] < sure.level[-1] - 0.01


def test_fast_fouling_on_the_paint_before_a_dock_counts_for_less_than_on_her_present_paint():
    number = np.arange(700.0)
    days = Frame({"day": number, "sea": 1 + 0 * number, "idle": 0 * number})
    level = np.where(number < 690, number * 0.03 / 30, 0)
    cleaned, docked = (measured_rates(days, level, [690], None, 0.05, day) for day in (-np.inf, 690))
    assert 30 * cleaned.sea == approx(0.03, abs=0.003)
    assert 0.007 < 30 * docked.sea < 30 * cleaned.sea - 0.005


def test_planning_needs_no_scipy():
    program = """
import sys
from monitor.config import Ship, parse_config
from monitor.insight.assessment import Assessment
from monitor.insight.model.outcome.reference import Reference
from monitor.insight.planning import outlook, regressors
from monitor.pipeline.frame import Frame, np
vessel = dict(name="A", length_pp_m=174, beam_m=32, draught_m=11, displacement_t=49500, design_speed_knots=14.5)
curves = dict(j=[0.2, 0.4, 0.6], kt=[0.255, 0.181, 0.097], kq=[0.0266, 0.0206, 0.013], fit="exponential")
panel = dict(kind="slime", water_temp_c=27, days=[60, 120], rating=[1, 7])
settings = dict(shaft=dict(diameter_m=5.8, open_water=curves), fouling=dict(panel=[panel]))
ship = Ship(parse_config(settings | dict(vessel=vessel | dict(design_power_kw=7200))))
outlook.outlook_of(Frame(), Frame(), Assessment(Reference()), ship, 1.7e9)
regressors.train("deep_elm", np.eye(4), np.ones(4))
assert "scipy" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True, cwd=ROOT)
