"""The conditions that a steady period has to meet. The first that it breaks is its status."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import KNOT
from monitor.config.method import Limits
from monitor.physics.resistance import deep_water
from monitor.physics.waves import height_limit
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.normalise.power import weather_resistance_kn
from monitor.pipeline.normalise.propulsion import Propulsion
from monitor.pipeline.normalise.ship_state import ShipState

WITHOUT = "without_"
"""The prefix of the flag that a period gets for each lost channel."""
_LEAST_SHARE_UNDER_WAY = 0.25


class Facts(NamedTuple):
    """What the conditions are tested on: the ship's state `s`, its propulsion, the derived results and the limits."""

    s: ShipState
    drive: Propulsion
    results: Frame
    limits: Limits


class Condition(NamedTuple):
    """A rule that a valid period meets. Its `name` is the status of a period that breaks it."""

    name: str
    words: str
    """Completes "rejected because ..."."""
    cure: str
    broken: Callable[[Facts], Mask]
    """Gives the mask of periods that break it. NaN compares as false, so a limit without its sensor is skipped."""


def least_depth(s: ShipState) -> Floats:
    """The least depth [m] that each period needs: `limits.depth_m` if it is set, or else that of ISO 19030-2."""
    if (fixed := s.ship.config.limits.depth_m) is not None:
        return np.full(len(s), fixed)
    return deep_water(s.ship.config.vessel.beam_m, s.draught, s.speed)


def _short_passage(f: Facts) -> Mask:
    p = f.s.periods
    least = f.limits.min_hours_underway
    hours = least if least is not None else _LEAST_SHARE_UNDER_WAY * np.minimum((p["end"] - p["start"]) / 3600, 24)
    return (p.text("steady_rule") == "hours") & f.s.has("hours_underway") & ~(p["hours_underway"] >= hours)


def _implausible(f: Facts) -> Mask:
    vessel = f.s.ship.config.vessel
    load = f.s.displacement / vessel.displacement_t
    too_fast = f.s.speed > 1.75 * vessel.design_speed_knots * KNOT
    return too_fast | (f.drive.delivered > 3000 * vessel.design_power_kw) | (load < 0.2) | (load > 3)


def _not_driving(f: Facts) -> Mask:
    return np.any([f.drive.delivered <= 0, *((s.revs <= 0) | (s.power <= 0) for s in f.drive.shafts)], axis=0)


def _no_power(f: Facts) -> Mask:
    no_revs = np.any([np.isnan(shaft.revs) for shaft in f.drive.shafts], axis=0)
    return ((f.drive.by_torque | f.drive.by_power) & np.isnan(f.drive.delivered)) | (f.drive.by_torque & no_revs)


def _no_wind(f: Facts) -> Mask:
    s = f.s
    given = s.silent("wind_true_speed_ms") | (s.silent("wind_true_dir_deg", "wind_true_angle_deg") & (s.true_wind > 1))
    return np.where(s.feels_wind, s.silent("wind_rel_speed_ms", "wind_rel_dir_deg"), given)


def _no_gps(f: Facts) -> Mask:
    s = f.s
    no_speed = s.silent("sog_knots") & (s.over_ground | s.feels_wind)
    return no_speed | s.silent("cog_deg")


def _no_waves(f: Facts) -> Mask:
    s = f.s
    return s.silent("wave_hs_m") | (s.silent("wave_dir_deg", "wave_rel_dir_deg") & np.isnan(s.wave_angle))


def _high_sea(f: Facts) -> Mask:
    s = f.s
    seas = (s.wave_height, s.wave_angle), (s.swell_height, s.swell_angle)
    return np.any([height > height_limit(s.ship.wave_limit, angle) for height, angle in seas], axis=0)


def _large_correction(f: Facts) -> Mask:
    weather, total = weather_resistance_kn(f.results), f.results["r_total_kn"]
    return (total > 0) & (np.abs(weather) > f.limits.correction_pct / 100 * total)


def _silent(name: str, sensor: str, broken: Callable[[Facts], Mask]) -> Condition:
    """The condition that a sensor must have given a value."""
    cure = "After 36 hours under way the ship does without it, if it can. To do so at once, see sensors.ignore."
    return Condition(f"{name}_silent", f"the {sensor} gave no value", cure, broken)


