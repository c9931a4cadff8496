"""How the channels move together. Each figure is a change in a logarithm, at the same speed through the water.

Every cause is scaled to raise the logarithm of the power by 1, so that its size is ln(1 + extra power).
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.physics.constants import Quantity
from monitor.pipeline.frame import first_known

Pattern = Mapping[str, Quantity]
"""How far one cause moves the logarithm of each channel. A channel that is left out does not move."""

# Of a usual merchant ship's propeller at work: how steeply K_T and K_Q fall with J, and their ratio.
_USUAL = (1.1, 0.75, 8.5)
_USUAL_FRICTION_SHARE = 0.62
_STEP = 0.01


class Propeller(NamedTuple):
    """The propeller's working point in each row: the slopes of its open-water curves, and K_T / K_Q."""

    thrust_slope: Floats
    """-d ln K_T / d ln J."""
    torque_slope: Floats
    thrust_per_torque: Floats

    @staticmethod
    def at(j: Floats, ship: Ship) -> "Propeller":
        """The working point at advance ratio `j`, by the ship's curves.

        A usual propeller stands in where either is missing.
        """
        found: tuple[Floats, ...] = (j * np.nan,) * 3
        if ship.propellers:
            curves = ship.propellers[0].curves
            kt, kq = (np.maximum(curve(j), 1e-3) for curve in (curves.kt, curves.kq))
            slopes = (
                np.clip((curve(j * (1 - _STEP)) - curve(j * (1 + _STEP))) / (2 * _STEP * value), 0.1, 4)
                for curve, value in ((curves.kt, kt), (curves.kq, kq))
            )
            found = (*slopes, kt / kq)
        return Propeller(*(first_known(own, usual) for own, usual in zip(found, _USUAL, strict=True)))

    def _pattern(self, thrust: Quantity, inflow: Quantity, lift: Quantity, drag: Quantity) -> tuple[Pattern, Floats]:
        """The pattern and the rise in ln(power) for more thrust and inflow, less K_T (`lift`), more K_Q (`drag`)."""
        rpm = (thrust + self.thrust_slope * inflow + lift) / (2 + self.thrust_slope)
        power = (3 + self.torque_slope) * rpm - self.torque_slope * inflow + drag
        return {"power": 1, "fuel": 1, "rpm": rpm / power, "thrust": thrust / power}, power

    def power_per_resistance(self) -> Floats:
        """d ln(power) / d ln(resistance), at the same speed."""
        return self._pattern(1, 0, 0, 0)[1]

    def resistance(self) -> Pattern:
        """The pattern of added resistance alone, as from weather or load."""
        return self._pattern(1, 0, 0, 0)[0]

    def hull_fouling(self, ship: Ship, friction_share: Floats) -> Pattern:
        """The pattern of hull fouling, which adds wake as well as resistance.

        `friction_share` is flat-plate friction as a share of the total resistance.
        """
        share = np.clip(first_known(friction_share, _USUAL_FRICTION_SHARE), 0.2, 0.8)
        return self._pattern(1, -ship.config.fouling.wake_gain / share, 0, 0)[0]

    def propeller_fouling(self, ship: Ship) -> Pattern:
        """The pattern of propeller fouling: rough blades lose lift and gain drag."""
        return self._pattern(0, 0, 1, self.thrust_per_torque / ship.config.split.lift_to_drag)[0]
