"""The shafts' power at one moment, and whether the ship could have it. A wrong unit shows here."""

import math
from collections.abc import Mapping

from monitor.config import Ship

_ABSURD_FACTOR = 5
"""Load, weather and fouling together stay within this. The nearest wrong unit, tonne-metres, is 9.8 times out."""
_LEAST_SPEED_SHARE, _LEAST_POWER_SHARE = 0.5, 0.02
_MOST_DISAGREEMENT = 1.25


def power_from_torque(values: Mapping[str, float], shafts: list[str]) -> dict[str, float]:
    """By shaft, the power [kW] that its torque and speed give, where these channel values have both."""
    return {
        shaft: abs(2 * math.pi * values[f"{shaft}_rpm"] / 60 * values[f"{shaft}_torque_knm"])
        for shaft in shafts
        if {f"{shaft}_rpm", f"{shaft}_torque_knm"} <= values.keys()
    }


def _kw(power: float) -> str:
    return f"{power:,.{0 if power >= 100 else 1}f} kW"


def power_doubts(values: Mapping[str, float], ship: Ship) -> list[str]:
    """A warning in words for each shaft whose power is absurd for the particulars, or is not what its meter says.

    The power to expect goes as the cube of the speed. A shaft that stands still is not judged.
    """
    config, doubts = ship.config, []
    values = {name: value for name, value in values.items() if name not in config.sensors.ignore}
    speed = values.get("stw_knots", values.get("sog_knots", 0))
    service = config.vessel.design_power_kw / len(config.shaft_names)
    speed_share, by_torque = speed / config.vessel.design_speed_knots, power_from_torque(values, config.shaft_names)
    expected = service * speed_share**3
    for shaft in config.shaft_names:
        sent = abs(values.get(f"{shaft}_power_kw", 0))
        if not (power := by_torque.get(shaft, sent)) or abs(values.get(f"{shaft}_rpm", 1)) < 1:
            continue
        found = f"The {shaft} shaft gives {_kw(power)}{' by its torque and speed' * (shaft in by_torque)}"
        check = "check the unit that each of the meter's fields is sent in"
        if power > _ABSURD_FACTOR * max(service, expected):
            doubts.append(f"{found}, against {_kw(service)} at service speed: {check}, and the ship's particulars.")
        elif speed_share >= _LEAST_SPEED_SHARE and power < expected / _ABSURD_FACTOR:
            needed = f"{speed:.1f} kn takes about {_kw(float(f'{expected:.2g}'))}"
            doubts.append(f"{found}, but {needed}. Unless that shaft is idling, {check}.")
        elif sent and max(power, sent) > max(_MOST_DISAGREEMENT * min(power, sent), _LEAST_POWER_SHARE * service):
            doubts.append(f"{found}, but its meter says {_kw(sent)}: {check}.")
    return doubts
