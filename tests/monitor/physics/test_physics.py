import numpy as np
import pytest
from pytest import approx

from drivers.units import KNOT
from monitor.physics import water, waves, wind
from monitor.physics.propeller import ittc78_scaling as scaling
from monitor.physics.propeller.exponential_curves import fit_exponential
from monitor.physics.propeller.open_water import OpenWater
from monitor.physics.propeller.wageningen import b_series
from tests.support.data import table


@pytest.mark.parametrize(
    ("celsius", "salinity", "density", "viscosity"),
    [  # ITTC 7.5-02-01-03
        (10, 35, 1027.0000, 1.3604e-6),
        (15, 35, 1026.0210, 1.1892e-6),
        (20, 35, 1024.8103, 1.0508e-6),
        (30, 35, 1021.7694, 0.843e-6),
        (15, 0, 999.1026, 1.1386e-6),
    ],
)
def test_water_matches_the_ittc_tables(celsius, salinity, density, viscosity):
    assert water.density(celsius, salinity) == approx(density, abs=0.07)
    assert water.viscosity(celsius, salinity) == approx(viscosity, rel=2e-3)


def test_standard_air():
    assert wind.air_density(15, 101325) == approx(1.225, abs=1e-4)


def test_b_series_matches_published_points():
    for row in table("wageningen_b4_70_points"):
        curves = b_series(row["P_D"], row["AE_A0"], row["Z"])
        assert curves.kt(row["J"]) == approx(row["KT"], abs=1e-6)
        assert curves.kq(row["J"]) == approx(row["KQ"], abs=1e-4)


@pytest.mark.parametrize("pitch", [0.5, 0.9, 1.4])
@pytest.mark.parametrize("area", [0.3, 0.6, 1.05])
@pytest.mark.parametrize("blades", [2, 4, 7])
def test_b_series_can_be_inverted_over_its_whole_range(pitch, area, blades):
    curves = b_series(pitch, area, blades)
    assert curves.kt(curves.j_max / 0.9) == approx(0, abs=1e-9)
    j = np.linspace(0.3, 1, 5) * curves.j_max
    assert curves.j_at_torque(curves.kq(j)) == approx(j)
    assert np.isnan(curves.j_at_torque(np.array([1.0, -1.0, np.nan]))).all()


def test_wind_force_matches_published_cases():
    for row in table("wind_force_general_cargo"):
        angle = np.radians(row["rel_wind_dir_deg"])
        cx = lambda at, row=row: -np.where(at == 0, row["cx_head"], row["cx"])  # noqa: E731
        relative = wind.vector(row["rel_wind_speed_m_s"], angle)
        force = wind.added_resistance(relative, row["sog_m_s"], row["frontal_area_m2"], cx, row["rho_air_kg_m3"])
        assert -force / 1000 == approx(row["force_kN"], abs=0.51)


def test_blendermann_constants_are_his():
    published = {(r["CDt"], r["CDl_AF_head"], r["CDl_AF_stern"], r["delta"]) for r in table("blendermann_1994")}
    assert set(wind.BLENDERMANN.values()) <= published
    assert wind.blendermann("tanker", 0.3)(np.radians([0, 90, 180, -180])) == approx([0.9, 0, -0.55, -0.55])


def test_stawave1():
    assert waves.stawave1(2, 32, 40, 1026.021) == approx(72_000, abs=50)


def test_stawave2():
    omega = np.linspace(0.05, 12, 4000)
    spectrum = waves.ittc_spectrum(omega, 2, 7)
    parts = waves.stawave2(omega, 14 * KNOT, 200, 32, 12, 0.8, 0.25)
    assert [waves.in_irregular_sea(omega, spectrum, part * 1026.021) for part in parts] == approx(
        [48_200, 60_200], abs=60
    )


def test_jonswap_has_the_height_and_period_that_it_was_given():
    omega = np.linspace(0.1, 20, 20000)
    spectrum = waves.jonswap(omega, 3, 8)
    area = np.trapezoid(spectrum, omega)
    assert 4 * np.sqrt(area) == approx(3, rel=2e-3)
    assert 2 * np.pi * area / np.trapezoid(spectrum * omega, omega) == approx(8, rel=2e-3)


def test_wave_limit_by_angle():
    angles = np.radians([0, -19, 45, 90, 180, np.nan])
    assert waves.height_limit(3, angles) == approx([3, 3, 2.4, 3, 2, 2])


@pytest.mark.parametrize(
    ("roughness", "drag", "torque", "thrust"),
    [(30e-6, 0.007531, 5.139e-4, -4.447e-4), (1e-3, 0.015543, -1.3594e-3, 1.1765e-3)],
)
def test_ittc_78_scaling(roughness, drag, torque, thrust):
    blades = scaling.Blades(9.86, 4, 0.7212, 0.2338 * 9.86, 0.0156 * 9.86)
    assert (scaling.model_drag(blades, 2e5), scaling.blade_drag(blades, roughness)) == approx(
        (0.009729, drag), abs=5e-7
    )
    ship = scaling.to_full_scale(OpenWater(lambda j: 0.2, lambda j: 0.02, 0, 1), blades, 2e5, roughness)
    assert (0.02 - ship.kq(0.5), 0.2 - ship.kt(0.5)) == approx((torque, thrust), abs=6e-8)


@pytest.mark.parametrize("published", [(0.3174, 0.8107, 0.4702), (0.0314, 0.8765, 1.1326)])
def test_the_exponential_curves_of_kp458_are_recovered_and_invert(published):
    at_rest, zero_at, bend = published
    j = np.linspace(0.1, 0.6, 6)
    k = at_rest * (1 - (np.exp(bend * j) - 1) / (np.exp(bend * zero_at) - 1))
    curve = fit_exponential(j, k)
    assert (curve.at_rest, curve.zero_at, curve.bend) == approx(published, rel=1e-4)
    assert curve.inverse(k) == approx(j, rel=1e-4)


def test_exponential_curves_extrapolate_a_real_propeller():
    rows = table("kp505_open_water")
    curve = fit_exponential([row["J"] for row in rows[:7]], [row["KQ"] for row in rows[:7]])
    assert curve(np.array([0.8, 0.9])) == approx([row["KQ"] for row in rows[7:9]], abs=4e-4)
