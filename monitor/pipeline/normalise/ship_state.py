"""Measured periods in SI units: how the ship moved, how it was loaded, and the sea and air around it."""

import numpy as np

from drivers.channels import Floats, Mask
from drivers.units import KNOT
from monitor.config import Ship
from monitor.physics import water, wind
from monitor.pipeline.frame import Frame, first_known, known, turn
from monitor.pipeline.periods.silent_sensors import lost_sensors
from monitor.pipeline.sampling.true_wind import bow_direction, motion_over_ground, relative_wind

_LIMIT_HEIGHT_M = 10


class ShipState:
    """Speed, loading, water, wind, waves and depth, as arrays with a value for each period.

    Units are SI and radians, except for `displacement` [t], `current` [knots] and `drift` [degrees].
    """

    def __init__(self, periods: Frame, ship: Ship) -> None:
        ignored = ship.config.sensors.ignore
        self.periods = Frame({n: v for n, v in periods.columns.items() if n.split(".")[0] not in ignored})
        self.ship = ship
        self.lost = lost_sensors(self.periods, ship.config)
        for name, rows in self.lost.items():
            self.periods[f"{name}.n"] = np.where(rows, np.nan, self.periods[f"{name}.n"])
        self._bow = bow_direction(self.periods.__getitem__)
        self._set_speed()
        self._set_loading()
        self._set_water()
        self._set_wind()
        self._set_waves()
        self._set_depth()

    def __len__(self) -> int:
        return len(self.periods)

    def has(self, name: str) -> Mask:
        """For each period, whether the ship has a sensor for this channel, even if it is silent just then."""
        return known(self.periods[f"{name}.n"])

    def silent(self, *names: str) -> Mask:
        """For each period, whether the ship has a sensor for any of these channels that gave no value."""
        return np.any([self.periods[f"{name}.n"] == 0 for name in names], axis=0)

    def _set_speed(self) -> None:
        p = self.periods
        self.over_ground = ~self.has("stw_knots")
        course = first_known(p["cog_deg"], p["heading_deg"])
        current = p["current_speed_knots"] * np.cos(np.radians(p["current_dir_deg"] - course))
        self.current = first_known(p["current_along_knots"], current)
        self.speed = KNOT * np.where(self.over_ground, p["sog_knots"] - np.nan_to_num(self.current), p["stw_knots"])
        self.drift = np.abs(turn(p["heading_deg"] - p["cog_deg"]))

    def _set_loading(self) -> None:
        p, ship = self.periods, self.ship
        fore, middle, aft = p["draught_fwd_m"], p["draught_mid_m"], p["draught_aft_m"]
        draught = first_known((fore + 4 * middle + aft) / 6, (fore + aft) / 2, middle)
        displacement = first_known(p["displacement_t"], ship.displacement_at(draught))
        self.load_known, self.trim = known(displacement), aft - fore
        self.displacement = first_known(displacement, ship.config.vessel.displacement_t)
        self.draught = first_known(draught, ship.draught_at(self.displacement))

    def _set_water(self) -> None:
        p, usual = self.periods, self.ship.config.water
        celsius = first_known(p["water_temp_c"], np.nan if usual.temp_c is None else usual.temp_c)
        salinity = first_known(p["salinity_psu"], np.nan if usual.salinity_psu is None else usual.salinity_psu)
        self.water_known = known(celsius) | known(salinity)
        state = first_known(celsius, 15.0), first_known(salinity, 35.0)
        self.density = np.where(self.water_known, water.density(*state), water.REFERENCE_DENSITY)
        self.viscosity = np.where(self.water_known, water.viscosity(*state), water.REFERENCE_VISCOSITY)

    def _set_wind(self) -> None:
        """Set the true and apparent wind. The ship's own anemometer is preferred to a true wind from elsewhere."""
        p, ship = self.periods, self.ship
        motion = first_known(motion_over_ground(p.__getitem__), self.speed)
        self.feels_wind = self.has("wind_rel_speed_ms") & self.has("wind_rel_dir_deg")
        felt = relative_wind(p.__getitem__) - motion
        off_bow = first_known(p["wind_true_dir_deg"] - self._bow, p["wind_true_angle_deg"])
        given = wind.vector(p["wind_true_speed_ms"], np.radians(off_bow))

        def height_factors(height: float) -> tuple[float, float]:
            given_factor = wind.height_factor(ship.true_wind_height, height) if ship.true_wind_height else 1
            return wind.height_factor(ship.anemometer_height, height), given_factor

        felt_factor, given_factor = height_factors(_LIMIT_HEIGHT_M)
        self.true_wind = np.where(self.feels_wind, np.abs(felt) * felt_factor, p["wind_true_speed_ms"] * given_factor)
        self.wind_angle = np.angle(np.where(self.feels_wind, felt, given))
        """Of the true wind, off the bow."""
        felt_factor, given_factor = height_factors(ship.config.wind.reference_height_m)
        self.apparent_wind = np.where(self.feels_wind, felt * felt_factor, given * given_factor) + motion
        air = wind.air_density(first_known(p["air_temp_c"], 15.0), first_known(p["air_pressure_hpa"], 1013.25) * 100)
        self.air_density = np.where(
            known(p["air_temp_c"]) | known(p["air_pressure_hpa"]), air, wind.STANDARD_AIR_DENSITY
        )

    def _set_waves(self) -> None:
        p = self.periods
        self.wave_height: Floats = p["wave_hs_m"]
        self.wave_angle = np.radians(turn(first_known(p["wave_rel_dir_deg"], p["wave_dir_deg"] - self._bow)))
        self.swell_height: Floats = p["swell_hs_m"]
        self.swell_angle = np.radians(turn(first_known(p["swell_rel_dir_deg"], p["swell_dir_deg"] - self._bow)))

    def _set_depth(self) -> None:
        p, sensors = self.periods, self.ship.config.sensors
        alive = p["bottom_lost.n"] > 0 if not sensors.blank_depth_is_deep else True
        self.bottom_lost = self.silent("depth_m") & alive
        lost_at = np.inf if sensors.blank_depth_is_deep else p["depth_m.last"]
        below_hull = p["depth_below_hull"] >= 0.5 if sensors.depth_from == "auto" else sensors.depth_from != "surface"
        self.depth = np.where(self.bottom_lost, lost_at, p["depth_m.low"]) + self.draught * below_hull
