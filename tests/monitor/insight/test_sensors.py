import numpy as np
import pytest
from pytest import approx

from drivers.block import Block
from monitor.outputs.text.verdict import headline
from tests.support import trials
from tests.support.build import T0, concluded
from tests.support.voyages import DAY, codes, day, reports

DAYS = np.arange(600)
FOULED = np.clip(DAYS - 36, 0, 300) / 3000


@pytest.mark.parametrize("drift", [0.02, -0.02])
def test_a_drifting_log_is_flagged_and_allowed_for(drift):
    block = reports(FOULED, log=1 + drift * np.clip((DAYS - 300) / 90, 0, 1))
    summary, _ = concluded(block, DAY, trend={"detect_events": False})
    assert "speed_log_drift" in codes(summary)
    assert summary["log_drift"] == approx(drift, abs=0.004)
    assert abs(summary["latest"]["p_k"]["value"] - 0.1) > 0.04
    assert summary["latest"]["p_k_corrected"]["value"] == approx(0.1, abs=0.02)
    assert "allowing for the speed log's drift" in headline(summary)


@pytest.mark.parametrize("first_day", [0, 200, 400, 570])
def test_a_month_in_one_current_is_not_drift(first_day):
    riding = (first_day <= DAYS) & (first_day + 30 > DAYS)
    assert "speed_log_drift" not in codes(concluded(reports(FOULED, current=1.2 * riding), DAY)[0])


def test_a_log_that_was_put_right_is_no_longer_an_alert():
    summary, trend = concluded(reports(FOULED, log=1 + 0.03 * ((DAYS > 150) & (DAYS < 400))), DAY)
    assert [each["present"] for each in summary["warnings"] if each["code"] == "speed_log_drift"] == [False]
    assert trend[300]["p_k_corrected"] == approx(FOULED[300], abs=0.025)


def test_a_drift_ends_at_its_logged_recalibration():
    block = reports(FOULED, rpm=True, log=1 + 0.04 * np.clip((DAYS - 100) / 307, 0, 1) * (DAYS < 407))
    summary, _ = concluded(block, DAY, event=[{"date": day(407), "kind": "recalibration", "sensor": "speed_log"}])
    assert [each["present"] for each in summary["warnings"] if each["code"] == "speed_log_drift"] == [False]
    assert summary["latest"]["p_k_corrected"]["low"] < 0.1 < summary["latest"]["p_k_corrected"]["high"]


def test_a_fall_that_the_only_meter_could_have_made_is_named_as_a_doubt_and_is_inside_the_interval():
    block = reports(FOULED, displacement_t=49_500)
    block.columns["main_power_kw"][407:] *= 0.92
    summary, _ = concluded(block, DAY)
    assert ("cause_unclear" in codes(summary), summary["latest"]["p_k_corrected"]["high"] > 0.1) == (True, True)


def test_so_is_a_rise_after_a_short_stay_that_may_have_been_growth_or_damage():
    block = reports(FOULED[:480] / 4, displacement_t=49_500)
    block.columns["main_power_kw"][402:406] = block.columns["stw_knots"][402:406] = block.columns["sog_knots"][
        402:406
    ] = 0
    block.columns["main_power_kw"][407:] *= 1.12
    summary, _ = concluded(block, DAY)
    (doubt,) = (each["message"] for each in summary["warnings"] if each["code"] == "cause_unclear")
    assert ("growth at rest" in doubt, "the shaft meter" in doubt, summary["events"]) == (True, True, [])
    assert summary["latest"]["p_k_corrected"]["low"] < FOULED[479] / 4


def test_settings_that_can_have_no_effect_or_no_basis_are_named():
    changes = {"calibration": [{"channel": "main_torque_knm", "date": day(0), "gain": 1.1}]}
    summary, _ = concluded(reports(FOULED[:40]), DAY, **changes, trend={"speed_knots": 25})
    assert {"calibration_unused", "quoted_speed_not_sailed"} <= codes(summary)


def test_a_frozen_log_is_left_out():
    block = reports(FOULED)
    speeds = block.columns["stw_knots"]
    speeds[570:] = np.where(speeds[570:] > 0, 11.6, 0)
    summary, _ = concluded(block, DAY)
    (finding,) = [each for each in summary["warnings"] if each["code"] == "frozen_value"]
    assert (finding["subject"], finding["present"]) == ("stw_knots", True)
    assert summary["latest"]["p_k"]["value"] == approx(0.1, abs=0.02)


