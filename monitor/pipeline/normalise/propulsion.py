"""The power that the shafts delivered, and which method of normalisation each period's sensors allow."""

from typing import NamedTuple

import numpy as np

from drivers.channels import Floats, Mask
from monitor.config import Config
from monitor.config.propulsion import Shaft
from monitor.pipeline.frame import first_known
from monitor.pipeline.normalise.ship_state import ShipState


class ShaftReading(NamedTuple):
    """One shaft's speed [rev/s], power [W] and thrust [N], positive ahead, and where it has the sensors for them."""

    revs: Floats
    power: Floats
    thrust: Floats
    has_revs: Mask
    has_power: Mask


def _read(s: ShipState, shaft: Shaft) -> ShaftReading:
    p, name = s.periods, shaft.name
    revs = p[f"{name}_rpm"] / (-60 if shaft.ahead_is_negative else 60)
    torque, power = p[f"{name}_torque_knm"] * 1000, p[f"{name}_power_kw"] * 1000
    if shaft.ahead_is_negative:
        torque, power = np.abs(torque), np.abs(power)
    power = first_known(2 * np.pi * revs * torque, power)
    thrust = p[f"{name}_thrust_kn"] * 1000
    cross_talk = shaft.thrust_per_torque * power / (2 * np.pi * np.where(revs > 0, revs, np.nan))
    has_revs = s.has(f"{name}_rpm")
    has_power = s.has(f"{name}_power_kw") | (has_revs & s.has(f"{name}_torque_knm"))
    return ShaftReading(revs, power, np.where(thrust > 0, thrust - cross_talk, np.nan), has_revs, has_power)


def power_from_fuel(flow_kgh: Floats, config: Config) -> Floats:
    """Brake power [W] of all the main engines, from their net fuel flow [kg/h] and specific consumption."""
    sfoc = np.array(config.fuel.consumption)
    if config.fuel.load_pct is None:
        return flow_kgh * 1e6 / sfoc[0]
    flows = np.array(config.fuel.load_pct) / 100 * config.vessel.design_power_kw * sfoc / 1000
    return flow_kgh * 1e6 / np.interp(flow_kgh, flows, sfoc)


class Propulsion:
    """Each period's `delivered` power [W], `net_fuel` [kg/h], and method: `by_torque`, `by_power` or `by_fuel`.

    A ship takes the best method that its sensors allow, and a worse one only once a sensor is lost for good.
    """

    def __init__(self, s: ShipState) -> None:
        config = s.ship.config
        self.shafts = [_read(s, shaft) for shaft in config.shaft]
        has_power = np.all([shaft.has_power for shaft in self.shafts], axis=0)
        has_revs = np.all([shaft.has_revs for shaft in self.shafts], axis=0)
        self.by_torque = has_power & has_revs & bool(s.ship.propellers)
        self.by_power = has_power & ~self.by_torque
        self.by_fuel = ~has_power & np.all([s.has(f"{n}_fuel_supply_kgh") for n in config.shaft_names], axis=0)
        self.net_fuel = sum(
            s.periods[f"{name}_fuel_supply_kgh"]
            - np.where(s.has(f"{name}_fuel_return_kgh"), s.periods[f"{name}_fuel_return_kgh"], 0)
            for name in config.shaft_names
        ) * np.ones(len(s))
        measured = np.sum([shaft.power for shaft in self.shafts], axis=0)
        from_fuel = np.where(self.by_fuel, power_from_fuel(self.net_fuel, config), np.nan)
        self.delivered = np.where(has_power, measured, from_fuel) * config.vessel.shaft_efficiency
