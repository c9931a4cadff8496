"""The sea state from a radar that looks down from the moving ship."""

from collections import deque
from collections.abc import Mapping

import numpy as np
from scipy.linalg import solve_banded

from drivers.block import Block
from drivers.channels import Floats
from drivers.reading import Report
from drivers.settings import Source
from drivers.units import KNOT
from monitor.physics.waves import encounter_frequency
from monitor.pipeline.frame import first_known
from monitor.pipeline.sampling.true_wind import bow_direction, with_true_wind

EVERY_S = 60
_MOTIONS = ("heave_m", "pitch_deg", "roll_deg")
_BANDS_MHZ = np.arange(40, 601, 20)
_SEGMENT_S = 128
_LONGEST_GAP_S = 2.5
_ADRIFT = 0.25
"""m/s, below which the ship meets waves at their own frequency, wherever they come from."""


def _spline(x: Floats, y: Floats, at: Floats) -> Floats:
    """The not-a-knot cubic spline. Importing scipy.interpolate for it would cost the daemon some 20 MiB."""
    width = np.diff(x)
    chord = np.diff(y) / width
    left, right = width[:-1], width[1:]
    both = left + right
    first = ((left[0] + 2 * both[0]) * right[0] * chord[0] + left[0] ** 2 * chord[1]) / both[0]
    last = ((right[-1] + 2 * both[-1]) * left[-1] * chord[-1] + right[-1] ** 2 * chord[-2]) / both[-1]
    bands = np.array([np.r_[0, both[0], left], np.r_[right[0], 2 * both, left[-1]], np.r_[right, both[-1], 0]])
    slope = solve_banded((1, 1), bands, np.r_[first, 3 * (right * chord[:-1] + left * chord[1:]), last])
    i = np.clip(x.searchsorted(at, "right") - 1, 0, len(width) - 1)
    t = (at - x[i]) / width[i]
    bend = (1 - t) * (slope[i] - chord[i]) - t * (slope[i + 1] - chord[i])
    return y[i] + width[i] * t * (chord[i] + (1 - t) * bend)


