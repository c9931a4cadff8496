"""Reads a slow stream twice a second. Waking up for a line costs several times as much as decoding it."""

import asyncio
import math
import time
from collections.abc import Awaitable, Callable

from drivers.settings import Source

BEAT_S = 0.5
_EARLY_S = 0.02
"""A batch is read just before a second ends, so that lines still count for the second in which they came."""
_FASTEST_BAUD = 38_400
"""Up to this rate, one batch fills under half of a serial driver's 4 kB."""
_BUSY_BYTES_A_SECOND = 4096
_FULL_READ_BYTES = 1024


def may_wait(source: Source) -> bool:
    """Whether the source may be read in batches.

    A fast serial port may not, nor may wave ranges and fuel totals, which are timed by their arrival.
    """
    timed = any(name == "wave_range_m" or name.endswith("_total") for name in source.filled)
    return not timed and (source.scheme != "serial" or source.baud <= _FASTEST_BAUD)


def batched(read: Callable[[], Awaitable[bytes]], transport: asyncio.ReadTransport) -> Callable[[], Awaitable[bytes]]:
    """A version of `read` that lets bytes gather for up to `BEAT_S` seconds. A busy stream is read as it comes."""
    recent, read_at, drained = 0.0, time.monotonic(), False

    async def read_batch() -> bytes:
        nonlocal recent, read_at, drained
        if drained and recent < _BUSY_BYTES_A_SECOND and not transport.is_closing():
            transport.pause_reading()
            await asyncio.sleep(BEAT_S - (time.time() + _EARLY_S) % BEAT_S)
            if not transport.is_closing():
                transport.resume_reading()
        data, now = await read(), time.monotonic()
        recent, read_at = recent * math.exp(read_at - now) + len(data), now
        drained = len(data) < _FULL_READ_BYTES
        return data

    return read_batch
