from datetime import UTC, datetime

import numpy as np
import pytest
from pytest import approx

from tests.support.build import T0, analysed, samples
from tests.support.data import table
from tests.support.trials import FOULING, measured_and_true

DAY = 86_400


def day(number):
    return datetime.fromtimestamp(T0 + number * DAY, UTC)


def reports(speeds, powers, start=0, **channels):
    return samples(
        len(speeds),
        T0 + start * DAY,
        DAY,
        stw_knots=speeds,
        main_power_kw=powers,
        main_rpm=None,
        main_torque_knm=None,
        **channels,
    )


def p_k(periods):
    return np.array([period.get("p_k", np.nan) for period in periods])


@pytest.mark.parametrize("fouling", FOULING)
@pytest.mark.parametrize("name", ["boat", "tanker"])
def test_planted_fouling_is_found_on_four_seeds_in_five(name, fouling):
    planted_elsewhere = FOULING["hull"][0] * (2.1e-3 if name == "boat" else 1.5e-3)
    good = 0
    for seed in range(5):
        results, truth = measured_and_true(name, fouling, seed)
        assert np.median(truth["p_k"]) > 0.07
        power_error = np.median(results["p_k"]) - np.median(truth["p_k"])
        friction_error = np.nanmedian(results["delta_cf"]) - np.median(truth["delta_cf"])
        good += abs(power_error) <= 0.015 and abs(friction_error) <= 0.1 * planted_elsewhere
    assert good >= 4


def kcs_periods():
    rows = table("kcs-self-propulsion")
    clean = [row for row in rows if row["fouled"] in ("none", "hull")]
    j = np.linspace(0.5, 0.75, 6)
    fitted = {
        k: np.polyval(np.polyfit([r["j"] for r in clean], [r[k] for r in clean], 2), j).tolist() for k in ("kt", "kq")
    }
    n, kt, kq = (np.array([row[key] for row in [rows[0]] * 10 + rows]) for key in ("n_rps", "kt", "kq"))
    force = 1026 * n**2 * 7.9**4 / 1000
    block = samples(
        len(n),
        interval=DAY,
        stw_knots=24,
        main_rpm=60 * n,
        main_torque_knm=kq * force * 7.9,
        main_thrust_kn=kt * force,
        water_temp_c=15,
    )
    vessel = {"length_pp_m": 230, "draught_m": 10.8, "displacement_t": 53_383, "wetted_surface_m2": 9539}
    vessel |= {"design_speed_knots": 24, "design_power_kw": 36_000, "shaft_efficiency": 1, "thrust_deduction": 0.216}
    shaft = [{"diameter_m": 7.9, "open_water": {"j": j.tolist(), **fitted}}]
    return rows, analysed([block], DAY, vessel=vessel, shaft=shaft, reference={"end": day(10)})[10:]


def test_songs_kcs_computations():
    rows, periods = kcs_periods()
    for row, period in zip(rows, periods, strict=True):
        assert period["p_k"] == approx(row["power_mw"] / 27.0 - 1, abs=0.005)
        same_hull = "none" if row["fouled"] in ("none", "propeller") else "hull"
        alone = next(
            r for r in rows if r["fouled"] == same_hull and (same_hull == "none" or r["surface"] == row["surface"])
        )
        assert period["p_k_hull"] == approx(alone["power_mw"] / 27.0 - 1, abs=0.01)
        if row["fouled"] in ("none", "hull"):
            assert (1 - period["w_q"], 1 - period["w_t"]) == approx((row["one_minus_wt"],) * 2, abs=0.002)
            assert period["w_app_k"] == approx(0, abs=0.01)
        else:
            assert period["w_app_k"] > 0.05
        if row["fouled"] in ("none", "propeller"):
            assert period["delta_cf"] == approx(0, abs=1e-5)
        else:  # a fixed thrust deduction reads about a fifth under the true rise
            assert 0.77 < period["delta_cf"] / (row["cf"] - 0.001441) < 0.85
            assert period["delta_cf"] / 0.784 == approx(row["cf"] - 0.001441, rel=0.07)  # as the inverse takes it


@pytest.mark.parametrize("exponent", [2.3, 3, 3.8])
def test_the_data_sets_the_curve_and_wild_reports_do_not(exponent):
    rng = np.random.default_rng(0)
    speeds = rng.uniform(9, 16, 60)
    powers = 4000 * (speeds / 13) ** exponent * rng.normal(1, 0.02, 60)
    powers[::12] *= 2
    later = np.array([9.5, 12, 15.5])
    blocks = [reports(speeds, powers), reports(later, 1.2 * 4000 * (later / 13) ** exponent, 60)]
    periods = analysed(blocks, DAY, reference={"days": 60})[-3:]
    assert p_k(periods) == approx(0.2, abs=0.02)  # as much as one report scatters
    assert [p["speed_loss"] for p in periods] == approx([1 - 1.2 ** (-1 / exponent)] * 3, abs=0.01)


