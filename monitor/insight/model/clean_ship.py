"""The clean ship: what each channel reads at a speed, a load and in weather.

Physics gives the start: power as the cube of the speed, rpm in step with it, and the textbook effects of load and
weather. Each term is a departure from that, with a prior that says how large it may be.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import KNOT
from monitor.config import Ship
from monitor.insight.model.channel_responses import Pattern, Propeller
from monitor.insight.model.inputs.covariates import MEASURED, READINGS, WEATHER
from monitor.insight.model.inputs.observations import Observations
from monitor.physics.constants import GRAVITY
from monitor.pipeline.frame import Frame, first_known, known, or_zero

EXPONENTS = {"log": 1, "ground": 1, "rpm": 1, "power": 3, "fuel": 3, "thrust": 2}
_BEND_SPACING, _CLOSEST_BENDS, _FEWEST_BENDS = 0.1, 0.025, 4
_BEND_WIDTH = 0.3
"""The width of a bend in the speed-power curve, as a share of the spacing between bends."""
_PLANING_FROUDE = 0.35
_UNMEASURED = {"wind": (0.02, 0.04), "waves": (0.01, 0.03), "load": (0, 0.08), "water": (0, 0.02)}
"""The prior mean and deviation of what each condition adds to ln(power) in rows that lack a measurement of it."""
_STEP = 0.005


class Term(NamedTuple):
    """A regressor: its value in each row, the channels that it moves, and the prior on its coefficient."""

    name: str
    values: Floats
    pattern: Pattern
    mean: float
    deviation: float


def bend_name(speed: float) -> str:
    """The name of the term by which the curve bends at this ln(knots)."""
    return f"bend {speed:.3f}"


@dataclass(frozen=True)
class CleanShip:
    """The clean ship's fitted curves, ready for JSON. Speeds are ln(knots), and loads are as in `covariates`."""

    speed: float
    """The record's typical speed. The terms are centred on it, and on `load` and `trim`."""
    load: float
    trim: float
    bends: list[float]
    """The speeds at which the curve may bend."""
    planing: bool
    """Whether the ship passes the hump of her wave-making, so that the curve may bend far."""
    levels: dict[str, float]
    """Roughly the logarithm of each channel's reading at that speed, load and trim."""
    resistance: dict[str, float]
    """The pattern of more resistance."""
    sometimes_unmeasured: list[str]
    coefficients: dict[str, float]

    @property
    def exponent_range(self) -> tuple[float, float]:
        """The least and the greatest exponent of power against speed that are physically plausible."""
        return (1.3, 6.0) if self.planing else (2.05, 4.9)

    @property
    def _main_speed(self) -> str:
        return "log" if "log" in self.levels else "ground"

    def bending(self) -> float:
        """The variance of the changes in slope at the bends, which says how far the curve has been found to bend."""
        steeper = [self.coefficients.get(bend_name(b), 0) * (1 if b >= self.speed else -1) for b in self.bends]
        return float(np.var(steeper or [0]))

    def _curve_terms(self, x: Floats) -> Iterator[Term]:
        drag = self.resistance
        yield Term("speed", x, drag, 0, 0.8 if self.planing else 0.4)
        spacing = self.bends[1] - self.bends[0] if len(self.bends) > 1 else _BEND_SPACING
        width, size = _BEND_WIDTH * spacing, (0.8 if self.planing else 0.2) * (spacing / _BEND_SPACING) ** 0.5
        for bend in self.bends:
            outwards = (x + self.speed - bend) * (1 if bend >= self.speed else -1)
            rounded = np.maximum(outwards, 0) + width * np.log1p(np.exp(np.abs(outwards) / -width))
            yield Term(bend_name(bend), rounded, drag, 0, size)
        yield Term("speed squared", x**2, drag, 0, 1 if self.planing else 0.4)
        for name, slope, curvature in (("rpm", 0.04, 0.04), ("thrust", 0.1, 0.1), ("ground", 0.01, 0.01)):
            if name in self.levels and name != self._main_speed:
                yield Term(f"{name} by speed", x, {name: 1}, 0, slope)
                yield Term(f"{name} by speed squared", x**2, {name: 1}, 0, curvature)

    def _speed_terms(self, speed: Floats, conditions: Frame, weather: Floats | None = None) -> Iterator[Term]:
        """The terms that vary with the speed."""
        x, load = speed - self.speed, or_zero(conditions["load"] - self.load)
        yield from self._curve_terms(x)
        yield Term("load by speed", load * x, self.resistance, 0, 0.3)
        if {"power", "fuel"} <= self.levels.keys():
            weather = expected_weather(conditions) if weather is None else weather
            engine = 3 * x + 0.7 * load + weather + or_zero(conditions["fouling"])
            yield Term("fuel by power", engine, {"fuel": 1}, 0, 0.08)
            yield Term("fuel by power squared", engine**2, {"fuel": 1}, 0, 0.06)

    def terms(self, speed: Floats, conditions: Frame) -> Iterator[Term]:
        """Every term of the clean ship, evaluated at these speeds and conditions.

        `conditions` has the columns of `covariates.conditions`. A missing one means calm, or the usual load. It may
        also have the `fouling`, which loads the engine.
        """
        drag, weather, one = self.resistance, expected_weather(conditions), np.ones(len(speed))
        load, trim = or_zero(conditions["load"] - self.load), or_zero(conditions["trim"] - self.trim)
        for name in (name for name in self.levels if name != self._main_speed):
            yield Term(f"{name} level", one, {name: 1}, 0, 0.03 if name == "ground" else 1)
        yield from self._speed_terms(speed, conditions, weather)
        yield Term("load", load, drag, 0.7, 0.25)
        yield Term("load squared", load**2, drag, 0, 0.25)
        yield Term("trim", trim, drag, 0, 0.04)
        yield Term("trim by load", trim * load, drag, 0, 0.04)
        for name, (mean, deviation) in WEATHER.items():
            yield Term(name, or_zero(conditions[name]), drag, mean, deviation)
        for name in self.sometimes_unmeasured:
            yield Term(f"no {name}", or_zero(conditions[f"no.{name}"]), drag, *_UNMEASURED[name])
        for name in sorted(self.levels.keys() & {"rpm", "thrust"}):  # these change the wake too
            yield Term(f"{name} by load", load, {name: 1}, 0, 0.06)
            yield Term(f"{name} by load squared", load**2, {name: 1}, 0, 0.03)
            yield Term(f"{name} by trim", trim, {name: 1}, 0, 0.005)
            yield Term(f"{name} by weather", weather, {name: 1}, 0, 0.05)

    def physics(self, speed: Floats) -> dict[str, Floats]:
        """Each channel's logarithm at these speeds by the textbook exponents alone, without the fitted terms."""
        return {name: level + EXPONENTS[name] * (speed - self.speed) for name, level in self.levels.items()}

    def readings(self, speed: Floats, conditions: Frame | None = None) -> dict[str, Floats]:
        """Each channel's logarithm at these speeds.

        Without `conditions`, the sea is calm and the load is the usual one.
        """
        return self._with_terms(speed, self.terms(speed, conditions or _calm(speed)))

    def by_speed(self, speed: Floats, conditions: Frame | None = None) -> dict[str, Floats]:
        """The part of `readings` that varies with the speed."""
        return self._with_terms(speed, self._speed_terms(speed, conditions or _calm(speed)))

    def _with_terms(self, speed: Floats, terms: Iterable[Term]) -> dict[str, Floats]:
        out, drag = self.physics(speed), np.zeros(len(speed))
        for term in terms:
            size = self.coefficients.get(term.name, term.mean) * term.values
            if term.pattern is self.resistance:
                drag += size
            else:
                for name in term.pattern.keys() & out.keys():
                    out[name] += term.pattern[name] * size
        return {name: value + self.resistance.get(name, 0) * drag for name, value in out.items()}

    def slopes(self, speed: Floats, conditions: Frame | None = None) -> dict[str, Floats]:
        """Each channel's exponent of the speed."""
        slower, faster = (self.by_speed(speed + step, conditions) for step in (-_STEP, _STEP))
        return {name: (faster[name] - slower[name]) / (2 * _STEP) for name in faster}

    def exponent_by_term(self, speed: Floats) -> dict[str, Floats]:
        """What each term of the curve adds to the power's exponent, for a coefficient of 1."""
        slower, faster = (self._curve_terms(speed + step - self.speed) for step in (-_STEP, _STEP))
        return {
            a.name: a.pattern.get(self.main_power, 0) * (b.values - a.values) / (2 * _STEP)
            for a, b in zip(slower, faster, strict=True)
        }

    @property
    def main_power(self) -> str:
        """The channel that stands for power: "power" if the ship measures it, and otherwise "fuel"."""
        return "power" if "power" in self.levels else "fuel"

    def shifted(self, by: Pattern) -> "CleanShip":
        """A copy with these amounts added to the logarithms of its channels."""
        return replace(self, levels={name: level + float(by.get(name, 0)) for name, level in self.levels.items()})


