"""The streaming half of ISO 19030-2: ten-minute blocks, their filters, and the wind correction."""

import numpy as np

from drivers.block import Block
from drivers.channels import Floats, Indices, Mask, channel
from drivers.units import KNOT
from monitor.config import Ship
from monitor.physics import wind
from monitor.physics.quantiles import normal_quantile
from monitor.physics.resistance import deep_water
from monitor.pipeline.frame import (
    Array,
    Frame,
    carried_on,
    first_known,
    first_that_holds,
    known,
    or_zero,
    rough_radians,
    turn,
    unit_vectors,
)
from monitor.pipeline.normalise.calibration import calibrated
from monitor.pipeline.normalise.fuel_grades import with_fuel_as_energy
from monitor.pipeline.normalise.propulsion import power_from_fuel
from monitor.pipeline.sampling.row_intervals import SHORTEST_MEAN_S, interval_of

BLOCK_S = 600
_DEVIATIONS = {"rpm": 3, "stw_knots": 0.5, "sog_knots": 0.5, "rudder_deg": 1}
_LEAST_SHARE = 0.5
"""The share of its samples that a block must keep. The standard sets none."""
_TRUE_WIND, _RUDDER, _WATER_TEMP = 7.9, 5, 2
_SCREENED = ("stw_knots", "sog_knots", "heading_deg", "rudder_deg", "wind_rel_speed_ms", "wind_rel_dir_deg")


class _ByBlock:
    """Statistics of the rows in each block. `numbers` has each row's block, rising from 0."""

    def __init__(self, numbers: Indices) -> None:
        self.numbers, self._edges = numbers, numbers.searchsorted(np.arange(numbers[-1] + 2))
        self._sizes = np.diff(self._edges)

    def by_row(self, of_blocks: Array) -> Array:
        return of_blocks.repeat(self._sizes)

    def count(self, rows: Mask) -> Indices:
        return self._sizes if rows.all() else np.diff(np.flatnonzero(rows).searchsorted(self._edges))

    def mean(self, values: Floats, keep: Mask) -> Floats:
        """The mean of the values that are kept and known."""
        if keep.all():
            mean = np.add.reduceat(values, self._edges[:-1], dtype=float) / self._sizes
            if known(mean).all():
                return mean
        count = self.count(keep := keep & known(values))
        total = np.add.reduceat(np.where(keep, values, 0), self._edges[:-1], dtype=float)
        return total / np.where(count > 0, count, np.nan)

    def offsets(self, values: Floats, keep: Mask, *, angle: bool = False) -> Floats:
        """Each value's difference from the mean of the kept values in its block."""
        if not angle:
            return values - self.by_row(self.mean(values, keep))
        radians = rough_radians(values)
        centre = np.arctan2(self.mean(np.sin(radians), keep), self.mean(np.cos(radians), keep))
        return turn(values - self.by_row(np.degrees(centre)))


def chauvenet(values: Floats, block: Indices, *, angle: bool = False) -> Mask:
    """Which samples are outliers in their block (Annex I). A constant signal has none."""
    blocks, everything = _ByBlock(block), known(values)
    offsets = np.abs(blocks.offsets(values, everything, angle=angle))
    sigma = np.sqrt(blocks.mean(offsets**2, everything))
    # Where the count times erfc(offset / σ√2) falls under a half.
    sigmas = np.maximum(-normal_quantile(0.25 / np.maximum(blocks.count(everything), 1)), 1)
    return offsets > blocks.by_row(np.where(sigma > 1e-9, sigma * sigmas, np.inf))


