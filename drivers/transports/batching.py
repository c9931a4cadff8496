"""Reads a slow stream once a second. Waking up for a line costs several times as much as decoding it."""

import asyncio
import math
import os
import time
from collections.abc import Awaitable, Callable

from drivers.settings import Source

BEAT_S = 1.0
_EARLY_S = 0.02
"""A batch is read just before a second ends, so that lines still count for the second in which they came."""
_BAUD_FOR_A_BEAT = 19_200
"""Up to this rate, one beat's bytes fill under half of a serial driver's 4 kB. Up to twice it, half a beat's do."""
_LEAST_PATIENCE_S = 2
_BUSY_BYTES_A_SECOND = 4096
_FULL_READ_BYTES, _MOST_BYTES = 1024, 1 << 16


def may_wait(source: Source) -> bool:
    """Whether the source may be read in batches.

    A fast serial port may not, nor one that a wait would show as silent. Nor may wave ranges and fuel totals, which are
    timed by their arrival.
    """
    timed = any(name == "wave_range_m" or name.endswith("_total") for name in source.filled)
    fast = source.scheme == "serial" and source.baud > 2 * _BAUD_FOR_A_BEAT
    return not (timed or fast or source.patience_s < _LEAST_PATIENCE_S)


class BatchedRead:
    """A version of `read` that lets bytes gather for up to `BEAT_S` seconds. A busy stream is read as it comes."""

    def __init__(self, read: Callable[[], Awaitable[bytes]], transport: asyncio.ReadTransport) -> None:
        self._read, self._transport, serial = read, transport, transport.get_extra_info("serial")
        self._port = serial or transport.get_extra_info("socket")
        self._beat_s = BEAT_S / 2 if serial and serial.baudrate > _BAUD_FOR_A_BEAT else BEAT_S
        self._recent, self._read_at, self._gathering = 0.0, time.monotonic(), False
        self.late_s = 0.0
        """How long after its time the last batch was read. It belongs to the second in which it was due."""

    async def __call__(self) -> bytes:
        data = await self._next_batch() if self._gathering else b""
        if not data:
            self._gather(False)
            data, self.late_s = await self._read(), 0.0
        now = time.monotonic()
        self._recent, self._read_at = self._recent * math.exp(self._read_at - now) + len(data), now
        is_drained = self._gathering or len(data) < _FULL_READ_BYTES
        # Decided at once, so that no byte waits in the stream's buffer while later ones are read past it.
        self._gather(is_drained and self._recent < _BUSY_BYTES_A_SECOND)
        return data

    def _gather(self, wanted: bool) -> None:
        if wanted != self._gathering and not self._transport.is_closing():
            (self._transport.pause_reading if wanted else self._transport.resume_reading)()
            self._gathering = wanted

    async def _next_batch(self) -> bytes:
        """What the system holds at the next beat. If that is nothing, the transport has to wait or find the fault."""
        wait = self._beat_s - (time.time() + _EARLY_S) % self._beat_s
        due = time.monotonic() + wait
        await asyncio.sleep(wait)
        self.late_s = late if 0 < (late := time.monotonic() - due) < self._beat_s / 2 else 0.0
        if os.name != "posix" or self._transport.is_closing():
            return b""
        try:
            return os.read(self._port.fileno(), _MOST_BYTES)
        except OSError:
            return b""


batched = BatchedRead
"""Its released name."""
