"""Every kind of port, as a stream of bytes or lines. Every failure is an OSError.

`connect` chooses among `streams` (serial, TCP and UDP, with `batching` and `multicast`), `modbus` (which polls each
`modbus_device` on a `modbus_line`), `mqtt` and `signalk`. `tls` secures the last two. `ports` lists the serial ones.
"""

from contextlib import AbstractAsyncContextManager
from urllib.parse import urlsplit

from drivers.settings import Source, read_secret
from drivers.transports import streams
from drivers.transports.batching import may_wait
from drivers.transports.streams import Read
from drivers.transports.tls import tls_context


def connect(source: Source, *, in_batches: bool = False) -> AbstractAsyncContextManager[Read]:
    """A context manager that opens the source's port and gives a function that reads its next bytes.

    `in_batches` lets a serial or TCP port's lines wait for a moment, where that does no harm.
    """
    if source.protocol == "modbus":
        from drivers.transports.modbus import polling

        return polling(source)
    if source.scheme.startswith("ws"):
        from drivers.transports.signalk import websocket

        return websocket(source)
    if source.scheme.startswith("mqtt"):
        from drivers.transports.mqtt import subscription

        return subscription(source)
    in_batches = in_batches and may_wait(source)
    if source.scheme == "serial":
        return streams.serial(source, in_batches=in_batches)
    url = urlsplit(source.port or "")
    host, port = url.hostname or "", url.port or 0
    if url.scheme == "tcp":
        return streams.tcp(host, port, in_batches=in_batches)
    return streams.udp(host, port, source.interface)


def check_files(source: Source) -> None:
    """Raises InputError if a file that the connection needs cannot be used."""
    place = f'source "{source.name}"'
    read_secret(f"{place}: password_file", source.password_file)
    read_secret(f"{place}: token_file", source.token_file)
    if source.ca_file:
        tls_context(place, source.ca_file)
