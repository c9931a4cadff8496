"""Sending again from a date.

Any process may ask. Only the output itself turns its cursors back, between two deliveries, so that none of its own
moves can undo it.
"""

from typing import Any

from monitor.pipeline.times import unix
from monitor.store.database import Database
from monitor.store.delivery.cursors import Cursors
from monitor.store.delivery.undelivered import Losses
from monitor.store.tables.samples import Samples

Message = tuple[str, dict[str, Any]]


class Resending:
    """Requests to send again, and the rewinding of cursors that carries them out."""

    def __init__(self, database: Database, samples: Samples, cursors: Cursors, losses: Losses) -> None:
        self._db, self._samples, self._cursors, self._losses = database, samples, cursors, losses

    def ask(self, destination: str, since: float) -> None:
        """Request that everything from this Unix time on be sent again. Of two requests the earlier time holds."""
        with self._db.transaction():
            asked = self.asked(destination)
            self._db.put(f"resend {destination}", since if asked is None else min(since, asked))

    def asked(self, destination: str) -> float | None:
        """The Unix time from which a resend is requested, or None if no request waits."""
        return self._db.get(f"resend {destination}")

    def samples_had(self, destination: str) -> int:
        """The number up to which samples are only being sent again, so that one that is gone is no loss."""
        return self._latest_resend(destination).get("samples_had", 0)

    def _latest_resend(self, destination: str) -> dict[str, Any]:
        return self._db.get(f"resent {destination}", {})

    def begin(self, destination: str, *, samples: bool) -> None:
        """Turns the cursors back, if that was asked for."""
        if self.asked(destination) is None:
            return
        cursors = self._cursors
        with self._db.transaction():
            since = self._db.get(f"resend {destination}")
            self._db.put(f"resend {destination}", None)
            if (refusal := self._losses.refusal(destination)) and since <= refusal.first:
                self._losses.forget_refusal(destination)
            had = max(cursors.samples_done(destination), self.samples_had(destination))
            messages_since = self._turn_back_messages(destination, since)
            self._db.put(f"resent {destination}", {"since": messages_since, "samples_had": had})
            if revision := self._db.one("SELECT min(revision) FROM periods WHERE end > ?", since):
                cursors.move(destination, "period", min(revision - 1, cursors.position(destination, "period")))
            after, live = self._samples.last_before(since), cursors.position(destination, "sample")
            if samples and after < live:
                cursors.add_to_backlog(destination, after, live)

    def _turn_back_messages(self, destination: str, since: float) -> float:
        """Rewind the messages, and return the time from which they are wanted.

        That is before `since` if another resend is under way.
        """
        cursors = self._cursors
        done, had = cursors.messages_done(destination), cursors.position(destination, "resent")
        cursors.release(destination, *cursors.held(destination))
        cursors.move(destination, "resent", max(done, had))
        cursors.move(destination, "message", cursors.position(destination, "purge"))
        return min(since, self._latest_resend(destination).get("since", since)) if done < had else since

    def wanted(self, destination: str, messages: list[tuple[int, str, dict[str, Any]]]) -> list[Message]:
        """The messages to send: those that are new to the destination, or that it has asked for again.

        The latest forecast is always among them, since it is about the future.
        """
        had = self._cursors.position(destination, "resent")
        if not messages or messages[0][0] > had:
            return [(kind, body) for _, kind, body in messages]
        since = self._latest_resend(destination).get("since", 0)
        forecast = self._db.one("SELECT max(id) FROM messages WHERE kind = 'forecast'")
        wanted = []
        for id_, kind, body in messages:
            if id_ <= had and kind == "trend":
                wanted.append((kind, {"days": [day for day in body["days"] if unix(day["time"]) >= since]}))
            elif id_ > had or id_ == forecast or "time" not in body or unix(body["time"]) >= since:
                wanted.append((kind, body))
        return wanted
