"""Fuel as it is metered, by mass or volume and as a rate or a running total, to kg/h."""

from collections import Counter, deque
from collections.abc import Container

from drivers.raw_signals import is_volume, unit_after_conversion
from drivers.reading import MISSING, first
from drivers.settings import Source
from drivers.units import converter

_LONGEST_GAP_S = 600
_DENSITIES = (400, 1100)


class Totaliser:
    """Turns a meter's running total into a rate.

    The rate is timed from one step of the counter to another, so a coarse counter gives a smooth rate.
    """

    def __init__(self, wraps_at: float | None, window_s: float) -> None:
        self._wraps_at, self._window = wraps_at, window_s
        self._steps: deque[tuple[float, float]] = deque(maxlen=4096)
        self._last: tuple[float, float] | None = None
        self._counted = self._moved = 0.0

    def per_hour(self, time: float, total: float) -> float:
        """The rate, in the total's unit per hour, after this reading at `time` [s].

        It is MISSING until enough has been counted, and 0 once the counter has stopped.
        """
        before, self._last = self._last, (time, total)
        step = total - before[1] if before and 0 <= time - before[0] <= _LONGEST_GAP_S else MISSING
        if self._wraps_at and step < -0.75 * self._wraps_at:
            step += self._wraps_at
        steps = self._steps
        if not step >= 0:  # the first reading, or a meter that was reset
            steps.clear()
            self._moved = time
            return MISSING
        if step:
            self._counted, self._moved = self._counted + step, time
            steps.append((time, self._counted))
        while len(steps) > 2 and steps[1][0] <= steps[-1][0] - self._window:
            steps.popleft()
        span = steps[-1][0] - steps[0][0] if steps else 0
        if time - self._moved > (3 * max(span / (len(steps) - 1), self._window / 3) if span else 3 * self._window):
            return 0.0
        return 3600 * (steps[-1][1] - steps[0][1]) / span if span >= self._window / 4 else MISSING


class FuelMeters:
    """Replaces the fuel totals, volumes and densities among a line's values with mass flows [kg/h], in place."""

    def __init__(self, source: Source, by_volume: Container[str] = (), impossible: Counter[str] | None = None) -> None:
        """`by_volume` names the signals that arrive with a unit of volume. `impossible` counts impossible densities."""
        self._source, self._stated_by_volume = source, by_volume
        self._impossible = Counter[str]() if impossible is None else impossible
        self._by_volume = {name for name, unit in source.all_units.items() if is_volume(name, unit)}
        self._totalisers: dict[tuple[str, str], Totaliser] = {}
        self._densities: dict[str, float] = {}

    def __call__(self, feed: str, values: dict[str, float], time: float) -> None:
        for name in sorted([name for name in values if "_fuel_" in name]):  # densities come first
            line, _, kind = name.rpartition("_")
            value = values.pop(name)
            if kind == "density":
                if value < _DENSITIES[0] or value > _DENSITIES[1]:
                    self._impossible[name] += 1
                    value = MISSING
                self._densities[line] = value
                continue
            if kind == "total" and value == value:
                value = self._totaliser(feed, name).per_hour(time, value)
            if name in self._by_volume or name in self._stated_by_volume:
                value *= first(self._densities.get(line, MISSING), self._source.fuel.density_of(line) or MISSING)
            values[f"{line}_kgh"] = first(values.get(f"{line}_kgh", MISSING), value)

    def _totaliser(self, feed: str, name: str) -> Totaliser:
        if (feed, name) not in self._totalisers:
            if len(self._totalisers) > 100:
                self._totalisers.clear()
            self._totalisers[feed, name] = Totaliser(self._wraps_at(name), self._source.fuel.window_s)
        return self._totalisers[feed, name]

    def _wraps_at(self, name: str) -> float | None:
        """The total at which the counter rolls over, after unit conversion and scaling, or None.

        By default, an integer register rolls over at the end of its range.
        """
        source, limit = self._source, self._source.fuel.wraps_at
        for register in source.registers:
            if register.channel == name:
                full = 2 ** (16 * register.words) * register.scale if "int" in register.type else None
                limit = register.wraps_at or limit or full
        if limit and (unit := source.all_units.get(name)):
            limit = float(converter(unit, unit_after_conversion(name, unit))(limit))
        return limit and limit * source.scale.get(name, 1)
