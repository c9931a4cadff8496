"""From where extra power counts, and when that may be called clean."""

import numpy as np
import pytest
from pytest import approx

from monitor.outputs.text.planning import amounts
from monitor.outputs.text.verdict import headline, verdict
from tests.support.build import concluded
from tests.support.voyages import DAY, codes, day, reports

DAYS = np.arange(238)
GROWTH = DAYS * 0.012 / 30
SHIP = {"rpm": True, "by_day": 0.005, "by_voyage": 0.003, "displacement_t": 49_500}


def level_of(summary):
    return summary["latest"]["p_k_corrected"]


def test_with_nothing_behind_the_zero_the_ship_is_not_called_clean_and_no_roughness_is_named():
    summary, _ = concluded(reports(0.2 + GROWTH, **SHIP), DAY)
    assert "more power than in March 2025" in headline(summary)
    assert ("reference_not_clean" in codes(summary), summary["roughness"]) == (True, None)
    assert level_of(summary)["value"] == approx(GROWTH[-1] / 1.2, abs=0.015)


@pytest.mark.parametrize(
    "changes",
    [
        {"event": [{"date": day(-5), "kind": "dry_dock"}]},
        {"event": [{"date": day(-5), "kind": "hull_cleaning"}]},
        {"reference": {"start": day(0), "end": day(20)}},
    ],
)
def test_a_dock_a_cleaning_or_dates_make_it_clean(changes):
    summary, _ = concluded(reports(GROWTH, **SHIP), DAY, **changes)
    assert ("more power than clean" in headline(summary), "reference_not_clean" in codes(summary)) == (True, False)
    assert summary["roughness"]
    assert level_of(summary)["value"] == approx(GROWTH[-1], abs=0.015)


@pytest.mark.parametrize(("kind", "when"), [("dry_dock", 119), ("hull_cleaning", 119), ("hull_cleaning", 23)])
def test_a_later_dock_or_cleaning_anchors_the_whole_history_within_days(kind, when):
    extra = np.where(when > DAYS, 0.2 + GROWTH, GROWTH - GROWTH[when])[: when + 7]
    summary, trend = concluded(reports(extra, **SHIP), DAY, event=[{"date": day(when), "kind": kind}])
    assert (summary["reference"]["clean"], summary["reference"]["basis"]) == (True, kind)
    assert (trend[5]["p_k_corrected"], level_of(summary)["value"]) == approx((0.2, 0), abs=0.025)


@pytest.mark.parametrize(("at_first", "basis"), [(0.2, "unlogged_fall"), (0, "first_days")])
def test_an_unlogged_cleaning_gives_the_zero_if_it_leaves_her_cleaner_than_at_first(at_first, basis):
    extra = np.where(DAYS < 119, at_first + 2 * GROWTH, 2 * (GROWTH - GROWTH[119]))
    summary, trend = concluded(reports(extra, **SHIP), DAY)
    assert (summary["reference"]["basis"], "reference_not_clean" in codes(summary)) == (basis, True)
    assert (trend[0]["p_k_corrected"], level_of(summary)["value"]) == approx((at_first, extra[-1]), abs=0.025)


def test_the_first_days_give_a_provisional_level_that_is_wide_and_advises_nothing():
    young, older = (concluded(reports(GROWTH[:days], **SHIP), DAY)[0] for days in (3, 46))
    assert (
        bool(young["provisional"]),
        older["provisional"],
        young["advice"]["action"] in ("wait", "too_uncertain"),
    ) == (True, {}, True)
    assert level_of(young)["high"] - level_of(young)["low"] > 2 * (level_of(older)["high"] - level_of(older)["low"])


def test_only_the_corrections_that_were_made_are_listed():
    summary, _ = concluded(reports(GROWTH, **SHIP), DAY)
    assert (summary["corrections"], "Corrected for: load." in verdict(summary)) == ({"load": 1}, True)


@pytest.mark.parametrize("exponent", [0.6, 3.4, 7])
def test_the_clean_curve_follows_the_data_as_far_as_that_is_physical(exponent):
    block = reports(0 * GROWTH, by_day=0.005, by_voyage=0, displacement_t=49_500)
    block.columns["main_power_kw"] *= np.maximum(block.columns["stw_knots"] / 13, 0.1) ** (exponent - 3)
    curve = concluded(block, DAY)[0]["clean_curve"]
    exponents = np.diff(np.log(curve["power_kw"])) / np.diff(np.log(curve["speed_knots"]))
    assert 2 < exponents.min() <= exponents.max() < 5
    assert np.median(exponents) == approx(np.clip(exponent, 2, 5), abs=0.2 if 2 < exponent < 5 else 0.5)


def test_money_is_rounded_to_what_is_known_of_it():
    assert amounts({"value": 7_436_982, "low": 3_100_123, "high": 11_773_841}) == {
        "value": "7,000,000",
        "low": "3,000,000",
        "high": "12,000,000",
    }
    assert amounts({"value": 1234.5, "low": 1101, "high": 1368}) == {"value": "1,230", "low": "1,100", "high": "1,370"}


def test_a_cleaning_that_did_nothing_does_not_make_a_fouled_ship_clean():
    summary, _ = concluded(reports(0.2 + GROWTH, **SHIP), DAY, event=[{"date": day(203), "kind": "hull_cleaning"}])
    assert "reference_not_clean" in codes(summary)


def test_a_dock_just_before_the_record_stays_before_it():
    block = reports(GROWTH, **SHIP)[DAYS != 1]
    reference = concluded(block, DAY, event=[{"date": day(-1), "kind": "dry_dock"}])[0]["reference"]
    assert (reference["start"][:10], "previous" in reference) == ("2025-03-02", False)
