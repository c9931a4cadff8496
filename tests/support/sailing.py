"""The real daemon on a clock that runs as fast as it can take samples."""

import asyncio
from contextlib import asynccontextmanager
from itertools import islice

from drivers.block import Block
from drivers.reading import Report
from drivers.settings import Source
from monitor.config import load_config
from monitor.daemon.daemon import Daemon
from monitor.daemon.timekeeping.clock import SteppedClock
from monitor.store import Store
from tests.support.build import T0
from tests.support.servers import eventually

_PLAYED = Source(name="played", port="none")


class Sailing(SteppedClock):
    """Each of the daemon's beats plays `stride` seconds to it. `wrong_by` is the error of the computer's clock."""

    is_set_on_purpose = False

    def __init__(self, time=T0, stride=1, wrong_by=0):
        super().__init__(time)
        self.stride, self.wrong_by = stride, wrong_by
        self.daemon, self._plan, self._idle = None, iter(()), True

    def now(self):
        return self.time + self.wrong_by

    async def tick(self, now=None):
        seconds = list(islice(self._plan, self.stride))
        recording, self._idle = self.daemon.recording, not seconds
        for self.time, values in seconds:
            recording.deliver(recording.timekeeper.now(), _PLAYED, Report("all", 0, dict(values)))
        self.time += bool(seconds)
        await asyncio.sleep(0 if seconds else 0.02)

    async def sail(self, samples, patience=250):
        """Returns once the daemon has dealt with them all."""
        self._plan, self._idle = iter(samples), False
        await eventually(lambda: self._idle, patience)


@asynccontextmanager
async def sailing(config, clock):
    settings = load_config(config)
    with Store.of(settings, recording=True) as store:
        clock.daemon = daemon = Daemon(settings, store, clock)
        task = asyncio.create_task(daemon.run())
        try:
            yield daemon
        finally:
            daemon.stopping.set()
            await task


def alerts_of(daemon):
    return {(alert["code"], alert["subject"]): alert["message"] for alert in daemon.board.status()["alerts"]}


def stored(folder):
    with Store(folder / "hullwatch.db") as store:
        return Block.join(list(store.samples.blocks()))
