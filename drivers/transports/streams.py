"""Serial ports, TCP and UDP, each as a stream of bytes."""

import asyncio
import ipaddress
import socket
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, closing, suppress
from typing import cast

from drivers.settings import Source
from drivers.transports.batching import BatchedRead
from drivers.transports.multicast import join

Read = Callable[[], Awaitable[bytes]]
"""Waits for more bytes."""
Ends = tuple[asyncio.StreamReader, asyncio.StreamWriter]

_CHUNK = 1 << 17
CONNECT_S = 10
_IEC_61162_450 = b"UdPbC\0"


def _until_closed(reader: asyncio.StreamReader, transport: asyncio.BaseTransport, in_batches: bool) -> Read:
    async def read() -> bytes:
        if data := await reader.read(_CHUNK):
            return data
        raise ConnectionError("closed by the other end")

    return BatchedRead(read, cast(asyncio.ReadTransport, transport)) if in_batches else read


@asynccontextmanager
async def open_serial(source: Source) -> AsyncIterator[Ends]:
    """Open the source's serial port exclusively, and give its reader and writer."""
    from serial_asyncio_fast import open_serial_connection

    bits, parity, stop = source.framing[0], source.framing[1], source.framing[2]
    try:
        reader, writer = await open_serial_connection(
            url=source.port,
            baudrate=source.baud,
            bytesize=int(bits),
            parity=parity,
            stopbits=int(stop),
            exclusive=True,
        )
    except OSError:
        raise
    except Exception as error:  # termios.error or ValueError, for settings that the device refuses
        raise OSError(f"cannot be set to {source.baud} baud {source.framing}: {error}") from error
    try:
        yield reader, writer
    finally:
        writer.close()
        with suppress(OSError):
            await writer.wait_closed()  # or it could not be opened again at once


@asynccontextmanager
async def open_tcp(host: str, port: int) -> AsyncIterator[Ends]:
    try:
        reader, writer = await asyncio.wait_for(asyncio.open_connection(host, port), CONNECT_S)
    except TimeoutError:
        raise ConnectionError(f"no answer in {CONNECT_S} s") from None
    with closing(writer):
        yield reader, writer


@asynccontextmanager
async def serial(source: Source, *, in_batches: bool = False) -> AsyncIterator[Read]:
    """Open the source's serial port, and give a function that reads its next bytes."""
    async with open_serial(source) as (reader, writer):
        yield _until_closed(reader, writer.transport, in_batches)


@asynccontextmanager
async def tcp(host: str, port: int, *, in_batches: bool = False) -> AsyncIterator[Read]:
    """Connect to a TCP server, and give a function that reads its next bytes."""
    async with open_tcp(host, port) as (reader, writer):
        yield _until_closed(reader, writer.transport, in_batches)


@asynccontextmanager
async def udp(host: str, port: int, interface: str | None = None) -> AsyncIterator[Read]:
    """Listen on a UDP address or multicast group, and give a function that reads the next datagram."""
    loop = asyncio.get_running_loop()
    family, kind, _, _, address = (await loop.getaddrinfo(host, port, type=socket.SOCK_DGRAM))[0]
    with socket.socket(family, kind) as sock:
        sock.setblocking(False)
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if ipaddress.ip_address(address[0]).is_multicast:
            join(sock, address, interface)
        else:
            sock.bind(address)

        async def read() -> bytes:
            """A datagram ends its last line, with or without a line end."""
            return (await loop.sock_recv(sock, 65535)).removeprefix(_IEC_61162_450) + b"\n"

        yield read
