"""One live source: stays connected for ever, and hands on what it reads."""

import asyncio
import logging
import os
import time
from collections.abc import Callable, Sequence

from drivers.framing import LineSplitter
from drivers.intake import Intake
from drivers.reading import Report
from drivers.settings import Source
from drivers.transports import connect, is_serial

log = logging.getLogger(__name__)

Deliver = Callable[[Source, Report], None]

_RETRY_S = (0.2, 0.5, 1.0)
_MID_LINE_S = 0.1


class Link:
    def __init__(self, source: Source, shafts: Sequence[str], deliver: Deliver) -> None:
        self.source = source
        self.intake = Intake(source, shafts)
        self.connected = False
        self.error = ""
        """Why the link is down, until good data comes again."""
        self.outages = 0
        self._deliver = deliver
        self._last_good: float | None = None

    @property
    def state(self) -> str:
        if not self.connected:
            return "down" if self.error else "connecting"
        if self._last_good is not None and time.monotonic() - self._last_good < self.source.quiet_s:
            return "ok"
        return "no_usable_data" if self.intake.counts.bad or self.intake.counts.unused else "silent"

    async def run(self) -> None:
        failures = 0
        while True:
            good = self.intake.counts.good
            try:
                await self._session()
            except OSError as error:
                self._went_down(os.strerror(error.errno) if error.errno and error.errno > 0 else str(error))
            finally:
                self.connected = False
            failures = 0 if self.intake.counts.good > good else failures + 1
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])

    async def _session(self) -> None:
        async with connect(self.source) as read:
            self.connected = True
            opened, splitter = time.monotonic(), None
            while True:
                try:
                    async with asyncio.timeout(self.source.quiet_s):
                        data = await read()
                except TimeoutError:
                    raise ConnectionError(f"nothing received for {self.source.quiet_s:g} s") from None
                if splitter is None:
                    # A port opened in the middle of "104.2" would read 4.2. NMEA marks its own start.
                    unmarked = is_serial(self.source) and self.source.protocol != "nmea"
                    splitter = LineSplitter(mid_line=unmarked and time.monotonic() - opened < _MID_LINE_S)
                for line in splitter.feed(data):
                    self._hand_on(self.intake.read(line))
                await asyncio.sleep(0)  # a port that floods must not starve the others

    def _hand_on(self, report: Report | None) -> None:
        if report is None:
            return
        if self.error or self._last_good is None:
            log.info('source "%s": reading from %s', self.source.name, self.source.port)
        self.error, self._last_good = "", time.monotonic()
        self._deliver(self.source, report)

    def _went_down(self, cause: str) -> None:
        if not self.error:
            self.outages += 1
            log.warning('source "%s": %s: %s; trying again', self.source.name, self.source.port, cause)
        self.error = cause
