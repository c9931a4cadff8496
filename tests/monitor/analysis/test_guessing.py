"""Noon reports of a ship whose truth is known, under the headers that crews write, with no config."""

import json
import os
import pty
import subprocess
import tomllib
from datetime import date, timedelta
from types import SimpleNamespace

import numpy as np
import pyarrow as pa
import pytest
from pytest import approx
from typer.testing import CliRunner

import hullwatch
from drivers.block import Block
from drivers.errors import InputError
from monitor.analysis.guessing.guess import guess_config
from monitor.analysis.guessing.saved_config import is_the_users
from monitor.analysis.inputs.input_files import InputFiles
from monitor.cli import app
from monitor.config import parse_config
from tests.support import command
from tests.support.data import shared
from tests.support.tables import csv, xlsx

DAYS, PITCH_M, SFOC = 300, 4.5, 180
VESSEL = {"name": "Aurora", "length_pp_m": 174, "beam_m": 32.2, "draught_m": 11, "displacement_t": 49_500}
VESSEL |= {"design_speed_knots": 14.5, "design_power_kw": 7200}


def sailed():
    """A tanker that is clean for 60 days, and needs 20 % more power by the last."""
    rng, day = np.random.default_rng(1), np.arange(DAYS)
    stw = rng.uniform(11, 14.5, DAYS)
    hours = np.where(day % 9 == 4, rng.integers(14, 36, DAYS) / 2, 24)
    draught = np.where(day // 20 % 2, 7.5, 11)
    fouling = 1 + 0.2 * np.clip((day - 60) / (DAYS - 60), 0, 1)
    power = 7200 * (stw / 14.5) ** 3 * (draught / 11) ** 0.73 * fouling * rng.normal(1, 0.015, DAYS)
    rpm = 100 * (power / 7200) ** (1 / 3)
    sog, force = stw + rng.normal(0, 0.4, DAYS), rng.integers(2, 6, DAYS)
    values = {"stw": stw, "sog": sog, "hours": hours, "power": power, "rpm": rpm, "force": force}
    values |= {"fore": draught - 0.3, "aft": draught + 0.3, "fuel": power * SFOC * hours / 1e6}
    values |= {"aux": rng.uniform(2, 3, DAYS), "engine": rpm * 60 * PITCH_M / 1852 * hours, "eca": day % 50 < 5}
    return SimpleNamespace(dates=[date(2024, 1, 1) + timedelta(int(each)) for each in day], **values)


S = sailed()
BASE = {"Date": S.dates, "Steaming hrs": S.hours, "Log dist": S.stw * S.hours}
EVERYDAY = BASE | {
    "Obs dist": S.sog * S.hours,
    "Eng dist": S.engine,
    "Slip %": 100 * (1 - S.sog * S.hours / S.engine),
    "Total dist": np.cumsum(S.sog * S.hours),
    "CP speed": np.full(DAYS, 13),
    "Avg RPM": S.rpm,
    "ME cons (mt)": S.fuel,
    "AE cons (mt)": S.aux,
    "HFO ROB": 9000 - np.cumsum(S.fuel),
    "Wind Bft": S.force,
    "Draft F": S.fore,
    "Draft A": S.aft,
    "Remarks": ["Left dry dock"] + [""] * (DAYS - 1),
}


def rows(columns):
    cells = (np.round(each, 2).tolist() if isinstance(each, np.ndarray) else each for each in columns.values())
    return [list(columns), *map(list, zip(*cells, strict=True))]


def saved(folder, columns):
    (path := folder / "noon.csv").write_text(csv(*rows(columns)), encoding="utf-8")
    return path


def workbook(folder):
    (path := folder / "noon.xlsx").write_bytes(xlsx(Noon=[["MT Aurora - noon reports"], [], *rows(EVERYDAY)]))
    return path


def read(path, **options):
    """The guess, and the samples that the config in its text gives."""
    guess = guess_config([path], **options)
    assert tomllib.loads(guess.toml()) == guess.document
    return guess, Block.join(list(InputFiles([path], parse_config(guess.document)).blocks())).columns


def test_an_everyday_workbook(tmp_path):
    guess, got = read(workbook(tmp_path))
    truth = {"stw_knots": S.stw, "sog_knots": S.sog, "main_rpm": S.rpm, "main_fuel_supply_kgh": S.power * SFOC / 1000}
    truth |= {"draught_fwd_m": S.fore, "draught_aft_m": S.aft, "wind_true_speed_ms": 0.836 * S.force**1.5}
    for name, values in truth.items():
        assert got[name] == approx(values, rel=0.002), name
    vessel = guess.document["vessel"]
    assert (vessel["name"], vessel["type"]) == ("MT Aurora", "tanker")
    assert {key: vessel[key] for key in VESSEL if key != "name"} == approx(dict(list(VESSEL.items())[1:]), rel=0.15)
    assert guess.pitch_m == approx(PITCH_M, rel=0.01)
    assert "event" not in guess.document
    assert '# date = 2024-01-01\n# kind = "dry_dock"' in guess.toml()


GRADES = {"M/E HFO": S.fuel * ~S.eca, "M/E MGO": S.fuel * S.eca, "D/G MGO": S.aux, "Boiler HFO": S.aux / 3}


@pytest.mark.parametrize(
    "fuel",
    [
        GRADES,
        GRADES | {"M/E total": S.fuel, "Total cons": S.fuel + S.aux},
        {"ME FO cons": S.fuel * ~S.eca, "ME DO cons": S.fuel * S.eca},
        {"ME cons": S.fuel * 24 / S.hours},
        {"ME cons (mt/day)": S.fuel},
        {"ME cons (kg)": S.fuel * 1000},
        {"ME FOC (kg/h)": S.fuel * 1000 / S.hours},
        {"ME cons (ltrs)": S.fuel * 1000 / 0.92},
        {"ME fuel": np.cumsum(S.fuel), "Fuel cons": S.fuel},
        {"HFO": 9000 - np.cumsum(S.fuel), "HFO cons": S.fuel, "Bunkered": 500.0 * (np.arange(DAYS) % 40 == 0)},
        {"ME1 cons": S.fuel / 2, "ME2 cons": S.fuel / 2},
    ],
    ids=", ".join,
)
def test_the_main_engines_fuel_however_it_is_kept(tmp_path, fuel):
    got = read(saved(tmp_path, BASE | fuel))[1]
    flow = np.nansum([values for name, values in got.items() if "_fuel_supply_" in name], axis=0)
    assert flow == approx(S.power * SFOC / 1000, rel=0.003)


def test_each_grade_has_its_own_channel(tmp_path):
    columns = guess_config([saved(tmp_path, BASE | GRADES)]).document["columns"]
    assert [columns[f"main_fuel_supply_{grade}_kgh"]["column"] for grade in ("hfo", "mgo")] == ["M/E HFO", "M/E MGO"]


@pytest.mark.parametrize(
    "columns",
    [
        {"Power": S.power / 0.7457, "ME cons": S.fuel},
        {"Power": S.power / 0.7457, "RPM": S.rpm, "Torque": S.power / S.rpm * 30 / np.pi},
        {"Shaft power (MW)": S.power / 1000, "ME load %": S.power / 90, "Gen power (kW)": 200 * S.aux},
    ],
    ids=", ".join,
)
def test_the_unit_of_power_follows_from_fuel_or_torque(tmp_path, columns):
    assert read(saved(tmp_path, BASE | columns))[1]["main_power_kw"] == approx(S.power, rel=0.003)


def test_a_distance_that_follows_the_rpm_is_not_the_ships(tmp_path):
    guess, got = read(saved(tmp_path, BASE | {"Distance": S.engine, "RPM": S.rpm, "ME cons": S.fuel}))
    assert "sog_knots" not in got
    assert "engine's distance" in guess.left_out["Distance"]


def test_headers_of_two_rows_and_cells_in_words(tmp_path):
    columns = {"Date": [f"{day:%d.%m.%Y}" for day in S.dates], "Time": ["12:00"] * DAYS}
    columns |= {"Steaming time": [f"{int(h)}:{int(h % 1 * 60):02}" for h in S.hours], "Course": np.full(DAYS, 90)}
    columns |= {"Log": S.stw * S.hours, "Obs": S.sog * S.hours, "HFO": GRADES["M/E HFO"], "MGO": GRADES["M/E MGO"]}
    columns |= {"Wind": [f"NE {force}" for force in S.force], "Sea state": S.force - 1}
    columns |= {"Draft": [f"{fore:.1f}/{aft:.1f}" for fore, aft in zip(S.fore, S.aft, strict=True)]}
    lower, *body = rows(columns)
    upper = [*lower[:4], "Distance", None, "M/E consumption", None, *lower[8:]]
    sheet = [["Vessel:", "Aurora", None, "Date:", "2024"], [], upper, [None] * 4 + lower[4:8], *body]
    (path := tmp_path / "noon.xlsx").write_bytes(
        xlsx(Noon=sheet, Notes=[["Prepared by", "Checked by"], ["C/E", "Master"]])
    )
    guess, got = read(path)
    assert guess.document["vessel"]["name"] == "Aurora"
    assert got["stw_knots"] == approx(S.stw, rel=0.002)
    assert got["draught_aft_m"] == approx(S.aft)
    assert set(got["wind_true_dir_deg"]) == {45}
    assert set(got["wave_hs_m"]) == {0.05, 0.3, 0.875, 1.875}
    assert guess.document["columns"]["time"] == ["Date", "Time"]


def test_topics_above_the_headers_say_nothing_but_rob_does(tmp_path):
    columns = BASE | {"RPM": S.rpm, "ME cons (mt)": S.fuel, "HFO": S.aux * 10, "Draft": S.aft, "Trim": S.aft - S.fore}
    topics = ["Voyage data", None, None, "Machinery", None, "ROB", "Loading condition", None]
    (path := tmp_path / "noon.xlsx").write_bytes(xlsx(Noon=[topics, *rows(columns)]))
    got = read(path)[1]
    assert got.keys() >= {"stw_knots", "main_rpm", "draught_mid_m"}
    assert got["main_fuel_supply_kgh"] == approx(S.power * SFOC / 1000, rel=0.003)


def test_an_unclear_wind_is_left_out_and_named_unless_a_force_shows_its_unit(tmp_path):
    wind = {"ME cons": S.fuel, "Wind speed": 0.836 * S.force**1.5}
    guess, got = read(saved(tmp_path, BASE | wind))
    assert "wind_true_speed_ms" not in got
    assert "knots or m/s" in guess.left_out["Wind speed"]
    got = read(saved(tmp_path, BASE | wind | {"BF": S.force, "Rel wind dir": S.aux * 100}))[1]
    assert got["wind_true_speed_ms"] == approx(wind["Wind speed"], abs=0.01)
    assert "wind_true_angle_deg" in got


@pytest.mark.parametrize(
    ("columns", "named"),
    [
        ({"Total cons": S.fuel + S.aux}, '"Total cons"'),
        ({"ME cons": S.fuel, "Log speed": S.stw * 1.852}, 'times "Log speed"'),
        ({"Xyz": S.fuel * 24 / S.hours}, '"Xyz"'),
        ({"ME cons": S.fuel, "Power": S.power / 10}, "g/kWh"),
        ({"Power": S.aux * 200}, "does not rise with the speed"),
    ],
)
def test_what_is_ambiguous_stops_by_name_or_is_asked(tmp_path, columns, named):
    path = saved(tmp_path, BASE | columns)
    with pytest.raises(InputError, match=named):
        guess_config([path])
    assert guess_config([path], ask=lambda question: 0).answered


def test_python_guesses_in_silence_and_finds_the_fouling(capsys):
    result = hullwatch.analyse(pa.table(EVERYDAY))
    assert result.latest["p_k_corrected"].value == approx(0.2, abs=0.04)
    assert result.config.columns["main_rpm"].column == ["Avg RPM"]
    codes = {each.code for each in result.warnings}
    assert codes >= {"columns_guessed", "particulars_estimated", "reference_not_clean", "events_mentioned"}
    assert capsys.readouterr() == ("", "")


def test_part_of_a_config_is_kept_and_completed(tmp_path):
    path = saved(tmp_path, EVERYDAY)
    assert hullwatch.analyse(path, {"vessel": VESSEL}).config.vessel.beam_m == 32.2
    columns = {"stw_knots": {"column": "Log dist", "scale": 1 / 24}, "draught_mid_m": "Draft A"}
    partial = {"columns": columns, "vessel": {"beam_m": 30}, "event": [{"date": date(2024, 1, 1), "kind": "dry_dock"}]}
    document = read(path, partial=partial)[0].document
    assert (document["columns"], document["event"], document["vessel"]["beam_m"]) == (columns, partial["event"], 30)


def test_the_command_saves_its_guess_and_then_obeys_the_corrected_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path, config = workbook(tmp_path), tmp_path / "out" / "config.toml"

    def run():
        printed = CliRunner().invoke(app, ["analyse", str(path), "--out", "out"], catch_exceptions=False).stdout
        return " ".join(printed.split()), json.loads(config.with_name("summary.json").read_text(encoding="utf-8"))

    printed, first = run()
    assert 'draught_fwd_m is "Draft F"' in printed
    config.write_text(
        corrected := config.read_text(encoding="utf-8").replace("MT Aurora", "Aurora II"), encoding="utf-8"
    )
    printed, second = run()
    assert (second["vessel"]["name"], second["latest"]) == ("Aurora II", first["latest"])
    assert "particulars are estimates" in printed
    (tmp_path / "config.toml").write_text('[vessel]\nname = "Other"\n')
    printed, third = run()
    assert third["vessel"]["name"] == "Other"
    assert "config.toml was not used" in printed
    assert config.read_text(encoding="utf-8") == corrected
    assert "cannot be read" in str(CliRunner().invoke(app, ["analyse", str(path), "--config", "gone.toml"]).exception)


def test_a_terminal_is_asked_and_the_answer_is_kept(tmp_path):
    path = saved(tmp_path, {title: cells[:10] for title, cells in (BASE | {"Total cons": S.fuel}).items()})
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"what\n1\n")
    with (tmp_path / "screen").open("wb") as screen:
        words = [command.HULLWATCH, "analyse", path]
        with subprocess.Popen(words, stdin=terminal, stdout=terminal, cwd=tmp_path) as process:
            os.close(terminal)
            while chunk := shown(keyboard):
                screen.write(chunk)
    os.close(keyboard)
    assert process.returncode == 0
    assert b'1. "Total cons" in t/report' in (tmp_path / "screen").read_bytes()
    assert is_the_users(tmp_path / "out" / "config.toml")


