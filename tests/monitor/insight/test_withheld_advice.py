"""No advice to spend rests on a level that is out of date, or that may be zero."""

import numpy as np
import pytest

from monitor.analysis.conclude import conclude
from monitor.analysis.measure import measure_blocks
from monitor.outputs.fleet.ranking import row_of
from monitor.outputs.text.planning import advice_sentence, present_advice
from monitor.outputs.text.verdict import forecast_text, verdict
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.times import unix
from tests.support.build import concluded, ship
from tests.support.voyages import DAY, day, reports

FOULING = np.linspace(0, 0.2, 200)


def result_of(block, **changes):
    vessel = ship(**changes)
    return conclude(measure_blocks([block], DAY, vessel), vessel, LogbookNotes(vessel.config.event))


def words(text):
    return " ".join(text.split())


@pytest.fixture(scope="module")
def fouled():
    result = result_of(reports(FOULING))
    assert result.advice.action == "both"
    return result


def test_work_after_the_record_is_named_and_withholds_the_advice_but_not_the_level(fouled, tmp_path):
    jobs = [{"date": day(203), "kind": kind} for kind in ("hull_cleaning", "propeller_polish")]
    result = result_of(reports(FOULING), event=jobs)
    named = "the hull cleaning and propeller polish of 2025-09-22"
    assert result.headline.startswith("Fouling is not known at present: nothing has been measured since the latest")
    assert (result.latest, result.trend.to_pylist()) == (fouled.latest, fouled.trend.to_pylist())
    assert (result.advice.action, {each.saving for each in result.advice.options.values()}) == ("too_uncertain", {None})
    assert named in dict(result.warnings)["event_after_record"]
    row = row_of(result.summary, result.conclusions.trend)
    assert (row.status, row.saving) == ("stale", None)
    result.write(tmp_path)
    for text in (str(result), str(result.forecast), row.message, (tmp_path / "report.html").read_text("utf-8")):
        assert named in words(text)
        assert "saves" not in text


@pytest.mark.parametrize(("date", "kind"), [("2099-01-01", "hull_cleaning"), (day(203), "inspection")])
def test_a_plan_or_an_inspection_after_the_record_changes_nothing(fouled, date, kind):
    result = result_of(reports(FOULING), event=[{"date": date, "kind": kind}])
    assert (result.headline, result.advice) == (fouled.headline, fouled.advice)


def test_a_level_that_is_not_known_gives_no_advice_to_clean(fouled):
    block = reports(FOULING)
    block.columns["main_power_kw"][150:] = np.nan
    result = result_of(block)
    assert result.headline.startswith("Fouling is not known at present")
    assert (result.advice.action, {each.saving for each in result.advice.options.values()}) == ("too_uncertain", {None})
    assert "Have divers look" in words(str(result.forecast))
    end = unix(fouled.summary["end"])
    assert present_advice(fouled.summary, end + 20 * DAY) == fouled.advice.sentence
    assert present_advice(fouled.summary, end + 40 * DAY) == result.advice.sentence


def test_an_old_record_says_its_age(fouled, tmp_path):
    end = unix(fouled.summary["end"])
    for text in (verdict, forecast_text):
        assert "18 months ago" in words(text(fouled.summary, end + 555 * DAY))
        assert "The record ended" not in text(fouled.summary, end + 10 * DAY)
    fouled.write(tmp_path)
    assert "before this report was written" in (tmp_path / "report.html").read_text("utf-8")


def test_cleaning_is_no_better_bet_while_the_level_may_be_zero():
    block = reports(np.linspace(0, 0.04, 200), by_day=0.15, by_voyage=0.1)
    summary = concluded(block, DAY, prices={"inspection": 1e6})[0]
    advice = summary["advice"]
    assert summary["latest"]["p_k_corrected"]["low"] < 0
    assert (advice["action"], advice["better_bet"]) == ("too_uncertain", "wait")
    advice["information"] |= {"inspection": {"worth": 3200, "cost": 3000}, "best": None}
    assert "3,200 USD, and costs 3,000. That is no clear gain, so order nothing yet" in advice_sentence(advice)
    assert "Neither is worth clearly more than it costs" in advice_sentence(advice | {"may_be_zero": False})
