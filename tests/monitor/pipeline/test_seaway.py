"""The tanker's own bin of 27 minutes, with the default limits."""

import numpy as np
import pytest

from tests.support.build import measured, samples

SECONDS = np.arange(4 * 1615)
OWN_BIN = {"steady": {"bin_s": None, "max_period_s": None}}


def sea(period, irregular, seed=0):
    """A swing of unit amplitude. An irregular one has the same energy, spread over periods around this."""
    if not irregular:
        return np.sin(2 * np.pi * SECONDS / period)
    rng = np.random.default_rng(seed)
    periods, phases = period * rng.lognormal(0, 0.2, 80), rng.uniform(0, 2 * np.pi, 80)
    return np.sin(2 * np.pi * SECONDS[:, None] / periods + phases).sum(axis=1) / np.sqrt(80)


def statuses(swing, rpm=1.0, speed=1.0, heading=0.0):
    rng = np.random.default_rng(1)
    spikes = np.where(rng.random(len(SECONDS)) < 0.002, 1.8, 1)
    block = samples(
        len(SECONDS),
        main_rpm=104 * rpm * (1 - 0.08 * swing),
        main_torque_knm=410 * rpm**2 * (1 + 0.08 * swing) * rng.normal(1, 0.005, len(SECONDS)) * spikes,
        stw_knots=13 * speed * (1 + 0.03 * swing),
        heading_deg=(heading + 4 * swing) % 360,
    )
    return [period["steady"] for period in measured([block], **OWN_BIN)]


@pytest.mark.parametrize("irregular", [False, True])
@pytest.mark.parametrize("period", [5, 8, 12, 20])
def test_waves_that_swing_torque_and_rpm_by_8_per_cent_are_no_manoeuvre(period, irregular):
    assert statuses(sea(period, irregular)) == ["steady"] * 4


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({"heading": np.interp(SECONDS, [2200, 2300], [0, 10])}, "unsteady_heading"),
        ({"heading": 8 * np.sin(2 * np.pi * SECONDS / 120)}, "unsteady_heading"),
        ({"speed": np.interp(SECONDS, [1700, 3100], [0.8, 1])}, "unsteady_speed"),
        ({"rpm": np.where(SECONDS < 2400, 1, 1.03)}, "unsteady_rpm"),
        ({"rpm": 1 + 0.03 * np.sin(2 * np.pi * SECONDS / 90)}, "unsteady_rpm"),
    ],
)
def test_a_manoeuvre_in_the_same_sea_is_still_refused(change, status):
    assert statuses(sea(8, True), **change)[1] == status


def test_a_racing_propeller_is_refused():
    assert set(statuses(4 * sea(8, False))) == {"unsteady_rpm"}