def shown(keyboard):
    try:
        return os.read(keyboard, 4096)
    except OSError:  # the command has ended
        return b""


def test_a_real_bulk_carriers_reports():
    guess = guess_config([shared("ships/braverus_noon_2015_2018.csv")])
    assert guess.pitch_m == approx(5.62, abs=0.02)  # as the data's own notes give it
    assert [(each.date, each.kind) for each in guess.mentions] == [("2015-03-24", "dry_dock")]
    assert guess.document["columns"]["stw_knots"] == {"column": "STW", "missing": [0]}


LATE = np.arange(DAYS) > 250


@pytest.mark.parametrize("share", [0.25, 1])
@pytest.mark.parametrize("title", ["ME B30", "Biofuel B30 (MT)", "LSMGO (MT)", "HVO"])
def test_a_grade_that_takes_over_is_the_main_engines(tmp_path, title, share):
    fuel = {"ME VLSFO (MT)": S.fuel * (1 - share * LATE), title: S.fuel * share * LATE}
    got = read(saved(tmp_path, BASE | fuel))[1]
    flow = np.nansum([values for name, values in got.items() if "_fuel_supply_" in name], axis=0)
    assert flow == approx(S.power * SFOC / 1000, rel=0.004)


@pytest.mark.parametrize(("title", "times", "more"), [("Xyz", 1, 0), ("MGO (kg)", 1000, 0), ("MGO", 1, S.aux)])
def test_an_unclear_column_that_makes_up_the_fuel_stops_the_guess(tmp_path, title, times, more):
    fuel = {"ME VLSFO (MT)": S.fuel * (1 - 0.3 * LATE), title: S.fuel * 0.3 * LATE * times + more}
    with pytest.raises(InputError, match="falls away under way"):
        guess_config([saved(tmp_path, BASE | fuel)])