CONDITIONS = (
    Condition("hours_underway", "too few hours were under way", "See limits.min_hours_underway.", _short_passage),
    _silent("speed_log", "speed log", lambda f: f.s.silent("stw_knots")),
    Condition(
        "no_speed",
        "there was no speed",
        "It takes stw_knots or sog_knots.",
        lambda f: ~f.s.has("stw_knots") & ~f.s.has("sog_knots"),
    ),
    Condition(
        "speed",
        "the ship was too slow, or going astern",
        "See limits.min_speed_knots.",
        lambda f: f.s.speed < f.s.ship.min_speed,
    ),
    _silent("gps", "GPS", _no_gps),
    _silent("shaft", "shaft meter", _no_power),
    _silent("fuel", "fuel meter", lambda f: f.drive.by_fuel & np.isnan(f.drive.delivered)),
    Condition(
        "implausible",
        "speed, power or load was beyond this ship",
        "Check the units of those channels, and the design values in [vessel].",
        _implausible,
    ),
    Condition(
        "not_driving",
        "a shaft was not driving ahead",
        "If one reads negative when it is, set its ahead_is_negative.",
        _not_driving,
    ),
    Condition(
        "draught_outdated",
        "the draughts were entered before the latest stay in port",
        "Enter them anew with `hullwatch enter --at`.",
        lambda f: f.s.periods["load_outdated"] > 0,
    ),
    _silent("compass", "compass", lambda f: f.s.silent("heading_deg")),
    _silent("wind", "anemometer", _no_wind),
    Condition(
        "wind",
        "the wind was too strong",
        "See limits.true_wind_ms.",
        lambda f: f.s.true_wind > f.limits.true_wind_ms,
    ),
    _silent("waves", "wave sensor", _no_waves),
    Condition(
        "waves",
        "the sea was too high",
        "See limits.wave_hs_m.",
        _high_sea,
    ),
    Condition(
        "drift",
        "heading and course were too far apart",
        "See limits.drift_deg.",
        lambda f: f.s.drift > f.limits.drift_deg,
    ),
    _silent("rudder", "rudder indicator", lambda f: f.s.silent("rudder_deg")),
    Condition(
        "rudder",
        "the rudder was too far over",
        "See limits.rudder_deg.",
        lambda f: np.abs(f.s.periods["rudder_deg"]) > f.limits.rudder_deg,
    ),
    Condition(
        "depth_silent",
        "the echo sounder gave no value",
        "If a blank depth means deep water on this ship, set sensors.blank_depth_is_deep.",
        lambda f: f.s.silent("depth_m") & ~f.s.bottom_lost,
    ),
    Condition("depth", "the water was too shallow", "See limits.depth_m.", lambda f: f.s.depth < least_depth(f.s)),
    Condition(
        "correction",
        "wind and waves made too much of the resistance",
        "See limits.correction_pct.",
        _large_correction,
    ),
    Condition(
        "propeller_range",
        "the propeller worked outside its open-water curves",
        "Check the units of torque, and the shaft's diameter_m, pitch_ratio and open_water.",
        lambda f: known(f.drive.delivered) & np.isnan(f.results["power_norm_kw"]),
    ),
)


def skipped_limits(s: ShipState) -> dict[str, Mask]:
    """Flags for what could not be tested or corrected, because the ship lacks the sensor."""
    return {
        "no_wind_limit": np.isnan(s.true_wind),
        "no_wave_limit": np.isnan(s.wave_height),
        "no_drift_limit": np.isnan(s.drift),
        "no_rudder_limit": ~s.has("rudder_deg"),
        "no_depth_limit": ~s.has("depth_m"),
        "bottom_lost": s.bottom_lost,
        "design_displacement": ~s.load_known,
        "reference_water": ~s.water_known,
        "speed_over_ground": s.over_ground,
        "current_given": s.over_ground & known(s.current),
        **{f"{WITHOUT}{name}": rows for name, rows in s.lost.items()},
    }
