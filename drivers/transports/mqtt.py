"""An MQTT subscription, and the client that the MQTT output shares with it."""

import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any
from urllib.parse import urlsplit

import aiomqtt

from drivers.settings import Source, read_secret
from drivers.transports.streams import Read
from drivers.transports.tls import tls_context

TIMEOUT_S = 10

_quiet = logging.getLogger(__name__ + ".client")
_quiet.setLevel(logging.CRITICAL)  # its failures reach us as exceptions, and are logged once


@asynccontextmanager
async def connection(host: str, port: int, **options: Any) -> AsyncIterator[aiomqtt.Client]:
    """Give a newly connected client, since one that has failed cannot be reused. Failures are ConnectionErrors."""
    client = aiomqtt.Client(host, port, keepalive=30, timeout=TIMEOUT_S, logger=_quiet, **options)
    try:
        async with client:
            yield client
    except aiomqtt.MqttError as error:
        raise ConnectionError("the connection was lost" if "iteration" in str(error) else str(error)) from None
    finally:
        # aiomqtt leaves the socket open when the broker does not answer.
        if isinstance(sock := client._client.socket(), socket.socket):
            with suppress(OSError):
                sock.shutdown(socket.SHUT_RDWR)


@asynccontextmanager
async def subscription(source: Source) -> AsyncIterator[Read]:
    """Subscribe to the source's topic, and give a function that reads each message. Retained ones are skipped."""
    url = urlsplit(source.port or "")
    encrypted = url.scheme == "mqtts"
    async with connection(
        url.hostname or "",
        url.port or (8883 if encrypted else 1883),
        username=source.user,
        password=read_secret("password_file", source.password_file),
        tls_context=tls_context("source", source.ca_file) if encrypted else None,
        max_queued_incoming_messages=10_000,
    ) as client:
        for granted in await client.subscribe(source.topic or "#"):
            if getattr(granted, "value", granted) not in (0, 1, 2):
                raise ConnectionError(f'the broker refused the subscription to "{source.topic}": check its access list')

        async def read() -> bytes:
            message = await anext(client.messages)
            if message.retain:  # of unknown age
                return b""
            if source.protocol != "json":
                return message.payload + b"\n"
            return b" ".join((message.topic.value.encode() + b"\t" + message.payload).splitlines()) + b"\n"

        yield read
