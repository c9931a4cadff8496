"""Plays instruments to a daemon over loopback TCP, in step with a clock that runs faster than real time."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager

from drivers.live_source import LiveSource


class SimulatedPort:
    """A TCP server that stands in for an instrument."""

    def __init__(self) -> None:
        self.address = ""
        self._writer: asyncio.StreamWriter | None = None
        self._connected = asyncio.Event()

    def _accept(self, _: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._writer = writer
        self._connected.set()

    @asynccontextmanager
    async def serving(self) -> AsyncIterator["SimulatedPort"]:
        """Listen on a free loopback port, which `address` then names."""
        server = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.address = f"tcp://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        try:
            yield self
        finally:
            server.close()
            if self._writer:
                self._writer.close()

    async def send(self, data: bytes) -> None:
        """Send bytes to the daemon, once it has connected."""
        await self._connected.wait()
        assert self._writer
        self._writer.write(data)


async def play(ports: Sequence[tuple[SimulatedPort, LiveSource, bytes]]) -> None:
    """Send each port its lines, and return once the daemon has read them all."""
    goals = [link.intake.counts.lines + data.count(b"\n") for _, link, data in ports]
    for port, _, data in ports:
        await port.send(data)
    for (_, link, _), goal in zip(ports, goals, strict=True):
        while link.intake.counts.lines < goal:  # noqa: ASYNC110 - the wait is a turn or two of the loop
            await asyncio.sleep(0)
