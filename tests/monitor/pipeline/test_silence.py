"""Sensors that are lost for good, last values that run out, and [[calibration]]."""

import numpy as np
import pytest
from pytest import approx

from drivers.errors import InputError
from monitor.pipeline.whole_record import results_of
from tests.support.build import T0, only, samples, ship
from tests.support.voyages import DAY, day

HOUR = 3600
FULL = {"sog_knots": 13, "main_fuel_supply_kgh": 830, "wave_hs_m": 1, "depth_m": 200}


def hourly(gone, cut=None, **channels):
    block = samples(60, interval=HOUR, **FULL | channels)
    block.columns[gone][10:] = np.nan
    return list(results_of([block[:cut], block[cut:]] if cut else [block], ship(), HOUR).rows())


@pytest.mark.parametrize("cut", [None, 30])
@pytest.mark.parametrize(
    ("gone", "reason", "method"),
    [
        ("stw_knots", "speed_log_silent", "torque_identity+sog"),
        ("main_torque_knm", "shaft_silent", "fuel_flow"),
        ("wave_hs_m", "waves_silent", "torque_identity"),
        ("depth_m", "depth_silent", "torque_identity"),
    ],
)
def test_after_36_hours_the_ship_does_without_a_silent_sensor(gone, reason, method, cut):
    periods = hourly(gone, cut)
    assert [p["status"] for p in periods] == ["valid"] * 10 + [reason] * 35 + ["valid"] * 15
    assert (periods[-1]["method"], f"without_{gone}" in periods[-1]["flags"].split()) == (method, True)


def test_the_last_measure_of_power_cannot_be_done_without():
    assert hourly("main_torque_knm", main_fuel_supply_kgh=None)[-1]["status"] == "shaft_silent"


def test_a_measured_draught_holds_until_the_next_stay_in_port():
    blocks = [samples(draught_mid_m=6), samples(start=T0 + 2 * HOUR), samples(start=T0 + 30 * HOUR)]
    periods = list(results_of(blocks, ship()).rows())
    assert [(p["status"], "design_displacement" in p["flags"]) for p in periods] == [("valid", False)] * 2 + [
        ("valid", True)
    ]


def test_a_calibration_holds_from_its_date_until_the_next_or_its_end():
    calibrations = [
        {"channel": "stw_knots", "date": day(3), "until": day(4), "offset": -0.5},
        {"channel": "stw_knots", "date": day(1), "gain": 0.97},
        {"channel": "main_torque_knm", "date": day(2), "gain": 1.1, "offset": -41},
    ]
    results = results_of([samples(5, interval=DAY)], ship(calibration=calibrations), DAY)
    assert results["stw_knots"] == approx([13, 12.61, 12.61, 12.5, 13])
    assert results["mean.main_torque_knm"] == approx([410] * 5)


def test_a_calibration_names_a_channel():
    with pytest.raises(InputError, match=r'calibration.channel: "stw" is not a channel'):
        ship(calibration=[{"channel": "stw", "date": day(1), "gain": 0.97}])


def test_swell_adds_to_the_sea_and_has_the_same_limit():
    ahead = {"heading_deg": 0, "wave_hs_m": 1, "wave_dir_deg": 0, "swell_dir_deg": 10}
    assert only(**ahead, swell_hs_m=1.5)["r_wave_kn"] == approx(3.25 * only(**ahead)["r_wave_kn"])
    assert only(**ahead, swell_hs_m=3.1)["status"] == "waves"


def test_direct_power_allows_for_the_water():
    """At 13 kn, ITTC-57 gives C_F 1.533e-3 at 15 °C and 1.477e-3 at 27 °C, where the water is 0.3 % lighter."""
    period = only({"shaft": [{"kind": "pod"}]}, water_temp_c=27)
    friction = 0.5 * 1022.8 * 8250 * 6.688**2 * 1.22 * (1.533e-3 - 1.477e-3) / 1000
    assert period["r_water_kn"] == approx(-friction - 0.0022 * period["r_total_kn"], rel=0.1)
