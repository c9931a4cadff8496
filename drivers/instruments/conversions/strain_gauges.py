"""Raw strain-gauge signals to torque and thrust."""

import math

from drivers.reading import MISSING
from drivers.settings.maps import StrainGauge


class GaugedShaft:
    """Replaces a shaft's strain signals with torque [kNm] and thrust [kN], in place.

    A gain is microstrain for each unit of signal: at 45° for torque, and in compression for thrust.
    """

    def __init__(self, gauge: StrainGauge) -> None:
        self._gauge = gauge
        outer, inner = gauge.outer_diameter_m, gauge.inner_diameter_m
        # Gigapascals times microstrain is kilopascals. The strain at 45° is half the shear strain.
        self._knm = 2 * gauge.shear_modulus_gpa * math.pi * (outer**4 - inner**4) / (16 * outer)
        self._kn = gauge.youngs_modulus_gpa * math.pi * (outer**2 - inner**2) / 4
        self._torque = MISSING

    def __call__(self, feed: str, values: dict[str, float], time: float) -> None:
        gauge = self._gauge
        if (signal := values.pop(f"{gauge.shaft}_torque_signal", None)) is not None:
            self._torque = (signal - gauge.torque_zero) * gauge.torque_gain * self._knm
            values[f"{gauge.shaft}_torque_knm"] = self._torque
        if (signal := values.pop(f"{gauge.shaft}_thrust_signal", None)) is not None:
            thrust = (signal - gauge.thrust_zero) * (gauge.thrust_gain or MISSING) * self._kn
            values[f"{gauge.shaft}_thrust_kn"] = thrust - (gauge.cross_talk and gauge.cross_talk * self._torque)
