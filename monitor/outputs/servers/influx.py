"""InfluxDB 1.x through /write, and 2.x and 3 through influxdb-client."""

import logging
import time
from base64 import b64encode
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from importlib import import_module
from typing import NamedTuple

import aiohttp

from drivers.settings import read_secret
from drivers.transports.tls import tls_context
from monitor.config.outputs import InfluxDb
from monitor.outputs.records import Record
from monitor.outputs.servers.influx_errors import Complaint, complaints_in, dropped_in, is_version_3
from monitor.outputs.servers.line_protocol import RESULTS, lines_of, time_of
from monitor.outputs.servers.store_follower import Denied, Mixed, Output, Unavailable
from monitor.store import Store
from monitor.store.delivery.cursors import destination

log = logging.getLogger(__name__)

_END_OF_TIME = "2200-01-01T00:00:00Z"
_TIMEOUT_S = 30
_LONGEST_RETRY_AFTER_S = 600


class Reply(NamedTuple):
    status: int
    text: str = ""
    headers: Mapping[str, str] | None = None


class Server(NamedTuple):
    """The calls that differ between versions of InfluxDB."""

    write: Callable[[str], Awaitable[Reply]]
    delete: Callable[[str, str, str], Awaitable[Reply]]
    """Deletes the points of one measurement and vessel, from a time on."""


def secret_of(settings: InfluxDb) -> str | None:
    """The token or password, if any. Raises InputError if a file that the connection needs cannot be used."""
    if settings.ca_file:
        tls_context("influxdb", settings.ca_file)
    token = read_secret("influxdb.token_file", settings.token_file)
    return token or read_secret("influxdb.password_file", settings.password_file)


def _client(settings: InfluxDb, login: dict[str, str]) -> aiohttp.ClientSession:
    is_plain = settings.url.startswith("http://")
    return aiohttp.ClientSession(
        headers=login,
        timeout=aiohttp.ClientTimeout(total=_TIMEOUT_S),
        connector=aiohttp.TCPConnector(ssl=is_plain or tls_context("influxdb", settings.ca_file)),
    )


async def _post(session: aiohttp.ClientSession, url: str, query: dict[str, str], body: str) -> Reply:
    async with session.post(url, params=query, data=body.encode(), allow_redirects=False) as reply:
        return Reply(reply.status, await reply.text(errors="replace"), reply.headers)


@asynccontextmanager
async def _version_1(settings: InfluxDb, secret: str | None) -> AsyncIterator[Server]:
    database = settings.database or ""
    login = {"Authorization": "Basic " + b64encode(f"{settings.user}:{secret}".encode()).decode()} if secret else {}
    async with _client(settings, login) as session:

        async def call(path: str, query: dict[str, str], body: str = "") -> Reply:
            return await _post(session, settings.url + path, query, body)

        async def post(body: str) -> Reply:
            reply = await call("/write", {"db": database}, body)
            if reply.status == 404 and "database not found" in reply.text:
                quoted = database.replace("\\", "\\\\").replace('"', '\\"')
                await call("/query", {"q": f'CREATE DATABASE "{quoted}"'})
                reply = await call("/write", {"db": database}, body)
            return reply

        async def delete(measurement: str, vessel: str, since: str) -> Reply:
            query = f"DELETE FROM \"{measurement}\" WHERE vessel = '{vessel}' AND time >= '{since}'"
            reply = await call("/query", {"db": database, "q": query})
            done = reply.status == 200 and ('"error"' not in reply.text or "database not found" in reply.text)
            return Reply(204) if done else reply

        yield Server(post, delete)


@asynccontextmanager
async def _version_2(settings: InfluxDb, secret: str | None) -> AsyncIterator[Server]:
    from influxdb_client.client.exceptions import InfluxDBError
    from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync
    from influxdb_client.rest import ApiException

    async with InfluxDBClientAsync(
        settings.url,
        token=secret,
        org=settings.org or "-",
        timeout=_TIMEOUT_S * 1000,
        ssl_ca_cert=settings.ca_file and str(settings.ca_file),
    ) as client:
        writer = client.write_api()

        async def answer(call: Awaitable[bool]) -> Reply:
            try:
                return Reply(204) if await call else Reply(200, "not an InfluxDB endpoint")
            except (ApiException, InfluxDBError) as error:
                body = getattr(error, "body", None) or error.message
                text = body.decode(errors="replace") if isinstance(body, bytes) else str(body)
                return Reply(getattr(error, "status", 400), text, getattr(error, "headers", None))

        def delete(measurement: str, vessel: str, since: str) -> Awaitable[Reply]:
            which = f'_measurement="{measurement}" AND vessel="{vessel}"'
            return answer(client.delete_api().delete(since, _END_OF_TIME, which, settings.bucket))

        yield Server(lambda body: answer(writer.write(settings.bucket, record=body)), delete)


