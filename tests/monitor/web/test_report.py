import re

import numpy as np
import pytest
from pytest import approx

from monitor.analysis.conclude import conclude
from monitor.analysis.measure import measure_blocks
from monitor.insight.plot_data import plot_data_of
from monitor.insight.power_breakdown import learned_weather, power_breakdown
from monitor.outputs.report import render
from monitor.outputs.report.document import report_html
from monitor.outputs.report.svg_chart import Chart, date_axis, number_axis
from monitor.pipeline.normalise.entered_values import LogbookNotes
from tests.support.browser import browser_page
from tests.support.build import T0, analyse_blocks, config_file, only, samples, ship
from tests.support.command import analyse, hullwatch
from tests.support.data import read_csv, shared
from tests.support.voyages import DAY, day, reports, short_runs


def test_container_ship_s4s_report_says_what_its_summary_does_and_prints(tmp_path):
    summary = analyse([shared("ships/container_S4.csv")], shared("ships/container.toml"), tmp_path).summary
    with browser_page(java_script_enabled=False) as page:
        page.goto(report := (tmp_path / "report.html").as_uri())
        text = " ".join(page.locator("body").inner_text().split())
        assert (page.asked, page.locator("figure").count()) == ([report], 3)
        assert 2 <= len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) <= 5
    docked = next(event for event in summary["events"] if event["kind"] == "dry_dock")
    for words in (
        f"Extra power {100 * abs(summary['latest']['p_k_corrected']['value']):.1f} %",
        f"2022-04-15 Dry dock {100 * docked['change']:.1f}",
        f"In service performance {summary['iso19030']['indicators']['in_service_performance']['value']:+.1f} %",
        f"the wind was too strong {summary['rejected']['wind']}",
        "Wageningen B-series",
    ):
        assert words in text


def test_twenty_years_with_long_notes_stay_under_2_mb():
    days = 20 * 365
    events = [{"date": day(number), "kind": "inspection", "note": "<>" * 5000} for number in range(50, days, 20)]
    events += [{"date": day(number), "kind": "dry_dock", "new_reference": False} for number in range(730, days, 730)]
    vessel = ship(event=events)
    block = reports(np.arange(days) % 730 / 3000)
    results, conclusions = analyse_blocks([block], DAY, vessel, LogbookNotes(vessel.config.event))
    conclusions.summary["warnings"] += [{"code": "input_skipped", "message": "<" * 9999}] * 5000
    assert len(report_html(conclusions.summary, plot_data_of(results, conclusions)).encode()) < 2_000_000


@pytest.mark.parametrize(("count", "words"), [(0, "Not known yet"), (1, "Not known yet"), (600, ", provisional")])
def test_a_report_with_next_to_no_data_says_how_little_is_known(count, words):
    results, conclusions = analyse_blocks([samples(count)], 1, ship(), LogbookNotes())
    text = report_html(conclusions.summary, plot_data_of(results, conclusions))
    assert (words in text, re.search(r"\b(nan|None|inf)\b", text)) == (True, None)


@pytest.mark.parametrize("folder", ["", "absent"])
def test_compiled_templates_that_are_cut_short_or_cannot_be_kept_do_no_harm(tmp_path, monkeypatch, folder):
    monkeypatch.setattr(render, "cache_from_source", lambda _: tmp_path / folder / "render.pyc")
    monkeypatch.setattr("sys.dont_write_bytecode", False)
    for size in (None, 30, 200, None):
        head = render.environment_with.__wrapped__().get_template("head.html").module.head("<b>", "")
        assert "<title>&lt;b&gt; ·" in head
        assert len(list(tmp_path.iterdir())) == (not folder)
        for path in tmp_path.iterdir():
            path.write_bytes(path.read_bytes()[:size])


def test_no_text_in_an_exported_table_is_a_formula(tmp_path):
    formula = "=cmd|' /c calc'!A0"
    config = config_file(tmp_path, **short_runs(tmp_path), vessel={"name": formula}, prices={"currency": "=1+1"})
    hullwatch("event", "add", "inspection", "2025-03-10", "--note", formula, "--config", config)
    hullwatch("recompute", "--config", config)
    hullwatch("export", "--config", config, "--out", tmp_path / "export")
    analyse([], config, tmp_path / "analysis", "--samples")
    tables = [read_csv(path) for path in tmp_path.glob("*/*.csv")]
    texts = {cell for rows in tables for row in rows for cell in (*row, *row.values()) if isinstance(cell, str)}
    assert (len(tables), all(tables), [text for text in texts if not text[0].isalnum()]) == (5, True, [])
    with pytest.raises(Exception, match=r"shaft.*name"):  # the one name of a user's that heads a column
        ship(shaft=[{"name": "=A1"}])


def test_the_parts_of_the_power_add_up_and_have_their_signs():
    period = {"power_kw": 1000, "power_norm_kw": 880, "r_total_kn": 100, "r_wind_kn": 15, "r_displacement_kn": -5}
    period |= {"power_clean_kw": 800, "p_k": 0.1, "p_k_hull": 0.075, "p_k_propeller": 0.025}
    # By resistance, 150 and -50 kW. The 20 kW that are left go to them as 3 to 1.
    # With this load in calm water she takes 835 kW, which is 10 % more than when clean.
    clean = 835 / 1.1
    corrections = {"clean_hull": 800, "wind": 165, "waves": None, "load": clean - 800, "water": None}
    fouling = {"hull_fouling": 0.075 * clean, "propeller_fouling": 0.025 * clean}
    assert power_breakdown(period, split=True) == approx(corrections | fouling)
    assert power_breakdown(period, split=False) == approx(corrections | {"fouling": 0.1 * clean})
    windy = only(wind_rel_speed_ms=14, wind_rel_dir_deg=0, sog_knots=13, heading_deg=0)
    assert power_breakdown(windy, split=False)["wind"] == approx(windy["power_kw"] - windy["power_norm_kw"])


def test_weather_that_only_the_model_allows_for_is_not_counted_as_fouling():
    vessel, wind = ship(), np.resize([0.0, 4, 7, 2, 6], 115)  # it has no direction, so physics cannot correct for it
    block = reports(0.001 * wind**2, by_day=0.003, by_voyage=0, wind_true_speed_ms=wind)
    result = conclude(measure_blocks([block], DAY, vessel, ()), vessel, LogbookNotes())
    period, conclusions = list(result.frame.rows())[-1], result.conclusions
    learned = learned_weather(period, result.reference, vessel)
    parts = power_breakdown(period, split=False, verdict=conclusions.summary, learned=learned)
    assert parts["wind"] / period["power_kw"] == approx(0.036 / 1.036, abs=0.01)
    assert (parts["waves"], parts["water"]) == (None, None)
    assert parts["fouling"] / (parts["clean_hull"] + (parts["load"] or 0)) == approx(period["p_k"])
    assert sum(filter(None, parts.values())) == approx(period["power_kw"])


def test_a_line_lies_where_its_axes_say_and_breaks_at_a_gap():
    chart = Chart(date_axis(T0, T0 + 4 * DAY), number_axis(-3, 27, ""), "")
    chart.line("", "", [T0 + number * DAY for number in range(5)], [-5, 30, None, 2, 16])
    assert [label for _, label in chart.y.ticks] == ["-5", "0", "5", "10", "15", "20", "25", "30"]
    assert chart.x.ticks[1] == (T0 + DAY, "04 Mar")
    assert chart.layers[0].path == "M0.00 100.0 25.00 0.0h0M75.00 80.0 100.00 40.0h0"
