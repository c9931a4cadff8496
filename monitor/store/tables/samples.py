"""The samples in the store."""

from collections.abc import Iterator
from itertools import takewhile

import numpy as np

from drivers.block import Block, Sample
from drivers.channels import Floats
from monitor.store.database import Database
from monitor.store.tables.sample_packing import pack, pack_one, unpack

PACKED_SAMPLES = 600
THINNED_TO_S = 60
_ROWS_AT_ONCE = 100


def one_a_minute(block: Block) -> Block:
    """The first sample of each minute."""
    return block[np.diff(block.time // THINNED_TO_S, prepend=np.nan) != 0]


class Samples:
    """The samples that were recorded live, numbered from 1 as they arrive.

    Times are Unix times. Old samples may be thinned to one a minute. Those that have not been are called whole.
    """

    def __init__(self, database: Database) -> None:
        self._db = database
        self._next_packing = 0, 0
        """An opening of the store, and a number before which no packing is due in it."""

    def last_number(self) -> int:
        """The number of the newest sample, or 0 if there is none."""
        return self._db.one("SELECT first + count - 1 FROM samples ORDER BY first DESC LIMIT 1") or 0

    def count(self) -> int:
        """How many samples have not been thinned, counting any that were lost among them."""
        return self.last_number() + 1 - (self._db.one("SELECT min(first) FROM samples") or 1)

    def first_time(self) -> float | None:
        """The time of the oldest whole sample, or None."""
        return self._db.one("SELECT start FROM samples ORDER BY first LIMIT 1")

    def last_time(self) -> float | None:
        """The time of the newest sample, or None."""
        return self._db.one("SELECT end FROM samples ORDER BY first DESC LIMIT 1")

    def add(self, block: Block) -> None:
        """Append samples, and pack the latest rows into one once there are enough."""
        with self._db.transaction():
            self._insert(self.last_number() + 1, block)
            self.pack_if_due(self.last_number())

    def add_one(self, sample: Sample) -> int:
        """Append a sample, and return its number. `pack_if_due` is left to the caller."""
        data = pack_one(sample)
        with self._db.transaction() as db:
            number = self.last_number() + 1
            db.execute("INSERT INTO samples VALUES (?1, 1, ?2, ?2, ?3)", (number, sample[0], data))
        return number

    def pack_if_due(self, last_number: int) -> None:
        """Pack the latest rows into one if there are enough."""
        if (self._db.openings, last_number) >= self._next_packing:
            packed = self._db.get("samples_packed", 0)
            self._next_packing = self._db.openings, packed + PACKED_SAMPLES
            if last_number - packed >= PACKED_SAMPLES:
                self._pack_after(packed)

    def _insert(self, first: int, block: Block) -> None:
        with self._db.transaction() as db:
            for start in range(0, len(block), PACKED_SAMPLES):
                part = block[start : start + PACKED_SAMPLES]
                row = (first + start, len(part), part.time.min(), part.time.max(), pack(part))
                db.execute("INSERT INTO samples VALUES (?, ?, ?, ?, ?)", row)

    def _pack_after(self, packed: int) -> None:
        """Join the single seconds, which are quick to write, into rows that are small to keep."""
        with self._db.transaction() as db:
            rows = db.execute("SELECT first, data FROM samples WHERE first > ? ORDER BY first", (packed,)).fetchall()
            if len(rows) > 1:
                db.execute("DELETE FROM samples WHERE first > ?", (packed,))
                self._insert(rows[0][0], Block.join([unpack(data) for _, data in rows]))
            self._db.put("samples_packed", self.last_number())

    def after(self, number: int, most: int) -> tuple[Block, int]:
        """Up to `most` samples that follow this number, and the number that the next call should follow."""
        rows = self._db.all(
            "SELECT first, data FROM samples WHERE first + count - 1 > ?1 AND first <= ?1 + ?2 AND first >= "
            "coalesce((SELECT max(first) FROM samples WHERE first <= ?1 + 1), 0) ORDER BY first",
            number,
            most,
        )
        if not rows:
            following = self._db.one("SELECT min(first) FROM samples WHERE first > ?", number)
            return Block.of([]), following - 1 if following else number
        blocks = [unpack(data)[max(number + 1 - first, 0) : number + 1 + most - first] for first, data in rows]
        return Block.join(blocks), min(number + most, max(rows[-1][0] - 1, number) + len(blocks[-1]))

    def remaining(self, number: int, last: int, most: int) -> tuple[Block, int, int]:
        """As `after`, but up to the number `last`, with thinned samples, and thirdly how many were gone.

        A thinned row is given to its end, since which of its samples came before `last` is not known for sure.
        """
        block, reached = self.after(number, min(most, last - number))  # first, as thinning may go on meanwhile
        kept = len(block)
        if thinned := self._thinned_after(number):
            block, numbers, end = thinned
            start = int(np.searchsorted(numbers, number, "right"))
            stop = start + most
            if len(block) > stop and numbers[stop - 1] < last:
                end = int(numbers[stop - 1])
            elif len(block) > stop:  # the rest of the row comes under the last number
                stop = len(block)
            block, reached, kept = block[start:stop], end, int(np.sum(numbers[start:stop] <= last))
        reached = min(reached, last)
        return block, reached, reached - number - kept

    def _thinned_after(self, number: int) -> tuple[Block, Floats, int] | None:
        """The thinned row that reaches past this number, the numbers of its samples, and the last that it stands for.

        Thinning keeps no numbers. Each is the highest that it can have been, which is exact if no second was missing.
        """
        whole = self._db.one("SELECT min(first) FROM samples") or 0
        if number + 1 >= whole:
            return None
        rows = self._db.all(
            "SELECT first, data FROM thinned WHERE first >= "
            "coalesce((SELECT max(first) FROM thinned WHERE first <= ? + 1), 0) ORDER BY first LIMIT 2",
            number,
        )
        if not rows:
            return None
        first, block, end = rows[0][0], unpack(rows[0][1]), (rows[1][0] if rows[1:] else whole) - 1
        places, seconds = np.arange(len(block), dtype=float), np.ceil(block.time - block.time[0])
        numbers = end + 1 - len(block) + places
        if np.all(np.diff(seconds) > 0) and seconds[-1] + THINNED_TO_S > end - first:
            numbers = np.minimum(numbers, first + seconds)
        return block, numbers, end

    def last_before(self, time: float) -> int:
        """The number just before that of the first sample, whole or thinned, at or after this time."""
        first = self._db.one("SELECT min(first) FROM thinned WHERE end >= ?", time)
        if first and (thinned := self._thinned_after(first - 1)):
            block, numbers, _ = thinned
            return int(numbers[np.argmax(block.time >= time)]) - 1
        rows = self._db.all("SELECT first, data FROM samples WHERE end >= ? ORDER BY first LIMIT 1", time)
        return rows[0][0] - 1 + int(np.argmax(unpack(rows[0][1]).time >= time)) if rows else self.last_number()

    def blocks(self, after: int = 0) -> Iterator[Block]:
        """The whole samples that follow the number `after`, in blocks."""
        last = self.last_number()
        while after < last:
            block, after = self.after(after, min(last - after, PACKED_SAMPLES * _ROWS_AT_ONCE))
            if len(block):
                yield block

    def since(self, time: float, after: int) -> Iterator[Block]:
        """The samples that follow a number, from the first that is not older than this time."""
        found = False
        for block in self.blocks(after):
            if not found and (new := np.flatnonzero(block.time >= time)).size:
                block, found = block[new[0] :], True
            if found:
                yield block

    def number_before(self, time: float) -> int:
        """A sample number from which to read so as to get the latest samples from this time on."""
        return (self._db.one("SELECT first FROM samples WHERE +start < ? ORDER BY first DESC LIMIT 1", time) or 1) - 1

    def gaps(self) -> list[tuple[float, float]]:
        """The times between which samples were once stored, and have since been thinned or lost."""
        return [
            *self._db.all(
                "SELECT before, start FROM (SELECT first, start, lag(first + count, 1, 1) OVER w AS expected, "
                "lag(end + 1, 1, 0) OVER w AS before FROM samples WINDOW w AS (ORDER BY first)) WHERE first > expected"
            ),
            *self._db.all("SELECT 0, 9e18 WHERE NOT EXISTS (SELECT 1 FROM samples)"),
        ]

    def thin_oldest(self, before: float) -> bool:
        """Thin the oldest rows that end before this time, and return whether there were any.

        The newest row always stays, as the numbers follow on from it.
        """
        with self._db.transaction(durable=False) as db:
            oldest = db.execute(
                "SELECT first, end, data FROM samples WHERE first + count <= ? ORDER BY first LIMIT 24",
                (min(self._db.get("samples_packed", 0) + 1, self.last_number()),),
            )
            if not (rows := list(takewhile(lambda row: row[1] < before, oldest.fetchall()))):
                return False
            block = one_a_minute(Block.join([unpack(data) for *_, data in rows]))
            row = (rows[0][0], block.time.min(), block.time.max(), pack(block))
            db.execute("INSERT INTO thinned VALUES (?, ?, ?, ?)", row)
            db.execute("DELETE FROM samples WHERE first <= ?", (rows[-1][0],))
            return True

    def drop_oldest_thinned(self) -> bool:
        """Delete the oldest row of thinned samples, and return whether there was one."""
        with self._db.transaction(durable=False) as db:
            return db.execute("DELETE FROM thinned WHERE first = (SELECT min(first) FROM thinned)").rowcount > 0

    def thinned(self) -> Iterator[Block]:
        """The thinned samples in blocks, oldest first."""
        first = 0
        while rows := self._db.all("SELECT first, data FROM thinned WHERE first > ? ORDER BY first LIMIT 100", first):
            first = rows[-1][0]
            yield Block.join([unpack(data) for _, data in rows])