def test_a_hump_in_the_curve_is_followed():
    speeds = np.tile(np.linspace(9, 16, 15), 2)
    powers = 4000 * (speeds / 13) ** 3 * (1 + 0.12 * np.exp(-(((speeds - 12) / 1.5) ** 2)))
    assert p_k(analysed([reports(speeds, powers)], DAY)) == approx(0, abs=0.008)


@pytest.mark.parametrize("log_noise", [0, 0.02])
def test_a_reference_at_one_speed_reaches_others_by_physics(log_noise):
    speeds = 13 * np.random.default_rng(3).normal(1, log_noise, 30)
    later = np.array([12.45, 13.55, 11])
    periods = analysed([reports(speeds, 4000), reports(later, 1.1 * 4000 * (later / 13) ** 3, 30)], DAY)[-3:]
    assert p_k(periods[:2]) == approx(0.1, abs=0.02)
    assert periods[2]["p_k"] == approx(0.1, abs=0.04)


def test_limits_on_speed_and_load_hold_where_a_user_has_set_them():
    clean = reports([13] * 30, 4000, displacement_t=49_000)
    later = reports([13.2, 11, 13], 4000, 30, displacement_t=[48_500, 49_000, 38_000])
    assert all("p_k" in period for period in analysed([clean, later], DAY))
    near, slow, light = analysed(
        [clean, later], DAY, limits={"displacement_pct": 5}, reference={"speed_margin_pct": 5}
    )[-3:]
    assert ("p_k" in near, "p_k" in slow, "p_k" in light) == (True, False, False)
    assert (slow["status"], slow["no_kpi"], light["status"]) == ("valid", "speed_outside_reference", "displacement")


def test_laden_and_ballast_each_read_their_own_fouling_and_a_load_between_them_is_not_lost():
    loads = np.resize([49_000, 27_000], 30)
    clean = reports(np.full(30, 13), np.where(loads > 30_000, 4000, 3500), displacement_t=loads)
    later = reports([13] * 3, [4400, 3850, 1.1 * 3770], 30, displacement_t=[49_000, 27_000, 38_000])
    assert p_k(analysed([clean, later], DAY, reference={"days": 30})[-3:]) == approx(0.1, abs=0.012)


def test_the_effect_of_displacement_is_fitted_where_the_reference_spans_a_range():
    rng = np.random.default_rng(1)
    speeds, loads = rng.uniform(10, 15, 80), rng.uniform(35_000, 52_000, 80)
    powers = 4000 * (speeds / 13) ** 3 * (loads / 49_500) ** 0.3
    assert np.nanmax(np.abs(p_k(analysed([reports(speeds, powers, displacement_t=loads)], DAY)))) < 0.003


def test_the_default_reference_is_the_latest_docking():
    powers = np.repeat([5000, 4000, 4400], [40, 30, 5])
    events = [{"date": day(40), "kind": "dry_dock"}, {"date": day(900), "kind": "dry_dock"}]
    periods = analysed([reports(np.full(75, 13), powers)], DAY, event=events)
    assert p_k(periods) == approx(powers / 4000 - 1, abs=1e-3)


def test_periods_have_kpis_from_the_first_day():
    assert p_k(analysed([reports([13], 4000)], DAY)) == approx([0], abs=1e-3)


def test_a_sea_trial_stands_in_at_its_own_displacement():
    trial = {"speed_knots": [10, 12, 15], "power_kw": [1000, 1728, 3375], "displacement_t": 27_000, "power": "shaft"}
    block = reports([11, 14, 16, 14], [1.1 * 1331, 1.2 * 2744, 5000, 4000], displacement_t=[27_000] * 3 + [49_000])
    periods = analysed([block], DAY, sea_trial=trial)
    assert p_k(periods[:2]) == approx([0.1, 0.2])
    assert periods[2]["p_k"] == approx(5000 / 4096 - 1)
    limited = analysed([block], DAY, sea_trial=trial, limits={"displacement_pct": 5}, reference={"speed_margin_pct": 5})
    assert (limited[2]["no_kpi"], limited[3]["status"]) == ("speed_outside_reference", "displacement")


def test_a_dry_dock_starts_a_new_reference_and_keeps_the_comparison_with_the_old():
    powers = 4000 * np.concatenate([np.ones(30), np.linspace(1, 1.12, 270), np.linspace(1.05, 1.155, 270)])
    docked = {"date": day(300), "kind": "dry_dock"}

    def last(days, **changes):
        return analysed([reports(np.full(days, 13), powers[:days], displacement_t=49_500)], DAY, **changes)[-1]

    period = last(570, event=[docked])
    assert (period["p_k"], period["p_k_previous"]) == approx((0.1, 0.155), abs=0.005)
    assert last(303, event=[docked])["p_k"] == approx(0, abs=0.01)
    fixed = {"start": day(0), "end": day(30)}
    assert last(570, event=[docked], reference=fixed)["p_k"] == approx(0.155, abs=1e-3)
    assert last(570, event=[docked | {"new_reference": True}], reference=fixed)["p_k"] == approx(0.1, abs=0.005)
    assert last(570, event=[docked | {"new_reference": False}])["p_k"] == approx(0.155, abs=0.005)
