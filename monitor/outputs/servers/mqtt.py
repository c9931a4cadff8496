"""JSON on hullwatch/<vessel id>/…, all at QoS 1."""

import asyncio
import json
import secrets
import sqlite3
from collections.abc import Coroutine, Sequence
from contextlib import suppress
from typing import Any

import aiomqtt

from drivers.cancelling import honour_cancellation
from drivers.settings import read_secret
from drivers.transports.mqtt import connection
from drivers.transports.tls import tls_context
from monitor.config.outputs import Mqtt
from monitor.outputs.records import Record
from monitor.outputs.servers.store_follower import Denied, Output, Unavailable
from monitor.store import Store
from monitor.store.delivery.cursors import destination

_TOPICS = ("sample", "period", "kpi", "event", "forecast", "alert", "status")
_RETAINED = ("kpi", "forecast", "status")
_OFFLINE = {"state": "offline"}
_MOST_IN_FLIGHT = 10
"""An MQTT 5 broker drops a client that exceeds its Receive Maximum, which some set this low."""
_NO_SUCH_VERSION = "Unsupported protocol version"
_UNCONFIRMED = "MQTT 3.1.1 is in use, in which a broker does not tell when it refuses a message"

Message = tuple[str, str, int, bool]
"""Topic, payload, QoS, and whether it is retained."""


def credentials(settings: Mqtt) -> dict[str, Any]:
    """The client's arguments for login and TLS. Raises InputError if a file that they need cannot be used."""
    files = settings.ca_file, settings.cert_file, settings.key_file
    return {
        "username": settings.user,
        "password": read_secret("mqtt.password_file", settings.password_file),
        "tls_context": tls_context("mqtt", *files) if settings.encrypted else None,
    }


