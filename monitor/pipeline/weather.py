"""The resistance that wind and waves added in each period, by the best method that its data allows."""

from typing import NamedTuple

import numpy as np

from drivers.channels import SPECTRUM, Floats, Mask
from monitor.physics import waves, wind
from monitor.pipeline.frame import known
from monitor.pipeline.situation import Situation

_OMEGA = np.geomspace(0.1, 12, 240)
_ROWS_AT_ONCE = 500


class Weather(NamedTuple):
    """Forces [N] are missing where no correction could be made."""

    wind: Floats
    waves: Floats
    flags: dict[str, Mask]


def weather_resistance(s: Situation) -> Weather:
    ship = s.ship
    of_wind = wind.added_resistance(s.apparent_wind, s.speed, ship.wind_area, ship.cx, s.air_density)
    of_waves, flags = _waves(s)
    flags["wind_not_corrected"] = known(s.true_wind) & ~known(of_wind)
    flags["waves_not_corrected"] = known(s.wave_height) & ~known(of_waves)
    return Weather(of_wind, of_waves, flags)


def _waves(s: Situation) -> tuple[Floats, dict[str, Mask]]:
    ship, out = s.ship, np.full(len(s), np.nan)
    usable = known(s.wave_height) & known(s.wave_angle) & (s.speed > 0) & (ship.wave_method != "none")
    bands = sorted((int(found[1]), name) for name in s.periods.columns if (found := SPECTRUM.fullmatch(name)))
    measured = sum(known(s.periods[name]).astype(int) for _, name in bands) >= np.full(len(s), 3)
    spectral = usable & (known(s.periods["wave_period_s"]) | measured) & (ship.wave_method != "stawave1")
    rows = np.flatnonzero(spectral)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        some = rows[start : start + _ROWS_AT_ONCE]
        spectrum = _standard_spectrum(s, some)
        for place in np.flatnonzero(measured[some]):
            spectrum[place] = _measured_spectrum(s, some[place], bands)
        out[some] = waves.in_irregular_sea(_OMEGA, spectrum, _response(s, some))
    simple = usable & ~spectral
    out[simple] = waves.stawave1(s.wave_height, ship.config.vessel.beam_m, ship.bow_length, s.density)[simple]
    all_round = spectral & (ship.wave_method == "transfer")
    out[usable & ~all_round & (np.abs(s.wave_angle) > waves.HEAD_SECTOR + 1e-9)] = 0
    return out, {"stawave1_for_want_of_a_period": simple & (ship.wave_method != "stawave1")}


def _standard_spectrum(s: Situation, rows: np.ndarray) -> Floats:
    period = s.periods["wave_period_s"][rows, None] * waves.MEAN_PERIOD_PER[s.ship.config.waves.period]
    shape = waves.jonswap if s.ship.wave_method == "transfer" else waves.ittc_spectrum
    return shape(_OMEGA, s.wave_height[rows, None], period)


def _measured_spectrum(s: Situation, row: int, bands: list[tuple[int, str]]) -> Floats:
    per_hertz = np.array([s.periods[name][row] for _, name in bands])
    omega = 2 * np.pi * np.array([millihertz for millihertz, _ in bands]) / 1000
    return np.interp(_OMEGA, omega[known(per_hertz)], per_hertz[known(per_hertz)], 0, 0) / (2 * np.pi)


def _response(s: Situation, rows: np.ndarray) -> Floats:
    """Added resistance per squared amplitude, at each frequency."""
    ship, vessel, settings = s.ship, s.ship.config.vessel, s.ship.config.waves
    if ship.transfer and ship.wave_method == "transfer":
        return ship.transfer(_OMEGA, s.speed[rows], s.wave_angle[rows], spread=settings.spreading)
    length, speed = vessel.length_pp_m, s.speed[rows, None]
    parts = waves.stawave2(
        _OMEGA, speed, length, vessel.beam_m, s.draught[rows, None], ship.block, settings.pitch_gyradius
    )
    return sum(parts) * s.density[rows, None]
