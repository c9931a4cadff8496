"""The clean ship at one speed, and the two-way map between its hull's roughness and its extra power."""

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config import Ship
from monitor.config.ship import power_law_through
from monitor.physics.constants import Quantity
from monitor.physics.fouled_power import CleanShip
from monitor.physics.propeller.wageningen import b_series
from monitor.physics.roughness import added_friction, schultz
from monitor.physics.water import REFERENCE_VISCOSITY

ROUGHEST_UM = 10_000
_KS_UM = np.geomspace(5, ROUGHEST_UM, 120)


def delivered_kw(ship: Ship, speed_knots: float) -> float:
    """The clean ship's delivered power by the deepest sea trial, or else by the cube law from the design point."""
    vessel = ship.config.vessel
    for trial in sorted(ship.config.sea_trial, key=lambda each: -(each.displacement_t or vessel.displacement_t))[:1]:
        return float(power_law_through(np.array(speed_knots), *ship.trial_curve(trial)))
    return vessel.design_power_kw * vessel.shaft_efficiency * (speed_knots / vessel.design_speed_knots) ** 3


def clean_ship(ship: Ship, speed_knots: float, power_kw: float | None = None) -> CleanShip:
    """The clean hull and propeller at this speed, for pricing roughness.

    The wake is Taylor's unless it is given. Propellers that the config does not describe are usual ones.
    """
    config, count = ship.config, len(ship.config.shaft)
    wake = config.fouling.wake_fraction
    if wake is None:
        wake = max(0.5 * ship.block - 0.05 if count == 1 else 0.55 * ship.block - 0.2, 0.03)
    shaft = config.shaft[0]
    shaft = shaft.model_copy(update={"diameter_m": shaft.diameter_m or 0.6 * config.vessel.draught_m})
    curves = ship.propellers[0].curves if ship.propellers else b_series(0.8, 0.55, 4)
    power = 1000 * (power_kw or delivered_kw(ship, speed_knots)) * config.vessel.relative_rotative_efficiency
    return CleanShip(
        ship.hull, speed_knots * KNOT, power, wake, count, curves, shaft.blade_form(), config.fouling.wake_gain
    )


class HullCost:
    """Converts between hull roughness and extra power, counted from the reference's coated hull, not a smooth one."""

    def __init__(self, ship: Ship, speed_knots: float, power_kw: float | None = None) -> None:
        clean, self._clean_um = clean_ship(ship, speed_knots, power_kw), ship.config.fouling.clean_ks_um
        self._ks = np.append(self._clean_um, _KS_UM[self._clean_um < _KS_UM])
        friction = added_friction(self._ks * 1e-6, schultz, ship.hull.length, clean.speed, REFERENCE_VISCOSITY)
        self._friction = friction - friction[0]
        self._power = np.fmax.accumulate(np.nan_to_num(clean.extra_power(self._friction)))

    def power_at(self, ks_um: Quantity) -> Floats:
        """The extra power at this roughness, as a fraction."""
        return np.asarray(np.interp(ks_um, self._ks, self._power))

    def _inverse(self, value: float, table: Floats) -> float:
        return self._clean_um if value <= 0 else float(np.interp(value, table, self._ks))

    def roughness_at_power(self, extra_power: float) -> float:
        """The roughness k_s [µm] that takes this fraction of extra power."""
        return self._inverse(extra_power, self._power)

    def roughness_at_friction(self, extra_friction: float) -> float:
        """The roughness k_s [µm] that adds this much to the friction coefficient."""
        return self._inverse(extra_friction, self._friction)
