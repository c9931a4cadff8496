"""The power that a fouled ship needs, from the same ship when clean."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.physics.constants import Floats, Quantity
from monitor.physics.propeller.ittc78_scaling import Blades
from monitor.physics.propeller.open_water import OpenWater, solve_falling
from monitor.physics.resistance import Hull
from monitor.physics.roughness import RoughnessFunction, added_friction, schoenherr
from monitor.physics.water import REFERENCE_DENSITY, REFERENCE_VISCOSITY

WAKE_GAIN = 0.065
"""On a rough hull, 1 - w falls by this share of ΔC_F / C_F. Fitted to Song's computations for one hull."""


def fouled_curves(clean: OpenWater, blades: Blades, extra_friction: float) -> OpenWater:
    """Open-water curves of blades whose friction coefficient has risen by `extra_friction`, ΔC_F [-].

    Rough blades gain drag and lose lift (Farkas et al., as given by de Haas). The range of J is that of `clean`.
    """
    drag = (
        2 * (1 + 2 * blades.thickness / blades.chord) * extra_friction * blades.chord * blades.number / blades.diameter
    )
    lift = 1.1 / np.sqrt(1 + 0.18 * blades.pitch_ratio**2)
    return OpenWater(
        lambda j: clean.kt(j) - drag * (0.3 * blades.pitch_ratio + lift * (0.733 + 0.132 * j**2)),
        lambda j: clean.kq(j) + drag * (0.25 - lift * (0.117 + 0.021 * j**2)),
        clean.j_min,
        clean.j_max,
    )


@dataclass(frozen=True)
class CleanShip:
    """A clean ship at one speed in calm reference water, from which the cost of roughness is worked out.

    The power is shared equally among identical propellers.
    """

    hull: Hull
    speed: float
    """Speed through the water [m/s]."""
    power: float
    """Delivered power of all shafts together [W]."""
    wake: float
    """Wake fraction w [-]."""
    shafts: int
    """The number of propellers."""
    curves: OpenWater
    blades: Blades
    wake_gain: float = WAKE_GAIN
    """See `WAKE_GAIN`."""

    @property
    def _inflow(self) -> float:
        return self.speed * (1 - self.wake)

    @cached_property
    def _j(self) -> float:
        loading = self.power / self.shafts / (2 * np.pi * REFERENCE_DENSITY * self.blades.diameter**2 * self._inflow**3)
        return float(solve_falling(lambda j: self.curves.kq(j) - loading * j**3, *self.curves.falling, np.zeros(())))

    def _power(self, curves: OpenWater, thrust: Floats, inflow: Floats) -> Floats:
        """A quantity proportional to one propeller's power, for its thrust over the water's density."""
        j = curves.j_at_load(thrust / (self.blades.diameter * inflow) ** 2)
        return curves.kq(j) * (inflow / j) ** 3

    def blade_friction(self, roughness: float, function: RoughnessFunction) -> float:
        """ΔC_F [-] of blades with this roughness [m], on the length scale that `function` takes.

        It is that of a plate as long as the chord, at the speed of the section at 0.75 of the radius.
        """
        section = self._inflow * np.hypot(1, 0.75 * np.pi / self._j)
        return float(added_friction(roughness, function, self.blades.chord, section, REFERENCE_VISCOSITY))

    def extra_power(self, hull_friction: Quantity, blade_friction: float = 0) -> Floats:
        """Extra delivered power at the same speed, as a fraction, for the ΔC_F [-] of the hull and of the blades.

        The hull's friction goes straight to thrust, without thrust deduction, since a rough hull gains hull efficiency.
        NaN where the propeller's curves cannot give that thrust.
        """
        clean_thrust = self.curves.kt(np.array(self._j)) * (self.blades.diameter * self._inflow / self._j) ** 2
        thrust = clean_thrust + self.hull.wetted_surface * self.speed**2 / 2 * hull_friction / self.shafts
        smooth = schoenherr(self.speed * self.hull.length / REFERENCE_VISCOSITY)
        inflow = self._inflow * (1 - self.wake_gain * hull_friction / smooth)
        fouled = self._power(fouled_curves(self.curves, self.blades, blade_friction), thrust, inflow)
        return fouled / self._power(self.curves, clean_thrust, np.array(self._inflow)) - 1
