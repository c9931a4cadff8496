"""The power that each period would have needed in calm reference water, at the reference displacement."""

import numpy as np

from drivers.channels import Floats
from monitor.physics import propeller, resistance
from monitor.physics.water import REFERENCE_DENSITY
from monitor.pipeline.frame import Frame
from monitor.pipeline.shafts import Propulsion
from monitor.pipeline.situation import Situation

_J_MARGIN = 0.01
"""The fitted curves miss their table's ends by about this much."""


def _positive(values: Floats) -> Floats:
    return np.where(values > 0, values, np.nan)


class TorqueIdentity:
    """Each propeller as its own dynamometer. Arrays have a row for each shaft and a column for each period."""

    def __init__(self, s: Situation, drive: Propulsion, weather: Floats, to_displacement: Floats) -> None:
        ship, vessel = s.ship, s.ship.config.vessel
        self._s, self._weather, self._lighter = s, weather, to_displacement / s.displacement
        self.speed = _positive(s.speed)
        self.diameter = np.array([[each.diameter] for each in ship.propellers])
        self.revs = _positive(np.array([shaft.revs for shaft in drive.shafts]))
        torque = np.array([shaft.power for shaft in drive.shafts]) / (2 * np.pi * self.revs)
        in_open_water = torque * vessel.shaft_efficiency * vessel.relative_rotative_efficiency
        self.thrust_per_kt = s.density * self.revs**2 * self.diameter**4
        self.kq = in_open_water / (self.thrust_per_kt * self.diameter)
        self.kt = np.array([shaft.thrust for shaft in drive.shafts]) / self.thrust_per_kt
        self.curves = [each.curves for each in ship.propellers]

    def normalised(self, kt: Floats) -> resistance.Normalised:
        s = self._s
        calm = self.total_resistance(kt) - self._weather
        return resistance.normalise(calm, s.ship.hull, self.speed, self._lighter, s.density, s.viscosity)

    def total_resistance(self, kt: Floats) -> Floats:
        return (1 - self._s.ship.thrust_deduction) * np.sum(kt * self.thrust_per_kt, axis=0)

    def shares(self, kt: Floats) -> Floats:
        thrust = _positive(kt * self.thrust_per_kt)
        return thrust / thrust.sum(axis=0)

    def wake(self, j: Floats, kt: Floats) -> Floats:
        return np.sum(self.shares(kt) * propeller.wake(j, self.revs, self.diameter, self.speed), axis=0)

    def power(self, j: Floats, kt: Floats) -> Floats:
        """Delivered power [W] of clean propellers, for the normalised resistance at the same wake."""
        ship = self._s.ship
        thrusts = self.shares(kt) * _positive(self.normalised(kt).resistance) / (1 - ship.thrust_deduction)
        inflows = j * self.revs * self.diameter
        powers = [
            propeller.power_for_thrust(each.curves, thrust, inflow, each.diameter, REFERENCE_DENSITY)
            for each, thrust, inflow in zip(ship.propellers, thrusts, inflows, strict=True)
        ]
        return np.sum(powers, axis=0) / ship.config.vessel.relative_rotative_efficiency

    def results(self) -> Frame:
        j_q = np.array([curves.j_at_torque(kq) for curves, kq in zip(self.curves, self.kq, strict=True)])
        j_t = np.array([curves.j_at_thrust(kt) for curves, kt in zip(self.curves, self.kt, strict=True)])
        kt = np.array([curves.kt(j) for curves, j in zip(self.curves, j_q, strict=True)])
        inside = [
            (j >= curves.j_min - _J_MARGIN) & (j <= curves.j_max + _J_MARGIN)
            for curves, j in zip(self.curves, j_q, strict=True)
        ]
        normalised = self.normalised(kt)
        per_coefficient = self._s.ship.hull.force_per_coefficient(self.speed)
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
            }
        )


def direct_power(s: Situation, delivered: Floats, weather: Floats, to_displacement: Floats) -> Frame:
    """ISO 19030's correction, for ships whose propellers cannot serve as dynamometers."""
    efficiency, speed = s.ship.config.vessel.propulsive_efficiency, _positive(s.speed)
    total = delivered * efficiency / speed
    at_displacement = (total - weather) * (to_displacement / s.displacement) ** (2 / 3)
    return Frame(
        {
            "power_norm_kw": _positive(at_displacement) * speed / efficiency / 1000,
            "r_total_kn": total / 1000,
            "r_displacement_kn": (total - weather - at_displacement) / 1000,
        }
    )
