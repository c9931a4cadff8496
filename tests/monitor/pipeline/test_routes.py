"""Ships with fewer sensors, more shafts, or no model tests."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from tests.support.build import TANKER, only
from tests.support.trials import measured_and_true

SPEED = 13 * 1852 / 3600
SHAFT_KW = 2 * np.pi * 104 / 60 * 410
HEAD_SEA = {"heading_deg": 0, "wave_dir_deg": 0, "wave_hs_m": 1}
STAWAVE_1 = 1025 * 9.80665 * 32.2 * (32.2 / 34.8) ** 0.5 / 16 / 1000
NO_SHAFT_METER = {"main_rpm": None, "main_torque_knm": None}


def test_power_and_rpm_serve_as_torque():
    by_power, by_torque = only(main_torque_knm=None, main_power_kw=SHAFT_KW, **HEAD_SEA), only(**HEAD_SEA)
    assert by_power["method"] == "torque_identity"
    assert by_power["power_norm_kw"] == approx(by_torque["power_norm_kw"])


@pytest.mark.parametrize(
    ("shaft", "channels"),
    [
        ({}, NO_SHAFT_METER | {"main_power_kw": SHAFT_KW}),
        ({"kind": "controllable_pitch"}, {}),
        ({"kind": "pod"}, {}),
    ],
)
def test_direct_power_correction(shaft, channels):
    period = only({"shaft": [TANKER["shaft"][0] | shaft]}, displacement_t=50_500, **HEAD_SEA, **channels)
    assert period["method"] == "direct_power"
    assert period["power_norm_kw"] == approx((SHAFT_KW * 0.98 - STAWAVE_1 * SPEED / 0.7) * (49.5 / 50.5) ** (2 / 3))
    assert "w_q" not in period


def test_power_from_net_fuel_flow():
    flows = NO_SHAFT_METER | {"main_fuel_supply_kgh": 1866, "main_fuel_return_kgh": 1200}
    assert only(**flows)["method"] == "fuel_flow"
    assert only(**flows)["power_kw"] == approx(3600 * 0.98)
    curve = {"fuel": {"load_pct": [25, 50, 75, 100], "sfoc_g_kwh": [190, 175, 170, 174]}}
    assert only(curve, **NO_SHAFT_METER, main_fuel_supply_kgh=5400 * 0.170)["power_kw"] == approx(5400 * 0.98)


@pytest.mark.parametrize(
    ("current", "speed"),
    [
        ({}, 14),
        ({"current_along_knots": 1}, 13),
        ({"current_speed_knots": 2, "current_dir_deg": 150, "cog_deg": 90}, 13),
    ],
)
def test_speed_over_ground_less_the_current(current, speed):
    period = only(stw_knots=None, sog_knots=14, **current)
    assert (period["method"], period["stw_knots"]) == ("torque_identity+sog", approx(speed))
    assert "speed_over_ground" in period["flags"]


def test_nothing_on_propulsion():
    period = only(**NO_SHAFT_METER)
    assert (period["status"], period["method"], period["no_kpi"]) == ("valid", "conditions_only", "no_propulsion_data")


def test_true_wind_with_a_direction_is_corrected_like_relative_wind():
    felt = only(sog_knots=13, heading_deg=80, wind_rel_speed_ms=SPEED + 8, wind_rel_dir_deg=0)
    given = only(sog_knots=13, heading_deg=80, wind_true_speed_ms=8, wind_true_dir_deg=80)
    assert given["r_wind_kn"] == approx(felt["r_wind_kn"])


def test_wind_coefficients_by_ship_type():
    changes = {
        "vessel": {"type": "Container ship"},
        "wind": {"cx": None, "angles_deg": None, "anemometer_height_m": 10},
    }
    period = only(changes, sog_knots=13, wind_rel_speed_ms=15, wind_rel_dir_deg=0)
    assert period["r_wind_kn"] == approx(1.225 * 620 * 0.55 * (15**2 - SPEED**2) / 2000, rel=1e-3)


@pytest.mark.parametrize("names", [("port", "starboard"), ("a", "b", "c")])
def test_shafts_share_the_corrections_by_their_thrust(names):
    """Shafts alike, in seas that add as many times the resistance, each do what a single one does."""
    count, single = len(names), only(**HEAD_SEA)
    channels = {f"{name}_{key}": value for name in names for key, value in (("rpm", 104), ("torque_knm", 410))}
    changes = {"shaft": [TANKER["shaft"][0] | {"name": name} for name in names], "vessel": {"design_power_kw": 20_000}}
    several = only(changes, **NO_SHAFT_METER, **channels, **HEAD_SEA | {"wave_hs_m": count**0.5})
    assert several["power_norm_kw"] == approx(count * single["power_norm_kw"])


def test_a_shaft_that_reads_negative_going_ahead():
    backwards = {"shaft": [TANKER["shaft"][0] | {"ahead_is_negative": True}]}
    assert only(backwards, main_rpm=-104, main_torque_knm=-410)["power_norm_kw"] == approx(SHAFT_KW * 0.98)


def test_cross_talk_comes_off_the_thrust():
    calibrated = only({"shaft": [TANKER["shaft"][0] | {"thrust_per_torque": 0.1}]}, main_thrust_kn=575 + 41)
    assert calibrated["w_t"] == approx(only(main_thrust_kn=575)["w_t"])


def test_stawave_holds_within_45_degrees_of_the_bow():
    assert [only(**HEAD_SEA | {"wave_dir_deg": d})["r_wave_kn"] for d in (316, 314)] == approx([STAWAVE_1, 0])


def test_stawave2_needs_a_period():
    hull = {"length_pp_m": 200, "beam_m": 32, "draught_m": 12, "block_coefficient": 0.8, "displacement_t": 63_000}
    changes = {"vessel": hull, "waves": {"method": "auto"}}
    sea = HEAD_SEA | {"wave_hs_m": 2, "stw_knots": 14, "water_temp_c": 15}
    assert only(changes, **sea, wave_period_s=7)["r_wave_kn"] == approx(48.2 + 60.2, abs=0.15)
    assert "stawave1_for_want_of_a_period" in only(changes, **sea)["flags"]


def test_a_ships_own_transfer_function():
    """Where it is the same at every frequency, the resistance is twice that times H_s² / 16."""
    table = {"speeds_knots": [10, 16], "angles_deg": [0, 180], "omega_rad_s": [0.1, 3]}
    table["resistance_kn_m2"] = [[[100, 100], [0, 0]], [[200, 200], [0, 0]]]
    long_crested = {"waves": {"method": "auto", "transfer": table, "spreading": False}}
    beam_sea = HEAD_SEA | {"wave_dir_deg": 270, "wave_period_s": 7}
    assert only(long_crested, **beam_sea)["r_wave_kn"] == approx(2 * 75 / 16, rel=5e-3)
    # cos² spreading puts a head sea 25.6° off the bow on average, which is π/4 - 1/π.
    spread = only({"waves": {"method": "transfer", "transfer": table}}, **HEAD_SEA, wave_period_s=7)
    assert spread["r_wave_kn"] == approx(2 * 150 * (1 - (1 / 4 - 1 / np.pi**2)) / 16, rel=0.01)
    bands = {"wave_spectrum_100mhz": 0, "wave_spectrum_150mhz": 2, "wave_spectrum_200mhz": 0}
    assert only(long_crested, **beam_sea, **bands)["r_wave_kn"] == approx(2 * 75 * 0.1, rel=0.01)


def _without(*gone, **derived):
    def change(block):
        columns = block.columns | {name: make(block.columns) for name, make in derived.items()}
        return replace(block, columns={name: values for name, values in columns.items() if name not in gone})

    return change


def _kilowatts(c):
    return 2 * np.pi * c["main_rpm"] / 60 * c["main_torque_knm"]


ESTIMATED = {"shaft": [{"name": "main", "diameter_m": 5.8, "pitch_ratio": 0.72}], "wind": {}, "waves": {}}
ROUTES = {
    "torque_identity+b_series": (_without(), ESTIMATED, 1.5),
    "direct_power": (_without("main_rpm", "main_torque_knm", main_power_kw=_kilowatts), {}, 3),
    "fuel_flow": (_without("main_torque_knm", main_fuel_supply_kgh=lambda c: 0.178 * _kilowatts(c)), {}, 3),
    "torque_identity+sog": (_without("stw_knots"), {}, 4),
}


@pytest.mark.parametrize("method", ROUTES)
def test_each_route_finds_planted_fouling(method):
    change, more, points = ROUTES[method]
    results, truth = measured_and_true("tanker", "hull", 0, change=change, interval=600, legs=80, **more)
    assert set(results["method"]) == {method}
    assert np.median(results["p_k"] - truth["p_k"]) == approx(0, abs=points / 100)
