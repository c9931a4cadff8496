"""Measured periods to results: status, method and normalised power. Each row stands alone."""

from collections.abc import Sequence

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config import Ship
from monitor.pipeline.frame import Frame, all_that_hold, first_known, first_that_holds, labels, middle
from monitor.pipeline.normalise.calibration import calibrated
from monitor.pipeline.normalise.entered_values import Entry, with_entries
from monitor.pipeline.normalise.fuel_grades import energy_shares, with_fuel_as_energy
from monitor.pipeline.normalise.power import TorqueIdentity, direct_power, propeller_readings
from monitor.pipeline.normalise.propulsion import Propulsion
from monitor.pipeline.normalise.ship_state import ShipState
from monitor.pipeline.normalise.validity import CONDITIONS, Facts, skipped_limits
from monitor.pipeline.normalise.weather_resistance import weather_resistance
from monitor.pipeline.periods.bins import SPREADS, STEADY
from monitor.pipeline.periods.silent_sensors import without_old_values

VALID = "valid"
CONDITIONS_ONLY = "conditions_only"


def trial_displacements(ship: Ship) -> Floats:
    """The displacement [t] of each sea trial, or the design displacement where a trial gives none."""
    config = ship.config
    return np.array([trial.displacement_t or config.vessel.displacement_t for trial in config.sea_trial])


def _reference_displacement(state: ShipState) -> Floats:
    """Each period's reference displacement [t]: the nearest sea trial's, or without trials the design's.

    A trial's curve then needs no correction.
    """
    trials = trial_displacements(state.ship)
    if not len(trials):
        return np.full(len(state), state.ship.config.vessel.displacement_t)
    return trials[np.abs(np.log(state.displacement[:, None] / trials)).argmin(axis=1)]


def watched_channels(ship: Ship) -> list[str]:
    """The channels whose means are kept in the results, as `mean.<channel>`, for judging the sensors."""
    suffixes = ("rpm", "torque_knm", "thrust_kn", "power_kw")
    return [
        "stw_knots",
        "sog_knots",
        "wind_rel_speed_ms",
        *(f"{shaft}_{suffix}" for shaft in ship.config.shaft_names for suffix in suffixes),
    ]


def _measured_columns(state: ShipState, drive: Propulsion) -> Frame:
    """The columns that every period has, valid or not."""
    p, config = state.periods, state.ship.config
    copied = ["start", "end", "samples", "steady_rule", *SPREADS.values(), "sog_knots", "heading_deg"]
    copied += ["lat_deg", "lon_deg", "wave_hs_m", "swell_hs_m", "water_temp_c", "salinity_psu", "hours_underway"]
    out = Frame({name: p[name] for name in copied})
    out.columns |= {f"mean.{name}": p[name] for name in watched_channels(state.ship) if name in p.columns}
    out["method"], out["settings"] = _method(state, drive), labels(len(state), config.fingerprint)
    out["stw_knots"], out["power_kw"] = state.speed / KNOT, drive.delivered / 1000
    out["displacement_t"], out["reference_displacement_t"] = state.displacement, _reference_displacement(state)
    out["motion_deg"] = np.hypot(p["roll_deg.std"], p["pitch_deg.std"])
    out["wind_10m_ms"], out["fuel_kgh"], out["trim_m"] = state.true_wind, drive.net_fuel, state.trim
    shaft_kw = np.where(drive.by_fuel, np.nan, out["power_kw"] / config.vessel.shaft_efficiency)
    knots = first_known(p["sog_knots"], out["stw_knots"])
    out["sfoc_g_kwh"] = 1000 * drive.net_fuel / np.where(shaft_kw > 0, shaft_kw, np.nan)
    out["fuel_kg_nm"] = drive.net_fuel / np.where(knots >= 1, knots, np.nan)
    out.columns |= energy_shares(p.columns, config)
    return out


def _whole_ship_columns(state: ShipState, drive: Propulsion) -> dict[str, Floats]:
    """The columns that only the whole-ship model needs. Angles are in degrees off the bow, to either side."""
    angles = {"wind": state.wind_angle, "wave": state.wave_angle, "swell": state.swell_angle}
    return {
        **{f"{name}.angle": np.round(np.abs(np.degrees(angle)), 1) for name, angle in angles.items()},
        "current.along": state.current,
        "thrust.total": np.sum([shaft.thrust for shaft in drive.shafts], axis=0) / 1000,
    }


def assess(periods: Frame, ship: Ship, entries: Sequence[Entry] = ()) -> Frame:
    """A row of results for each measured period: status, method, flags and, if it is valid, normalised power."""
    if not len(periods):
        return Frame()
    times, config = middle(periods), ship.config
    measured = Frame(with_fuel_as_energy(calibrated(periods.columns, times, config.calibration), times, config))
    state = ShipState(with_entries(without_old_values(measured), entries), ship)
    drive, weather = Propulsion(state), weather_resistance(state)
    results = _measured_columns(state, drive)
    derived = Frame({"r_wind_kn": weather.wind / 1000, "r_wave_kn": weather.waves / 1000})
    derived.columns |= {"water.density": state.density, "water.viscosity": state.viscosity} | _whole_ship_columns(
        state, drive
    )
    derived.columns |= direct_power(Frame(results.columns | derived.columns), ship).columns
    if drive.by_torque.any():
        readings = propeller_readings(state, drive).columns
        by_torque = TorqueIdentity(Frame(results.columns | derived.columns | readings), ship).results()
        derived.columns |= {
            n: np.where(drive.by_torque, v, derived[n]) for n, v in (by_torque.columns | readings).items()
        }

    facts = Facts(state, drive, derived, ship.config.limits)
    status = first_that_holds(len(state), ((each.name, each.broken(facts)) for each in CONDITIONS), VALID)
    results["status"] = np.where(periods["steady"] == STEADY, status, periods["steady"])
    valid, flags = results["status"] == VALID, skipped_limits(state) | weather.flags
    results["flags"] = all_that_hold(len(state), {name: valid & mask for name, mask in flags.items()})
    results.columns |= {name: np.where(valid, values, np.nan) for name, values in derived.columns.items()}
    return results


def _method(state: ShipState, drive: Propulsion) -> np.ndarray:
    """The name of each period's method, with its parts joined by "+"."""
    estimated_curves = any(each.shaft.open_water is None for each in state.ship.propellers)
    parts = {
        "torque_identity": drive.by_torque,
        "direct_power": drive.by_power,
        "fuel_flow": drive.by_fuel,
        CONDITIONS_ONLY: ~(drive.by_torque | drive.by_power | drive.by_fuel),
        "b_series": drive.by_torque & estimated_curves,
        "sog": state.over_ground & state.has("sog_knots"),
    }
    return all_that_hold(len(state), parts, "+")
