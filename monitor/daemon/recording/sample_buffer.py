"""Samples that wait in memory, for the disk or for their date."""

from collections import deque
from collections.abc import Sequence

from drivers.block import Block, Sample
from monitor.store.tables.sample_packing import pack, unpack
from monitor.store.tables.samples import PACKED_SAMPLES

MOST_HELD_DAYS = 7


class SampleBuffer:
    """They are packed as in the store, so that a week takes about 20 MB. Beyond that the oldest are lost."""

    def __init__(self) -> None:
        self._packed: deque[tuple[int, bytes]] = deque(maxlen=MOST_HELD_DAYS * 86400 // PACKED_SAMPLES)
        self._fresh: list[Sample] = []
        self.lost = 0
        """How many have given way to newer ones."""

    def __len__(self) -> int:
        return sum(count for count, _ in list(self._packed)) + len(self._fresh)

    def extend(self, samples: Sequence[Sample]) -> None:
        self._fresh += samples
        while len(self._fresh) > PACKED_SAMPLES:
            self.lost += self._packed[0][0] if len(self._packed) == self._packed.maxlen else 0
            self._packed.append((PACKED_SAMPLES, pack(Block.of(self._fresh[:PACKED_SAMPLES]))))
            del self._fresh[:PACKED_SAMPLES]

    def put_first(self, packed: Sequence[bytes]) -> None:
        """Blocks from before all that it holds."""
        both = [*((len(unpack(each)), each) for each in packed), *self._packed]
        self._packed = deque(both, self._packed.maxlen)
        self.lost += sum(count for count, _ in both[: len(both) - len(self._packed)])

    def as_packed(self) -> list[tuple[int, bytes]]:
        """All of them, oldest first, as blocks with their counts."""
        return [*self._packed, *([(len(self._fresh), pack(Block.of(self._fresh)))] if self._fresh else [])]

    def oldest(self) -> Block:
        return unpack(self._packed[0][1]) if self._packed else Block.of(self._fresh)

    def drop_oldest(self) -> None:
        if self._packed:
            self._packed.popleft()
        else:
            self._fresh = []

    def shift(self, seconds: float) -> None:
        for _ in range(len(self._packed)):
            block = unpack(self._packed.popleft()[1])
            self._packed.append((len(block), pack(Block(block.time + seconds, block.columns))))
        self._fresh = [(time + seconds, values) for time, values in self._fresh]
