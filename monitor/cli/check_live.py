"""hullwatch check --live"""

import asyncio
import logging
import time

from drivers.channels import in_order
from drivers.live_source import LiveSource
from monitor.cli.status import daemon_status, sample_lines, source_lines
from monitor.config import Ship
from monitor.daemon.health.checks import source_health
from monitor.insight.available_kpis import available_kpis
from monitor.outputs.records import Record
from monitor.pipeline.sampling.sampler import Sampler
from monitor.store import Store


async def _listen(ship: Ship, seconds: float) -> Record:
    """Read the ports for this long, and return their health as `sources` and the last values as `sample`."""
    sources = [source for source in ship.config.source if source.port]
    sampler = Sampler(sources)
    links = [LiveSource(source, ship.config.shaft_names, sampler.add) for source in sources]
    tasks = [asyncio.create_task(link.run()) for link in links]
    await asyncio.sleep(seconds)
    health = {link.source.name: source_health(link) for link in links}
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
    sampler.advance(time.time() + 1)
    latest = {name: value for _, values in sampler.take() for name, value in values.items()}
    return {"sources": health, "sample": {name: latest[name] for name in in_order(latest)}}


def check_live(ship: Ship, seconds: float) -> None:
    """Print what the ports deliver and which KPIs that allows. A running daemon's status is used if there is one."""
    status, entered = None, set()
    if ship.config.store.path.exists():
        with Store.of(ship.config, read_only=True) as store:
            status, entered = daemon_status(store), {entry.channel for entry in store.logbook.entries()}
    if status and status["state"] != "offline":
        print("\nThe daemon has the ports, and this is what it hears:")
    else:
        print(f"\nListening for {seconds:g} s:")
        logging.disable(logging.WARNING)
        status = asyncio.run(_listen(ship, seconds))
    latest = status["sample"] or {}
    print(*source_lines(status["sources"]), "\nChannels:", *(list(sample_lines(latest)) or ["  none"]), sep="\n")
    print("\nWith these, the ship gets:")
    for what, available, how in available_kpis({*latest, *entered} - set(ship.config.sensors.ignore), ship):
        print(f"  {'yes' if available else 'NO':<5}{what:<20}{how}".rstrip())
