"""Ships with planted fouling that made a short run on each day up to today, recorded as the daemon would."""

import time
from contextlib import asynccontextmanager
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np

from drivers.block import Block
from drivers.units import DAY
from monitor.analysis.stored.settings_in_use import SettingsInUse
from monitor.config import Ship, parse_config
from monitor.daemon.daemon import Daemon
from monitor.daemon.recording.period_recorder import PeriodRecorder
from monitor.daemon.simulated_ports import SimulatedPort, play
from monitor.daemon.timekeeping.clock import SteppedClock
from monitor.daemon.verdict_updater import VerdictUpdater
from monitor.simulate import instrument_output as wire
from monitor.simulate.motion import sail, true_kpis
from monitor.simulate.sensor_readings import measure
from monitor.simulate.ships import BOAT, SimulatedShip
from monitor.simulate.voyage import passage
from monitor.store import Store
from tests.support.servers import eventually, running

DAYS, CLEAN_DAYS, RUN_S = 70, 12, 180
IN_PORT = 45
"""Days ago."""
NOW = time.time() // 1
MIDNIGHT = NOW // DAY * DAY


def date(days_ago):
    return datetime.fromtimestamp(MIDNIGHT - days_ago * DAY, UTC)


@dataclass
class Vessel:
    name: str
    friction: float
    """What fouling has added to C_F by today, or would have without a cleaning."""
    ship: SimulatedShip = BOAT
    cleaned: int | None = None
    """How many days ago. So are the next two, which last from then on."""
    idle: int = 0
    without_thrust: int = 0
    more: dict = field(default_factory=dict)

    def settings(self, **more):
        document = self.ship.config()
        document["vessel"]["name"] = self.name
        document["steady"] = {"bin_s": 30, "max_period_s": 60}
        document["reference"] = {"start": date(DAYS), "end": date(DAYS - CLEAN_DAYS)}
        document["event"] = [{"date": date(self.cleaned), "kind": "hull_cleaning"}] if self.cleaned else []
        return document | self.more | more

    def _sailed(self, ago, start=None):
        rng = np.random.default_rng([ago, *self.name.encode()])
        seconds = (start or MIDNIGHT - ago * DAY + 9 * 3600) + np.arange(RUN_S, dtype=float)
        began = self.cleaned if self.cleaned and ago <= self.cleaned else DAYS - CLEAN_DAYS
        fouling = np.full(RUN_S, self.friction * max(began - ago, 0) / (DAYS - CLEAN_DAYS))
        throttle = 0.7 + 0.28 * (0.618 * ago % 1)
        at_sea = passage(self.ship, rng, seconds, np.zeros(RUN_S, dtype=int), speeds=(throttle, throttle))
        fair = {name: 0.3 * getattr(at_sea, name) for name in ("wind", "wave_height", "current")}
        at_sea = replace(at_sea, hull_fouling=fouling, blade_fouling=10 * fouling, **fair)
        return at_sea, sail(self.ship, at_sea), rng

    def planted(self):
        """Yesterday's true p_k."""
        at_sea, motion, _ = self._sailed(1)
        return float(np.median(true_kpis(self.ship, at_sea, motion.speed)["p_k"]))

    def run(self, ago, start=None):
        block = measure(self.ship, *self._sailed(ago, start))
        columns = block.columns
        if ago <= self.idle > 0 or ago == IN_PORT:
            moving = ("_knots", "_rpm", "_knm", "_kn")
            columns = {name: values * (not name.endswith(moving)) for name, values in columns.items()}
        if ago <= self.without_thrust > 0:
            columns = {name: values for name, values in columns.items() if "thrust" not in name}
        return Block(block.time, columns)

    def record(self, store, verdicts):
        """Up to each of these days ago in turn, on which the trends are worked out."""
        method = SettingsInUse(store, Ship(parse_config(self.settings())))
        recorder, analyst = PeriodRecorder(store, method), VerdictUpdater(store, method, now=store.samples.last_time)
        for done, until in pairwise((DAYS + 1, *verdicts)):
            store.samples.add(block := Block.join([self.run(ago) for ago in range(done - 1, until - 1, -1)]))
            recorder.segment(block, block.time[-1] + 3600)
            analyst.update(at_once=True)
        return analyst

    @asynccontextmanager
    async def under_way(self, store, **outputs):
        """The real daemon. Yields a function that plays it the next seconds of a run that began 100 s ago."""
        block = self.run(0, NOW - 100)
        rows, shafts = iter(block.samples()), self.ship.shafts
        async with (
            SimulatedPort().serving() as bridge,
            SimulatedPort().serving() as shaft,
            SimulatedPort().serving() as rest,
        ):
            shaft_kw = (
                np.median(block.column(f"{shafts[0]}_torque_knm") * block.column(f"{shafts[0]}_rpm")) * np.pi / 30
            )
            others = {f"{shafts[0]}_power_kw": round(shaft_kw), f"{shafts[0]}_fuel_supply_kgh": round(0.2 * shaft_kw)}
            others |= {"draught_fwd_m": self.ship.draught, "draught_aft_m": self.ship.draught, "air_temp_c": 18}
            pattern = ",".join(rf"(?P<{name}>[\d.]+)" for name in others)
            sources = wire.sources(shafts, bridge.address, shaft.address)
            sources.append({"name": "engine room", "port": rest.address, "protocol": "lines", "pattern": pattern})
            config = parse_config(self.settings(source=sources, store={"raw_days": 0}, **outputs))
            daemon = Daemon(config, store, clock := SteppedClock(block.time[0]))

            async def sail_on(seconds):
                for _ in range(seconds):
                    clock.time, values = next(rows)
                    lines = [wire.bridge_lines(clock.time, values), wire.shaft_line(values, shafts)]
                    lines.append(",".join(map(str, others.values())).encode() + b"\r\n")
                    await play(list(zip((bridge, shaft, rest), daemon.links, lines, strict=True)))
                return clock.time

            async with running(daemon.run()) as task:
                yield sail_on
                daemon.stopping.set()
                await task


def store_of(folder, vessel):
    return Store(folder / f"{vessel.name}.db", recording=True)


async def deliver(output):
    """Runs an output until its server has taken everything."""
    async with running(output.run()):
        await eventually(lambda: output.connected and not any(output.health()["waiting"].values()))
