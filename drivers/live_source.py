"""One live source: stays connected for ever, and hands on what it reads."""

import asyncio
import itertools
import logging
import math
import os
import time
from collections import deque
from collections.abc import Callable, Sequence

from drivers.cancelling import honour_cancellation
from drivers.errors import InputError
from drivers.line_splitting import LineSplitter
from drivers.reading import Report
from drivers.report_batch import ReportBatch
from drivers.settings import Source
from drivers.source_decoding import KEPT_FAULTS, SourceDecoder
from drivers.transports import connect
from drivers.transports.batching import BatchedRead
from drivers.transports.streams import Read

log = logging.getLogger(__name__)

Deliver = Callable[[float, Source, Report], None]
Record = Callable[[float, bytes], None]

MOST_LINES_A_SECOND = 5000
MOST_LINES_AT_ONCE = 2_000_000
"""The largest burst above the rate limit, as in a replay. Each 100 bytes count as at least a line."""
KEPT_LINES = 100
_FLOOD_PAUSE_S = 0.02
_FULL_READ_BYTES = 2048
_RETRY_S = (0.2, 0.5, 1.0)
_MID_LINE_S = 0.1


def cause_of(error: Exception) -> str:
    """A connection error in a few words, for the log and the status page."""
    number = getattr(error, "errno", None)
    if number == 11:
        return "another program has it open"
    return os.strerror(number) if number and number > 1 else str(error) or "no answer"


class LiveSource:
    """Reads one source's port, decodes its lines, and passes each report to `deliver`."""

    def __init__(
        self,
        source: Source,
        shafts: Sequence[str],
        deliver: Deliver,
        now: Callable[[], float] = time.time,
        record: Record | None = None,
        *,
        record_all: Callable[[float, list[bytes]], None] | None = None,
        in_batches: bool = False,
        deliver_batch: Callable[[ReportBatch], None] | None = None,
    ) -> None:
        """`record` gets each line as it came, and `record_all` the lines that came together.

        `deliver_batch` gets the reports of a burst of lines, which then do not go to `deliver`.
        """
        self.source = source
        self.intake = SourceDecoder(source, shafts)
        self.connected = False
        self.error = ""
        """Why the connection is down, until good data comes again."""
        self.outages = 0
        self.dropped = 0
        """How many lines were dropped for exceeding the rate limit."""
        self.active_at = time.monotonic()
        self.latest_lines: deque[tuple[float, bytes]] = deque(maxlen=KEPT_LINES)
        """The latest lines as they came, good or bad, each with its Unix time."""
        self.latest_errors: deque[tuple[float, str]] = deque(maxlen=KEPT_FAULTS)
        """Likewise the latest causes of a bad line or a lost connection."""
        self._deliver, self._now, self._record, self._record_all = deliver, now, record, record_all
        self._deliver_batch = deliver_batch
        self._allowance, self._allowed_at = float(MOST_LINES_AT_ONCE), now()
        self._in_batches, self._flooded = in_batches, -math.inf
        self._last_good: float | None = None
        self._last_bytes: float | None = None

    @property
    def state(self) -> str:
        """One of "connecting", "down", "flooding", "ok", "no_usable_data" and "silent"."""

        def recent(when: float | None) -> bool:
            return when is not None and time.monotonic() - when < self.source.patience_s

        if not self.connected:
            return "down" if self.error else "connecting"
        if time.monotonic() - self._flooded < 5:
            return "flooding"
        return "ok" if recent(self._last_good) else "no_usable_data" if recent(self._last_bytes) else "silent"

    async def run(self) -> None:
        """Read until cancelled, reconnecting after every failure."""
        failures = 0
        while True:
            good, self.active_at = self.intake.counts.good, time.monotonic()
            try:
                await self._session()
            except (OSError, InputError) as error:
                honour_cancellation()
                self._went_down(cause_of(error))
            finally:
                self.connected = False
            failures = 0 if self.intake.counts.good > good else failures + 1
            await asyncio.sleep(_RETRY_S[min(failures, len(_RETRY_S) - 1)])

    async def _session(self) -> None:
        async with connect(self.source, in_batches=self._in_batches) as read:
            self.connected = True
            try:
                async with asyncio.timeout(self.source.patience_s) as silence:
                    await self._listen(read, silence)
            except TimeoutError:
                unchosen = self.source.multicast and not self.source.interface
                hint = " on the default network: set interface to choose another" if unchosen else ""
                raise ConnectionError(f"nothing received for {self.source.patience_s:g} s{hint}") from None

    async def _listen(self, read: Read, silence: asyncio.Timeout) -> None:
        source, timeout_s, opened, postponed = self.source, self.source.patience_s, time.monotonic(), 0.0
        data = await read()
        # A port opened in the middle of "104.2" would read 4.2. NMEA marks its own start.
        unmarked = source.scheme == "serial" and source.protocol not in ("nmea", "modbus")
        splitter = LineSplitter(mid_line=unmarked and time.monotonic() - opened < _MID_LINE_S)
        for reads in itertools.count(1):
            self._last_bytes = self.active_at = received_at = time.monotonic()
            if received_at - postponed > timeout_s / 20:  # a timer for each read would cost more than its lines
                silence.reschedule(asyncio.get_running_loop().time() + 1.05 * timeout_s)
                postponed = received_at
            now, lines = self._now() - (read.late_s if isinstance(read, BatchedRead) else 0), splitter.feed(data)
            if self._within_rate_limit(now, max(len(lines), len(data) / 100, 1)):
                self._record_and_deliver(now, lines)
            else:
                self.dropped, self._flooded = self.dropped + len(lines), received_at
                await asyncio.sleep(_FLOOD_PAUSE_S)
            if len(data) >= _FULL_READ_BYTES or reads % 16 == 0:
                await asyncio.sleep(0)  # a port that floods must not starve the others
            data = await read()

    def _within_rate_limit(self, now: float, lines: float) -> bool:
        """Whether this many lines are within the port's rate limit. If so, they are counted against it."""
        earned = max(now - self._allowed_at, 0) * MOST_LINES_A_SECOND
        self._allowance, self._allowed_at = min(self._allowance + earned, MOST_LINES_AT_ONCE), now
        if lines > self._allowance:
            return False
        self._allowance -= lines
        return True

    def _record_and_deliver(self, now: float, lines: list[bytes]) -> None:
        if self._record_all:
            self._record_all(now, lines)
        if self._record:
            for line in lines:
                self._record(now, line)
        for line in lines[-KEPT_LINES:]:
            self.latest_lines.append((now, line))
        as_batch = self._deliver_batch if self.intake.reads_as_arrays(lines) else None
        batch = self.intake.read_batch(lines, now) if as_batch else None
        reports = [] if as_batch else self.intake.read_all(lines, now)
        while self.intake.faults:
            self.latest_errors.append((now, self.intake.faults.popleft()))
        if not (reports or batch):
            return
        if self.error or self._last_good is None:
            log.info('source "%s": reading from %s', self.source.name, self.source.port)
        self.error, self._last_good = "", self._last_bytes
        if as_batch and batch:
            as_batch(batch)
        for report in reports:
            self._deliver(now, self.source, report)

    def _went_down(self, cause: str) -> None:
        if not self.error:
            self.outages += 1
            log.warning('source "%s": %s: %s; trying again', self.source.name, self.source.port, cause)
        if cause != self.error:
            self.latest_errors.append((self._now(), cause))
        self.error = cause
