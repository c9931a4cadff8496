import numpy as np
import pytest

from tests.support.build import T0, analysed, only, samples

DAY = 86_400
HEAD_WIND = {"sog_knots": 13, "wind_rel_dir_deg": 0}
# 10 m/s at 10 m is 12.1 m/s at the anemometer, and the ship makes 6.69 m/s. H is 2.97 m, and 3 √(BT) is 56.5 m.
LIMITS = [
    ("wind", HEAD_WIND, "wind_rel_speed_ms", 18.7, 18.9),
    ("wind", {}, "wind_true_speed_ms", 12.0, 12.2),
    ("waves", {"heading_deg": 350, "wave_dir_deg": 5}, "wave_hs_m", 2.9, 3.0),
    ("waves", {"heading_deg": 350, "wave_dir_deg": 170}, "wave_hs_m", 1.95, 2.0),
    ("drift", {"heading_deg": 359}, "cog_deg", 1.9, 2.1),
    ("rudder", {}, "rudder_deg", -4.9, -5.1),
    ("depth", {}, "depth_m", 57, 56),
    ("depth", {"depth_below_hull": 1}, "depth_m", 46, 45),
    ("speed", {}, "stw_knots", 5.9, 5.7),
    ("speed", {}, "stw_knots", 13, -7),
    ("not_driving", {}, "main_rpm", 104, -104),
    ("propeller_range", {}, "main_torque_knm", 410, 41),
    ("implausible", {}, "displacement_t", 49_000, 4900),
]


@pytest.mark.parametrize(("reason", "others", "channel", "inside", "outside"), LIMITS)
def test_each_limit(reason, others, channel, inside, outside):
    assert only(**others, **{channel: inside})["status"] == "valid"
    rejected = only(**others, **{channel: outside})
    assert rejected["status"] == reason
    assert "power_norm_kw" not in rejected
    assert "power_kw" in rejected


def test_a_true_wind_of_unknown_height_is_limited_as_given():
    unknown = {"wind": {"anemometer_height_m": None}}
    assert [only(unknown, wind_true_speed_ms=speed)["status"] for speed in (9.9, 10.1)] == ["valid", "wind"]
    assert "wind_not_corrected" in only(unknown, wind_true_speed_ms=9)["flags"]


def test_limits_without_a_sensor_are_skipped_and_flagged():
    assert {"no_wind_limit", "no_wave_limit", "no_drift_limit", "no_rudder_limit", "no_depth_limit"} <= set(
        only()["flags"].split()
    )


@pytest.mark.parametrize(
    ("channel", "reason"),
    [
        ("stw_knots", "speed_log_silent"),
        ("sog_knots", "gps_silent"),
        ("main_torque_knm", "shaft_silent"),
        ("main_rpm", "shaft_silent"),
        ("heading_deg", "compass_silent"),
        ("wind_rel_speed_ms", "wind_silent"),
        ("wave_hs_m", "waves_silent"),
        ("rudder_deg", "rudder_silent"),
        ("depth_m", "depth_silent"),
        ("water_temp_c", "valid"),
        ("draught_mid_m", "valid"),
        ("main_thrust_kn", "valid"),
    ],
)
def test_a_sensor_that_falls_silent(channel, reason):
    full = HEAD_WIND | {"wind_rel_speed_ms": 9, "heading_deg": 5, "wave_hs_m": 1, "rudder_deg": 0, "depth_m": 99}
    full |= {"water_temp_c": 20, "draught_mid_m": 11, "main_thrust_kn": 575, "main_fuel_supply_kgh": 800}
    blocks = [samples(**full), samples(start=T0 + 600, **full | {channel: None})]
    first, second = analysed(blocks)
    assert (first["status"], second["status"]) == ("valid", reason)
    assert second.get("power_norm_kw", first["power_norm_kw"]) == first["power_norm_kw"]


def test_a_sensor_that_is_gone_for_good_can_be_ignored():
    blocks = [samples(rudder_deg=30), samples(start=T0 + 600)]
    assert [p["status"] for p in analysed(blocks, sensors={"ignore": ["rudder_deg"]})] == ["valid", "valid"]


@pytest.mark.parametrize(("last_seen", "status"), [(95, "valid"), (20, "depth")])
def test_a_live_sounder_that_has_lost_the_bottom(last_seen, status):
    depth = np.append(np.full(599, last_seen), 3)  # with a false last echo
    _, lost = analysed([samples(depth_m=depth, bottom_lost=0), samples(start=T0 + 600, bottom_lost=1)])
    assert lost["status"] == status
    assert ("bottom_lost" in lost.get("flags", "")) == (status == "valid")


def test_a_shoal_is_not_averaged_away():
    assert only(depth_m=np.where(np.arange(600) < 60, 20, 900))["status"] == "depth"


def test_hours_under_way():
    block = samples(3, interval=DAY, hours_underway=[7, 5, np.nan])
    assert [p["status"] for p in analysed([block], DAY)] == ["valid", "hours_underway", "hours_underway"]
    assert analysed([block], DAY, limits={"min_hours_underway": 10})[0]["status"] == "hours_underway"
