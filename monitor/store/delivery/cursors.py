"""How far each destination has come.

A destination is one vessel's place on one server. Its streams are `sample`, `period`, `message` and `purge`; `resent`,
up to which it has had the messages before; and `held <kind>`, for a kind of message that it has yet to accept.
"""

from monitor.store.database import Database

_HELD = "held "


def destination(output: str, place: str, vessel: str) -> str:
    """The key under which the cursors are kept for one output, server address (`place`) and vessel."""
    return f"{output} {place} {vessel}"


def _least(number: int, other: int | None) -> int:
    return number if other is None else min(number, other)


class Cursors:
    """Each destination's position in each stream: the last sample number, revision or message id delivered."""

    def __init__(self, database: Database) -> None:
        self._db = database
        self._unsaved: dict[tuple[int, str], int] = {}
        """Positions in the live samples, by the store's opening and the destination. A crash has a few sent again."""

    def in_use(self) -> dict[str, str]:
        """The destination that each output last had."""
        return self._db.get("destinations", {})

    def use(self, output: str, destination: str) -> None:
        """Record the destination that an output now sends to.

        Cursors that bear only the output's name, as in an older store, become those of its first destination.
        """
        if self.in_use().get(output) == destination:
            return
        self.save()
        with self._db.transaction() as db:
            for table in ("cursors", "backlog"):
                db.execute(f"UPDATE OR IGNORE {table} SET output = ? WHERE output = ?", (destination, output))
                db.execute(f"DELETE FROM {table} WHERE output = ?", (output,))
            self._db.put("destinations", self.in_use() | {output: destination})
        self._unsaved.pop((self._db.openings, output), None)

    def known(self) -> set[str]:
        """Every destination that is in use or has a cursor."""
        return {*self.in_use().values(), *(name for (name,) in self._db.all("SELECT DISTINCT output FROM cursors"))}

    def position(self, destination: str, stream: str) -> int:
        """How far the destination has come in this stream, or 0 if it has had nothing."""
        if stream == "sample" and (position := self.live_position(destination)):
            return position
        return self._db.one("SELECT position FROM cursors WHERE output = ? AND stream = ?", destination, stream) or 0

    def live_position(self, destination: str) -> int | None:
        """The position in the live samples if it is known without reading the store, or else None."""
        return self._unsaved.get((self._db.openings, destination))

    def move(self, destination: str, stream: str, position: int) -> None:
        with self._db.transaction(durable=False) as db:
            db.execute("REPLACE INTO cursors VALUES (?, ?, ?)", (destination, stream, position))

    def move_live(self, destination: str, position: int) -> None:
        """Move the cursor of the live samples, in memory only until `save`."""
        self._unsaved[self._db.openings, destination] = position

    def save(self) -> None:
        """Write the positions in the live samples to the store."""
        if self._unsaved:
            with self._db.transaction(durable=False):
                for (opening, destination), position in self._unsaved.copy().items():
                    if opening == self._db.openings:
                        self.move(destination, "sample", position)

    def add_to_backlog(self, destination: str, after: int, last: int) -> None:
        """Queue the samples numbered from `after` + 1 to `last` for later.

        The live samples then follow on from `last`, which must not be behind them.
        """
        with self._db.transaction(durable=False) as db:
            touching = "FROM backlog WHERE output = ? AND last >= ?"
            earliest = self._db.one(f"SELECT min(position) {touching}", destination, after)
            db.execute(f"DELETE {touching}", (destination, after))
            db.execute("INSERT INTO backlog VALUES (?, ?, ?)", (destination, last, _least(after, earliest)))
            self.move(destination, "sample", last)
        self._unsaved.pop((self._db.openings, destination), None)

    def held(self, destination: str) -> dict[str, int]:
        """The position in each kind of message that has fallen behind the others."""
        rows = self._db.all("SELECT stream, position FROM cursors WHERE output = ?", destination)
        return {stream.removeprefix(_HELD): position for stream, position in rows if stream.startswith(_HELD)}

    def hold(self, destination: str, kind: str, position: int) -> None:
        """Keep one kind of message at this position, while the other kinds go on."""
        self.move(destination, _HELD + kind, position)

    def release(self, destination: str, *kinds: str) -> None:
        """Forget the separate positions of these kinds of message."""
        with self._db.transaction(durable=False) as db:
            rows = [(destination, _HELD + kind) for kind in kinds]
            db.executemany("DELETE FROM cursors WHERE output = ? AND stream = ?", rows)

    def messages_done(self, destination: str) -> int:
        """The id up to which the destination needs no more messages."""
        return min([self.position(destination, "message"), *self.held(destination).values()])

    def samples_done(self, destination: str) -> int:
        """The sample number up to which the destination needs no more samples."""
        behind = self._db.one("SELECT min(position) FROM backlog WHERE output = ?", destination)
        return _least(self.position(destination, "sample"), behind)
