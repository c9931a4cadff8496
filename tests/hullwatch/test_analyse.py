"""The Python API, on a ship that needs 4,000 kW of shaft power at 13 kn when clean, and fouls by 12 % in 150 days."""

import datetime as dt
import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.csv
import pytest
from pytest import approx

import hullwatch
from monitor.config.method import Event
from monitor.store import Store
from tests.support.browser import browser_page
from tests.support.build import config_file, settings
from tests.support.command import hullwatch as command
from tests.support.voyages import day, reports

DOCKED = {"event": [{"date": day(-1), "kind": "dry_dock"}]}
BLOCK = reports(np.linspace(0, 0.12, 150), by_day=0.004, by_voyage=0.002)
FRAME = pd.DataFrame({"time": pd.to_datetime(BLOCK.time, unit="s", utc=True), **BLOCK.columns}).round(
    dict.fromkeys(BLOCK.columns, 4)
)


@pytest.fixture(scope="module")
def result():
    return hullwatch.analyse(FRAME, settings(**DOCKED))


def test_the_result_has_the_planted_level_and_curve(result):
    level = result.latest["p_k_corrected"]
    assert level.low < 0.12 < level.high
    assert (level.value, level.rate) == (approx(0.12, abs=0.015), approx(0.024, abs=0.008))
    assert result.clean_power_kw(13) == approx(0.98 * 4000, rel=0.015)  # delivered, past the shaft bearings
    assert result.clean_power_kw([12, 14]) == approx(3920 * (np.array([12, 14]) / 13) ** 3, rel=0.02)
    assert result.clean_power_kw(13, 40_000) < result.clean_power_kw(13, 49_500)
    assert result.cost.money.value == approx(600 * result.cost.fuel_t.value, rel=0.01)
    assert [(event.date, event.kind) for event in result.events] == [(day(-1).date(), "dry_dock")]
    assert result.forecast.days["date"][0].as_py() == day(150).date()
    assert result.advice.options["clean"].saving.value > 0


def test_it_gives_the_commands_files_and_text_and_prints_nothing(tmp_path, capfd):
    FRAME.to_csv(tmp_path / "noon.csv", index=False)
    config = config_file(tmp_path, **DOCKED)
    found = hullwatch.analyse(str(tmp_path / "noon.csv"), str(config))
    found.write(tmp_path / "api")
    assert capfd.readouterr() == ("", "")
    assert command("analyse", tmp_path / "noon.csv", "-c", config, "-o", tmp_path / "cli").stdout.startswith(str(found))
    for name in ("periods.csv", "trend.csv", "summary.json", "report.html"):
        assert (tmp_path / "api" / name).read_bytes() == (tmp_path / "cli" / name).read_bytes()
    for name, table in (("periods", found.periods), ("trend", found.trend)):
        types = pyarrow.csv.ConvertOptions(column_types=table.schema, strings_can_be_null=True)
        assert pyarrow.csv.read_csv(tmp_path / f"cli/{name}.csv", convert_options=types).equals(table)
    assert found.periods.to_pandas()["start"][0] == day(0)


@pytest.mark.parametrize(
    "table",
    [
        pytest.param(lambda: pl.from_pandas(FRAME), id="polars"),
        pytest.param(lambda: pl.from_pandas(FRAME.astype(str)).cast({"time": pl.Categorical}), id="polars text"),
        pytest.param(lambda: pa.Table.from_pandas(FRAME), id="arrow"),
        pytest.param(lambda: FRAME.set_index("time").rename_axis(None)[::-1], id="dated index, newest first"),
        pytest.param(lambda: FRAME.assign(time=FRAME.time.dt.tz_convert("Asia/Singapore")), id="another zone"),
        pytest.param(lambda: FRAME.assign(time=FRAME.time.dt.date, remarks=[1, "calm", None] * 50), id="dates, mixed"),
        pytest.param(lambda: [FRAME[:70], pl.from_pandas(FRAME[70:])], id="two tables"),
    ],
)
def test_every_kind_of_table_gives_the_same_level(table, result):
    found = hullwatch.analyse(table(), result.config)
    assert found.latest["p_k_corrected"][:3] == approx(result.latest["p_k_corrected"][:3], abs=1e-6)


def test_a_word_among_a_columns_numbers_is_skipped_and_named():
    frame = FRAME[:9].astype({"main_power_kw": object})
    frame.loc[4, "main_power_kw"] = "meter broken"
    assert any("meter broken" in each.message for each in hullwatch.analyse(frame, settings()).warnings)


