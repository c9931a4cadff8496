"""Deleting the messages that every destination has received, except those that give a new one the history."""

import json
from collections.abc import Collection, Hashable
from typing import Any

from monitor.pipeline.times import iso
from monitor.store.store import Store

_KEPT_WHOLE = 200
"""This many of the newest messages are never pruned, so that they can be resent after a short mishap."""
_ROWS_AT_ONCE = 200


def prunable_up_to(store: Store, destinations: Collection[str]) -> int:
    """The id up to which messages may be pruned, since none of these destinations is waiting for them."""
    outbox, newest = store.outbox, store.database.one("SELECT max(id) FROM messages") or 0
    if any(outbox.resending.asked(each) is not None for each in destinations):
        return 0
    return min([newest - _KEPT_WHOLE, *map(outbox.cursors.messages_done, destinations)])


def _history_key(id_: int, kind: str, body: dict[str, Any]) -> Hashable:
    """A key under which only the newest message is kept, or None if the history does not need this one."""
    if kind == "kpi":
        return kind, body.get("time", "")[:10]
    if kind == "event":
        return kind, body.get("time"), body.get("kind"), body.get("sensor")
    return id_ if kind == "trend" else None


def prune_messages(store: Store, last: int, destinations: Collection[str]) -> None:
    """Delete the messages up to the id `last` that are no longer needed, in small steps.

    What stays is the latest of each kind, and since the latest purge each day's last verdict, each event, the trend,
    and the verdicts that a destination dropped and may want again.
    """
    database = store.database
    latest = dict(database.all("SELECT kind, max(id) FROM messages GROUP BY kind"))
    dropped = [(iso(r.first), iso(r.last)) for r in map(store.outbox.losses.refusal, destinations) if r]
    seen: set[Hashable] = {None}
    query = "SELECT id, kind, body FROM messages WHERE id <= ? ORDER BY id DESC LIMIT ?"
    while rows := database.all(query, last, _ROWS_AT_ONCE):
        last, obsolete = rows[-1][0] - 1, []
        for id_, kind, text in rows:
            body, current = json.loads(text), id_ > latest.get("purge", 0)
            key = _history_key(id_, kind, body) if current else None
            may_be_resent = (
                current and kind == "kpi" and any(start <= body.get("time", "") <= end for start, end in dropped)
            )
            if key in seen and id_ != latest[kind] and not may_be_resent:
                obsolete.append((id_,))
            seen.add(key)
        if obsolete:
            with database.transaction(durable=False) as db:
                db.executemany("DELETE FROM messages WHERE id = ?", obsolete)
            database.give_back_space()
