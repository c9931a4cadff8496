"""Every kind of port, as a stream of lines. Every failure is an OSError."""

from contextlib import AbstractAsyncContextManager
from urllib.parse import urlsplit

from drivers.settings import Source, read_secret
from drivers.tls import tls_context
from drivers.transports import streams
from drivers.transports.streams import Read


def connect(source: Source) -> AbstractAsyncContextManager[Read]:
    if source.protocol == "modbus":
        from drivers.transports.modbus import polling

        return polling(source)
    if source.scheme.startswith("ws"):
        from drivers.transports.signalk import websocket

        return websocket(source)
    if source.scheme.startswith("mqtt"):
        from drivers.transports.mqtt import subscription

        return subscription(source)
    if source.scheme == "serial":
        return streams.serial(source)
    url = urlsplit(source.port or "")
    return (streams.tcp if url.scheme == "tcp" else streams.udp)(url.hostname or "", url.port or 0)


def check_files(source: Source) -> None:
    """Raises InputError if a file that the connection needs cannot be used."""
    place = f'source "{source.name}"'
    read_secret(f"{place}: password_file", source.password_file)
    read_secret(f"{place}: token_file", source.token_file)
    if source.ca_file:
        tls_context(place, source.ca_file)