async def first_to_end(*work: Coroutine[Any, Any, None]) -> None:
    """Runs these together until one ends, cancels the others, and raises what that one raised."""
    tasks = [asyncio.create_task(each) for each in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    done.pop().result()


class MqttOutput(Output):
    """Publishes the store's records to an MQTT broker."""

    name = "mqtt"
    title = "MQTT"
    batch = 100

    def __init__(self, store: Store, settings: Mqtt, vessel: str) -> None:
        super().__init__(store, samples=settings.samples, destination=destination(self.name, settings.place, vessel))
        self._address, self._vessel = settings.address, vessel
        self._place, self._version = settings.place, settings.version
        self._refusals: dict[str, str] = {}
        """The broker's reason, for each kind of message that it refused of those last sent."""
        self._allowed: dict[str, int] = {}
        """The size of the largest message of each kind that it has accepted on this connection."""
        self._on_trial: tuple[str, int] | None = None
        self._unanswered: set[str] = set()
        self._was_refused = False
        self._to_retain: list[str] = []
        self._credentials = credentials(settings)
        self._identifier = f"hullwatch-{secrets.token_hex(6)}"
        self._last_status: Record = {"state": "online"}

    def _message(self, kind: str, record: Record) -> Message:
        payload = json.dumps({"vessel": self._vessel, **record}, allow_nan=False)
        return f"hullwatch/{self._vessel}/{kind}", payload, 1, kind in _RETAINED

    async def _session(self) -> None:
        """Connects and publishes.

        Only MQTT 5 reports refusals, so 3.1.1 is used only if set or if the broker lacks 5.
        """
        version: str = self._version or "5"
        self._to_retain = ["kpi", "forecast"]  # a broker that has restarted may have lost what it retained
        while True:
            self._was_refused, self._allowed, self._on_trial = False, {}, None
            try:
                return await self._connect(version)
            except OSError as error:
                honour_cancellation()
                self._judge_trial()
                if version == "5" and not self._version and _NO_SUCH_VERSION in str(error):
                    version = "3.1.1"
                elif not self._was_refused:  # some brokers hang up on a refusal, and will take the other topics
                    raise Unavailable("{}:{}: {}".format(*self._address, error)) from None
                elif causes := self._take_refusals():
                    self._deny(causes)

    def _judge_trial(self) -> None:
        """Counts a second hang-up on one kind of message as a refusal: a broker may do that when one is too large."""
        if self._on_trial and not self._was_refused:
            kind, size = self._on_trial
            if kind in self._unanswered:
                self._was_refused = True
                self._refusals[kind] = f"No answer to {size:,} bytes, which may be over its size limit,"
            self._unanswered.add(kind)

    async def _connect(self, version: str) -> None:
        async with connection(
            *self._address,
            identifier=self._identifier,
            will=aiomqtt.Will(*self._message("status", _OFFLINE)),
            protocol=aiomqtt.ProtocolVersion.V5 if version == "5" else aiomqtt.ProtocolVersion.V311,
            max_inflight_messages=_MOST_IN_FLIGHT,
            **self._credentials,
        ) as self._client:
            self.note = "" if version == "5" else _UNCONFIRMED
            self._hear_refusals()
            self._write_without_waiting()
            # Or asyncio logs a hang-up that came while nothing was waiting for the broker.
            self._client._disconnected.add_done_callback(lambda end: end.cancelled() or end.exception())
            await first_to_end(self._publish_all(), self._watch())

    async def _publish_all(self) -> None:
        if "status" in self._denied or not await self._offer([("status", self._last_status)]):
            self._status = self._status or self._last_status
        for kind, record in await asyncio.to_thread(self._retained):
            if kind not in self._denied and await self._offer([(kind, record)]):
                self._to_retain.remove(kind)
        await self._follow()

    def _retained(self) -> list[tuple[str, Record]]:
        with suppress(sqlite3.Error):
            return [(kind, record) for kind in list(self._to_retain) if (record := self._store.outbox.latest(kind))]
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
        together: list[Message] = []
        for kind, message in ((kind, self._message(kind, record)) for kind, record in records if kind in _TOPICS):
            if (size := len(message[1])) <= self._allowed.get(kind, 0):
                together.append(message)
                continue
            await self._publish(together)
            together = []
            # One that may be refused goes alone, as a broker that hangs up on a stream may lose its own answer.
            self._on_trial = kind, size
            await self._publish([message])
            self._allowed[kind] = size
            self._unanswered.discard(kind)
        await self._publish(together)

    async def _publish(self, messages: Sequence[Message]) -> None:
        if len(messages) == 1:  # as usual, and then it needs no task of its own
            await self._client.publish(*messages[0])
        elif messages:
            sends = (self._client.publish(*message) for message in messages)
            for outcome in await asyncio.gather(*sends, return_exceptions=True):
                if outcome:
                    raise outcome
        self._on_trial = None
        if causes := self._take_refusals():
            raise Denied(causes)

    def _take_refusals(self) -> dict[str, str]:
        refusals, self._refusals = self._refusals, {}
        self._allowed = {kind: size for kind, size in self._allowed.items() if kind not in refusals}
        return {kind: f"{reason} under hullwatch/{self._vessel}/ at {self._place}" for kind, reason in refusals.items()}

    def _hear_refusals(self) -> None:
        """Records the refusals in PUBACKs. aiomqtt drops their reason, so it is taken from its paho client."""
        paho = self._client._client
        acknowledge = self._client._on_publish

        def on_publish(client: Any, userdata: Any, mid: int, reason: Any, properties: Any) -> None:
            if reason.is_failure:
                self._was_refused = True
                self._refusals[paho._out_messages[mid].topic.rpartition("/")[2]] = str(reason)
            acknowledge(client, userdata, mid, reason, properties)

        paho.on_publish = on_publish

    def _write_without_waiting(self) -> None:
        """Has packets written at once. aiomqtt first asks whether the socket has room, which takes three more turns."""
        paho, ended, loop = self._client._client, self._client._disconnected, asyncio.get_running_loop()
        if not (write_when_there_is_room := paho.on_socket_register_write):
            return

        def write() -> None:
            try:
                paho.loop_write()
            except Exception as error:  # as aiomqtt does, so that the connection is made anew
                if not ended.done():
                    ended.set_exception(error)
            else:
                if paho.want_write() and (sock := paho.socket()):
                    write_when_there_is_room(paho, None, sock)

        def on_packet(client: Any, userdata: Any, sock: Any) -> None:
            loop.call_soon(write)

        paho.on_socket_register_write = on_packet
