"""One live source: stays connected for ever, and hands on what it reads."""

import asyncio
import logging
import os
import time
from collections.abc import Callable, Sequence

from drivers.errors import InputError
from drivers.framing import LineSplitter
from drivers.intake import Intake
from drivers.reading import Report
from drivers.settings import Source
from drivers.transports import connect

log = logging.getLogger(__name__)

Deliver = Callable[[float, Source, Report], None]
Record = Callable[[float, bytes], None]

_RETRY_S = (0.2, 0.5, 1.0)
_MID_LINE_S = 0.1


def cause_of(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == 11:
        return "another program has it open"
    return os.strerror(number) if number and number > 1 else str(error) or "no answer"


class Link:
    def __init__(
        self,
        source: Source,
        shafts: Sequence[str],
        deliver: Deliver,
        now: Callable[[], float] = time.time,
        record: Record | None = None,
    ) -> None:
        self.source = source
        self.intake = Intake(source, shafts)
        self.connected = False
        self.error = ""
        """Why the link is down, until good data comes again."""
        self.outages = 0
        self._deliver, self._now, self._record = deliver, now, record
        self._last_good: float | None = None
        self._last_bytes: float | None = None

    @property
    def state(self) -> str:
        def recent(when: float | None) -> bool:
            return when is not None and time.monotonic() - when < self.source.patience_s

        if not self.connected:
            return "down" if self.error else "connecting"
        return "ok" if recent(self._last_good) else "no_usable_data" if recent(self._last_bytes) else "silent"

    async def run(self) -> None:
        failures = 0
        while True:
            good = self.intake.counts.good
            try:
                await self._session()
            except (OSError, InputError) as error:
                if (task := asyncio.current_task()) and task.cancelling():
                    raise asyncio.CancelledError from None  # the error came from cleaning up
                self._went_down(cause_of(error))
            finally:
                self.connected = False
            failures = 0 if self.intake.counts.good > good else failures + 1
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])

    async def _session(self) -> None:
        source = self.source
        async with connect(source) as read:
            self.connected = True
            opened, splitter = time.monotonic(), None
            while True:
                try:
                    async with asyncio.timeout(source.patience_s):
                        data = await read()
                except TimeoutError:
                    raise ConnectionError(f"nothing received for {source.patience_s:g} s") from None
                self._last_bytes = time.monotonic()
                if splitter is None:
                    # A port opened in the middle of "104.2" would read 4.2. NMEA marks its own start.
                    unmarked = source.scheme == "serial" and source.protocol not in ("nmea", "modbus")
                    splitter = LineSplitter(mid_line=unmarked and self._last_bytes - opened < _MID_LINE_S)
                now = self._now()
                for line in splitter.feed(data):
                    self._hand_on(now, line)
                await asyncio.sleep(0)  # a port that floods must not starve the others

    def _hand_on(self, now: float, line: bytes) -> None:
        if self._record:
            self._record(now, line)
        if (report := self.intake.read(line, now)) is None:
            return
        if self.error or self._last_good is None:
            log.info('source "%s": reading from %s', self.source.name, self.source.port)
        self.error, self._last_good = "", self._last_bytes
        self._deliver(now, self.source, report)

    def _went_down(self, cause: str) -> None:
        if not self.error:
            self.outages += 1
            log.warning('source "%s": %s: %s; trying again', self.source.name, self.source.port, cause)
        self.error = cause