class IsoBlocks:
    """Cuts a stream of samples into ten-minute blocks by the clock, each with a status and mean speed and power.

    Rows that are means already each stand for a block, and cannot be validated.
    """

    def __init__(self, ship: Ship, interval: float = 1, memory: dict[str, float] | None = None) -> None:
        self._ship, self._interval = ship, interval
        self._waiting = Block.of([])
        self.memory = memory or {}
        """The last value of each channel that has had one."""

    @property
    def waiting(self) -> int:
        """How many of the samples pushed so far are in no block yet."""
        return len(self._waiting)

    def push(self, block: Block) -> Frame:
        """The blocks that these samples complete."""
        if (interval := interval_of(block, self._interval)) != self._interval:
            last = self.finish()
            self._interval = interval
            return Frame.join([last, self.push(block)])
        config = self._ship.config
        used = {name: values for name, values in block.columns.items() if name not in config.sensors.ignore}
        used = with_fuel_as_energy(calibrated(used, block.time, config.calibration), block.time, config)
        rows = Block.join([self._waiting, Block(block.time, used)])
        changes = np.flatnonzero(np.diff(self._slots(rows)))
        cut = changes[-1] + 1 if len(changes) else 0
        self._waiting = rows[np.arange(cut, len(rows))]
        return self._blocks(rows[:cut])

    def finish(self) -> Frame:
        """The last block, from the samples that are still waiting."""
        rows, self._waiting = self._waiting, Block.of([])
        return self._blocks(rows)

    def _slots(self, rows: Block) -> Floats:
        return np.floor(rows.time / BLOCK_S) * BLOCK_S if self._interval < SHORTEST_MEAN_S else rows.time

    def _blocks(self, rows: Block) -> Frame:
        if not len(rows):
            return Frame()
        slots = self._slots(rows)
        new = np.diff(slots, prepend=np.nan) != 0
        block, starts = _ByBlock(np.cumsum(new) - 1), slots[new]
        self._rows, self._block, self._before = rows, block, dict(self.memory)
        for name, values in rows.columns.items():
            if len(given := values if values[-1] == values[-1] else values[known(values)]):
                self.memory[name] = float(given[-1])
        speed = np.where(self._has("stw_knots"), rows.column("stw_knots"), rows.column("sog_knots")) * KNOT
        power = self._delivered()
        usable = known(speed) & known(power)
        failures: list[tuple[str, Mask]] = []
        if self._interval < SHORTEST_MEAN_S:
            usable &= ~chauvenet(power, block.numbers)
            usable, failures = self._screen(usable)
        forward, aft = self._last_known("draught_fwd_m"), self._last_known("draught_aft_m")
        amidships = self._last_known("draught_mid_m")
        draught = first_known((forward + aft) / 2, amidships, self._ship.config.vessel.draught_m)
        true_wind, corrected = self._wind_corrected(power, speed, draught)
        for name, broken in self._conditions(speed, draught, true_wind, corrected).items():
            usable = usable & ~broken
            failures.append((name, block.count(usable) == 0))
        return Frame(
            {
                "start": starts,
                "end": starts + (BLOCK_S if self._interval < SHORTEST_MEAN_S else self._interval),
                "status": first_that_holds(len(starts), failures, "valid"),
                "samples": 1.0 * block.count(usable),
                "stw_knots": block.mean(speed, usable) / KNOT,
                "power_kw": block.mean(corrected, usable) / 1000,
                "trim_m": block.mean(aft - forward, usable),
            }
        )

    def _has(self, name: str) -> Mask:
        """For each row, whether the channel has had a value by then."""
        if name in self._before or name not in self._rows.columns:
            return np.full(len(self._rows), name in self._before)
        return np.logical_or.accumulate(known(self._rows.columns[name]))

    def _last_known(self, name: str) -> Floats:
        """For each row, the channel's latest value, which may come from an earlier block."""
        before, values = self._before.get(name, np.nan), self._rows.columns.get(name)
        if values is None:
            return np.full(len(self._rows), before)
        return values if known(values).all() else carried_on(np.append(before, values))[1:]

    def _delivered(self) -> Floats:
        """Delivered power [W] in each row, from the shaft meters or else from fuel flow."""
        config, column = self._ship.config, self._rows.column
        measured = fuel = np.zeros(len(self._rows))
        metered = np.ones(len(self._rows), dtype=bool)
        for name in config.shaft_names:
            by_torque = np.abs(2 * np.pi * column(f"{name}_rpm") / 60 * column(f"{name}_torque_knm"))
            measured = measured + 1000 * first_known(by_torque, np.abs(column(f"{name}_power_kw")))
            metered &= self._has(f"{name}_torque_knm") | self._has(f"{name}_power_kw")
            returned = np.where(self._has(f"{name}_fuel_return_kgh"), column(f"{name}_fuel_return_kgh"), 0)
            fuel = fuel + column(f"{name}_fuel_supply_kgh") - returned
        return np.where(metered, measured, power_from_fuel(fuel, config)) * config.vessel.shaft_efficiency

    def _screen(self, usable: Mask) -> tuple[Mask, list[tuple[str, Mask]]]:
        """The rows that are still usable, and for each reason the blocks that fail (Annexes I and J).

        An outlier in any channel drops its whole row, and too much scatter after that its whole block.
        """
        rows, block = self._rows, self._block
        names = [n for n in (*_SCREENED, *(f"{s}_rpm" for s in self._ship.config.shaft_names)) if n in rows.columns]
        for name in names:
            usable = usable & ~chauvenet(rows.columns[name], block.numbers, angle=channel(name).circle == "compass")
        failures = [("incomplete", block.count(usable) < _LEAST_SHARE * BLOCK_S / self._interval)]
        for name in names:
            if limit := _DEVIATIONS.get("rpm" if name.endswith("_rpm") else name):
                offsets = block.offsets(rows.columns[name], usable)
                failures.append(("validation", block.mean(offsets**2, usable) > limit**2))
        return usable & ~block.by_row(np.any([failed for _, failed in failures], axis=0)), failures

    def _wind_corrected(self, power: Floats, speed: Floats, draught: Floats) -> tuple[Floats, Floats]:
        """The true wind at the reference height, and the power less the wind's part (Annexes E and G)."""
        ship, vessel, column = self._ship, self._ship.config.vessel, self._rows.column
        if not self._rows.columns.keys() & {"wind_rel_speed_ms", "wind_true_speed_ms"}:
            return np.full(len(power), np.nan), power
        emergence = vessel.draught_m - draught
        area = np.maximum(ship.wind_area + vessel.beam_m * emergence, 1)
        height = (
            ship.wind_area * (ship.config.wind.reference_height_m + emergence) + vessel.beam_m * emergence**2 / 2
        ) / area
        ground = first_known(column("sog_knots") * KNOT, speed)
        felt: Array = column("wind_rel_speed_ms") * unit_vectors(column("wind_rel_dir_deg")) - ground
        felt *= (np.maximum(height, 1) / np.maximum(ship.anemometer_height + emergence, 1)) ** (1 / 7)
        true = felt
        if "wind_true_speed_ms" in self._rows.columns and np.isnan(felt).any():
            off_bow = np.radians(column("wind_true_dir_deg") - column("heading_deg"))
            true = first_known(felt, wind.vector(column("wind_true_speed_ms"), off_bow))
        density = wind.air_density(
            first_known(self._last_known("air_temp_c"), 15.0),
            100 * first_known(self._last_known("air_pressure_hpa"), 1013.25),
        )
        resistance = wind.added_resistance(true + ground, ground, area, ship.cx, density)
        corrected = power - or_zero(resistance) * ground / vessel.propulsive_efficiency
        return first_known(np.abs(true), column("wind_true_speed_ms")), corrected

    def _conditions(self, speed: Floats, draught: Floats, true_wind: Floats, power: Floats) -> dict[str, Mask]:
        """For each reference condition, the rows that break it.

        A sensor that the ship has must show that its condition holds: a missing depth does not count as deep water.
        """
        ship, column, sensors = self._ship, self._rows.column, self._ship.config.sensors
        lost = (column("bottom_lost") > 0) | sensors.blank_depth_is_deep
        below_hull = (
            self._last_known("depth_below_hull") > 0
            if sensors.depth_from == "auto"
            else sensors.depth_from != "surface"
        )
        depth = np.where(lost, self._last_known("depth_m"), column("depth_m")) + draught * below_hull
        deep = depth > deep_water(ship.config.vessel.beam_m, draught, speed)
        return {
            "speed": ~(speed >= ship.min_speed) | ~(power > 0),
            "hours_underway": column("hours_underway") < 0.8 * min(self._interval / 3600, 24),
            "water_temp": self._last_known("water_temp_c") <= _WATER_TEMP,
            "wind": (self._has("wind_rel_speed_ms") | self._has("wind_true_speed_ms")) & ~(true_wind <= _TRUE_WIND),
            "depth": self._has("depth_m") & ~deep,
            "rudder": self._has("rudder_deg") & ~(np.abs(column("rudder_deg")) < _RUDDER),
        }
