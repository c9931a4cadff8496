"""The power that each period would have needed in calm reference water, at the reference displacement."""

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config import Ship
from monitor.physics import resistance
from monitor.physics.propeller import open_water
from monitor.physics.water import REFERENCE_DENSITY, REFERENCE_VISCOSITY
from monitor.pipeline.frame import Frame, first_known
from monitor.pipeline.normalise.propulsion import Propulsion
from monitor.pipeline.normalise.ship_state import ShipState

_J_MARGIN = 0.01
"""The fitted curves miss their table's ends by about this much."""


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


def propeller_readings(s: ShipState, drive: Propulsion) -> Frame:
    """Each shaft's speed [rev/s], K_Q and K_T, and the water's density and viscosity, for the torque identity.

    They are kept in the results, so that the loss can later be split between hull and propeller.
    """
    vessel = s.ship.config.vessel
    out = Frame({"water.density": s.density, "water.viscosity": s.viscosity})
    for (shaft, diameter, _), reading in zip(s.ship.propellers, drive.shafts, strict=True):
        revs = _positive(reading.revs)
        torque = reading.power / (2 * np.pi * revs) * vessel.shaft_efficiency * vessel.relative_rotative_efficiency
        force = s.density * revs**2 * diameter**4
        out[f"{shaft.name}.revs"], out[f"{shaft.name}.kq"] = revs, torque / (force * diameter)
        out[f"{shaft.name}.kt"] = reading.thrust / force
    return out


def weather_resistance_kn(results: Frame) -> Floats:
    """Resistance [kN] of wind and waves together. A correction that is missing counts as zero."""
    return np.nan_to_num(results["r_wind_kn"]) + np.nan_to_num(results["r_wave_kn"])


class TorqueIdentity:
    """Normalisation by the torque identity, in which each propeller's torque gives its inflow and thrust.

    Arrays of J, K_T and K_Q have a row for each shaft and a column for each period.
    """

    def __init__(self, results: Frame, ship: Ship) -> None:
        self._results, self._ship = results, ship
        self.speed = _positive(results["stw_knots"]) * KNOT
        self.diameter = np.array([[each.diameter] for each in ship.propellers])
        self.revs, self.kq, self.kt = (
            np.array([results[f"{name}.{part}"] for name in ship.config.shaft_names]) for part in ("revs", "kq", "kt")
        )
        self.thrust_per_kt = results["water.density"] * self.revs**2 * self.diameter**4
        self.curves = [each.curves for each in ship.propellers]

    def normalised(self, kt: Floats) -> resistance.Normalised:
        """The resistance [N] that these K_T imply, in calm reference water at the reference displacement."""
        r = self._results
        calm = self.total_resistance(kt) - 1000 * weather_resistance_kn(r)
        displacement_ratio = r["reference_displacement_t"] / r["displacement_t"]
        return resistance.normalise(
            calm, self._ship.hull, self.speed, displacement_ratio, r["water.density"], r["water.viscosity"]
        )

    def total_resistance(self, kt: Floats) -> Floats:
        """The resistance [N] that these K_T imply: the thrust of all shafts, less the thrust deduction."""
        return (1 - self._ship.thrust_deduction) * np.sum(kt * self.thrust_per_kt, axis=0)

    def shares(self, kt: Floats) -> Floats:
        """Each shaft's fraction of the total thrust."""
        thrust = _positive(kt * self.thrust_per_kt)
        return thrust / thrust.sum(axis=0)

    def wake(self, j: Floats, kt: Floats) -> Floats:
        """The wake fraction, as the mean of the shafts' weighted by thrust."""
        return np.sum(self.shares(kt) * open_water.wake(j, self.revs, self.diameter, self.speed), axis=0)

    def power(self, j: Floats, kt: Floats) -> Floats:
        """Delivered power [W] of clean propellers, for the normalised resistance at the same wake."""
        ship = self._ship
        thrusts = self.shares(kt) * _positive(self.normalised(kt).resistance) / (1 - ship.thrust_deduction)
        inflows = j * self.revs * self.diameter
        powers = [
            open_water.power_for_thrust(each.curves, thrust, inflow, each.diameter, REFERENCE_DENSITY)
            for each, thrust, inflow in zip(ship.propellers, thrusts, inflows, strict=True)
        ]
        return np.sum(powers, axis=0) / ship.config.vessel.relative_rotative_efficiency

    def hull_power(self, gains: Floats, lift_to_drag: float) -> Floats:
        """Power [W] that clean propellers would need for this hull. `gains` is each thrust reading over the truth."""
        kt = self.kt / gains
        j = [curves.j_of_fouled(t, q, lift_to_drag) for curves, t, q in zip(self.curves, kt, self.kq, strict=True)]
        return self.power(np.array(j), kt)

    def results(self) -> Frame:
        """The result columns: normalised power, resistances, wake fractions and resistance coefficients."""
        j_q = np.array([curves.j_at_torque(kq) for curves, kq in zip(self.curves, self.kq, strict=True)])
        j_t = np.array([curves.j_at_thrust(kt) for curves, kt in zip(self.curves, self.kt, strict=True)])
        kt = np.array([curves.kt(j) for curves, j in zip(self.curves, j_q, strict=True)])
        inside = [
            (j >= curves.j_min - _J_MARGIN) & (j <= curves.j_max + _J_MARGIN)
            for curves, j in zip(self.curves, j_q, strict=True)
        ]
        normalised = self.normalised(kt)
        per_coefficient = self._ship.hull.force_per_coefficient(self.speed)
        gauges = zip(self._ship.config.shaft_names, self.kt / _positive(kt), strict=True)
        return Frame(
            {
                "power_norm_kw": np.where(np.all(inside, axis=0), self.power(j_q, kt), np.nan) / 1000,
                "r_total_kn": self.total_resistance(kt) / 1000,
                "r_displacement_kn": normalised.displacement / 1000,
                "r_water_kn": normalised.water / 1000,
                "j_q": np.sum(self.shares(kt) * j_q, axis=0),
                "w_q": self.wake(j_q, kt),
                "w_t": self.wake(j_t, kt),
                "c_t": normalised.resistance / per_coefficient,
                "c_t_thrust": self.normalised(self.kt).resistance / per_coefficient,
                **{f"{name}.gauge": ratio for name, ratio in gauges},
            }
        )


def direct_power(results: Frame, ship: Ship) -> Frame:
    """Normalised power [kW] and resistances [kN], for periods in which the torque identity cannot be used.

    This is ISO 19030's correction with a fixed propulsive efficiency, followed by the correction for water.
    """
    efficiency, speed = ship.config.vessel.propulsive_efficiency, _positive(results["stw_knots"]) * KNOT
    total = results["power_kw"] * efficiency / speed
    normalised = resistance.normalise(
        1000 * (total - weather_resistance_kn(results)),
        ship.hull,
        speed,
        results["reference_displacement_t"] / results["displacement_t"],
        first_known(results["water.density"], REFERENCE_DENSITY),
        first_known(results["water.viscosity"], REFERENCE_VISCOSITY),
    )
    return Frame(
        {
            "power_norm_kw": _positive(normalised.resistance) * speed / efficiency / 1000,
            "r_total_kn": total,
            "r_displacement_kn": normalised.displacement / 1000,
            "r_water_kn": normalised.water / 1000,
        }
    )
