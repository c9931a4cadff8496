"""Measured periods to results: status, method and normalised power. Each row stands alone."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config import Ship
from monitor.pipeline.bins import SPREADS, STEADY
from monitor.pipeline.conditions import CONDITIONS, Facts, skipped_limits
from monitor.pipeline.entries import Entry, with_entries
from monitor.pipeline.frame import Frame, all_that_hold, first_known, first_that_holds, labels
from monitor.pipeline.normalise import TorqueIdentity, direct_power
from monitor.pipeline.shafts import Propulsion
from monitor.pipeline.situation import Situation
from monitor.pipeline.weather import weather_resistance

VALID = "valid"
CONDITIONS_ONLY = "conditions_only"


def trial_displacements(ship: Ship) -> Floats:
    config = ship.config
    return np.array([trial.displacement_t or config.vessel.displacement_t for trial in config.sea_trial])


def _reference_displacement(s: Situation) -> Floats:
    """That of the nearest sea trial, so that its curve needs no correction, or else the design's."""
    trials = trial_displacements(s.ship)
    if not len(trials):
        return np.full(len(s), s.ship.config.vessel.displacement_t)
    return trials[np.abs(np.log(s.displacement[:, None] / trials)).argmin(axis=1)]


def assess(periods: Frame, ship: Ship, entries: Sequence[Entry] = ()) -> Frame:
    if not len(periods):
        return Frame()
    s = Situation(with_entries(periods, entries), ship)
    drive, weather = Propulsion(s), weather_resistance(s)
    added, to_displacement = (
        np.nan_to_num(weather.wind) + np.nan_to_num(weather.waves),
        _reference_displacement(s),
    )
    derived = direct_power(s, drive.delivered, added, to_displacement)
    if drive.by_torque.any():
        by_torque = TorqueIdentity(s, drive, added, to_displacement).results()
        derived = Frame({n: np.where(drive.by_torque, v, derived[n]) for n, v in by_torque.columns.items()})
    derived["r_wind_kn"], derived["r_wave_kn"] = weather.wind / 1000, weather.waves / 1000

    steady = periods["steady"]
    facts = Facts(s, drive, derived, ship.config.limits)
    status = first_that_holds(len(s), ((each.name, each.broken(facts)) for each in CONDITIONS), VALID)
    status = np.where(steady == STEADY, status, steady)
    valid = status == VALID

    results = Frame({name: periods[name] for name in ("start", "end", "samples", "steady_rule", *SPREADS.values())})
    results["status"], results["method"] = status, _method(s, drive)
    results["settings"] = labels(len(s), ship.config.fingerprint)
    flags = skipped_limits(s) | weather.flags
    results["flags"] = all_that_hold(len(s), {name: valid & mask for name, mask in flags.items()})
    results["stw_knots"], results["power_kw"] = s.speed / KNOT, drive.delivered / 1000
    results["displacement_t"], results["reference_displacement_t"] = s.displacement, to_displacement
    results["wind_10m_ms"], results["fuel_kgh"] = s.true_wind, drive.net_fuel
    shaft_kw = np.where(drive.by_fuel, np.nan, results["power_kw"] / ship.config.vessel.shaft_efficiency)
    knots = first_known(s.periods["sog_knots"], results["stw_knots"])
    results["sfoc_g_kwh"] = 1000 * drive.net_fuel / np.where(shaft_kw > 0, shaft_kw, np.nan)
    results["fuel_kg_nm"] = drive.net_fuel / np.where(knots >= 1, knots, np.nan)
    for name in ("sog_knots", "heading_deg", "lat_deg", "lon_deg", "wave_hs_m", "water_temp_c"):
        results[name] = s.periods[name]
    for name, values in derived.columns.items():
        results[name] = np.where(valid, values, np.nan)
    return results


def _method(s: Situation, drive: Propulsion) -> np.ndarray:
    estimated_curves = any(each.shaft.open_water is None for each in s.ship.propellers)
    parts = {
        "torque_identity": drive.by_torque,
        "direct_power": drive.by_power,
        "fuel_flow": drive.by_fuel,
        CONDITIONS_ONLY: ~(drive.by_torque | drive.by_power | drive.by_fuel),
        "b_series": drive.by_torque & estimated_curves,
        "sog": s.over_ground & s.has("sog_knots"),
    }
    return all_that_hold(len(s), parts, "+")