def _welch(values: Floats, step: float, size: int) -> tuple[Floats, Floats]:
    """Frequencies and one-sided spectral density, from half-overlapping segments, detrended and Hann-windowed.

    Importing scipy.signal for it would cost the daemon some 50 MiB.
    """
    segments = np.lib.stride_tricks.sliding_window_view(values, size)[:: size - size // 2]
    ramp = np.arange(size) - (size - 1) / 2
    level = segments - segments.mean(axis=1, keepdims=True) - np.outer(segments @ ramp / (ramp @ ramp), ramp)
    window = np.hanning(size + 1)[:-1]
    density = np.mean(np.abs(np.fft.rfft(level * window)) ** 2, axis=0) * step / (window @ window)
    density[1 : (size + 1) // 2] *= 2
    return np.fft.rfftfreq(size, step).astype(float), density


class _Trace:
    """One instrument's latest readings, at its own rate."""

    def __init__(self, seconds: float) -> None:
        self._points: deque[tuple[float, float]] = deque(maxlen=int(25 * seconds))
        self._seconds = seconds
        self._feed: object = None

    def add(self, feed: object, time: float, value: float) -> None:
        points = self._points
        if points and not -1 < time - points[-1][0] < 30:
            points.clear()
        if value == value and (not points or (feed == self._feed and time - points[-1][0] >= 0.04)):
            self._feed = feed
            points.append((time, value))
            while points[0][0] < time - self._seconds:
                points.popleft()

    def readings(self) -> tuple[Floats, Floats]:
        """The times and values, without outliers such as the false echoes of spray."""
        time, value = np.array(self._points).reshape(-1, 2).T
        if not len(time):
            return time, value
        off = np.abs(value - np.median(value))
        inliers = off <= 8 * np.median(off) + 0.05
        return time[inliers], value[inliers]

    def at(self, times: Floats) -> Floats | None:
        """The readings interpolated to these times, or None if they are too few or have too many gaps."""
        time, value = self.readings()
        gaps = np.diff(time, prepend=times[0], append=times[-1])
        if len(time) < 10 or gaps[gaps > _LONGEST_GAP_S].sum() > 0.03 * np.ptp(times):
            return None
        straight = np.append(gaps, 0)[time.searchsorted(times)] > _LONGEST_GAP_S  # a spline would run wild there
        inside = np.clip(times, time[0], time[-1])
        return np.where(straight, np.interp(times, time, value), _spline(time, value, inside))


class WaveRadar:
    """Works out wave height, period and spectrum from a radar's ranges and the ship's heave, pitch and roll."""

    def __init__(self, source: Source) -> None:
        self.source, self._settings = source, source.radar
        self.output = source.model_copy(update={"stale_s": 2.5 * EVERY_S})
        """The source that its results seem to come from."""
        self._traces = {name: _Trace(source.radar.window_s) for name in ("wave_range_m", *_MOTIONS)}
        self._samples: deque[tuple[float, Mapping[str, float]]] = deque(maxlen=int(source.radar.window_s))

    def hear(self, time: float, source: Source, report: Report) -> None:
        """Keep any radar range or ship motion that is in this report."""
        for name, trace in self._traces.items():
            if name in report.values and (name in _MOTIONS or source.name == self.source.name):
                trace.add((source.name, report.feed), time, report.values[name])

    def follow(self, time: float, sample: Mapping[str, float]) -> dict[str, float]:
        """Take in each second's sample. Returns the sea state by channel once a minute, and otherwise an empty dict."""
        self._samples.append((time, sample))
        return self._sea_state(time) if time % EVERY_S == 0 else {}

    def _elevation(self, times: Floats) -> Floats | None:
        """The sea's elevation [m]: the radar's own rise, less the range. None if the range or a motion is missing."""
        settings = self._settings
        levers = {"heave_m": 1.0, "pitch_deg": settings.forward_m, "roll_deg": -settings.starboard_m}
        elevation = self._traces["wave_range_m"].at(times)
        if elevation is None:
            return None
        elevation = -elevation
        for name, lever in levers.items():
            if lever and not settings.heave_removed:
                if (motion := self._traces[name].at(times)) is None:
                    return None
                elevation += lever * (motion if name == "heave_m" else np.sin(np.radians(motion)))
        return elevation

    def _sea_state(self, now: float) -> dict[str, float]:
        time, _ = self._traces["wave_range_m"].readings()
        if len(time) < 100 or np.ptp(time) < self._settings.window_s / 2 or now - time[-1] > 10:
            return {}
        step = max(float(np.median(np.diff(time))), 0.1)
        if (elevation := self._elevation(np.arange(time[0], time[-1] - 1, step))) is None:
            return {}
        segment = min(int(_SEGMENT_S / step), len(elevation))
        encounter_hz, density = _welch(elevation, step, segment)
        band_tops, energy_below = encounter_hz + encounter_hz[1] / 2, np.cumsum(density) * encounter_hz[1]
        state = {"wave_hs_m": 4 * float(np.sqrt(energy_below[-1] - np.interp(0.015, band_tops, energy_below)))}
        speed, angle = self._speed_and_angle(now)
        if self._settings.seas_follow_wind and angle == angle:
            state["wave_rel_dir_deg"] = float(np.degrees(angle) % 360)
        closing = 0 if abs(speed) < _ADRIFT else speed * np.cos(angle)
        if closing >= -_ADRIFT:  # in following seas, three frequencies are met as one
            edges = np.append(_BANDS_MHZ - 10, _BANDS_MHZ[-1] + 10) / 1000
            energy = np.diff(np.interp(encounter_frequency(edges, max(closing, 0)), band_tops, energy_below))
            state |= {
                f"wave_spectrum_{band}mhz": part / 0.02 for band, part in zip(_BANDS_MHZ, energy.tolist(), strict=True)
            }
            if energy.sum() > 1e-6:
                state["wave_period_s"] = float(energy.sum() / (energy @ _BANDS_MHZ / 1000))
        return state

    def _speed_and_angle(self, now: float) -> tuple[float, float]:
        """Mean speed [m/s] and wave angle off the bow [rad] over the window.

        Both are NaN if the ship changed its speed in it, and the angle is if the ship turned.
        """
        block = with_true_wind(Block.of([each for each in self._samples if now - each[0] < self._settings.window_s]))
        column = block.column
        speed = first_known(column("stw_knots"), column("sog_knots")) * KNOT
        source = "wind_true_dir_deg" if self._settings.seas_follow_wind else "wave_dir_deg"
        given = np.nan if self._settings.seas_follow_wind else column("wave_rel_dir_deg")
        turns = np.exp(1j * np.radians(first_known(column(source) - bow_direction(column), given)))
        speed, turns = speed[~np.isnan(speed)], turns[~np.isnan(turns)]
        if not len(speed) or np.std(speed) > 0.1 * abs(np.mean(speed)) + _ADRIFT:
            return np.nan, np.nan
        on_course = len(turns) and abs(turns.mean()) > 0.85
        return float(np.mean(speed)), float(np.angle(turns.mean())) if on_course else np.nan
