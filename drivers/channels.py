"""The channel list: every quantity that hullwatch reads, with its unit and its possible values."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from drivers.errors import did_you_mean

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]
Value = TypeVar("Value", float, Floats)


@dataclass(frozen=True)
class Channel:
    """A quantity's unit, and the lowest and highest values that it can have."""

    unit: str
    low: float
    high: float
    decimals: int
    """Live samples are rounded to this, which is finer than any ship's instrument."""
    circle: Literal["compass", "signed"] | None = None
    """Angles run from 0 to 360 (compass) or from -180 to 180 (signed)."""
    slow: bool = False
    """Changes over hours, so a reading may be held for long."""

    def wrap(self, value: Value) -> Value:
        """An angle [deg] brought into 0 to 360 or -180 to 180, as `circle` says. Other values are unchanged."""
        if self.circle is None:
            return value
        return value - 360 * ((value + (180 if self.circle == "signed" else 0)) // 360)

    @property
    def plain_range(self) -> tuple[float, float]:
        """The lowest and highest value that `accept` leaves unchanged."""
        return float(self.low), self.high - (1e-9 if self.circle else 0.0)

    def accept(self, values: Floats) -> Floats:
        """A copy of the values with angles wrapped, and NaN for the impossible ones."""
        low, high = self.plain_range
        out = values + 0.0
        if (beyond := (out < low) | (out > high)).any():
            odd = out[beyond]
            if self.circle:
                odd = self.wrap(np.where((odd >= -180) & (odd <= 360), odd, np.nan))
            out[beyond] = np.where((odd >= self.low) & (odd <= self.high), odd, np.nan)
        return out

    def accept_one(self, value: float) -> float | None:
        """`accept` for a single reading, with None for an impossible one."""
        if self.circle and -180 <= value <= 360:
            value = self.wrap(value)
        return value if self.low <= value <= self.high else None


_BEARING = Channel("deg", 0, 360, 2, "compass")
_SLOW_BEARING = Channel("deg", 0, 360, 1, "compass", slow=True)
_DRAUGHT = Channel("m", 0.1, 35, 3, slow=True)
_DISTANCE = Channel("nmi", 0, 2000, 2, slow=True)
_FLAG = Channel("", 0, 1, 2)
_FUEL = Channel("kg/h", 0, 50_000, 2)

SHIP_CHANNELS = {
    "stw_knots": Channel("kn", -15, 60, 3),
    "sog_knots": Channel("kn", 0, 60, 3),
    "heading_deg": _BEARING,
    "cog_deg": _BEARING,
    "lat_deg": Channel("deg", -90, 90, 6),
    "lon_deg": Channel("deg", -180, 180, 6, "signed"),
    "rudder_deg": Channel("deg", -90, 90, 2, "signed"),
    "depth_m": Channel("m", 0.01, 11_500, 2),
    "depth_below_hull": _FLAG,
    "bottom_lost": _FLAG,
    "wind_rel_speed_ms": Channel("m/s", 0, 80, 2),
    "wind_rel_dir_deg": _BEARING,
    "wind_true_speed_ms": Channel("m/s", 0, 80, 2, slow=True),
    "wind_true_dir_deg": _SLOW_BEARING,
    "wind_true_angle_deg": _BEARING,
    "wave_hs_m": Channel("m", 0, 25, 3, slow=True),
    "wave_dir_deg": _SLOW_BEARING,
    "wave_rel_dir_deg": _SLOW_BEARING,
    "wave_period_s": Channel("s", 0.5, 35, 2, slow=True),
    "swell_hs_m": Channel("m", 0, 25, 3, slow=True),
    "swell_dir_deg": _SLOW_BEARING,
    "swell_rel_dir_deg": _SLOW_BEARING,
    "swell_period_s": Channel("s", 0.5, 35, 2, slow=True),
    "wave_range_m": Channel("m", 0.2, 150, 3),
    "current_speed_knots": Channel("kn", 0, 15, 3, slow=True),
    "current_dir_deg": _SLOW_BEARING,
    "current_along_knots": Channel("kn", -15, 15, 3, slow=True),
    "water_temp_c": Channel("degC", -3, 42, 2, slow=True),
    "salinity_psu": Channel("psu", 0, 45, 2, slow=True),
    "air_temp_c": Channel("degC", -60, 60, 2, slow=True),
    "air_pressure_hpa": Channel("hPa", 850, 1090, 2, slow=True),
    "displacement_t": Channel("t", 0.1, 800_000, 2, slow=True),
    "draught_fwd_m": _DRAUGHT,
    "draught_mid_m": _DRAUGHT,
    "draught_aft_m": _DRAUGHT,
    "roll_deg": Channel("deg", -90, 90, 2),
    "pitch_deg": Channel("deg", -45, 45, 2),
    "heave_m": Channel("m", -25, 25, 2),
    "hours_underway": Channel("h", 0, 48, 2, slow=True),
    "log_distance_nm": _DISTANCE,
    "ground_distance_nm": _DISTANCE,
}

SHAFT_CHANNELS = {
    "rpm": Channel("rpm", -6000, 6000, 3),
    "torque_knm": Channel("kNm", -15_000, 15_000, 4),
    "thrust_kn": Channel("kN", -10_000, 10_000, 3),
    "power_kw": Channel("kW", -120_000, 120_000, 2),
    "pitch_pct": Channel("%", -120, 120, 2),
    "fuel_supply_kgh": _FUEL,
    "fuel_return_kgh": _FUEL,
}

SPECTRUM = re.compile(r"wave_spectrum_([1-9][0-9]{0,2})mhz")
"""One channel for each band of a measured wave spectrum, named for its frequency."""
FUEL_BY_GRADE = re.compile(r"(.+)_fuel_supply_([a-z][a-z0-9]{0,15})_kgh")
"""A shaft's consumption of one grade of fuel, such as `main_fuel_supply_mgo_kgh`."""
_BAND = Channel("m2/Hz", 0, 10_000, 4, slow=True)


@cache
def channel(name: str) -> Channel:
    """The channel of this name, on any shaft. Raises KeyError for any other name."""
    if name in SHIP_CHANNELS:
        return SHIP_CHANNELS[name]
    if SPECTRUM.fullmatch(name):
        return _BAND
    if FUEL_BY_GRADE.fullmatch(name):
        return _FUEL
    for suffix, found in SHAFT_CHANNELS.items():
        if name.endswith(f"_{suffix}"):
            return found
    raise KeyError(name)


def channel_names(shafts: Iterable[str]) -> list[str]:
    """The names of all channels of a ship with these shafts, except the bands of a wave spectrum."""
    return [*SHIP_CHANNELS, *(f"{shaft}_{suffix}" for shaft in shafts for suffix in SHAFT_CHANNELS)]


def is_patterned(name: str, shafts: Collection[str]) -> bool:
    """Whether this is a band of a wave spectrum, or one grade of the fuel of one of these shafts."""
    return bool(SPECTRUM.fullmatch(name) or ((graded := FUEL_BY_GRADE.fullmatch(name)) and graded[1] in shafts))


def require_channel(name: str, shafts: Iterable[str]) -> None:
    """Raise ValueError, with a suggestion, unless a ship with these shafts has this channel."""
    shafts = list(shafts)
    names = channel_names(shafts)
    if name not in names and not is_patterned(name, shafts):
        raise ValueError(f'"{name}" is not a channel.{did_you_mean(name, names)}')


def in_order(names: Iterable[str]) -> list[str]:
    """The names sorted as in `SHIP_CHANNELS`, followed by the others in alphabetical order."""
    place = {name: index for index, name in enumerate(SHIP_CHANNELS)}
    return sorted(names, key=lambda name: (place.get(name, len(place)), name))
