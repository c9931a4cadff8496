import numpy as np
from pytest import approx

from tests.support.build import TANKER, concluded, only, samples
from tests.support.voyages import DAY


def test_it_finds_two_per_cent_of_fouling_and_its_cleaning_when_turned_on():
    rng, days = np.random.default_rng(0), np.arange(365)
    speed = rng.uniform(11, 14.5, 365)
    revs = speed * rng.normal(8, 0.12, 365) / 60
    j = 0.63 * speed * 1852 / 3600 / (revs * 5.8)
    fouling = 0.02 * np.where(days < 181, np.minimum(days / 140, 1), 0)
    power = 2 * np.pi * 1025 * revs**3 * 5.8**5 * (0.031 - 0.018 * j - 0.020 * j**2) / 0.98 / 1000
    power *= (1 + fouling) * rng.normal(1, 0.005, 365)
    block = samples(365, interval=DAY, stw_knots=speed, main_rpm=60 * revs, main_power_kw=power, main_torque_knm=None)
    assert "moving_window" not in concluded(block, DAY)[0]
    _, trend = concluded(
        block, DAY, moving_window={"enabled": True, "speed_knots": 13, "rpm": 104}, trend={"detect_events": False}
    )
    j = 0.63 * 13 * 1852 / 3600 / (104 / 60 * 5.8)
    clean = 2 * np.pi * 1025 * (104 / 60) ** 3 * 5.8**5 * (0.031 - 0.018 * j - 0.020 * j**2) / 0.98 / 1000
    assert [trend[d]["window_power_kw"] / clean - 1 for d in (180, 215, 364)] == approx([0.02, 0, 0], abs=0.003)


def test_model_curves_are_scaled_and_may_be_exponential():
    def advance(**keys):
        curves = TANKER["shaft"][0]["open_water"] | keys
        blades = {"pitch_ratio": 0.7212, "blades": 4, "chord_ratio": 0.2338, "thickness_ratio": 0.0156}
        return only({"shaft": [TANKER["shaft"][0] | blades | {"open_water": curves}]})["j_q"]

    assert advance(fit="exponential") == approx(advance(), abs=1e-3)
    # ITTC-78 takes 3.5e-4 off K_Q at this size, where the curve falls by 0.035 for each unit of J.
    drag = 0.009729 - 2 * (1 + 2 * 0.0156 / 0.2338) * (1.89 + 1.62 * np.log10(0.2338 * 5.8 / 30e-6)) ** -2.5
    assert advance(model_reynolds=2e5) - advance() == approx(-0.2338 * drag / 0.0346, rel=0.02)
