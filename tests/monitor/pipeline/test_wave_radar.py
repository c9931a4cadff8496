import numpy as np
import pytest
from pytest import approx
from scipy.interpolate import CubicSpline
from scipy.signal import welch

from drivers.reading import Report
from drivers.settings import Source
from monitor.pipeline.sampling import wave_radar
from monitor.pipeline.sampling.sampler import Sampler

MOTION = Source(name="motion", port="b")
# A sea of five waves: H_s is 4 √(Σ a²/2), and the mean period Σ a² / Σ a² f.
HERTZ, AMPLITUDES = np.array([0.08, 0.1, 0.12, 0.14, 0.18]), np.array([0.2, 0.5, 0.45, 0.3, 0.15])
HEIGHT, PERIOD = 4 * np.sqrt(np.sum(AMPLITUDES**2) / 2), np.sum(AMPLITUDES**2) / (AMPLITUDES**2 @ HERTZ)


def sea_state(off_bow, motions=("heave_m", "pitch_deg"), weather=None, **radar):
    source = Source(
        name="radar", port="a", protocol="lines", pattern="(?P<wave_range_m>.*)", radar={"forward_m": 60} | radar
    )
    sampler, speed, rng = Sampler([source, MOTION]), 7.0, np.random.default_rng(0)
    omega = 2 * np.pi * HERTZ
    met = omega + omega**2 * speed * np.cos(np.radians(off_bow)) / 9.81
    weather = {"wave_dir_deg": (40 + off_bow) % 360} if weather is None else weather

    def ship(time):
        return {"heave_m": 0.8 * np.sin(0.9 * time), "pitch_deg": 1.2 * np.sin(0.7 * time + 1)}

    readings = []
    for time in np.arange(0, 700, 1 / 2.6):
        rise = ship(time)["heave_m"] + 60 * np.sin(np.radians(ship(time)["pitch_deg"]))
        distance = 14 + rise - AMPLITUDES @ np.sin(met * time + np.arange(5))
        readings.append((time, source, {"wave_range_m": 70 if rng.random() < 0.005 else distance}))
    for time in np.arange(0.13, 700):
        steady = {"stw_knots": speed * 3600 / 1852, "heading_deg": 40} | weather
        readings.append((time, MOTION, {name: ship(time)[name] for name in motions} | steady))
    for time, origin, values in sorted(readings, key=lambda reading: reading[0]):
        sampler.add(time, origin, Report("", 0, values))
    return sampler.take()[-1][1]


@pytest.mark.parametrize("off_bow", [0, -50, 90])
def test_height_period_and_spectrum_at_true_frequency(off_bow):
    found = sea_state(off_bow)
    assert (found["wave_hs_m"], found["wave_period_s"]) == approx((HEIGHT, PERIOD), rel=0.03)
    assert max((name for name in found if "spectrum" in name), key=found.get) == "wave_spectrum_100mhz"


def test_only_the_height_in_following_seas_or_without_a_direction():
    for found in (sea_state(115), sea_state(0, weather={})):
        assert found["wave_hs_m"] == approx(HEIGHT, rel=0.05)
        assert "wave_period_s" not in found


def test_seas_may_be_taken_to_follow_the_wind():
    found = sea_state(30, weather={"wind_true_dir_deg": 70}, seas_follow_wind=True)
    assert (found["wave_rel_dir_deg"], found["wave_period_s"]) == approx((30, PERIOD), rel=0.03)


def test_nothing_without_the_ships_own_motion():
    assert "wave_hs_m" not in sea_state(0, motions=["pitch_deg"])


@pytest.mark.parametrize("size", [127, 128, 1000])
def test_the_spline_and_the_spectrum_agree_with_scipy(size):
    random = np.random.default_rng(size)
    time, height = np.cumsum(random.uniform(0.04, 1, 1000)), random.normal(20, 1, 1000)
    between = np.linspace(time[0], time[-1], 5000)
    assert wave_radar._spline(time, height, between) == pytest.approx(CubicSpline(time, height)(between), abs=1e-10)
    expected = welch(height, 4, nperseg=size, detrend="linear")
    assert np.array(wave_radar._welch(height, 0.25, size)) == pytest.approx(np.array(expected), abs=1e-10)
