import numpy as np
import pytest
from pytest import approx

from benchmarks import accuracy
from monitor.outputs.text.verdict import headline
from monitor.pipeline.normalise.entered_values import LogbookNotes
from tests.support.build import concluded
from tests.support.voyages import DAY, day, reports

DAYS = np.arange(358)
GROWING = np.maximum(DAYS - 36, 0) * 0.012 / 30
CLEANED = np.where(DAYS < 239, GROWING, GROWING - GROWING[239])  # in port, from 8.1 points
AT_13_KNOTS = {"trend": {"speed_knots": 13}}


def test_level_rate_and_cost():
    summary, trend = concluded(reports(GROWING, by_voyage=0.003), DAY, **AT_13_KNOTS, prices={"fuel_per_t": 500})
    level, truth = summary["latest"]["p_k"], GROWING[-1]
    assert level["low"] < truth < level["high"] < level["low"] + 0.05
    assert 0 < level["rate_low"] < 0.012 < level["rate_high"]
    assert summary["latest"]["speed_loss"]["value"] == approx(1 - (1 + truth) ** (-1 / 3), abs=0.005)
    tonnes = 4000 * level["value"] * 24 * 185e-6
    assert [summary["cost"][name]["value"] for name in ("fuel_t", "money", "co2_t")] == approx(
        [tonnes, 500 * tonnes, 3.114 * tonnes], rel=0.02
    )
    assert (len(trend), trend[-1]["p_k"], trend[-1]["p_k_corrected"]) == approx((358, level["value"], level["value"]))
    assert trend[-1]["p_k_rate"] == approx(level["rate"])
    assert "more power than in March 2025 at 13 kn, rising 1." in headline(summary)


@pytest.mark.parametrize(("by_day", "by_voyage"), [(0.01, 0), (0.005, 0.025), (0.1, 0.05)])
def test_intervals_hold_the_truth_whatever_errors_a_voyage_shares(by_day, by_voyage):
    held = []
    for seed in range(20):
        _, trend = concluded(reports(GROWING[:238], seed, by_day, by_voyage), DAY, trend={"detect_events": False})
        held += [row["p_k_low"] <= truth <= row["p_k_high"] for row, truth in zip(trend, GROWING, strict=False)][36:]
    assert np.mean(held) >= 0.88


def test_the_level_is_provisional_just_after_an_event_and_unknown_until_it_is_measured():
    cleaned = [{"date": day(239), "kind": "hull_cleaning"}]
    summary, _ = concluded(reports(CLEANED[:243]), DAY, event=cleaned)
    level = summary["provisional"]["p_k_corrected"]
    assert (level["days"], level["low"] < CLEANED[242] < level["high"]) == (3, True)
    assert headline(summary).startswith("Provisionally, ")
    summary, _ = concluded(reports(CLEANED[:240]), DAY, event=cleaned)
    assert (summary["latest"], summary["cost"]) == ({}, None)
    assert "nothing has been measured since the latest event" in headline(summary)


def test_an_old_level_is_not_passed_off_as_the_present_one():
    block = reports(GROWING)
    block.columns["main_power_kw"][200:] = np.nan
    assert headline(concluded(block, DAY)[0]).startswith(
        "Fouling is not known at present, with no KPI since 2025-09-18"
    )


def test_a_logged_cleaning_restarts_the_trend_and_has_its_gain():
    events = [{"date": day(239), "kind": "hull_cleaning"}, {"date": day(100), "kind": "inspection"}]
    summary, trend = concluded(reports(CLEANED), DAY, event=events)
    inspection, cleaning = summary["events"]
    assert (inspection["change"], cleaning["source"]) == (None, "logged")
    assert cleaning["change_low"] < -GROWING[239] < cleaning["change_high"] < -0.04
    assert trend[237]["p_k_low"] > trend[240]["p_k_high"]


def test_events_in_one_stay_share_their_gain():
    block = reports(CLEANED)
    block = block[(DAYS < 238) | (DAYS > 245)]
    events = [{"date": day(240), "kind": "propeller_polish"}, {"date": day(243), "kind": "hull_cleaning"}]
    polish, cleaning = concluded(block, DAY, event=events)[0]["events"]
    assert (polish["change"], cleaning["change_high"] < -0.03) == (cleaning["change"], True)


def test_an_unlogged_cleaning_is_offered_until_it_is_dismissed():
    summary, _ = concluded(reports(CLEANED), DAY)
    (event,) = summary["events"]
    assert (event["kind"], event["source"], event["date"]) == ("hull_cleaning", "detected", f"{day(239):%Y-%m-%d}")
    assert "hullwatch event confirm 2025-10-28" in summary["warnings"][-1]["message"]
    assert not [
        e
        for e in concluded(reports(CLEANED), DAY, LogbookNotes(dismissed=[day(239).timestamp()]))[0]["events"]
        if e["date"][:7] == "2025-10"
    ]


def test_sudden_damage_at_sea():
    (event,) = concluded(reports(GROWING + 0.1 * (DAYS >= 197), rpm=True), DAY)[0]["events"]
    assert (event["kind"], event["date"], event["change"]) == ("damage", f"{day(197):%Y-%m-%d}", approx(0.1, abs=0.025))


def test_without_rpm_damage_cannot_be_told_from_the_shaft_meter_and_the_interval_holds_both():
    summary, _ = concluded(reports(GROWING + 0.1 * (DAYS >= 197)), DAY)
    (doubt,) = [each["message"] for each in summary["warnings"] if each["code"] == "cause_unclear"]
    assert ("damage" in doubt, "the shaft meter" in doubt, summary["events"]) == (True, True, [])
    level = summary["latest"]["p_k_corrected"]
    assert level["low"] < GROWING[-1] < GROWING[-1] + 0.1 < level["high"]


def test_the_benchmark_in_short():
    """The targets are for a fleet, so one ship shows only that it runs, and that nothing is far out."""
    scores = accuracy.score(2)
    assert np.isfinite([value for _, value, *_ in accuracy.figures([scores])]).all()
    error = {name: np.nanmean(values) for name, values in scores.items()}
    assert error["error"] < min(0.01, error["iso 30"] / 2)
    assert max(error["hull"], error["hull, gauge off"]) < 0.02
    assert error["corrected"] < error["uncorrected"] / 2


@pytest.mark.parametrize(("a_month", "noise"), [(0.06, 0.02), (0.2, 0.06)])
def test_a_steep_rise_is_not_taken_for_noise(a_month, noise):
    for seed in range(5):
        rising = np.maximum(DAYS[:106] - 36, 0) * a_month / 30
        level = concluded(reports(rising, seed, noise, noise / 3, displacement_t=49_500), DAY)[0]["latest"]["p_k"]
        assert level["low"] < rising[-1] < level["high"]
        assert level["value"] == approx(rising[-1], rel=0.3)


def test_a_cleaning_during_a_short_stop_is_not_moved_to_the_port_stay_two_days_on():
    block = reports(np.arange(260) % 200 / 1000, rpm=True, by_voyage=0.003)
    summary, _ = concluded(block, DAY, event=[{"date": day(200), "kind": "hull_cleaning"}])
    (event,) = summary["events"]
    assert (event["source"], event["change"]) == ("logged", approx(-0.2, abs=0.03))
