"""What the charts read from a store or from files: little, and the right part."""

import json
import sqlite3

import numpy as np
import pytest
from pytest import approx

from drivers.block import Block
from monitor.insight.available_kpis import missing_instruments
from monitor.insight.plot_data import plot_data_of
from monitor.outputs.files import passing_to_csv
from monitor.outputs.report.document import report_html
from monitor.pipeline.frame import Frame, labels
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.times import iso, unix
from monitor.store import Store, browsing
from monitor.web.charts.channels import channel_chart, extremes
from monitor.web.charts.speed_power import recent_span, speed_power_chart
from monitor.web.charts.trend import trend_chart
from monitor.web.history import from_files
from monitor.web.history.from_store import StoredHistory
from monitor.web.history.reading import Span
from tests.support.build import T0, analyse_blocks, samples, ship
from tests.support.voyages import DAY, reports

PERIODS = 6000
END = T0 + 600 * PERIODS


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Periods whose speed tells their number, stored out of order, and samples for the last two hours."""
    start = np.roll(T0 + 600.0 * np.arange(PERIODS), 1000)
    periods = Frame({"start": start, "end": start + 600, "samples": start * 0 + 600, "stw_knots": (start - T0) / 6e5})
    periods["status"] = labels(PERIODS, "valid")
    with Store(tmp_path_factory.mktemp("history") / "hullwatch.db", create=True) as made:
        made.periods.add(periods, 0)
        made.periods.set_results(range(1, PERIODS + 1), periods, "")
        made.samples.add(samples(7200, END - 7200, stw_knots=np.where(np.arange(7200) == 4321, 19, 13)))
        yield made


def chart(store, start, end, name="stw_knots"):
    found = channel_chart(StoredHistory(store, ["main"]), [name], Span(start, end))
    return found, np.array([unix(time) for time in found["time"]]), np.array(found["channels"][name], dtype=float)


def test_a_long_span_has_means_spread_over_it_and_then_the_samples_with_their_peak(store):
    found, times, knots = chart(store, T0 - 3000 * DAY, END)
    assert (found["basis"], found["thinned"], len(times) <= 2000) == (["samples", "means"], "spread", True)
    means = times < END - 7200
    assert knots[means] == approx((times[means] - 300 - T0) / 6e5)
    assert (times[0], np.diff(times).max() < 0.1 * DAY, times[knots.argmax()]) == (T0 + 300, True, END - 7200 + 4321)


def test_a_channel_without_values_has_no_points(store):
    history = StoredHistory(store, ["main"])
    found = channel_chart(history, ["main_thrust_kn"], history.extent())
    assert (found["time"], found["basis"]) == ([], [])


def test_a_short_span_has_every_period_that_overlaps_it(store):
    found, _, knots = chart(store, T0 + 700, T0 + 2400)
    assert (found["thinned"], knots.tolist()) == (None, [0.001, 0.002, 0.003])
    assert found["periods"]["start"] == [iso(T0 + 600), iso(T0 + 1200), iso(T0 + 1800)]


def test_no_question_scans_a_table_or_unpacks_too_many_samples(store, monkeypatch):
    asked, ask = [], browsing.Database.all
    monkeypatch.setattr(browsing.Database, "all", lambda db, *query: asked.append(query) or ask(db, *query))
    history = StoredHistory(store, ["main"])
    chart(store, T0, END), history.channels(), next(history.periods_csv(Span(T0, END)))
    plans = {step[3] for sql, *values in asked for step in ask(store.database, f"EXPLAIN QUERY PLAN {sql}", *values)}
    assert len(plans) > 10
    assert [each for each in plans if each.split()[1:] in (["periods"], ["samples"], ["thinned"])] == []
    assert not any(each.startswith("SCAN imported_samples") for each in plans)
    assert list(browsing.sample_blocks(store.path, T0, END, 7199)) == []


def test_the_download_has_every_period_once_in_order(store):
    rows = b"".join(StoredHistory(store, ["main"]).periods_csv(Span(0, END))).decode().splitlines()
    assert [row[:20] for row in rows] == [iso(T0 + 600 * number) for number in range(PERIODS)]


def test_thinned_and_imported_samples_are_shown_and_the_later_import_holds(tmp_path):
    with Store(tmp_path / "hullwatch.db", create=True) as store:
        store.samples.add(samples(1800))
        assert store.samples.thin_oldest(before=T0 + 1200)
        numbers = [store.imports.begin(T0, ["a.csv"]) for _ in range(3)]
        for number, knots in zip(numbers, ([7, 7, 7], [8, np.nan, 8], [9, 9, 9]), strict=True):
            store.imports.add(number, samples(3, T0 - 100, stw_knots=np.array(knots)), 1)
        store.imports.put_in_effect(numbers[:2])
        assert chart(store, T0 - DAY, T0 + DAY)[2].tolist() == [8, 7, 8] + [13] * (20 + 600)
        store.database.close()
        with pytest.raises(sqlite3.OperationalError):
            chart(store, T0, T0 + DAY)


def test_thinning_keeps_each_channels_extremes():
    rng = np.random.default_rng(0)
    block = Block(np.cumsum(rng.exponential(size=50_000)), {name: rng.normal(size=50_000) for name in "ab"})
    block.columns["b"][:30_000] = np.nan
    kept = block[extremes(block, 500)]
    assert 300 < len(kept) <= 500
    for name in "ab":
        for extreme in (np.nanmin, np.nanmax):
            assert extreme(kept.columns[name]) == extreme(block.columns[name])


def test_samples_csv_is_searched_by_time_and_thinned_when_long(tmp_path, monkeypatch):
    list(passing_to_csv(tmp_path / "samples.csv", [samples(9000, stw_knots=np.arange(9000) / 1000)]))
    file = from_files.SampleFile(tmp_path / "samples.csv")
    for start, end, knots in ((-5, 2, [0, 0.001]), (4000.5, 4002, [4.001]), (8999, 99_999, [8.999]), (9000, 9001, [])):
        block, thinned = file.read(Span(T0 + start, T0 + end), ["stw_knots"])
        assert (block.column("stw_knots").tolist(), thinned) == (knots, False)
    monkeypatch.setattr(from_files, "_MOST_BYTES", 1000)
    block, thinned = file.read(Span(T0, T0 + 9000), ["stw_knots"])
    assert (thinned, 3000 < len(block) <= 4000, block.columns["stw_knots"]) == (
        True,
        True,
        approx((block.time - T0) / 1000),
    )


def test_thinning_does_not_beat_against_a_timetable(store):
    """Every fourth period is read. In even steps they would all lie at the same place in a cycle of four."""
    stored = StoredHistory(store, ["main"])
    for history in (stored, from_files.FileHistory(store.periods.results())):
        periods, thinned = history.periods(Span(T0, END), ("start", "end"), PERIODS // 4)
        places = np.bincount(((periods["start"] - T0) // 600 % 4).astype(int))
        assert (thinned, places.tolist()) == (True, approx([PERIODS / 16] * 4, rel=0.25))


def test_plot_data_that_an_earlier_release_kept_still_shows():
    results, conclusions = analyse_blocks([reports(np.arange(90) / 900)], DAY, ship(), LogbookNotes())
    picture, summary = json.loads(json.dumps(plot_data_of(results, conclusions))), conclusions.summary
    assert "speed_loss" in picture.pop("kpis")
    trend = trend_chart(summary, picture, [], "p_k_corrected")
    assert [each["name"] for each in trend["kpis"]] == ["p_k_corrected"]
    assert trend["days"]["level"][-1] == approx(0.085, abs=0.025)
    history = from_files.FileHistory(results)
    assert len(speed_power_chart(summary, picture, [], history, recent_span(picture))["periods"]["p_k"]) > 60


@pytest.mark.parametrize(
    ("channels", "beginnings"),
    [
        ("stw_knots main_rpm main_torque_knm", []),
        ("sog_knots main_fuel_supply_kgh", []),
        ("main_power_kw", ["a speed log or a GPS"]),
        ("stw_knots main_rpm", ["a shaft torque meter"]),
        ("stw_knots main_torque_knm", ["a shaft speed (rpm) sensor"]),
        ("depth_m", ["a speed log or a GPS", "a shaft power meter (torque and shaft speed)"]),
    ],
)
def test_the_missing_instrument_has_its_everyday_name(channels, beginnings):
    assert [each.partition(",")[0] for each in missing_instruments(channels.split(), ship())] == beginnings


def test_the_report_names_the_missing_instrument_too():
    block = samples(main_rpm=None, main_torque_knm=None)
    results, conclusions = analyse_blocks([block], 1, ship(), LogbookNotes())
    assert "<b>a shaft power meter" in report_html(conclusions.summary, plot_data_of(results, conclusions))
