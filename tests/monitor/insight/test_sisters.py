"""Sisters learn from each other, and events are pooled, on fleets whose truth is known."""

import pickle

import numpy as np
import pytest
from pytest import approx

from monitor.analysis.conclude import conclude
from monitor.analysis.measure import measure_blocks
from monitor.insight.assess_history import assess_history
from monitor.insight.assessment import EventEffects
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.sisters.event_gains import pooled_gains
from monitor.insight.sisters.evidence import evidence_of
from monitor.insight.sisters.pooling import SisterPrior, priors_from
from monitor.pipeline.normalise.entered_values import LogbookNotes
from tests.support.build import samples, ship
from tests.support.voyages import DAY, codes, day

EXPONENT, LOAD_EXPONENT, PACE = 3.6, 0.4, 4e-4
"""Of the design. The textbook has 3, 0.7, and about half that pace."""


class Sister:
    """Noon reports of ten days at sea and two in port. `saved` is ln(power) that falls away on each of some days."""

    def __init__(
        self, seed, days=500, knots=(11, 15), exponent=EXPONENT, meter=1, rpm=True, saved=None, events=(), curvature=0
    ):
        rng, number = np.random.default_rng(seed), np.arange(days)
        speed, load = rng.uniform(*knots, days) * (number % 12 < 10), rng.uniform(0.65, 1, days)[number // 12]
        fouling = PACE * number - sum(size * (number > when) for when, size in (saved or {}).items())
        drag = (np.maximum(speed, 1) / 13) ** (exponent - 3) * load**LOAD_EXPONENT
        drag *= np.exp(curvature * np.log(np.maximum(speed, 1) / 13) ** 2 + fouling + rng.normal(0, 0.01, days))
        block = samples(
            days,
            interval=DAY,
            stw_knots=speed * rng.normal(1, 0.003, days),
            sog_knots=speed * rng.normal(1, 0.01, days),
            main_power_kw=meter * 4000 * (speed / 13) ** 3 * drag * rng.normal(1, 0.003, days),
            main_rpm=7.8 * speed * drag**0.25 if rpm else None,
            main_torque_knm=None,
            displacement_t=49_500 * load,
        )
        self.ship = ship(event=[{"date": day(when), "kind": kind} for when, kind in events])
        self.notes = LogbookNotes(self.ship.config.event)
        self.measured = measure_blocks([block], DAY, self.ship, self.notes.entries)
        self.history = daily_sums(self.measured.periods, self.ship), self.ship, self.notes

    def evidence(self):
        return evidence_of(*self.history)

    def result(self, prior=None):
        return conclude(self.measured, self.ship, self.notes, prior)


@pytest.fixture(scope="module")
def fleet():
    """They sail at different speeds, their meters disagree, and one has no rpm."""
    ships = Sister(1, knots=(9, 13), meter=1.1), Sister(2, knots=(12, 16), meter=0.92), Sister(3), Sister(4, rpm=False)
    return {name: each.evidence() for name, each in zip("abcd", ships, strict=True)}


def exponents(result):
    slow, fast = result.clean_power_kw([10, 15])
    light, heavy = (result.clean_power_kw(13, tonnes) for tonnes in (34_000, 48_000))
    return np.log(fast / slow) / np.log(1.5), np.log(heavy / light) / np.log(48 / 34)


@pytest.mark.parametrize("rpm", [True, False])
def test_a_new_sister_has_her_designs_curve_on_her_first_day_and_her_own_level(fleet, rpm):
    new = Sister(9, days=2, knots=(12, 12), meter=1.25, rpm=rpm)
    assert new.evidence() is None
    alone, taught = new.result(), new.result(priors_from(fleet | {"new": None})["new"])
    assert exponents(alone) == approx((3, 0.7), abs=0.05)
    assert exponents(taught) == approx((EXPONENT, LOAD_EXPONENT), abs=0.08)
    assert taught.clean_power_kw(12) == approx(alone.clean_power_kw(12), rel=0.01)
    assert taught.latest["p_k_corrected"].value == approx(0, abs=0.005)
    assert (taught.summary["sisters"], "sisters" in alone.summary) == (4, False)
    (said,) = (each.message for each in taught.warnings if each.code == "learned_from_sisters")
    assert "4 sisters" in said and "her own reference" in said


def test_a_sister_of_long_standing_still_gets_the_speeds_that_she_has_not_sailed():
    slow = Sister(7, days=500, knots=(9, 11), curvature=2)
    others = {name: Sister(seed, knots=(9, 16), curvature=2).evidence() for seed, name in enumerate("ab")}
    taught = slow.result(priors_from(others | {"slow": slow.evidence()})["slow"])
    truth = EXPONENT + 2 * (np.log(15 / 13) ** 2 - np.log(10 / 13) ** 2) / np.log(1.5)
    assert abs(exponents(taught)[0] - truth) < abs(exponents(slow.result())[0] - truth) / 2


def test_the_sisters_pace_reaches_the_forecast(fleet):
    prior = priors_from(fleet | {"new": None})["new"]
    rate, deviation = assess_history(*Sister(9, days=8).history, sisters=prior).sisters_rate
    assert rate == approx(PACE, rel=0.2)
    assert 0 < deviation < PACE / 2


def test_a_ships_own_evidence_is_left_out_of_her_prior(fleet):
    with_her, without = priors_from(fleet)["c"], priors_from(fleet | {"c": None})["c"]
    assert (with_her.sisters, with_her.pace) == (3, approx(without.pace))
    assert priors_from({"a": fleet["a"]}) == {"a": SisterPrior()}
    assert priors_from({"a": None, "b": None}) == {"a": SisterPrior(), "b": SisterPrior()}
    assert len(pickle.dumps(fleet["a"]._replace(progress=None))) < 8000


def test_a_ship_of_another_design_neither_teaches_nor_learns(fleet):
    odd = Sister(5, exponent=2.4)
    priors = priors_from(fleet | {"odd": odd.evidence(), "new": None})
    assert {name for name, prior in priors.items() if prior.unlike} == {"odd"}
    assert exponents(Sister(9, days=2).result(priors["new"]))[0] == approx(EXPONENT, abs=0.08)
    result = odd.result(priors["odd"])
    assert exponents(result)[0] == approx(2.4, abs=0.08)
    assert ("unlike_her_sisters" in codes(result.summary), result.summary["sisters"]) == (True, 0)


def gains_of(saved, events):
    ships = (Sister(seed, days=400, saved=saved, events=events) for seed in range(3))
    return {each.kind: each for each in pooled_gains(assess_history(*s.history).event_effects for s in ships)}


def test_work_on_one_day_counts_once_and_inspections_gain_nothing():
    events = [(106, "hull_cleaning"), (106, "propeller_polish"), (107, "inspection"), (298, "inspection")]
    gains = gains_of({106: 0.06}, events)
    assert {kind: (each.count, each.ships) for kind, each in gains.items()} == dict.fromkeys(
        ("hull_cleaning", "inspection"), (3, 3)
    )
    cleaning, control = gains["hull_cleaning"], gains["inspection"]
    assert cleaning.gain.value == approx(1 - np.exp(-0.06), abs=0.01)
    assert cleaning.lasts_days.low < 0.06 / PACE < cleaning.lasts_days.high
    assert (control.gain.value, control.lasts_days) == (approx(0, abs=0.01), None)


def test_the_control_can_fail_and_a_dock_can_gain_nothing():
    gains = gains_of({298: 0.08}, [(106, "dry_dock"), (298, "inspection")])
    assert gains["inspection"].gain.value == approx(1 - np.exp(-0.08), abs=0.01)
    assert gains["inspection"].gain.low > 0
    assert gains["dry_dock"].gain.value == approx(0, abs=0.01)


def test_pooled_intervals_hold_the_truth_when_a_ships_errors_are_shared():
    """Each ship has four polishes that save 3 ± 1.5 % and fade by 1 %. Most of her error is common to all four."""
    rng, held, lasts, errors = np.random.default_rng(0), [], [], []
    covariance = np.diag([*[0.005**2] * 4, 0.01**2, 5e-5**2])
    covariance[:4, :4] += 0.015**2
    truth, scatter = [*[-0.03] * 4, 0.01, 2e-4], [*[0.015] * 4, 0.005, 5e-5]
    for _ in range(100):
        means = (rng.multivariate_normal(rng.normal(truth, scatter), covariance) for _ in range(10))
        (found,) = pooled_gains(EventEffects(["propeller_polish"] * 4, mean, covariance) for mean in means)
        held.append(found.gain.low < 1 - np.exp(-0.03) < found.gain.high)
        lasts.append(found.lasts_days.low < 0.03 / (2e-4 + 0.01 / 180) < found.lasts_days.high)
        errors.append((found.gain.value - 1 + np.exp(-0.03)) / (found.gain.high - found.gain.value))
    assert min(np.mean(held), np.mean(lasts)) >= 0.9
    assert np.std(errors) == approx(1 / 1.96, rel=0.25)
    assert pooled_gains([EventEffects()]) == []
