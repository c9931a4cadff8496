"""Sensors that have stopped giving values: how long a last value holds, and when the ship does without them."""

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import DAY
from monitor.config import Config
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.normalise.entered_values import LOADING

LOST_AFTER_S = 36 * 3600
"""A sensor that is silent for this long under way is lost, and no longer a reason to reject a period."""
_LOAD_HOLDS_S, _WATER_HOLDS_S = 60 * DAY, 10 * DAY
_LOADED_BY_S = 6 * 3600
"""A draught that was read longer than this before the ship sailed may be from before the loading."""
_DISPENSABLE = (
    "heading_deg", "cog_deg", "rudder_deg", "depth_m", "wind_rel_speed_ms", "wind_rel_dir_deg", "wind_true_speed_ms",
    "wind_true_dir_deg", "wind_true_angle_deg", "wave_hs_m", "wave_dir_deg", "wave_rel_dir_deg",
)  # fmt: skip


def seconds_silent(silent: Mask, sailed_s: Floats) -> Floats:
    """For each period, the time [s] under way since the sensor's last value. NaN while it gives values."""
    total = np.cumsum(np.where(silent, sailed_s, 0))
    return np.where(silent, total - np.maximum.accumulate(np.where(silent, 0, total)), np.nan)


def without_old_values(periods: Frame) -> Frame:
    """The periods with outdated loads and water temperatures set to NaN.

    A measured load holds until the next stay in port or for 60 days, and a water temperature for ten days.
    """
    out = Frame(periods.columns)
    for name in periods.columns.keys() & LOADING:
        measured_at = periods[f"{name}.at"]
        old = (measured_at <= periods["arrived"]) | (measured_at < periods["departed"] - _LOADED_BY_S)
        old |= periods["start"] - measured_at > _LOAD_HOLDS_S
        out[name] = np.where(old, np.nan, periods[name])
    if "water_temp_c" in periods.columns:
        old = periods["start"] - periods["water_temp_c.at"] > _WATER_HOLDS_S
        out["water_temp_c"] = np.where(old, np.nan, periods["water_temp_c"])
    return out


def lost_sensors(periods: Frame, config: Config) -> dict[str, Mask]:
    """For each lost channel, the periods that do without it. The last measure of speed or power is never given up."""
    spared: dict[str, Mask | bool] = dict.fromkeys(_DISPENSABLE, True)
    spared |= {"stw_knots": known(periods["sog_knots"]), "sog_knots": known(periods["stw_knots"])}
    for shaft in config.shaft_names:
        rpm, torque, power, fuel = (
            f"{shaft}_{suffix}" for suffix in ("rpm", "torque_knm", "power_kw", "fuel_supply_kgh")
        )
        measured = known(periods[power]) | known(periods[rpm] * periods[torque]) | known(periods[fuel])
        spared |= dict.fromkeys((rpm, torque, power), measured)
    found = {name: (periods[f"{name}.silent_s"] >= LOST_AFTER_S) & rows for name, rows in spared.items()}
    return {name: rows for name, rows in found.items() if rows.any()}
