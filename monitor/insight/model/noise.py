"""Transient errors: how they move the channels, how long they last, and how large they are expected to be.

Errors that a voyage or a month shares must widen the interval, and not pass for knowledge. Each is expected to be in
proportion to the ship's own scatter from one cell to the next, and its size is then learned.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from monitor.config import Ship
from monitor.insight.model.channel_responses import Pattern
from monitor.insight.model.clean_ship import EXPONENTS, expected_weather
from monitor.insight.model.inputs.daily_sums import AT_REST
from monitor.insight.model.inputs.observations import Observations
from monitor.insight.model.solver.components import State, Variance
from monitor.physics.constants import Quantity
from monitor.pipeline.frame import known

_DAYS = {"spell": 2, "voyage": 40, "month": 15}
"""How long each kind of error is remembered. A voyage's ends in port."""
_USUAL_SCATTER, _FEWEST_STEPS, _LEAST_SCATTER = 0.008, 3, 4e-4
_USUAL_WEATHER = 0.05
_LEAST = {"log month": 6e-4, "power month": 8e-4, "thrust month": 15e-4, "fuel month": 30e-4, "fuel spell": 15e-4}
"""The least deviations of these errors.

They hold even for a channel that is worked out from another and has no noise.
"""
_CARGO = {"tanker": 0.12, "bulk_carrier": 0.12, "gas_carrier": 0.08, "lng_carrier": 0.08}
_OTHER_CARGO, _FEWEST_LOADS = 0.05, 30
_WAVES = "unmeasured waves"
WEATHER_SPELLS = (f"{_WAVES} spell", "resistance spell")
"""The errors whose variance changes between rough weeks and calm ones."""
OF_THE_SEA = ("resistance", "weather", _WAVES, "current", "wake")
"""How the names of the errors begin that come from the sea, and not from a sensor."""
_DAYS_TO_KNOW_THE_SEA = 180


class _Source(NamedTuple):
    name: str
    pattern: Pattern
    deviations: Mapping[str, float]
    """The expected standard deviation for each duration: one `cell`, or a key of `_DAYS`."""


def scatter_between_cells(residuals: Mapping[str, Floats]) -> dict[str, float]:
    """A robust deviation for each channel. It is drawn towards the usual while there are few cells."""
    found = {}
    for name, values in residuals.items():
        values = values[known(values)]
        steps = np.abs(np.concatenate([values[1:] - values[:-1], values[2:] - values[:-2]]))
        own, usual = 1.05 * np.median(steps) if len(steps) else 0, _USUAL_SCATTER * EXPONENTS.get(name, 0.3) ** 0.5
        share = _FEWEST_STEPS / (_FEWEST_STEPS + len(steps))
        found[name] = max(float(np.sqrt((1 - share) * own**2 + share**2 * usual**2)), _LEAST_SCATTER)
    return found


def _sized(size: float, **shares: float) -> dict[str, float]:
    return {span: size * share for span, share in shares.items()}


def _times(pattern: Pattern, factor: Quantity) -> Pattern:
    return {name: size * factor for name, size in pattern.items()}


def _cargo(observed: Observations, ship: Ship) -> float:
    """The deviation of ln(power) between voyages of unknown load: from the known loads, or else by the ship's type."""
    if len(loads := observed.rows["load"][known(observed.rows["load"])]) > _FEWEST_LOADS:
        return max(0.7 * float(np.std(loads)), 0.01)
    return _CARGO.get(ship.config.vessel.type or "", _OTHER_CARGO)


