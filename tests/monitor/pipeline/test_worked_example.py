"""The method's worked example (docs/method/periods.md), to its last digit."""

import numpy as np
import pytest
from pytest import approx

from drivers.units import KNOT
from monitor.config.ship import adaptive_bin_length
from monitor.physics import water
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.power import TorqueIdentity
from monitor.pipeline.normalise.ship_state import ShipState
from tests.support.build import measured, only, samples, ship

READINGS = {
    "sog_knots": 13.4,
    "main_thrust_kn": 575,
    "wind_rel_speed_ms": 13,
    "wind_rel_dir_deg": 20,
    "heading_deg": 70,
    "wave_hs_m": 1,
    "wave_dir_deg": 70,
    "displacement_t": 50_500,
    "water_temp_c": 25,
}


@pytest.fixture
def example_water(monkeypatch):
    monkeypatch.setattr(water, "density", lambda *_: 1023.0)
    monkeypatch.setattr(water, "viscosity", lambda *_: 0.94e-6)


def test_bin_length():
    assert round(adaptive_bin_length(18 * KNOT, 45.5, 896), 1) == 23.0
    assert round(adaptive_bin_length(14.5 * KNOT, 49_500, 7200)) == 1615


def test_results(example_water):
    period = only(**READINGS)
    expected = {
        "j_q": (0.419848, 6),
        "w_q": (0.368868, 6),
        "w_t": (0.340608, 6),
        "r_total_kn": (487.095, 3),
        "r_wind_kn": (29.469, 3),
        "r_wave_kn": (19.421, 3),
        "r_displacement_kn": (5.804, 3),
        "r_water_kn": (-10.961, 3),
        "power_kw": (4375.9, 1),
        "power_norm_kw": (3888.7, 1),
    }
    assert {name: round(period[name], digits) for name, (_, digits) in expected.items()} == {
        name: value for name, (value, _) in expected.items()
    }


def test_steps_on_the_way(example_water):
    tanker = ship()
    s = ShipState(Frame.of(measured([samples(**READINGS)])), tanker)
    assert round(s.true_wind[0] * (38 / 10) ** (1 / 7), 3) == 6.935
    assert round(abs(s.apparent_wind[0]), 4) == 11.8746
    assert round(np.angle(s.apparent_wind[0], deg=True), 2) == 18.02
    assert round(tanker.cx(np.angle(s.apparent_wind))[0], 5) == 0.81996
    period = only(**READINGS)
    identity = TorqueIdentity(Frame.of([period]), tanker)
    curves = identity.curves[0]
    j_q = curves.j_at_torque(identity.kq)
    assert [round(k.item(), 6) for k in (identity.kq, identity.kt, curves.j_at_thrust(identity.kt))] == [
        0.019917,
        0.165316,
        0.438647,
    ]
    resistance = identity.normalised(curves.kt(j_q)).resistance
    load = resistance / (1025 * 5.8**2 * (13 * KNOT) ** 2 * 0.81 * (1 - period["w_q"]) ** 2)
    j_0 = curves.j_at_load(load)
    assert (round(resistance[0]), round(load[0], 6), round(j_0[0], 6)) == (443_362, 0.891024, 0.433463)
    assert round((104 * j_q / j_0).item(), 3) == 100.733


def test_real_water_comes_within_a_thousandth():
    assert only(**READINGS, salinity_psu=34.55)["power_norm_kw"] == approx(3888.7, rel=1e-3)


def test_nothing_to_correct_leaves_the_delivered_power():
    period = only({"vessel": {"relative_rotative_efficiency": 1.03}})
    assert period["power_norm_kw"] == approx(2 * np.pi * 104 / 60 * 410 * 0.98, rel=1e-9)
