import json

import pytest
from pytest import approx

from tests.support.build import config_file
from tests.support.command import hullwatch
from tests.support.data import shared

KCS = ("roughness", "--length-m", 232.5, "--speed-knots", 24)


def as_json(*words):
    return json.loads(hullwatch(*words, "--json").stdout)


def test_roughness_by_its_two_scales():
    assert as_json(*KCS, "--kg-um", 165)["delta_cf"] == approx(0.954e-3, abs=1e-6)
    assert as_json(*KCS, "--barnacles", "2.5:20")["delta_cf"] == approx(0.954e-3, abs=1e-6)
    assert "like heavy slime" in hullwatch(*KCS, "--ks-um", 300).stdout
    assert "outside the range of 24 to 489 µm" in hullwatch(*KCS, "--kg-um", 2000).stdout


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--ks-um", -5], "impossible"),
        (["--ks-um", "nan"], "impossible"),
        (["--ks-um", 1, "--kg-um", 1], "Give one of"),
        (["--patch", "70:300", "--patch", "40:100"], "more than 100 %"),
    ],
)
def test_an_impossible_surface_is_refused(words, message):
    assert message in hullwatch(*KCS, *words, expect=2).stderr


def test_roughness_on_a_ship(tmp_path):
    found = as_json("roughness", "--ks-um", 300, "--config", config_file(tmp_path))
    hull, both = found["hull"], found["both"]
    assert 0 < found["propeller"]["p_k"] < hull["p_k"] < both["p_k"]
    assert hull["extra_fuel_t_day"] == approx(7200 * hull["p_k"] * 185e-6 * 24)
    assert hull["speed_loss"] == approx(1 - (1 + hull["p_k"]) ** (-1 / 3), rel=0.05)


def test_forecast_without_measurements_and_with_a_plan(tmp_path):
    config, plan = config_file(tmp_path), tmp_path / "plan.toml"
    usual = as_json("forecast", "--config", config)
    assert (len(usual["forecast"]), list(usual["forecast"][0])) == (365, ["date", "p_k", "low", "high"])
    plan.write_text('[[plan]]\nstate = "idle"\ndays = 60\nwater_temp_c = 34\n')
    anchored = as_json("forecast", "--config", config, "--plan", plan)
    assert anchored["forecast"][60]["p_k"] > usual["forecast"][60]["p_k"] + 0.05
    assert "range of 16 to 27.5 °C" in anchored["warnings"][0]["message"]
    plan.write_text('[[plan]]\nstate = "idle"\ndays = -3\n')
    assert (
        "plan.toml: plan 1: days must be greater than 0"
        in hullwatch("forecast", "--config", config, "--plan", plan, expect=2).stderr
    )


def test_forecast_on_noon_reports():
    printed = hullwatch("forecast", shared("ships/container_S4.csv"), "--config", shared("ships/container.toml")).stdout
    assert all(words in printed for words in ("Extra power if nothing is done", "Advice: ", "Assumptions:", "grey"))