def _calm(speed: Floats) -> Frame:
    return Frame({"load": np.full(len(speed), np.nan)})


def expected_weather(conditions: Frame) -> Floats:
    """The share of the power that the weather takes, by the textbook."""
    sizes = {name: mean or name in ("wind", "waves") for name, (mean, _) in WEATHER.items()}
    parts = (or_zero(conditions[name]) * size for name, size in sizes.items() if size and name in conditions.columns)
    return sum(parts, np.zeros(len(conditions)))


def first_guess(observed: Observations, ship: Ship) -> CleanShip:
    """The clean ship from which the fit starts: textbook exponents through the median readings."""
    rows = observed.rows.take(observed.measured)
    speeds = first_known(rows["log"], rows["ground"])
    middle, (slowest, fastest) = float(np.median(speeds)), np.quantile(speeds, [0.01, 0.99])
    levels = {
        name: float(np.nanmedian(rows[name] - EXPONENTS[name] * (speeds - middle)))
        for name in READINGS
        if name in observed.channels
    }
    levels |= {name: middle for name in ("log", "ground") if name in levels}
    usual_j = np.array([np.nanmedian(rows["j"]) if known(rows["j"]).any() else np.nan])
    spacing = _BEND_SPACING
    while spacing > _CLOSEST_BENDS and fastest - slowest < _FEWEST_BENDS * spacing:
        spacing /= 2
    bends = np.arange(np.ceil(slowest / spacing), fastest / spacing) * spacing
    vessel = ship.config.vessel
    return CleanShip(
        speed=middle,
        load=float(np.log(observed.mean(np.exp(observed.rows["load"]), 1))),
        trim=observed.mean(observed.rows["trim"]),
        bends=bends.tolist(),
        planing=vessel.design_speed_knots * KNOT / (GRAVITY * vessel.length_pp_m) ** 0.5 > _PLANING_FROUDE,
        levels=levels,
        resistance={name: float(np.mean(size)) for name, size in Propeller.at(usual_j, ship).resistance().items()},
        sometimes_unmeasured=[name for name in MEASURED if 0 < rows[f"no.{name}"].mean() < 1],
        coefficients={},
    )