def test_other_fuel_is_named_as_left_out(tmp_path):
    guess, got = read(saved(tmp_path, BASE | {"ME VLSFO": S.fuel, "LSMGO": S.aux * S.eca}))
    assert got["main_fuel_supply_kgh"] == approx(S.power * SFOC / 1000, rel=0.003)
    assert guess.left_out.keys() == {"LSMGO"}


FUELLED = BASE | {"ME cons (mt)": S.fuel}
CONDITION = {"L/B": ["LADEN" if t > 9 else "In  ballast" for t in S.aft]}


def test_laden_and_ballast_serve_as_the_load_and_the_assumption_is_stated(tmp_path):
    path = saved(tmp_path, FUELLED | CONDITION)
    guess, got = read(path)
    laden = guess.document["vessel"]["displacement_t"]
    assert got["displacement_t"] == approx(np.where(S.aft > 9, laden, 0.6 * laden), abs=1)
    assert f'{0.6 * laden:,.0f} t for "in ballast"' in str(guess.lines)
    result = hullwatch.analyse(path, tomllib.loads(guess.toml()))
    assert result.latest["p_k_corrected"].value == approx(0.2, abs=0.04)
    assert "load_unknown" not in {each["code"] for each in result.summary["warnings"]}


@pytest.mark.parametrize("more", [CONDITION | {"Draft F": S.fore, "Draft A": S.aft}, {"Watch": ["B"] * DAYS}])
def test_words_give_no_load_beside_draughts_or_if_they_never_change(tmp_path, more):
    assert "displacement_t" not in guess_config([saved(tmp_path, FUELLED | more)]).document["columns"]


