"""Sensors that read wrongly, fall silent or are missing. A `Spoiler` changes the readings of a `Life` in place."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from drivers.channels import Floats
from drivers.units import DAY
from monitor.simulate.trading_patterns import port_stay_near
from monitor.simulate.voyage import wander
from monitor.simulate.years_at_sea import Life


class PlantedFault(NamedTuple):
    """A simulated sensor fault, whose signed `size` is a fraction of the reading."""

    sensor: str
    time: float
    """When it stepped, or began to drift."""
    size: float


Spoiler = Callable[[Life, Generator], PlantedFault | None]
"""Changes a record's readings in place, and returns the fault that should be found in them, if any."""


def _some_time(life: Life, rng: Generator, *, in_port: bool = True) -> float:
    time = life.samples.time
    when = time[0] + rng.uniform(0.3, 0.7) * (time[-1] - time[0])
    return port_stay_near(life.at_sea, time, when) if in_port else when


def _scale(life: Life, suffix: str, gain: Floats) -> None:
    for name in [name for name in life.samples.columns if name.endswith(suffix)]:
        life.samples.columns[name] = life.samples.columns[name] * gain


def step(sensor: str, suffix: str, size: float, *, in_port: bool = True) -> Spoiler:
    """A spoiler that steps the gain of the channels with this suffix by the fraction `size`, up or down."""

    def spoil(life: Life, rng: Generator) -> PlantedFault:
        fault = PlantedFault(sensor, _some_time(life, rng, in_port=in_port), size * rng.choice([-1, 1]))
        _scale(life, suffix, 1 + fault.size * (life.samples.time > fault.time))
        return fault

    return spoil


def drift(sensor: str, suffix: str, size: float, days: float) -> Spoiler:
    """A spoiler that changes the gain of the channels with this suffix by `size`, up or down, evenly over `days`."""

    def spoil(life: Life, rng: Generator) -> PlantedFault:
        time = life.samples.time
        start = time[0] + rng.uniform(0.3, 0.8) * max(time[-1] - time[0] - days * DAY, 0)
        fault = PlantedFault(sensor, start, size * rng.choice([-1, 1]))
        _scale(life, suffix, 1 + fault.size * np.clip((time - start) / (days * DAY), 0, 1))
        return fault

    return spoil


def torque_zero(life: Life, rng: Generator) -> PlantedFault:
    """Shift the torque meters' zero by 4 % of the usual reading, up or down, during a stay in port."""
    fault = PlantedFault("torque_zero", _some_time(life, rng), 0.04 * rng.choice([-1, 1]))
    for shaft in life.ship.shafts:
        torque = life.samples.columns[f"{shaft}_torque_knm"]
        offset = fault.size * (life.samples.time > fault.time) + rng.normal(0, 0.001, len(torque))
        torque += np.median(torque[life.at_sea]) * offset
    return fault


def erratic_log(life: Life, rng: Generator) -> None:
    """Give the speed log a new gain error on each voyage, with a standard deviation of 1.5 %."""
    voyage = np.cumsum(np.diff(life.at_sea.astype(int), prepend=0) > 0)
    _scale(life, "stw_knots", 1 + rng.normal(0, 0.015, voyage[-1] + 1)[voyage])


def _shaft_kw(life: Life, shaft: str) -> Floats:
    return 2 * np.pi / 60 * life.samples.columns[f"{shaft}_rpm"] * life.samples.columns[f"{shaft}_torque_knm"]


def fuel_meter(life: Life, rng: Generator) -> None:
    """Add a fuel meter. Consumption depends on the engine's load, and on a fuel quality that varies by the month."""
    time = life.samples.time
    for shaft in life.ship.shafts:
        power = _shaft_kw(life, shaft)
        load = power * len(life.ship.shafts) / life.ship.design_kw
        errors = 0.005 * wander(rng, time, 30 * DAY) + rng.normal(0, 0.01, len(time))
        life.samples.columns[f"{shaft}_fuel_supply_kgh"] = power * (0.172 + 0.05 * (load - 0.75) ** 2) * (1 + errors)


def power_meter(life: Life, _: Generator) -> None:
    """Replace each shaft's rpm, torque and thrust with its power."""
    for shaft in life.ship.shafts:
        life.samples.columns[f"{shaft}_power_kw"] = _shaft_kw(life, shaft)
        for suffix in ("rpm", "torque_knm", "thrust_kn"):
            del life.samples.columns[f"{shaft}_{suffix}"]


def draught_gauges(life: Life, rng: Generator) -> None:
    """Add fore and aft draughts beside the displacement."""
    columns = life.samples.columns
    middle = life.ship.draught * (columns["displacement_t"] / life.ship.displacement_t) ** 0.9
    trim = life.passage.trim + rng.normal(0, 0.05, len(middle))
    columns["draught_fwd_m"], columns["draught_aft_m"] = middle - trim / 2, middle + trim / 2


def swell_reports(life: Life, rng: Generator) -> None:
    """Add the swell's height and direction, with errors that change from day to day."""
    time, p = life.samples.time, life.passage
    life.samples.columns["swell_hs_m"] = p.swell_height * np.exp(0.1 * wander(rng, time, DAY))
    life.samples.columns["swell_dir_deg"] = (np.degrees(p.swell_from) + 10 * wander(rng, time, DAY)) % 360


def without(*suffixes: str) -> Spoiler:
    """A spoiler that removes the channels with these suffixes."""

    def spoil(life: Life, _: Generator) -> None:
        for name in [name for name in life.samples.columns if name.endswith(suffixes)]:
            del life.samples.columns[name]

    return spoil


def silent(*suffixes: str, at_first: bool = False) -> Spoiler:
    """A spoiler that blanks the channels with these suffixes from part of the way on, or with `at_first` until then."""

    def spoil(life: Life, rng: Generator) -> None:
        gone = (life.samples.time > _some_time(life, rng, in_port=at_first)) != at_first
        for suffix in suffixes:
            _scale(life, suffix, np.where(gone, np.nan, 1))

    return spoil
