"""Where the daemon gets the time."""

import asyncio
import time


class Clock:
    def now(self) -> float:
        return time.time()

    async def tick(self) -> None:
        """Wait until the present second has ended."""
        await asyncio.sleep(1.002 - self.now() % 1)


class SteppedClock(Clock):
    """Stands still until it is set, so that a replay or a simulation can run faster than life."""

    def __init__(self, time: float) -> None:
        self.time = time

    def now(self) -> float:
        return self.time

    async def tick(self) -> None:
        await asyncio.sleep(0.1)