class InfluxOutput(Output):
    """Sends the store's records to InfluxDB, and deletes results there that no longer hold."""

    name = "influxdb"
    title = "InfluxDB"
    batch = 600
    mirrors = True
    pace_s = 5

    def __init__(self, store: Store, settings: InfluxDb, vessel: str) -> None:
        super().__init__(store, samples=settings.samples, destination=destination(self.name, settings.place, vessel))
        self._settings, self._vessel = settings, vessel
        self._secret = secret_of(settings)
        if not settings.database:
            import_module("influxdb_client")  # now, as later it would hold up the other output
        self._has_own_endpoint = True

    async def _session(self) -> None:
        connect = _version_1 if self._settings.database else _version_2
        self._has_own_endpoint = True
        try:
            async with connect(self._settings, self._secret) as self._server:
                await self._follow()
        except (aiohttp.ClientError, OSError) as error:
            raise Unavailable(f"{self._settings.url}: {str(error) or 'no answer'}") from None

    async def _send(self, records: Sequence[tuple[str, Record]]) -> None:
        if records and records[0][0] == "drop_results":
            await self._drop_results(records[0][1]["since"])
        elif points := [(kind, line) for kind, record in records for line in lines_of(kind, record, self._vessel)]:
            await self._write(points, divisible=len(records) > 1)

    def _cause(self, reply: Reply) -> str:
        text = reply.text.replace(self._secret, "…") if self._secret else reply.text
        return f"{self._settings.url}: HTTP {reply.status}: {' '.join(text.split())[:300]}"

    async def _drop_results(self, since: str) -> None:
        """Deletes the results from this time on, if the server allows. They are sent again either way.

        InfluxDB 3 cannot delete points, and a token may lack the right.
        """
        for measurement in RESULTS:
            reply = await self._server.delete(measurement, self._vessel, since)
            if reply.status in (429, 500, 502, 503, 504):
                raise Unavailable(self._cause(reply))
            if reply.status != 204:
                self.note = f"old results could not be deleted, so some may remain: {self._cause(reply)}"
                self.last_refusal = self.note
                log.warning("influxdb: %s", self.note)
                return
        self.note = ""

    async def _write(self, points: list[tuple[str, str]], *, divisible: bool) -> None:
        """Writes the points. One that the server will never take is reported and skipped, and any other is kept.

        Each is its record's kind and a line. Those of several records are `divisible` into smaller deliveries.
        """
        self.active_at = time.monotonic()
        body = "\n".join(line for _, line in points)
        reply = await self._server.write(body)
        if reply.status in (400, 422) and is_version_3(reply.text):
            reply = await self._write_line_by_line(body) or reply
        if reply.status == 204:
            return
        complaints = complaints_in(reply.text) if reply.status in (400, 422) else []
        if limits := [each for each in complaints if each.about == "limit"]:
            cause = self._cause(reply._replace(text=limits[0].text))
            raise Denied({kind: cause for kind, _ in _named(points, limits)})
        refused = bool(complaints) and all(each.about == "point" for each in complaints)
        if not (refused or (reply.status == 413 and len(points) > 1)):
            wait = (reply.headers or {}).get("Retry-After", "")
            raise Unavailable(self._cause(reply), min(int(wait), _LONGEST_RETRY_AFTER_S) if wait.isdecimal() else 0)
        if refused and (dropped := 1 if len(points) == 1 else dropped_in(reply.text)):
            times = [time_of(line) for _, line in _named(points, complaints)]
            self._refuse(dropped, min(times), max(times), self._cause(reply._replace(text=complaints[0].text)))
        elif refused and divisible:
            raise Mixed
        else:
            for half in (points[: len(points) // 2], points[len(points) // 2 :]):
                await self._write(half, divisible=divisible)

    async def _write_line_by_line(self, body: str) -> Reply | None:
        """The reply of InfluxDB 3's own endpoint, or None where that cannot be reached, as behind some proxies.

        It takes the good lines and names the others, where the usual endpoint refuses the batch and may not say why.
        """
        if not self._has_own_endpoint:
            return None
        settings = self._settings
        query = {"db": settings.bucket or settings.database or "", "precision": "nanosecond", "accept_partial": "true"}
        async with _client(settings, {"Authorization": f"Bearer {self._secret}"} if self._secret else {}) as session:
            reply = await _post(session, settings.url + "/api/v3/write_lp", query, body)
        self._has_own_endpoint = reply.status in (204, 400, 413, 422, 429, 500, 502, 503, 504)
        return reply if self._has_own_endpoint else None


def _named(points: list[tuple[str, str]], complaints: list[Complaint]) -> list[tuple[str, str]]:
    """The points that the complaints are about, or all where they do not say."""
    if all(0 < each.line <= len(points) for each in complaints):
        return [points[each.line - 1] for each in complaints]
    return points
