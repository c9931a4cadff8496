"""The account of what a reading left out, changed or doubts."""

from collections.abc import Iterable
from dataclasses import dataclass

_MOST_NAMED = 60


@dataclass
class Skipped:
    count: int
    first: str
    """The place and the cause of the first one."""
    done: str = "skipped"
    """What became of them."""


class ReadingNotes(dict[str, Skipped]):
    """By kind."""

    def add(self, kind: str, count: int, first: str, done: str = "skipped") -> None:
        if count:
            self.setdefault(kind, Skipped(0, first, done)).count += count

    def add_all(self, other: "ReadingNotes") -> None:
        for kind, each in other.items():
            self.add(kind, each.count, each.first, each.done)


def listed(items: Iterable[str]) -> str:
    every = list(items)
    more = len(every) - _MOST_NAMED
    return ", ".join(every[:_MOST_NAMED]) + f" and {more:,} more" * (more > 0)
