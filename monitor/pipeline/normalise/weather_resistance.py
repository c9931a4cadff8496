"""The resistance that wind and waves added in each period, by the best method that its data allows."""

from typing import NamedTuple

import numpy as np

from drivers.channels import SPECTRUM, Floats, Mask
from monitor.physics import waves, wind
from monitor.pipeline.frame import first_known, known
from monitor.pipeline.normalise.ship_state import ShipState

_OMEGA = np.geomspace(0.1, 12, 240)
_ROWS_AT_ONCE = 500


class Weather(NamedTuple):
    """Added resistance [N] of wind and of waves, NaN where no correction could be made, and the flags that say so."""

    wind: Floats
    waves: Floats
    flags: dict[str, Mask]


class _Sea(NamedTuple):
    """The wind sea or the swell."""

    height: Floats
    angle: Floats
    period: Floats
    bands: list[tuple[int, str]]
    """The frequency [mHz] and channel of each band of its measured spectrum."""


def weather_resistance(s: ShipState) -> Weather:
    """The added resistance in each period. `waves` sums sea and swell, unless a measured spectrum holds both."""
    ship, p = s.ship, s.periods
    of_wind = wind.added_resistance(s.apparent_wind, s.speed, ship.wind_area, ship.cx, s.air_density)
    bands = sorted((int(found[1]), name) for name in p.columns if (found := SPECTRUM.fullmatch(name)))
    of_sea, flags = _wave_resistance(s, _Sea(s.wave_height, s.wave_angle, p["wave_period_s"], bands))
    of_swell = _wave_resistance(s, _Sea(s.swell_height, s.swell_angle, p["swell_period_s"], []))[0]
    flags["wind_not_corrected"] = known(s.true_wind) & ~known(of_wind)
    flags["waves_not_corrected"] = known(s.wave_height) & ~known(of_sea)
    flags["swell_not_corrected"] = known(s.swell_height) & ~known(of_swell)
    in_spectrum = _has_spectrum(s, bands) & known(of_sea) & (ship.wave_method != "stawave1")
    both = np.where(in_spectrum, of_sea, first_known(of_sea + of_swell, of_sea, of_swell))
    return Weather(of_wind, both, flags)


def _has_spectrum(s: ShipState, bands: list[tuple[int, str]]) -> Mask:
    return sum(known(s.periods[name]).astype(int) for _, name in bands) >= np.full(len(s), 3)


def _wave_resistance(s: ShipState, sea: _Sea) -> tuple[Floats, dict[str, Mask]]:
    """Added resistance [N] of one sea, and the flag for periods that fell back on STAWAVE-1."""
    ship, out = s.ship, np.full(len(s), np.nan)
    usable = known(sea.height) & known(sea.angle) & (s.speed > 0) & (ship.wave_method != "none")
    measured = _has_spectrum(s, sea.bands)
    spectral = usable & (known(sea.period) | measured) & (ship.wave_method != "stawave1")
    rows = np.flatnonzero(spectral)
    for start in range(0, len(rows), _ROWS_AT_ONCE):
        batch = rows[start : start + _ROWS_AT_ONCE]
        spectrum = _standard_spectrum(s, sea, batch)
        for place in np.flatnonzero(measured[batch]):
            spectrum[place] = _measured_spectrum(s, batch[place], sea.bands)
        out[batch] = waves.in_irregular_sea(_OMEGA, spectrum, _response(s, sea, batch))
    simple = usable & ~spectral
    out[simple] = waves.stawave1(sea.height, ship.config.vessel.beam_m, ship.bow_length, s.density)[simple]
    all_round = spectral & (ship.wave_method == "transfer")
    out[usable & ~all_round & (np.abs(sea.angle) > waves.HEAD_SECTOR + 1e-9)] = 0
    return out, {"stawave1_for_want_of_a_period": simple & (ship.wave_method != "stawave1")}


def _standard_spectrum(s: ShipState, sea: _Sea, rows: np.ndarray) -> Floats:
    period = sea.period[rows, None] * waves.MEAN_PERIOD_PER[s.ship.config.waves.period]
    shape = waves.jonswap if s.ship.wave_method == "transfer" else waves.ittc_spectrum
    return shape(_OMEGA, sea.height[rows, None], period)


def _measured_spectrum(s: ShipState, row: int, bands: list[tuple[int, str]]) -> Floats:
    per_hertz = np.array([s.periods[name][row] for _, name in bands])
    omega = 2 * np.pi * np.array([millihertz for millihertz, _ in bands]) / 1000
    return np.interp(_OMEGA, omega[known(per_hertz)], per_hertz[known(per_hertz)], 0, 0) / (2 * np.pi)


def _response(s: ShipState, sea: _Sea, rows: np.ndarray) -> Floats:
    """Added resistance per squared amplitude [N/m²], for each of these rows and each frequency."""
    ship, vessel, settings = s.ship, s.ship.config.vessel, s.ship.config.waves
    if ship.transfer and ship.wave_method == "transfer":
        return ship.transfer(_OMEGA, s.speed[rows], sea.angle[rows], spread=settings.spreading)
    length, speed = vessel.length_pp_m, s.speed[rows, None]
    parts = waves.stawave2(
        _OMEGA, speed, length, vessel.beam_m, s.draught[rows, None], ship.block, settings.pitch_gyradius
    )
    return sum(parts) * s.density[rows, None]