def with_torque(zero):
    block = reports(FOULED, rpm=True)
    block.columns["main_torque_knm"] += zero
    return block


def test_torque_zero_drift_with_hysteresis():
    def raised(*zeros):
        warnings = concluded(with_torque(2 + np.repeat(zeros, 200)), DAY)[0]["warnings"]
        return any(each["code"] == "torque_zero_drift" and each["present"] for each in warnings)

    # The shaft's usual torque is 400 kNm, so the alert is raised at 6 and cleared at 3.6.
    assert [raised(0, 0, 5), raised(0, 0, 8), raised(0, 8, 5), raised(0, 8, 2)] == [False, True, True, False]


@pytest.mark.parametrize(("meter", "raised"), [(1, False), (0.94, True)])
def test_fuel_against_power(meter, raised):
    block = reports(FOULED)
    power = block.columns["main_power_kw"]
    block.columns["main_fuel_supply_kgh"] = power * (0.175 + 0.03 * (1 - power / 6000) ** 2)
    power[400:] *= meter
    assert ("fuel_power_mismatch" in codes(concluded(block, DAY)[0])) == raised


@pytest.mark.parametrize(
    ("channel", "sensor", "gain", "since"),
    [
        ("main_power_kw", "torque_gain", 3, 119),
        ("main_power_kw", "torque_gain", 0.5, 226),
        ("main_fuel_supply_kgh", "fuel", 0.17, 119),
    ],
)
def test_a_meter_that_fails_outright_is_one_fault_and_no_event(channel, sensor, gain, since):
    block = reports(FOULED[:238], by_day=0.005, by_voyage=0.003, displacement_t=49_500)
    block.columns["main_fuel_supply_kgh"] = block.columns["main_power_kw"] * np.random.default_rng(1).normal(
        0.19, 0.002, 238
    )
    block.columns[channel][since:] *= gain
    summary, _ = concluded(block, DAY)
    assert [(each["sensor"], each["size"]) for each in summary["sensor_faults"]] == [
        (sensor, approx(gain - 1, rel=0.03))
    ]
    assert (summary["latest"]["p_k_corrected"]["value"], summary["events"]) == (approx(FOULED[237], abs=0.02), [])


def split_of(gauge, **changes):
    rng = np.random.default_rng(4)
    clean, _, before = trials.voyage("tanker", rng, T0, legs=90, interval=600)
    fouled, _motion, after = trials.voyage("tanker", rng, T0 + 200 * DAY, 0.15, 0.02, 90, 600, like=clean)
    block = Block.join([before, after])
    block.columns["main_thrust_kn"] = gauge(block.columns["main_thrust_kn"], rng)
    summary, _ = concluded(block, 600, **trials.settings("tanker"), **changes)
    truth = trials.true_kpis(trials.TANKER, trials.every(fouled, [0]), np.array([summary["speed_knots"] * 1852 / 3600]))
    return summary, truth


@pytest.mark.parametrize("gauge", [lambda t, _: t, lambda t, _: 1.04 * t, lambda t, _: t - 20])
def test_hull_against_propeller_with_an_uncalibrated_gauge(gauge):
    summary, truth = split_of(gauge)
    for name in ("p_k_hull", "p_k_propeller"):
        assert summary["latest"][name]["value"] == approx(truth[name][0], abs=0.02)
    assert "from the hull and" in headline(summary)


@pytest.mark.parametrize(
    ("gauge", "changes", "reason"),
    [
        (lambda t, rng: t * rng.normal(1, 0.15, len(t)), {}, "thrust scatters by 1"),
        (lambda t, _: 0 * t + 500, {}, "thrust scatters"),
        (lambda t, _: t / 9.81, {}, "thrust reads 0.10 times"),
        (lambda t, _: 0 * t, {}, "lacks thrust"),
        (lambda t, _: t, {"split": {"enabled": False}}, "turned off"),
    ],
)
def test_useless_thrust_cannot_tell(gauge, changes, reason):
    summary, truth = split_of(gauge, **changes)
    assert (summary["split"]["state"], "p_k_hull" in summary["latest"]) == ("cannot_tell", False)
    assert reason in summary["split"]["reason"]
    assert summary["latest"]["p_k"]["value"] == approx(truth["p_k"][0], abs=0.02)