def test_a_store_is_opened_only_when_asked(tmp_path):
    config = hullwatch.load_config(config_file(tmp_path))
    with Store.of(config, create=True) as store:
        store.logbook.add_events([Event(date=day(3), kind="inspection")])
    assert hullwatch.analyse(FRAME[:9], config).events == []
    assert [event.kind for event in hullwatch.analyse(FRAME[:9], config, use_store=True).events] == ["inspection"]


def test_results_and_ships_can_be_pickled(result):
    again = pickle.loads(pickle.dumps(result))
    assert (str(again), again.clean_power_kw(12.5)) == (str(result), result.clean_power_kw(12.5))
    assert again.periods.equals(result.periods)
    assert pickle.loads(pickle.dumps(result.latest)) == result.latest
    assert pickle.loads(pickle.dumps(result.ship)).cx(np.radians([30.0])) == approx(0.80)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda r: hullwatch.analyse("absent.csv", r.config), hullwatch.InputError, "absent.csv: cannot be read"),
        (lambda r: hullwatch.analyse({"time": [1]}, r.config), hullwatch.InputError, "a dict cannot be analysed"),
        (lambda r: hullwatch.analyse(FRAME.drop(columns="time"), r.config), hullwatch.InputError, "no time column"),
        (lambda r: hullwatch.analyse(FRAME[:0], r.config), hullwatch.InputError, "table: is empty"),
        (lambda r: hullwatch.analyse(FRAME, settings(vesel={})), hullwatch.ConfigError, 'Did you mean "vessel"'),
        (lambda r: hullwatch.analyse(FRAME, "absent.toml"), hullwatch.ConfigError, "absent.toml: cannot be read"),
        (lambda r: hullwatch.analyse(FRAME, 7), hullwatch.ConfigError, "must be a path, a dict"),
        (lambda r: r.latest["pk"], hullwatch.UnknownNameError, 'Did you mean "p_k"'),
        (lambda r: r.latest["p_k_hull"], hullwatch.UnknownNameError, "no level of p_k_hull, as .*thrust"),
        (lambda r: r.frame["power_kv"], hullwatch.UnknownNameError, 'Did you mean "power_kw"'),
        (lambda r: r.frame.text("statsu"), hullwatch.UnknownNameError, 'Did you mean "status"'),
        (lambda r: r.clean_power_kw(-3), hullwatch.InputError, "speed_knots: must be a number above 0"),
        (
            lambda r: hullwatch.analyse(FRAME[:9].drop(columns="main_power_kw"), r.config).clean_power_kw(13),
            hullwatch.NotMeasuredError,
            "Nothing measures propulsion",
        ),
    ],
)
def test_every_error_is_the_packages_own_and_says_the_cause(call, error, words, result):
    with pytest.raises(error, match=words) as caught:
        call(result)
    assert isinstance(caught.value, hullwatch.HullwatchError)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_an_empty_store_gives_the_growth_models_forecast_without_a_complaint(tmp_path):
    config = hullwatch.load_config(config_file(tmp_path))
    with Store.of(config, create=True):
        summary = hullwatch.forecast(None, config, use_store=True).summary
    assert summary["forecast"][-1]["p_k"] > summary["forecast"][0]["p_k"]
    assert "no_valid_period" not in [each["code"] for each in summary["warnings"]]


def test_a_planned_stay_raises_the_forecast():
    config = settings(profile={"idle_pct": 5})
    sailing, resting = (hullwatch.forecast(None, config, plan=plan) for plan in (None, [{"state": "idle", "days": 90}]))
    assert resting.days["p_k"][90].as_py() > 2 * sailing.days["p_k"][90].as_py() > 0
    assert sailing.days["date"][0].as_py() > dt.datetime.now(dt.UTC).date() - dt.timedelta(1)
    json.dumps(resting.summary, allow_nan=False)


def test_a_notebook_shows_the_verdict_and_the_trend_and_the_ships_name_stays_text():
    name = '<b id="x">"Tom & Co"</b>'
    found = hullwatch.analyse(FRAME, settings(vessel={"name": name}, **DOCKED))
    with browser_page() as page:
        page.set_content(found._repr_html_())
        inside = page.frame_locator("iframe")
        assert inside.locator("h1").inner_text() == name
        assert inside.locator(".figure").first.inner_text().startswith(found.headline.split()[0])
        assert inside.locator(".chart.trend > svg").is_visible()


def test_the_physics_takes_plain_floats():
    assert hullwatch.physics.friction.ittc57(10, 100, 1e-6) == approx(0.075 / 7**2)
    assert hullwatch.physics.waves.stawave1(2, 32, 32, 1000) == approx(1000 * 9.81 * 4 * 32 / 16, rel=1e-3)
