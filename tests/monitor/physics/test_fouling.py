import numpy as np
import pytest
from pytest import approx

from drivers.units import KNOT
from monitor.physics import cii, growth
from monitor.physics.fouled_power import CleanShip
from monitor.physics.propeller.ittc78_scaling import Blades
from monitor.physics.propeller.open_water import fitted_polynomials
from monitor.physics.resistance import Hull
from monitor.physics.roughness import BARNACLES_UM, added_friction, barnacles, patchy_friction, schultz, townsin
from tests.support.data import table

SPEED, VISCOSITY = 24 * KNOT, 1.188e-6
EQUATOR, MEDITERRANEAN = growth.EQUATOR_C, growth.MEDITERRANEAN_C


def on_kcs(kg_um):
    return added_friction(np.multiply(kg_um, 1e-6), barnacles, 232.5, SPEED, VISCOSITY)


def test_granvilles_law():
    assert 1000 * on_kcs([24, 63, 165, 489]) == approx([0.403, 0.644, 0.954, 1.405], abs=5e-4)
    coatings = added_friction(np.array([100, 300, 1000, 10_000]) * 1e-6, schultz, 230, SPEED, VISCOSITY)
    assert 1000 * coatings == approx([0.390, 0.695, 1.126, 2.404], abs=5e-4)


def test_schultzs_function_rises_without_a_jump_from_smooth_to_fully_rough():
    shift = schultz(np.geomspace(1, 100, 2000))
    assert (shift[0], shift[-1]) == approx((0, np.log(26) / 0.41))
    assert 0 <= np.diff(shift).min() <= np.diff(shift).max() < 0.01


def test_friction_is_within_a_tenth_of_songs_for_all_ten_surfaces():
    smooth, *rows = table("kcs-self-propulsion")[:11]
    assert sorted(row["kg_um"] for row in rows) == sorted(kg for row in BARNACLES_UM.values() for kg in row.values())
    assert on_kcs([row["kg_um"] for row in rows]) == approx([row["cf"] - smooth["cf"] for row in rows], rel=0.1)


def kcs(**more):
    rows = table("kcs-self-propulsion")
    curves = fitted_polynomials(*([row[key] for row in rows[:11]] for key in ("j", "kt", "kq")))
    blades = Blades(7.9, 5, 0.95, 0.343 * 7.9, 0.045 * 0.343 * 7.9)
    return CleanShip(Hull(232.5, 9539, 0.1), SPEED, 27.0e6, 1 - 0.7784, 1, curves, blades, **more), rows[1:]


def test_power_is_within_a_quarter_of_songs_for_all_thirty_fouled_rows():
    ship, rows = kcs()
    assert len(rows) == 30
    for row in rows:
        hull = on_kcs(row["kg_um"]) * (row["fouled"] != "propeller")
        blades = ship.blade_friction(row["kg_um"] * 1e-6, barnacles) * (row["fouled"] != "hull")
        assert ship.extra_power(hull, blades) == approx(row["power_mw"] / 27.0 - 1, rel=0.25)


def test_the_power_models_check_values():
    ship, _ = kcs()
    by_blades = [ship.extra_power(0, ship.blade_friction(kg * 1e-6, barnacles)) for kg in (24, 63, 489)]
    assert by_blades == approx([0.065, 0.100, 0.230], abs=0.003)
    assert (kcs(wake_gain=0)[0].extra_power(on_kcs(489)), ship.extra_power(on_kcs(489))) == approx(
        (0.64, 0.58), abs=0.01
    )


def test_a_fixed_thrust_deduction_and_wake_would_overstate_the_cost():
    assert kcs(wake_gain=0)[0].extra_power(on_kcs(489) / 0.784) == approx(0.84, abs=0.01)


def test_townsin_is_for_paint():
    assert townsin(150e-6, 230, SPEED, VISCOSITY) == approx(0.044 * (0.0086720 - 10 / 1337.0) + 0.000125, rel=1e-3)
    for ks, granville in ((300e-6, 0.695e-3), (1000e-6, 1.126e-3)):
        assert 0.33 < townsin(ks, 230, SPEED, VISCOSITY) / granville < 0.5


