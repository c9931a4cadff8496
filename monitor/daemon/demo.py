"""The real daemon, reading a simulated ship through its real drivers."""

import asyncio
import socket
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import tomli_w

from drivers.errors import InputError
from drivers.units import DAY
from monitor.analysis.stored.verdict import fresh_verdict
from monitor.config import Ship, load_config
from monitor.config.outputs import Web
from monitor.daemon.daemon import Daemon
from monitor.daemon.signals import stop_on_signals
from monitor.daemon.simulated_ports import SimulatedPort, play
from monitor.daemon.timekeeping.clock import SteppedClock
from monitor.outputs.files import writing
from monitor.outputs.text.verdict import percent, verdict
from monitor.pipeline.frame import known
from monitor.pipeline.times import iso_date
from monitor.simulate import demo_ship, instrument_output
from monitor.store import Store
from monitor.web.browser import open_in_browser

_DAYS_A_SECOND = 6
_DAYS_A_LINE = 6
_DAYS_A_VERDICT = 18
"""How often a verdict is forced. The daemon waits seconds between its own, which here would leave them out of date."""


def _write_config(path: Path, first_midnight: float, bridge: str, shaft: str, port: int) -> None:
    if path.exists() or path.with_name("hullwatch.db").exists():
        raise InputError(f"{path.parent}: already holds a config or a store. Give the demo a new folder.")

    def day(number: int) -> datetime:
        return datetime.fromtimestamp(first_midnight + number * DAY, UTC)

    config = demo_ship.SHIP.config() | {
        "store": {"raw_days": 0},
        "web": {"port": port},
        "profile": {"idle_pct": 70},
        "prices": {"hull_cleaning": 2000, "propeller_polish": 400},
        "steady": {"max_period_s": 70},
        "reference": {"start": day(0), "end": day(demo_ship.CLEAN_DAYS)},
        "event": [{"date": day(demo_ship.CLEANED_ON_DAY), "kind": "hull_cleaning"}],
        "source": instrument_output.sources(demo_ship.SHIP.shafts, bridge, shaft),
    }
    with writing(path) as file:
        tomli_w.dump(config, file)


class _Playback:
    """Plays the simulated ship to the daemon, and prints what it finds beside the truth."""

    def __init__(self, daemon: Daemon, clock: SteppedClock, ports: tuple[SimulatedPort, SimulatedPort]) -> None:
        self._daemon, self._clock, self._ports = daemon, clock, ports
        self._truth: dict[float, float] = {}

    async def run(self, first_midnight: float) -> None:
        print(f"It makes a short run each day, at {_DAYS_A_SECOND} days a second. Its instruments come in over TCP.\n")
        print(f"{'day':>4}  {'date':<10}  {'speed':>8}  {'power':>7}  {'p_k (extra power)':>17}  {'planted':>8}")
        began = time.monotonic()
        for run in demo_ship.history(first_midnight):
            await self._play_run(run, live=False)
            if run.day % _DAYS_A_LINE == _DAYS_A_LINE - 1:
                self._print_latest(first_midnight)
            if run.day % _DAYS_A_VERDICT == _DAYS_A_VERDICT - 1 or run.day == demo_ship.DAYS - 1:
                await asyncio.to_thread(self._daemon.analyst.update, at_once=True)
            if run.day == demo_ship.CLEANED_ON_DAY:
                print("      The hull and propellers are cleaned.")
            await asyncio.sleep(began + run.day / _DAYS_A_SECOND - time.monotonic())
        print("\nThe boat has reached today, and sails on in real time. Ctrl-C ends the demo.")
        while True:
            await self._play_run(demo_ship.live_run(max(time.time(), self._clock.time + 1)), live=True)

    async def _play_run(self, run: demo_ship.Run, *, live: bool) -> None:
        self._truth[run.samples.time[0] // DAY] = run.true_p_k
        for now, values in run.samples.samples():
            if live:
                await asyncio.sleep(now - time.time())
            self._clock.time = now
            lines = (
                instrument_output.bridge_lines(now, values),
                instrument_output.shaft_line(values, demo_ship.SHIP.shafts),
            )
            await play(list(zip(self._ports, self._daemon.links, lines, strict=True)))

    def _print_latest(self, first_midnight: float) -> None:
        periods = self._daemon.store.periods
        recent = periods.results(after=max(periods.last_id() - 3 * _DAYS_A_LINE, 0))
        for wanted in ("p_k", "power_norm_kw"):
            if rows := list(recent.take(known(recent[wanted])).rows()):
                row = rows[-1]
                day, measured = (
                    row["start"] // DAY,
                    percent(row["p_k"]) if "p_k" in row else "not yet known",
                )
                print(
                    f"{day - first_midnight // DAY + 1:>4.0f}  {iso_date(row['start'])}  {row['stw_knots']:>5.1f} kn  "
                    f"{row['power_kw']:>4.0f} kW{measured:>19}  {percent(self._truth[day]):>8}"
                )
                return


def _port_if_free(port: int) -> int:
    """This port if it is free, and otherwise 0, which stands for any."""
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return 0
    return port


async def run_demo(folder: Path, deadline: float | None, port: int | None = None, *, browser: bool = False) -> None:
    """Run the demo, with its config and store in `folder`, until Ctrl-C or the `deadline` [monotonic s].

    Without a `port`, the page takes the usual one if that is free, and otherwise any.
    """
    first_midnight = (time.time() // DAY - demo_ship.DAYS) * DAY
    async with SimulatedPort().serving() as bridge, SimulatedPort().serving() as shaft:
        port = _port_if_free(Web().port) if port is None else port
        _write_config(folder / "config.toml", first_midnight, bridge.address, shaft.address, port)
        config, clock = load_config(folder / "config.toml"), SteppedClock(first_midnight)
        with Store.of(config, recording=True) as store:
            daemon = Daemon(config, store, clock)
            stop_on_signals(daemon.stopping)
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(daemon.run())
                while daemon.page and not (daemon.page.url or daemon.page.error):  # noqa: ASYNC110 - a turn or two
                    await asyncio.sleep(0.01)
                if daemon.page and daemon.page.url:
                    print(f"Its page is at {daemon.page.url}")
                    if browser:
                        open_in_browser(daemon.page.url)
                playback = tasks.create_task(_Playback(daemon, clock, (bridge, shaft)).run(first_midnight))
                with suppress(TimeoutError):
                    await asyncio.wait_for(daemon.stopping.wait(), deadline and deadline - time.monotonic())
                playback.cancel()
                daemon.stopping.set()
            print("\n" + verdict(fresh_verdict(store, Ship(config))))
