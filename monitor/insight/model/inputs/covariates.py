"""What each valid period gives the model: its readings as logarithms, and the conditions that bear on them."""

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config import Ship
from monitor.insight.model.channel_responses import Propeller
from monitor.physics import waves, wind
from monitor.physics.friction import ittc57
from monitor.physics.water import REFERENCE_DENSITY, REFERENCE_VISCOSITY
from monitor.pipeline.frame import Frame, known
from monitor.pipeline.normalise.propulsion import power_from_fuel

READINGS = ("log", "ground", "rpm", "power", "fuel", "thrust")
MEASURED = ("wind", "waves", "load", "water")
"""Each has a column `no.<name>`, which is 1 where it was not measured."""

WEATHER = {
    "wind": (0, 0.3), "wind_abeam": (0, 0.15), "wind_undirected": (0.3, 0.3),
    "waves": (0, 0.35), "water": (0, 0.15),
    "sea_ahead": (0, 0.2), "sea_on_bow": (0.5, 0.3), "sea_abaft": (0.08, 0.1), "sea_undirected": (0.25, 0.25),
    "swell_ahead": (0, 0.35), "swell_on_bow": (0.35, 0.3), "swell_abaft": (0.1, 0.12), "swell_undirected": (0.2, 0.2),
    "wind_sea_ahead": (0.7, 0.6), "wind_sea_on_bow": (0.4, 0.4), "wind_sea_abaft": (0.08, 0.12),
    "wind_sea_undirected": (0.2, 0.25), "gale": (0, 0.08),
}  # fmt: skip
"""Each is a force as a share of the power, with the mean and deviation expected of its coefficient. The first ones
scale the normalisation's own corrections, and the others are what that leaves out."""

_USUAL_WIND_MS, _USUAL_SEA_M, _OCEAN_GOING_M = 7, 1.2, 120


def log_of(values: Floats) -> Floats:
    """The natural logarithm, or NaN where the value is not positive."""
    return np.log(np.where(values > 0, values, np.nan))


def by_method(results: Frame, part: str) -> np.ndarray:
    """A mask of the periods whose method includes this part, such as "sog"."""
    methods = results.text("method")
    return np.isin(methods, [method for method in set(methods.tolist()) if part in method.split("+")])


def _power_per_resistance(results: Frame, ship: Ship) -> Floats:
    """d ln(power) / d ln(resistance): the propeller's where the torque identity was used, and otherwise 1."""
    return np.where(known(results["j_q"]), Propeller.at(results["j_q"], ship).power_per_resistance(), 1)


def load_correction(results: Frame, ship: Ship) -> Floats:
    """What the normalisation took off the logarithm of the power for the load. The model learns that anew."""
    heavier = log_of(results["displacement_t"] / results["reference_displacement_t"])
    return 2 / 3 * heavier * _power_per_resistance(results, ship)


def readings(results: Frame, ship: Ship) -> Frame:
    """The logarithm of each of `READINGS`, corrected to calm reference water at the period's own load.

    Speeds are in knots, thrust in kN, and both power and fuel in kW delivered.
    """
    config, over_ground = ship.config, by_method(results, "sog")
    power = log_of(results["power_norm_kw"]) + load_correction(results, ship)
    weather = log_of(results["power_kw"]) - power
    moved = Propeller.at(results["j_q"], ship).resistance()
    fixed_pitch = all(shaft.kind == "fixed_pitch" for shaft in config.shaft)
    rpm = np.mean([log_of(np.abs(results[f"mean.{name}_rpm"])) for name in config.shaft_names], axis=0)
    from_fuel = power_from_fuel(results["fuel_kgh"], config) * config.vessel.shaft_efficiency / 1000
    return Frame(
        {
            "log": np.where(over_ground, np.nan, log_of(results["stw_knots"])),
            "ground": log_of(results["sog_knots"] - np.nan_to_num(results["current.along"])),
            "rpm": (rpm if fixed_pitch else np.nan) - moved["rpm"] * weather,
            "power": np.where(by_method(results, "fuel_flow"), np.nan, power),
            "fuel": log_of(from_fuel) - weather,
            "thrust": np.where(known(results["j_q"]), log_of(results["thrust.total"]), np.nan)
            - moved["thrust"] * weather,
        }
    )


def _by_sector(name: str, force: Floats, angle: Floats) -> dict[str, Floats]:
    """The force split by its angle off the bow [°]. STAWAVE holds within 45°, so each sector beyond is fitted apart."""
    return {
        f"{name}_ahead": force * (angle <= 45),
        f"{name}_on_bow": force * (angle > 45) * np.interp(angle, [45, 80], [1, 0]),
        f"{name}_abaft": force * (angle > 45) * np.interp(angle, [90, 180], [1, 0.3]),
        f"{name}_undirected": force * np.isnan(angle),
    }


def conditions(results: Frame, ship: Ship) -> Frame:
    """Each period's `WEATHER` terms, load and trim, and which of them were not measured.

    `load` is ln(displacement / design displacement), and `trim` is in per cent of the length.
    """
    r, vessel = results, ship.config.vessel
    share = _power_per_resistance(r, ship) / r["r_total_kn"]
    sea = share * waves.stawave1(1, vessel.beam_m, ship.bow_length, REFERENCE_DENSITY) / 1000
    air = share * wind.STANDARD_AIR_DENSITY * ship.wind_area * r["wind_10m_ms"] ** 2 / 2000
    strength = (r["wind_10m_ms"] / _USUAL_WIND_MS) ** 2
    wind_sea = sea * strength * (_USUAL_SEA_M * min(vessel.length_pp_m / _OCEAN_GOING_M, 1)) ** 2
    wind_sea = np.where(known(r["wave_hs_m"]), 0, wind_sea)
    weather = {
        "wind": share * r["r_wind_kn"],
        "wind_abeam": air * np.sin(np.radians(r["wind.angle"])),
        "wind_undirected": air * np.isnan(r["r_wind_kn"]),
        "waves": share * r["r_wave_kn"],
        "water": share * r["r_water_kn"],
        **_by_sector("sea", sea * r["wave_hs_m"] ** 2, r["wave.angle"]),
        **_by_sector("swell", sea * r["swell_hs_m"] ** 2, r["swell.angle"]),
        **_by_sector("wind_sea", wind_sea, r["wind.angle"]),
        "gale": wind_sea * strength,
    }
    flags = r.text("flags")
    no_load = np.isin(flags, [text for text in set(flags.tolist()) if "design_displacement" in text])
    speed = np.maximum(r["stw_knots"], 0.1) * KNOT
    friction = ittc57(speed, ship.hull.length, REFERENCE_VISCOSITY) * ship.hull.force_per_coefficient(speed)
    return Frame(
        {
            **{name: np.nan_to_num(values) for name, values in weather.items()},
            "load": np.where(no_load, np.nan, log_of(r["displacement_t"] / vessel.displacement_t)),
            "trim": np.clip(100 * r["trim_m"] / vessel.length_pp_m, -4, 4),
            "no.wind": np.isnan(r["wind_10m_ms"]).astype(float),
            "no.waves": np.isnan(r["wave_hs_m"]).astype(float),
            "no.load": no_load.astype(float),
            "no.water": (r["r_water_kn"] == 0) * np.isnan(r["water_temp_c"]).astype(float),
            "j": r["j_q"],
            "friction_share": friction / 1000 / r["r_total_kn"],
        }
    )
