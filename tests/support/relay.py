"""A TCP link on loopback that can be cut."""

import asyncio
import socket
import struct
from contextlib import suppress


class Relay:
    def __init__(self, target):
        self._target, self._writers, self._state = target, [], "up"
        self.delay_s = 0

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.reset()
        await asyncio.sleep(0.05)

    def go_silent(self):
        """Whatever is sent is lost, and neither end is told."""
        self._state = "silent"

    def reset(self):
        """Every connection is reset, and so is each new one."""
        self._state = "refusing"
        while self._writers:
            writer = self._writers.pop()
            with suppress(OSError):
                writer.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            writer.transport.abort()

    def mend(self):
        """Old connections are reset, as by a router that has forgotten them."""
        self.reset()
        self._state = "up"

    async def _accept(self, reader, writer):
        self._writers.append(writer)
        if self._state == "refusing":
            self.reset()
        elif self._state == "silent":
            await self._carry(reader, None)
        else:
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target)
            self._writers.append(far_writer)
            await asyncio.gather(self._carry(reader, far_writer), self._carry(far_reader, writer))

    async def _carry(self, reader, writer):
        with suppress(OSError):
            while data := await reader.read(1 << 16):
                await asyncio.sleep(self.delay_s)
                if self._state == "up" and writer:
                    writer.write(data)
                    await writer.drain()
        if self._state == "up" and writer:
            writer.close()
