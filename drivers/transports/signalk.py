"""A Signal K server's stream of this vessel's deltas."""

import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from urllib.parse import urlsplit

import aiohttp

from drivers.settings import Source, read_secret
from drivers.transports.streams import CONNECT_S, Read
from drivers.transports.tls import tls_context


def _lines(text: str) -> str:
    """A line for each update, since each may come from another instrument. The stream is this vessel's alone."""
    try:
        return "".join(json.dumps({"updates": [update]}) + "\n" for update in json.loads(text)["updates"])
    except (ValueError, LookupError, TypeError, RecursionError):
        return text.replace("\n", " ") + "\n"


@asynccontextmanager
async def websocket(source: Source) -> AsyncIterator[Read]:
    """Connect to a Signal K server, and give a function that reads its updates as lines of JSON."""
    url = urlsplit(source.port or "")
    # Cached values would pass for fresh readings.
    url = url._replace(path=url.path.rstrip("/") or "/signalk/v1/stream", query="subscribe=self&sendCachedValues=false")
    token = read_secret("token_file", source.token_file)
    try:
        async with (
            aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(connect=CONNECT_S, sock_read=CONNECT_S)) as session,
            session.ws_connect(
                url.geturl(),
                headers={"Authorization": f"Bearer {token}"} if token else None,
                ssl=tls_context("source", source.ca_file),
            ) as socket,
        ):

            async def read() -> bytes:
                message = await socket.receive()
                if message.type != aiohttp.WSMsgType.TEXT:
                    raise ConnectionError("closed by the other end")
                return _lines(message.data).encode()

            yield read
    except aiohttp.ClientError as error:
        raise ConnectionError(str(error)) from None
