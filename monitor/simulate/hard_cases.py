"""Hard cases with a known truth: each trouble that real ships have, alone and mixed."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from monitor.simulate import sensor_faults, trading_patterns
from monitor.simulate.sensor_faults import PlantedFault, Spoiler, drift, silent, step, without
from monitor.simulate.years_at_sea import INTERVAL, Life, Plan, life


class Case(NamedTuple):
    """How a case changes the ship's trade before she sails, and her sensors' readings afterwards."""

    trades: tuple[Callable[[Plan, np.random.Generator], Plan], ...] = ()
    spoilers: tuple[Spoiler, ...] = ()
    propeller_curves: bool = True
    """Whether the config gives the open-water curves."""


class Sailed(NamedTuple):
    """A simulated case: the record with its truth, the ship's config, and the sensor faults that were planted."""

    life: Life
    config: dict[str, Any]
    faults: list[PlantedFault]


_LOG_STEP = step("speed_log", "stw_knots", 0.03)
_NO_THRUST, _NO_WAVES = without("thrust_kn"), without("wave_hs_m", "wave_dir_deg")
_SHAFT_METER = ("rpm", "torque_knm", "thrust_kn")

CASES = {
    "plain": Case(),
    "log step": Case(spoilers=(_LOG_STEP,)),
    "log step at sea, no thrust": Case(spoilers=(_NO_THRUST, step("speed_log", "stw_knots", 0.03, in_port=False))),
    "log drift": Case(spoilers=(drift("speed_log", "stw_knots", 0.02, 91),)),
    "erratic log": Case(spoilers=(sensor_faults.erratic_log,)),
    "torque zero": Case(spoilers=(sensor_faults.torque_zero,)),
    "torque gain, no thrust": Case(spoilers=(_NO_THRUST, step("torque_gain", "torque_knm", 0.04))),
    "thrust drift": Case(spoilers=(drift("thrust_gain", "thrust_kn", 0.04, 500),)),
    "fuel step": Case(spoilers=(sensor_faults.fuel_meter, step("fuel", "fuel_supply_kgh", 0.06))),
    "slow steaming": Case((trading_patterns.slow_steaming,)),
    "ballast trading": Case((trading_patterns.tramping,), (sensor_faults.draught_gauges,)),
    "draught gauge lost": Case(spoilers=(silent("displacement_t"),)),
    "dock": Case((trading_patterns.docked,)),
    "cleaning in the first month": Case((trading_patterns.cleaned_in_first_month,)),
    "no propeller curves": Case(propeller_curves=False),
    "power meter alone": Case(spoilers=(sensor_faults.power_meter,)),
    "fuel meter alone": Case(spoilers=(sensor_faults.fuel_meter, without("torque_knm", "thrust_kn"))),
    "controllable-pitch ferry": Case((trading_patterns.ferry,), (_NO_THRUST,)),
    "shaft meter fitted later": Case(spoilers=(sensor_faults.fuel_meter, silent(*_SHAFT_METER, at_first=True))),
    "log lost": Case(spoilers=(silent("stw_knots"),)),
    "swell reported": Case((trading_patterns.rough_winters,), (sensor_faults.swell_reports,)),
    "no wave sensor": Case((trading_patterns.rough_winters,), (_NO_WAVES,)),
    "no wave sensor, calm start": Case((trading_patterns.calm_start,), (_NO_WAVES,)),
    "mixed sensors": Case(
        (trading_patterns.tramping, trading_patterns.slow_steaming), (sensor_faults.torque_zero, _LOG_STEP)
    ),
    "mixed, no wave sensor": Case(
        (trading_patterns.tramping, trading_patterns.rough_winters, trading_patterns.docked),
        (_NO_WAVES, _NO_THRUST, _LOG_STEP),
    ),
}


def sail_case(name: str, seed: int, days: int = 730, interval: float = INTERVAL) -> Sailed:
    """Simulate the tanker of `life` with this seed, in the named one of `CASES`, with rows `interval` seconds apart."""
    case, rng = CASES[name], np.random.default_rng([seed, 11])

    def replan(plan: Plan) -> Plan:
        for trade in case.trades:
            plan = trade(plan, rng)
        return plan

    sailed = life(seed, days, interval=interval, replan=replan)
    planted = [fault for spoil in case.spoilers if (fault := spoil(sailed, rng))]
    config = sailed.config()
    if not case.propeller_curves:
        config["shaft"] = [{"name": shaft} for shaft in sailed.ship.shafts]
    return Sailed(sailed, config, planted)