def _sources(
    observed: Observations, ship: Ship, scatter: Mapping[str, float], drag: Pattern, slowness: Floats
) -> Iterator[_Source]:
    rows, has = observed.rows, set(observed.channels)
    speed = min(scatter[name] for name in has & {"log", "ground"})
    yield _Source("resistance", drag, _sized(3 * speed, cell=0.4, spell=0.4, voyage=0.4, month=0.15))
    weather = np.abs(expected_weather(rows)) / _USUAL_WEATHER
    if weather.any():
        yield _Source("weather", _times(drag, weather), {"cell": 0.1 * _USUAL_WEATHER, "spell": 0.1 * _USUAL_WEATHER})
    for name, lacking, deviations in (
        (_WAVES, "no.waves", _sized(3 * speed, spell=0.6, voyage=0.3, month=0.3)),
        ("unmeasured load", "no.load", {"voyage": _cargo(observed, ship)}),
    ):
        if (unmeasured := np.nan_to_num(rows[lacking])).any():
            yield _Source(
                name, drag if (unmeasured[observed.measured] == 1).all() else _times(drag, unmeasured), deviations
            )
    if "log" in has:
        yield _Source("log", {"log": 1}, _sized(scatter["log"], cell=0.5, spell=0.4, voyage=0.5, month=0.2))
    if "ground" in has:
        yield _Source("current", {"ground": slowness}, _sized(scatter["ground"], cell=0.5, spell=0.7, month=0.4))
    if "rpm" in has:
        yield _Source("rpm", {"rpm": 1}, _sized(speed, cell=0.15))
        yield _Source("wake", {"log": 1, "ground": 1}, _sized(speed, cell=0.3, spell=0.2, month=0.1))
    powers: list[str] = [name for name in ("power", "fuel") if name in has]
    for name in powers if "rpm" in has or len(powers) > 1 else ():
        yield _Source(name, {name: 1}, _sized(scatter[name], cell=0.5, spell=0.3, voyage=0.4, month=0.25))
    if "rpm" in has and len(powers) > 1:
        yield _Source("engine", {"power": 1, "fuel": 1}, _sized(scatter["power"], cell=0.3, spell=0.3, month=0.15))
    if "thrust" in has:
        yield _Source("thrust", {"thrust": 1}, _sized(scatter["thrust"], cell=0.5, spell=0.3, voyage=0.5, month=0.2))
    for name in (name for name in AT_REST if name in has):
        yield _Source(name, {name: 1}, _sized(scatter[name], cell=1))


def transient_errors(
    observed: Observations, ship: Ship, scatter: Mapping[str, float], drag: Pattern, slowness: Floats
) -> tuple[list[State], list[Variance]]:
    """The states and variances of the transient errors. `drag` is the pattern of more resistance.

    `slowness` is the usual speed over each row's. It must follow from the setting: a pattern that held the error of
    a reading would explain that error away.
    """
    rows, states, variances = observed.rows, dict[str, State](), []
    apart = np.diff(observed.time, prepend=-np.inf)
    full = np.quantile(rows["hours"][observed.measured], 0.75)
    brevity = np.clip(np.nan_to_num(full / rows["hours"], nan=1), 1, 30)
    decays = {
        span: np.exp(-apart / days) * (1 - rows["new_voyage"] * (span == "voyage")) for span, days in _DAYS.items()
    }
    shapes = {span: 1 - decay**2 for span, decay in decays.items()} | {"cell": (1 + brevity) / 2}
    for name, pattern, deviations in _sources(observed, ship, scatter, drag, slowness):
        for span, deviation in deviations.items():
            key = f"{name} {span}"
            if span == "cell":
                variances.append(Variance(key, deviation, shapes[span], pattern))
                continue
            # Errors that move every row alike, and last as long, add up to one state.
            state = f"resistance {span}" if pattern is drag else key
            states.setdefault(state, State(state, pattern, decays[span]))
            least, log_deviation = _LEAST.get(key, 0), 2 if "load" in name else 1.5
            variances.append(Variance(key, max(deviation, least), shapes[span], state, log_deviation, least))
    return [*states.values()], variances


def as_rough_as_sisters(variances: list[Variance], sisters: Mapping[str, float], days: int) -> list[Variance]:
    """The variances, each raised towards the deviation that her sisters show while few `days` have been measured.

    A few calm weeks would otherwise lead a new ship to take her first rough one for fouling.
    """
    weight = max(1 - days / _DAYS_TO_KNOW_THE_SEA, 0)
    return [
        each._replace(deviation=each.deviation * max(sisters.get(each.name, 0) / each.deviation, 1) ** weight)
        for each in variances
    ]
