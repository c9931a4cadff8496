"""The ship's particulars as the analysis uses them, with an estimate for each that the config leaves out."""

import math
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config.propulsion import SeaTrial, Shaft
from monitor.config.root import Config
from monitor.config.ship_types import SHIP_TYPES
from monitor.physics import friction, waves, wind
from monitor.physics.propeller.open_water import OpenWater
from monitor.physics.propeller.wageningen import b_series
from monitor.physics.resistance import Hull
from monitor.physics.water import REFERENCE_DENSITY


class Propeller(NamedTuple):
    """A fixed-pitch propeller: its shaft's settings, its diameter [m] and its open-water curves."""

    shaft: Shaft
    diameter: float
    curves: OpenWater


def adaptive_bin_length(design_speed: float, displacement_t: float, design_power_kw: float) -> float:
    """Bin length ε [s]: about how long the ship takes to settle after a change (Carchen et al.).

    `design_speed` is in m/s.
    """
    inertia = design_speed**2 * displacement_t / (0.55 * design_power_kw)
    return 7941 * inertia / (2724 + inertia)


class Ship:
    """A ship's particulars and limits, taken from its `Config` or estimated where that leaves them out.

    `config` is the config itself, and `estimates` says what was assumed for each missing key.

    Hull: `hull` (length, wetted surface and form factor) and `block` (the block coefficient).

    Propulsion: `thrust_deduction`, and `propellers`, which is empty unless every shaft has open-water curves.

    Wind: `anemometer_height` [m], `true_wind_height` [m, or None], the frontal `wind_area` [m²], and `cx`, the drag
    coefficient by wind angle.

    Waves: `wave_method`, `bow_length` [m], and the `transfer` function if one is given.

    Limits: `bin_length` [s], `max_period` [s], `min_speed` [m/s] and `wave_limit` [m].
    """

    def __init__(self, config: Config) -> None:
        self.config = config
        self.estimates: dict[str, str] = {}
        """What stands in for each key that was left out, and where it comes from."""
        self._set_hull()
        self._set_propulsion()
        self._set_windage()
        self._set_seakeeping()
        self._set_limits()

    def __reduce__(self) -> tuple[type["Ship"], tuple[Config]]:
        """Pickle only the config: the curves are functions, which cannot be pickled, and all follow from it."""
        return Ship, (self.config,)

    def _given_or(self, key: str, estimate: float, how: str) -> float:
        """The config's value for `key`, or else the estimate, which is then recorded in `estimates`."""
        section, name = key.split(".")
        settings = getattr(self.config, section)
        if name in settings.model_fields_set:
            return float(getattr(settings, name))
        self.estimates[key] = f"{estimate:.{0 if estimate >= 100 else 1 if estimate >= 10 else 3}f}, {how}"
        return estimate

    def _set_hull(self) -> None:
        vessel = self.config.vessel
        length, beam, draught = vessel.length_pp_m, vessel.beam_m, vessel.draught_m
        volume = vessel.displacement_t * 1000 / REFERENCE_DENSITY
        self.block = self._given_or(
            "vessel.block_coefficient", volume / (length * beam * draught), "from the displacement"
        )
        surface = friction.wetted_surface(length, draught, volume)
        k = min(friction.form_factor(length, beam, draught, self.block), 0.6)
        self.hull = Hull(
            length,
            self._given_or("vessel.wetted_surface_m2", surface, "by Denny and Mumford"),
            self._given_or("vessel.form_factor", k, "by Watanabe"),
        )
        if table := self.config.hydrostatics:
            draughts, displacements = np.array(table.draught_m), np.array(table.displacement_t)
        else:
            power = (1 + 2 * self.block) / (3 * self.block)  # waterplane over block coefficient
            draughts, displacements = (
                draught * np.array([0.5, 1]),
                vessel.displacement_t * np.array([0.5**power, 1]),
            )
            self.estimates["hydrostatics"] = f"displacement goes as draught to the power {power:.2f}"
        self._hydrostatics = draughts, displacements

    def displacement_at(self, draught: Floats) -> Floats:
        """Displacement [t] at each draught [m], from the hydrostatic table or its estimate."""
        return power_law_through(draught, *self._hydrostatics)

    def draught_at(self, displacement_t: Floats) -> Floats:
        """Draught [m] at each displacement [t]: the inverse of `displacement_at`."""
        return power_law_through(displacement_t, *self._hydrostatics[::-1])

    def trial_curve(self, trial: SeaTrial) -> tuple[Floats, Floats]:
        """A sea trial's speeds [kn] and delivered powers [kW]."""
        to_delivered = self.config.vessel.shaft_efficiency if trial.power == "shaft" else 1
        return np.array(trial.speed_knots), np.array(trial.power_kw) * to_delivered

    def _set_propulsion(self) -> None:
        config = self.config
        usual = 0.18 if len(config.shaft) == 1 else 0.10
        self.thrust_deduction = self._given_or("vessel.thrust_deduction", usual, "usual for this many shafts")
        found = [self._propeller(shaft) for shaft in config.shaft]
        self.propellers = [each for each in found if each] if all(found) else []
        """Empty unless the torque identity can be used on every shaft."""
        for key in (
            "shaft_efficiency",
            "relative_rotative_efficiency" if self.propellers else "propulsive_efficiency",
        ):
            self._given_or(f"vessel.{key}", getattr(config.vessel, key), "a usual value")
        if "sfoc_g_kwh" not in config.fuel.model_fields_set:
            self.estimates["fuel.sfoc_g_kwh"] = f"{config.fuel.consumption[0]:.0f}, if power comes from fuel flow"

    def _propeller(self, shaft: Shaft) -> Propeller | None:
        if shaft.kind != "fixed_pitch" or not shaft.diameter_m:
            return None
        if curves := shaft.given_curves():
            if (
                shaft.open_water
                and shaft.open_water.model_reynolds
                and not (shaft.chord_ratio and shaft.thickness_ratio)
            ):
                self.estimates[f'shaft "{shaft.name}": chord_ratio, thickness_ratio'] = "those of the B-series"
            return Propeller(shaft, shaft.diameter_m, curves)
        if not shaft.pitch_ratio:
            return None
        area_ratio, blades = shaft.area_ratio or 0.55, shaft.blades or 4
        self.estimates[f'shaft "{shaft.name}": open_water'] = (
            f"Wageningen B-series, {blades} blades, area ratio {area_ratio:g}, P/D {shaft.pitch_ratio:g}"
        )
        return Propeller(shaft, shaft.diameter_m, b_series(shaft.pitch_ratio, area_ratio, blades))

    def _set_windage(self) -> None:
        vessel, given = self.config.vessel, self.config.wind
        name = vessel.type or ("workboat" if vessel.length_pp_m < 40 else "general_cargo")
        kind, scale = SHIP_TYPES[name], math.sqrt(vessel.length_pp_m)
        how = f"typical of the type {name}" + ("" if vessel.type else " (vessel.type is not given)")
        self.anemometer_height = self._given_or("wind.anemometer_height_m", kind.mast * scale, how)
        self.true_wind_height = given.true_wind_height_m or given.anemometer_height_m
        self.wind_area = self._given_or("wind.area_m2", kind.front * vessel.beam_m * scale, how)
        if given.angles_deg and given.cx:
            self.cx = wind.tabulated(np.radians(given.angles_deg), np.array(given.cx))
        else:
            lateral = given.lateral_area_m2 or kind.side * vessel.length_pp_m * scale
            self.cx = wind.blendermann(kind.wind_form, self.wind_area / lateral)
            self.estimates["wind.cx"] = f"by Blendermann, {how}"

    def _set_seakeeping(self) -> None:
        vessel, given = self.config.vessel, self.config.waves
        self.bow_length = self._given_or("waves.bow_length_m", 0.2 * vessel.length_pp_m, "a fifth of the length")
        self.wave_method: str = given.method
        if given.method == "auto":
            in_range = waves.stawave2_holds(vessel.length_pp_m, vessel.beam_m, vessel.draught_m, self.block)
            self.wave_method = "transfer" if given.transfer else "stawave2" if in_range else "stawave1"
            self.estimates["waves.method"] = f"{self.wave_method}, the best that suits this ship"
        self.transfer = (
            None
            if not given.transfer
            else waves.TransferFunction(
                np.array(given.transfer.speeds_knots) * KNOT,
                np.radians(given.transfer.angles_deg),
                np.array(given.transfer.omega_rad_s),
                np.array(given.transfer.resistance_kn_m2) * 1000,
            )
        )

    def _set_limits(self) -> None:
        vessel = self.config.vessel
        epsilon = adaptive_bin_length(vessel.design_speed_knots * KNOT, vessel.displacement_t, vessel.design_power_kw)
        self.bin_length = self._given_or("steady.bin_s", round(epsilon), "from the ship's inertia")
        self.max_period = self.config.steady.max_period_s or max(600, self.bin_length)
        self.min_speed = KNOT * self._given_or(
            "limits.min_speed_knots", 0.4 * vessel.design_speed_knots, "40 % of the design speed"
        )
        self.wave_limit = self._given_or(
            "limits.wave_hs_m", 2.25 * math.sqrt(vessel.length_pp_m / 100), "in head seas, from the length"
        )


def power_law_through(x: Floats, known_x: Floats, known_y: Floats) -> Floats:
    """The y at each x, interpolated linearly on log-log axes and extrapolated beyond both ends."""
    segment = np.clip(np.searchsorted(known_x, x) - 1, 0, len(known_x) - 2)
    power = (np.diff(np.log(known_y)) / np.diff(np.log(known_x)))[segment]
    return known_y[segment] * (x / known_x[segment]) ** power
