"""Where the daemon gets the time."""

import asyncio
import time

_SINCE_BOOT = getattr(time, "CLOCK_BOOTTIME", None)


class Clock:
    """The computer's clock."""

    is_set_on_purpose = False
    """Whether the clock is simulated, and so is trusted whatever it reads."""

    def now(self) -> float:
        """The Unix time [s]."""
        return time.time()

    def elapsed(self) -> float:
        """Seconds that no setting of the clock can move. On Linux they run on while the computer sleeps."""
        return time.monotonic() if _SINCE_BOOT is None else time.clock_gettime(_SINCE_BOOT)

    async def tick(self, now: float | None = None) -> None:
        """Wait until the present second has ended."""
        await asyncio.sleep(1.002 - (self.now() if now is None else now) % 1)


class SteppedClock(Clock):
    """Stands still until it is set, so that a replay or a simulation can run faster than life."""

    is_set_on_purpose = True

    def __init__(self, time: float) -> None:
        self.time = time

    def now(self) -> float:
        return self.time

    def elapsed(self) -> float:
        return self.time

    async def tick(self, now: float | None = None) -> None:
        await asyncio.sleep(0.1)