def test_patches_count_by_area_and_by_the_square_of_their_flow():
    assert patchy_friction([(0.25, 1e-3, 1), (0.5, 1e-4, 1)], schultz, 230, SPEED, VISCOSITY) == approx(
        0.25 * 1.126e-3 + 0.5 * 0.390e-3, rel=1e-3
    )
    assert patchy_friction([(1, 1e-3, 2)], schultz, 230, SPEED / 2, VISCOSITY) == approx(4 * 1.126e-3, rel=1e-3)


def after(*stays):
    """Each stay is days and a temperature, lived a day at a time."""
    celsius = np.repeat([temperature for _, temperature in stays], [days for days, _ in stays])
    idle = np.ones(len(celsius))
    soft = sum(growth.ratings(kind, idle, celsius) for kind in ("slime", "non_shell"))
    return soft[-1], growth.shell_coverage(idle, celsius)[-1], growth.roughness_um(idle, celsius)


def test_shell_that_comes_early_in_changing_waters_makes_no_leap():
    _, shell, ks = after((30, EQUATOR), (150, 22))
    assert (shell > 15, np.diff(ks).max() < 100) == (True, True)


def test_growths_check_values():
    assert (round(EQUATOR, 1), round(MEDITERRANEAN, 1)) == (27.5, 16.1)
    soft, _, ks = after((60, EQUATOR))
    assert (round(soft, 2), round(ks[-1], 1)) == (11.78, 188.4)
    soft, _, ks = after((200, MEDITERRANEAN))
    assert (round(soft, 2), round(ks[-1], 1)) == (17.52, 266.2)
    _, shell, ks = after((400, EQUATOR))
    assert (round(shell, 2), round(ks[-1])) == (58.69, 6695)


def test_moving_port_keeps_the_rating():
    """Slime at 60 days on the equator is that of 271.9 - 27 · 99.31 / 37.08 days in the Mediterranean."""
    celsius = np.repeat([EQUATOR, MEDITERRANEAN], [60, 30])
    expected = 20 * np.exp(-(((271.9 - 27 * 99.31 / 37.08 + 30 - 271.9) / 99.31) ** 2))
    assert growth.ratings("slime", np.ones(90), celsius)[-1] == approx(expected)


@pytest.mark.parametrize("celsius", [-2, 10, 22, 35])
def test_roughness_never_falls_at_rest_in_any_water(celsius):
    ks = after((300, EQUATOR), (900, celsius))[2]
    assert np.isfinite(ks).all()
    assert np.diff(ks).min() >= 0
    assert min(growth.timing("slime", celsius)) > 0


def test_a_panel_test_gives_its_paints_timing():
    days = np.array([30, 60, 90, 120, 150])
    rated = 20 * np.exp(-(((days - 2 * 87) / (1.5 * 37.08)) ** 2))
    assert growth.fit_panel("slime", days, rated, EQUATOR) == approx((2, 1.5), rel=0.01)


def test_the_cii_example():
    attained, required = cii.attained(3000 * 3.114, 50_000, 50_000), cii.required("bulk_carrier", 50_000, 2026)
    assert [round(v, 3) for v in (attained, cii.reference("bulk_carrier", 50_000), required)] == [3.737, 5.669, 5.045]
    assert [cii.rating("bulk_carrier", 50_000, r) for r in (attained / required, 0.86, 1, 1.1, 1.18)] == list("ABCDE")


def test_cii_capacity_caps():
    assert cii.reference("bulk_carrier", 400_000) == approx(4745 * 279_000**-0.622)
    assert cii.reference("lng_carrier", 30_000) == approx(14779e10 * 65_000**-2.673)
    assert cii.reference("car_carrier", 70_000) == approx(3627 * 57_700**-0.59)