NUMBER = np.arange(DAYS)
SINCE = np.where(NUMBER < 200, NUMBER + 400, NUMBER - 200)


@pytest.mark.parametrize(
    ("title", "days", "kind"),
    [
        ("Days since D/D", SINCE, "dry_dock"),
        ("days_out_of_dock", SINCE + (NUMBER % 7 == 0), "dry_dock"),
        ("DaysSinceLastHullCleaning", SINCE, "hull_cleaning"),
        ("Since propeller polish (days)", SINCE, "propeller_polish"),
        ("Days since tank cleaning", SINCE, None),
        ("Days to dry dock", SINCE, None),
        ("Days since docking", NUMBER % 20, None),
        ("Days since dry dock", 100 + NUMBER - NUMBER // 10, None),
    ],
)
def test_a_count_of_calendar_days_gives_the_events(tmp_path, title, days, kind):
    guess = guess_config([path := saved(tmp_path, FUELLED | {title: days})])
    events = [(each.date.date(), each.kind) for each in parse_config(tomllib.loads(guess.toml()), path).event]
    assert events == [(S.dates[0] - timedelta(400), kind), (S.dates[200], kind)] * bool(kind)
    assert (f"on {S.dates[200]}" in str(guess.lines)) == bool(kind)


@pytest.mark.parametrize(
    ("blank", "wind", "used"),
    [(NUMBER < 90, True, False), (NUMBER > 210, True, False), (NUMBER < 10, True, True), (NUMBER < 90, False, True)],
)
def test_the_wind_stands_in_for_a_sea_that_one_end_of_the_record_lacks(tmp_path, blank, wind, used):
    sea = {"Sea height (m)": ["" if gap else force / 4 for gap, force in zip(blank, S.force, strict=True)]}
    guess = guess_config([saved(tmp_path, FUELLED | sea | ({"Wind Bft": S.force} if wind else {}))])
    assert ("wave_hs_m" in guess.document["columns"], "Sea height (m)" in guess.left_out) == (used, not used)


def test_work_that_was_not_done_is_no_mention(tmp_path):
    remarks = ["Hull cleaning postponed, no divers", "No hull cleaning", "Dry dock planned for May"]
    remarks += ["Hull cleaning, cancelled by port", "Hull cleaned, no damage, propeller polish not possible"]
    cells = [remarks[day // 60] * (day % 60 == 0) for day in range(DAYS)]
    guess = guess_config([saved(tmp_path, BASE | {"ME cons": S.fuel, "Remarks": cells})])
    assert [(each.date, each.kind) for each in guess.mentions] == [(str(S.dates[240]), "hull_cleaning")]


def test_remarks_are_not_an_unknown_header(tmp_path):
    with pytest.raises(InputError, match=r'not known: "Xyz"\.'):
        guess_config([saved(tmp_path, BASE | {"Remarks": ["Fine"] * DAYS, "Xyz": ["?"] * DAYS})])


def test_short_words_for_the_load_are_read_and_a_count_that_gave_events_is_not_called_skipped(tmp_path):
    words = np.where(NUMBER < 150, np.where(S.aft > 9, "Laden", "Ballast"), np.where(S.aft > 9, "LDN", "Blst."))
    path = saved(tmp_path, FUELLED | {"Condition": words.tolist(), "Days since dock": NUMBER + 400})
    guess, got = read(path)
    laden = guess.document["vessel"]["displacement_t"]
    assert got["displacement_t"] == approx(np.where(S.aft > 9, laden, 0.6 * laden), abs=1)
    result = hullwatch.analyse(path, tomllib.loads(guess.toml()))
    assert not [each for each in result.warnings if "Days since dock" in each.message or "Condition" in each.message]


def test_forecast_guesses_a_config_or_says_what_it_needs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    printed = command.hullwatch("forecast", saved(tmp_path, FUELLED)).stdout
    assert all(words in printed for words in ("Extra power if nothing is done", "Columns were guessed"))
    with pytest.raises(InputError, match="Give her files, or a config"):
        hullwatch.forecast(None)
