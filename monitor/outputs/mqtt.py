"""JSON on hullwatch/<vessel id>/…, all at QoS 1."""

import asyncio
import json
import secrets
import sqlite3
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any

import aiomqtt

from drivers.settings import read_secret
from drivers.tls import tls_context
from drivers.transports.mqtt import connection
from monitor.config.outputs import Mqtt
from monitor.outputs.output import Output, Unavailable
from monitor.outputs.records import Record
from monitor.store import Store

_TOPICS = ("sample", "period", "kpi", "event", "forecast", "alert", "status")
_RETAINED = ("kpi", "forecast", "status")
_OFFLINE = {"state": "offline"}


def credentials(settings: Mqtt) -> dict[str, Any]:
    """Raises InputError if a file that they need cannot be used."""
    files = settings.ca_file, settings.cert_file, settings.key_file
    return {
        "username": settings.user,
        "password": read_secret("mqtt.password_file", settings.password_file),
        "tls_context": tls_context("mqtt", *files) if settings.encrypted else None,
    }


async def first_to_end(*work: Coroutine[Any, Any, None]) -> None:
    """Ends as the first of these does, once the others have been cancelled."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    done.pop().result()


class MqttOutput(Output):
    name = "mqtt"
    batch = 100

    def __init__(self, store: Store, settings: Mqtt, vessel: str) -> None:
        super().__init__(store, samples=settings.samples)
        self._address, self._vessel = settings.address, vessel
        self._credentials = credentials(settings)
        self._identifier = f"hullwatch-{secrets.token_hex(6)}"
        self._last_status: Record = {"state": "online"}

    def _message(self, kind: str, record: Record) -> tuple[str, str, int, bool]:
        payload = json.dumps({"vessel": self._vessel, **record}, allow_nan=False)
        return f"hullwatch/{self._vessel}/{kind}", payload, 1, kind in _RETAINED

    async def _session(self) -> None:
        will = aiomqtt.Will(*self._message("status", _OFFLINE))
        try:
            async with connection(
                *self._address, identifier=self._identifier, will=will, **self._credentials
            ) as self._client:
                await first_to_end(self._publish_all(), self._watch())
        except OSError as error:
            raise Unavailable("{}:{}: {}".format(*self._address, error)) from None

    async def _publish_all(self) -> None:
        # A broker that has restarted may have lost what it retained.
        latest = await asyncio.to_thread(self._retained)
        await self._send([("status", self._last_status), *latest])
        self._accepted()
        await self._follow()

    def _retained(self) -> list[tuple[str, Record]]:
        with suppress(sqlite3.Error):
            return [(kind, record) for kind in ("kpi", "forecast") if (record := self._store.outbox.latest(kind))]
        return []

    async def _watch(self) -> None:
        """Raises as soon as the connection is lost, which publishing alone would notice late."""
        try:
            async for _ in self._client.messages:
                pass
        except asyncio.CancelledError:  # we are leaving, and a clean disconnection sends no will
            with suppress(aiomqtt.MqttError):
                await self._client.publish(*self._message("status", _OFFLINE), timeout=1)
            raise

    async def _send(self, records: Sequence[tuple[str, Record]]) -> None:
        self._last_status = next((record for kind, record in records if kind == "status"), self._last_status)
        sends = (self._client.publish(*self._message(kind, record)) for kind, record in records if kind in _TOPICS)
        for outcome in await asyncio.gather(*sends, return_exceptions=True):
            if outcome:
                raise outcome
