import numpy as np
import pytest
from pytest import approx

from drivers.block import Block
from drivers.errors import ConfigError
from hullwatch import analyse
from tests.support.build import T0, concluded, samples, settings, ship
from tests.support.voyages import DAY, day, reports

HFO, MGO = 40.2, 42.7
"""Lower calorific values [MJ/kg], from MEPC.364(79). Their carbon factors are 3.114 and 3.206."""
FOULING = np.linspace(0, 0.1, 120)
NO_SHAFT = {"main_rpm": None, "main_torque_knm": None}


def by_fuel(extra, switched):
    """A ship with a fuel meter alone, that burns gas oil on the days `switched`."""
    block = reports(extra, by_day=0.003, by_voyage=0)
    flow = block.columns.pop("main_power_kw") * 0.185 * np.where(switched, HFO / MGO, 1)
    return Block(block.time, block.columns | {"main_fuel_supply_kgh": flow})


def test_a_change_to_gas_oil_is_no_cleaning_once_it_is_declared():
    block = by_fuel(np.zeros(120), np.arange(120) >= 60)
    undeclared = concluded(block, DAY)[1]
    summary, trend = concluded(block, DAY, fuel={"change": [{"date": day(60), "grade": "mgo"}]})
    assert undeclared[-1]["p_k"] < undeclared[0]["p_k"] - 0.03
    assert (trend[-1]["p_k"], summary["events"]) == (approx(0, abs=0.01), [])


def test_a_table_with_a_column_for_each_grade(tmp_path):
    """Half of each day's energy is gas oil from day 60 on, and the column for it is blank until then."""
    rows = [f"{day(n):%Y-%m-%d},13,24,{10 if n >= 60 else 20},{10 * HFO / MGO if n >= 60 else ''}" for n in range(160)]
    (table := tmp_path / "noon.csv").write_text("\n".join(["date,stw_knots,hours_underway,HFO,MGO", *rows]))
    columns = {f"main_fuel_supply_{g}_kgh": {"column": g.upper(), "unit": "t/report"} for g in ("hfo", "mgo")}
    result = analyse(table, settings(columns=columns, cii={"ship_type": "tanker", "deadweight_t": 40_000}))
    co2 = (60 * 20 + 100 * 10) * 3.114 + 100 * 10 * HFO / MGO * 3.206
    assert result.frame["power_kw"] == approx(np.full(160, 0.98 * 20e6 / 24 / 185))
    assert result.summary["cii"]["so_far"]["attained"] == approx(1e6 * co2 / (40_000 * 160 * 24 * 13))
    assert "50% HFO, 50% MGO" in str(result.summary["advice"]["assumptions"])


def test_cii_takes_each_days_grade():
    block = samples(100, T0, DAY, main_fuel_supply_kgh=1000, **NO_SHAFT)
    fuel = {"grade": "lng", "change": [{"date": day(40), "grade": "methanol"}]}
    found = concluded(block, DAY, fuel=fuel, cii={"ship_type": "tanker", "deadweight_t": 40_000})[0]["cii"]
    assert found["so_far"]["attained"] == approx(1e6 * (0.4 * 2.750 + 0.6 * 1.375) / (40_000 * 13))


def test_grade_price_and_carbon_enter_the_cost_and_the_saving():
    block, change = reports(FOULING, by_day=0.003, by_voyage=0), {"change": [{"date": day(90), "grade": "mgo"}]}
    plain = concluded(block, DAY)[0]
    dear = concluded(block, DAY, fuel=change, prices={"grades": {"mgo": 900}, "co2_per_t": 80})[0]
    tonnes, per_tonne = plain["cost"]["fuel_t"]["value"], 900 + 80 * 3.206
    assert plain["cost"]["money"]["value"] == approx(600 * tonnes, rel=0.005)
    assert plain["cost"]["co2_t"]["value"] == approx(3.114 * tonnes)
    assert dear["cost"]["fuel_t"]["value"] == approx(tonnes * HFO / MGO)
    assert dear["cost"]["money"]["value"] == approx(per_tonne * tonnes * HFO / MGO, rel=0.005)
    option = dear["advice"]["options"]["clean"]
    assert option["saving"]["value"] == approx(option["co2_t"]["value"] / 3.206 * per_tonne - 30_000, rel=0.005)


def test_a_grade_can_be_overridden_or_the_ships_own():
    grades = {"vlsfo": {"lcv_mj_kg": 41}, "b30": {"lcv_mj_kg": 39.4, "co2_per_t_fuel": 2.2}}
    fuel = ship(fuel={"grade": "b30", "grades": grades}).config.fuel
    assert (fuel.properties("vlsfo"), fuel.properties("b30")) == ((41, 3.114), (39.4, 2.2))
    assert fuel.consumption == approx([185 * HFO / 39.4])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fuel": {"grade": "metanol"}}, '"metanol" is not a grade of fuel.*methanol'),
        ({"fuel": {"change": [{"date": day(0), "grade": "coal"}]}}, "is not a grade of fuel"),
        ({"fuel": {"grades": {"b30": {"lcv_mj_kg": 39}}}}, "needs lcv_mj_kg and co2_per_t_fuel"),
        ({"fuel": {"grades": {"mgo": {"lcv_mj_kg": 42_700}}}}, "125"),
        ({"prices": {"grades": {"gasoil": 800}}}, "prices.grades.gasoil"),
        ({"columns": {"main_fuel_supply_gasoil_kgh": "GO"}}, "columns.main_fuel_supply_gasoil_kgh"),
    ],
)
def test_an_unknown_or_impossible_grade_is_refused(changes, message):
    with pytest.raises(ConfigError, match=message):
        ship(**changes)


def test_fingerprints_are_those_of_before_there_were_grades_and_ignore_prices():
    assert ship(prices={"grades": {"mgo": 900}, "co2_per_t": 80}).config.fingerprint == "2d9059e91179"
    assert ship(fuel={"sfoc_g_kwh": 170}).config.fingerprint == "351cecbb2148"
    assert ship(fuel={"grade": "mgo"}).config.fingerprint != "2d9059e91179"
