"""What a destination did not get although its cursor has moved on. It is kept, so that a restart does not hide it."""

import time
from typing import NamedTuple

from monitor.store.database import Database


class Refusal(NamedTuple):
    """Points that a server would not take.

    `first` and `last` span their Unix times, and `at` is when it last happened.
    """

    points: int
    first: float
    last: float
    cause: str
    at: float

    def after(self, earlier: "Refusal | None") -> "Refusal":
        """This refusal merged with an earlier one: their points added, and their spans joined."""
        if not earlier:
            return self
        first, last = min(self.first, earlier.first), max(self.last, earlier.last)
        return self._replace(points=self.points + earlier.points, first=first, last=last)


class Gone(NamedTuple):
    """How many samples were thinned or lost before they could be sent, and the Unix time when it last happened."""

    samples: int = 0
    at: float = 0


class Losses:
    """Each destination's running totals of refused points and of samples that were gone."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def refusal(self, destination: str) -> Refusal | None:
        kept = self._db.get(f"refused {destination}")
        return Refusal(*kept) if kept else None

    def add_refusal(self, destination: str, refusal: Refusal) -> None:
        self._db.put(f"refused {destination}", refusal.after(self.refusal(destination)))

    def forget_refusal(self, destination: str) -> None:
        self._db.put(f"refused {destination}", None)

    def gone(self, destination: str) -> Gone:
        return Gone(*self._db.get(f"gone {destination}", ()))

    def add_gone(self, destination: str, samples: int) -> None:
        self._db.put(f"gone {destination}", Gone(self.gone(destination).samples + samples, time.time()))
