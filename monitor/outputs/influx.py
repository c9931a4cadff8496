"""InfluxDB 1.x through /write, and 2.x and 3 through influxdb-client."""

import logging
import re
from base64 import b64encode
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from typing import NamedTuple

import aiohttp
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
from influxdb_client.rest import ApiException

from drivers.settings import read_secret
from drivers.tls import tls_context
from monitor.config.outputs import InfluxDb
from monitor.outputs.output import Output, Unavailable
from monitor.outputs.points import lines_of
from monitor.outputs.records import Record
from monitor.store import Store

log = logging.getLogger(__name__)

_TIMEOUT_S = 30
_LONGEST_RETRY_AFTER_S = 600
_ABOUT_A_POINT = re.compile(r"pars|conflict|retention|line protocol|invalid (column|field)|schema", re.IGNORECASE)


class Reply(NamedTuple):
    status: int
    text: str = ""
    headers: Mapping[str, str] | None = None


Post = Callable[[str], Awaitable[Reply]]


def secret_of(settings: InfluxDb) -> str | None:
    """Raises InputError if a file that the connection needs cannot be used."""
    if settings.ca_file:
        tls_context("influxdb", settings.ca_file)
    token = read_secret("influxdb.token_file", settings.token_file)
    return token or read_secret("influxdb.password_file", settings.password_file)


@asynccontextmanager
async def _version_1(settings: InfluxDb, secret: str | None) -> AsyncIterator[Post]:
    database = settings.database or ""
    login = {"Authorization": "Basic " + b64encode(f"{settings.user}:{secret}".encode()).decode()} if secret else {}
    async with aiohttp.ClientSession(
        headers=login,
        timeout=aiohttp.ClientTimeout(total=_TIMEOUT_S),
        connector=aiohttp.TCPConnector(ssl=tls_context("influxdb", settings.ca_file) if settings.ca_file else True),
    ) as session:

        async def call(path: str, query: dict[str, str], body: str = "") -> Reply:
            async with session.post(
                settings.url + path, params=query, data=body.encode(), allow_redirects=False
            ) as reply:
                return Reply(reply.status, await reply.text(errors="replace"), reply.headers)

        async def post(body: str) -> Reply:
            reply = await call("/write", {"db": database}, body)
            if reply.status == 404 and "database not found" in reply.text:
                quoted = database.replace("\\", "\\\\").replace('"', '\\"')
                await call("/query", {"q": f'CREATE DATABASE "{quoted}"'})
                reply = await call("/write", {"db": database}, body)
            return reply

        yield post


@asynccontextmanager
async def _version_2(settings: InfluxDb, secret: str | None) -> AsyncIterator[Post]:
    async with InfluxDBClientAsync(
        settings.url,
        token=secret,
        org=settings.org or "-",
        timeout=_TIMEOUT_S * 1000,
        ssl_ca_cert=settings.ca_file and str(settings.ca_file),
    ) as client:
        writer = client.write_api()

        async def post(body: str) -> Reply:
            try:
                return Reply(204 if await writer.write(settings.bucket, record=body) else 200, "not a write endpoint")
            except ApiException as error:
                text = error.body.decode(errors="replace") if isinstance(error.body, bytes) else str(error.body)
                return Reply(error.status, text, error.headers)

        yield post


class InfluxOutput(Output):
    name = "influxdb"
    batch = 600

    def __init__(self, store: Store, settings: InfluxDb, vessel: str) -> None:
        super().__init__(store, samples=settings.samples)
        self._settings, self._vessel = settings, vessel
        self._secret = secret_of(settings)

    async def _session(self) -> None:
        connect = _version_1 if self._settings.database else _version_2
        try:
            async with connect(self._settings, self._secret) as self._post:
                await self._follow()
        except (aiohttp.ClientError, OSError) as error:
            raise Unavailable(f"{self._settings.url}: {str(error) or 'no answer'}") from None

    async def _send(self, records: Sequence[tuple[str, Record]]) -> None:
        if lines := [line for kind, record in records for line in lines_of(kind, record, self._vessel)]:
            await self._write(lines)

    async def _write(self, lines: list[str]) -> None:
        """A point that the server will never take is counted and passed. Anything else is kept."""
        reply = await self._post("\n".join(lines))
        if reply.status == 204:
            return
        text = " ".join((reply.text.replace(self._secret, "…") if self._secret else reply.text).split())[:300]
        cause = f"{self._settings.url}: HTTP {reply.status}: {text}"
        refused = reply.status in (400, 422) and bool(_ABOUT_A_POINT.search(reply.text))
        if not (refused or (reply.status == 413 and len(lines) > 1)):
            wait = (reply.headers or {}).get("Retry-After", "")
            raise Unavailable(cause, min(int(wait), _LONGEST_RETRY_AFTER_S) if wait.isdecimal() else 0)
        if refused and (len(lines) == 1 or "partial write" in reply.text):
            dropped = re.search(r"dropped=([1-9]\d*)", reply.text)
            if not self.refused:
                log.warning("influxdb: refused a point, which stays in the store: %s", cause)
            self.refused, self.last_refusal = self.refused + (int(dropped[1]) if dropped else 1), cause
        else:
            await self._write(lines[: len(lines) // 2])
            await self._write(lines[len(lines) // 2 :])
