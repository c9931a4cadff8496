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
"""By channel. One that is left out does not move."""

# Of a usual merchant ship's propeller at work: how steeply K_T and K_Q fall with J, and their ratio.
_USUAL = (1.1, 0.75, 8.5)
_USUAL_FRICTION_SHARE = 0.62
_STEP = 0.01


class Propeller(NamedTuple):
    """Its working point."""

    thrust_slope: Floats
    """-d ln K_T / d ln J."""
    torque_slope: Floats
    thrust_per_torque: Floats

    @staticmethod
    def at(j: Floats, ship: Ship) -> "Propeller":
        """By the ship's own curves. Where there are none, or J is missing, it is a usual propeller."""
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
        """For more thrust, more inflow, less K_T and more K_Q; and how much more power that takes."""
        rpm = (thrust + self.thrust_slope * inflow + lift) / (2 + self.thrust_slope)
        power = (3 + self.torque_slope) * rpm - self.torque_slope * inflow + drag
        return {"power": 1, "fuel": 1, "rpm": rpm / power, "thrust": thrust / power}, power

    def power_per_resistance(self) -> Floats:
        return self._pattern(1, 0, 0, 0)[1]

    def resistance(self) -> Pattern:
        """Weather, load, and whatever else only holds the ship back."""
        return self._pattern(1, 0, 0, 0)[0]

    def hull(self, ship: Ship, friction_share: Floats) -> Pattern:
        """A rough hull also drags more water along. `friction_share` is flat-plate friction's of the resistance."""
        share = np.clip(first_known(friction_share, _USUAL_FRICTION_SHARE), 0.2, 0.8)
        return self._pattern(1, -ship.config.fouling.wake_gain / share, 0, 0)[0]

    def blades(self, ship: Ship) -> Pattern:
        """Rough blades lose lift and gain drag."""
        return self._pattern(0, 0, 1, self.thrust_per_torque / ship.config.split.lift_to_drag)[0]
