"""JSON on hullwatch/<vessel id>/…, all at QoS 1."""

import asyncio
import json
import logging
import secrets
from collections.abc import Sequence
from typing import Any

import aiomqtt

from monitor.config.outputs import Mqtt, read_secret
from monitor.outputs.output import Output, Unavailable
from monitor.outputs.records import Record
from monitor.outputs.tls import tls_context
from monitor.store import Store

_RETAINED = ("kpi", "status")
_TIMEOUT_S = 10
_OFFLINE = {"state": "offline"}

_quiet = logging.getLogger(__name__ + ".client")
_quiet.setLevel(logging.CRITICAL)  # its failures reach us as exceptions, and are logged once


def credentials(settings: Mqtt) -> dict[str, Any]:
    """Raises InputError if a file that they need cannot be used."""
    files = settings.ca_file, settings.cert_file, settings.key_file
    return {
        "username": settings.user,
        "password": read_secret("mqtt.password_file", settings.password_file),
        "tls_context": tls_context("mqtt", *files) if settings.encrypted else None,
    }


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
        # A client that has failed once is not fit to use again.
        self._client = aiomqtt.Client(
            *self._address,
            identifier=self._identifier,
            will=aiomqtt.Will(*self._message("status", _OFFLINE)),
            keepalive=30,
            timeout=_TIMEOUT_S,
            logger=_quiet,
            **self._credentials,
        )
        try:
            async with self._client, asyncio.TaskGroup() as tasks:
                watching = tasks.create_task(self._watch())
                try:
                    # A broker that has restarted may have lost what it retained.
                    kpi = await asyncio.to_thread(self._store.outbox.latest, "kpi")
                    await self._send([("status", self._last_status), *([("kpi", kpi)] if kpi else [])])
                    self._accepted()
                    await self._follow()
                finally:
                    if not watching.done():  # a clean disconnection leaves no will
                        await self._client.publish(*self._message("status", _OFFLINE), timeout=1)
                    watching.cancel()
        except* (aiomqtt.MqttError, OSError) as errors:
            raise Unavailable("{}:{}: {}".format(*self._address, errors.exceptions[0])) from None

    async def _watch(self) -> None:
        """Raises as soon as the connection is lost, which publishing alone would notice late."""
        async for _ in self._client.messages:
            pass

    async def _send(self, records: Sequence[tuple[str, Record]]) -> None:
        self._last_status = next((record for kind, record in records if kind == "status"), self._last_status)
        sends = (self._client.publish(*self._message(kind, record)) for kind, record in records)
        for outcome in await asyncio.gather(*sends, return_exceptions=True):
            if outcome:
                raise outcome
