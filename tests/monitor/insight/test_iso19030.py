import numpy as np
import pytest
from pytest import approx
from scipy import stats

from drivers.block import Block
from monitor.insight.iso19030 import performance
from monitor.pipeline.frame import Frame
from monitor.pipeline.periods.iso_blocks import IsoBlocks, chauvenet
from monitor.pipeline.whole_record import results_of
from tests.support.build import T0, concluded, samples, ship, with_kpis
from tests.support.voyages import DAY, day, reports

SPEED = 13 * 1852 / 3600
DELIVERED = 2 * np.pi * 104 / 60 * 410 * 0.98
AT_TEN_METRES = {"wind": {"anemometer_height_m": 10}}
SWING = np.resize([1.0, -1.0], 600)


def blocks_of(*blocks, **changes):
    standard = IsoBlocks(ship(**changes))
    return Frame.join([*map(standard.push, blocks), standard.finish()])


def block(changes=None, **channels):
    (row,) = blocks_of(samples(**channels), **(changes or {})).rows()
    return row


@pytest.mark.parametrize(("count", "cut_off"), [(40, 2.498), (60, 2.638), (600, 3.341)])
def test_chauvenets_cut_off(count, cut_off):
    others = stats.norm.ppf((np.arange(count - 1) + 0.5) / (count - 1))
    for suspect in np.linspace(2, 4.5, 60):
        values = np.append(others, suspect)
        sigmas = (suspect - values.mean()) / values.std()
        if abs(sigmas - cut_off) > 0.001:
            assert chauvenet(values, np.zeros(count, dtype=int))[-1] == (sigmas > cut_off)


def test_an_outlier_in_any_channel_drops_its_row_and_north_is_no_outlier():
    assert block(heading_deg=SWING % 360)["samples"] == 600
    assert block(rudder_deg=np.append(0.3 * SWING[1:], 3))["samples"] == 599


@pytest.mark.parametrize(
    ("channel", "level", "limit"),
    [("main_rpm", 104, 3), ("stw_knots", 13, 0.5), ("sog_knots", 13, 0.5), ("rudder_deg", 0, 1)],
)
def test_validation(channel, level, limit):
    assert [block(**{channel: level + share * limit * SWING})["status"] for share in (0.95, 1.05)] == [
        "valid",
        "validation",
    ]


def test_blocks_follow_the_clock_however_the_input_is_cut():
    whole = samples(1700, start=T0 + 200, stw_knots=13 + 0.1 * np.sin(np.arange(1700)))
    found = list(blocks_of(whole).rows())
    assert [(row["start"] - T0, row["status"]) for row in found] == [
        (0, "valid"),
        (600, "valid"),
        (1200, "valid"),
        (1800, "incomplete"),
    ]
    assert list(blocks_of(whole[:1], whole[1:777], whole[777:]).rows()) == found


def test_the_wind_limit_is_on_true_wind_not_relative():
    def status(speed, angle):
        return block(AT_TEN_METRES, sog_knots=13, wind_rel_speed_ms=speed, wind_rel_dir_deg=angle)["status"]

    assert (status(SPEED + 7.8, 0), status(SPEED + 8, 0), status(2, 180)) == ("valid", "wind", "wind")


def test_the_rudder_limit_holds_to_port_as_well():
    assert [block(rudder_deg=angle)["status"] for angle in (-4.9, -5.1, 5.1)] == ["valid", "rudder", "rudder"]


def test_wind_angles_are_degrees_and_its_power_goes_through_the_propulsive_efficiency():
    added = 1.225 * 620 * (0.80 * 11**2 - 0.85 * SPEED**2) / 2
    found = block(AT_TEN_METRES, sog_knots=13, wind_rel_speed_ms=11, wind_rel_dir_deg=330)
    assert found["power_kw"] == approx(DELIVERED - added * SPEED / 0.7 / 1000, abs=0.05)


def test_a_lighter_ship_has_more_area_and_a_higher_anemometer():
    area, true = 620 + 32.2 * 4, 6 * ((620 * 14 + 32.2 * 8) / (620 + 32.2 * 4) / 42) ** (1 / 7)
    added = 1.225 * area * 0.85 * ((SPEED + true) ** 2 - SPEED**2) / 2
    found = block(sog_knots=13, wind_rel_speed_ms=SPEED + 6, wind_rel_dir_deg=0, draught_mid_m=7)
    assert found["power_kw"] == approx(DELIVERED - added * SPEED / 0.7 / 1000, abs=0.05)


def test_depth_and_cold_and_that_a_missing_depth_is_not_deep_water():
    hull = {"vessel": {"beam_m": 32, "draught_m": 12}}
    assert [block(hull, stw_knots=14, depth_m=depth)["status"] for depth in (58.8, 58.7)] == ["valid", "depth"]
    assert blocks_of(samples(depth_m=200), samples(start=T0 + 600))["status"].tolist() == ["valid", "depth"]
    assert block(water_temp_c=2)["status"] == "water_temp"


def test_performance_value_against_a_trial_curve():
    curve = {"speed_knots": [10, 16], "power_kw": [DELIVERED * (v / 13) ** 3.4 for v in (10, 16)], "trim_m": 0}
    vessel = ship(sea_trial=curve)
    cases = [
        {},
        {"displacement_t": 51_500},
        {"displacement_t": 52_500},
        {"draught_aft_m": 11.4},
        {"main_torque_knm": 90},
    ]
    usual = {"main_torque_knm": 410 * 1.06, "displacement_t": 49_500, "draught_fwd_m": 11, "draught_aft_m": 11}
    whole = Block.join([samples(start=T0 + 600 * n, **usual | case) for n, case in enumerate(cases)])
    found = performance(blocks_of(whole), *with_kpis(results_of([whole], vessel), vessel), vessel)
    assert found["status"].tolist() == ["valid", "valid", "displacement", "trim", "power_range"]
    assert (round(found["performance_value"][0], 2), found["extra_power"][0]) == (-1.70, approx(0.06))
    assert found["performance_value"][1] == approx(100 * (1.06 ** (-1 / 3.4) * (51.5 / 49.5) ** (2 / 9) - 1))


def test_the_four_indicators():
    """Speed falls by a set share in each stretch, so each indicator is a difference of two of them."""
    loss = np.repeat([0, 4, 1, 3, 2], [365, 135, 365, 150, 120]) / 100
    events = [
        {"date": day(d), "kind": kind} for d, kind in ((0, "dry_dock"), (500, "dry_dock"), (1015, "hull_cleaning"))
    ]
    trial = {"speed_knots": [9, 17], "power_kw": [4000 * (v / 13) ** 3 for v in (9, 17)], "power": "shaft"}
    standard = concluded(reports((1 - loss) ** -3 - 1, by_day=0, by_voyage=0), DAY, event=events, sea_trial=trial)[0][
        "iso19030"
    ]
    assert {name: each["value"] for name, each in standard["indicators"].items()} == approx(
        {
            "dry_docking_performance": -1,
            "in_service_performance": 1 - (3 * 150 + 2 * 120) / 270,
            "maintenance_trigger": -1,
            "maintenance_effect": 1,
        },
        abs=0.01,
    )
    assert standard["label"].startswith("follows")
