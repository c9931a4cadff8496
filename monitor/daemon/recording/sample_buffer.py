"""Samples that wait in memory, for the disk or for their date."""

from collections import deque
from collections.abc import Sequence

from drivers.block import Block, Sample
from monitor.store.tables.sample_packing import pack, unpack
from monitor.store.tables.samples import PACKED_SAMPLES

MOST_HELD_DAYS = 7


class SampleBuffer:
    """A queue of samples, packed as in the store so that a week takes about 20 MB. Beyond that the oldest are lost."""

    def __init__(self) -> None:
        self._packed: deque[tuple[int, bytes]] = deque(maxlen=MOST_HELD_DAYS * 86400 // PACKED_SAMPLES)
        self._unpacked: list[Sample] = []
        self.lost = 0
        """How many samples were dropped to make room for newer ones."""

    def __len__(self) -> int:
        return sum(count for count, _ in list(self._packed)) + len(self._unpacked)

    def extend(self, samples: Sequence[Sample]) -> None:
        self._unpacked += samples
        while len(self._unpacked) > PACKED_SAMPLES:
            self.lost += self._packed[0][0] if len(self._packed) == self._packed.maxlen else 0
            self._packed.append((PACKED_SAMPLES, pack(Block.of(self._unpacked[:PACKED_SAMPLES]))))
            del self._unpacked[:PACKED_SAMPLES]

    def put_first(self, packed: Sequence[bytes]) -> None:
        """Put packed blocks of older samples at the front of the queue."""
        both = [*((len(unpack(each)), each) for each in packed), *self._packed]
        self._packed = deque(both, self._packed.maxlen)
        self.lost += sum(count for count, _ in both[: len(both) - len(self._packed)])

    def as_packed(self) -> list[tuple[int, bytes]]:
        """All the samples, oldest first, as packed blocks that each follow their count."""
        return [*self._packed, *([(len(self._unpacked), pack(Block.of(self._unpacked)))] if self._unpacked else [])]

    def oldest(self) -> Block:
        """The oldest block of samples, which stays in the queue until `drop_oldest`."""
        return unpack(self._packed[0][1]) if self._packed else Block.of(self._unpacked)

    def only_one(self) -> Sample | None:
        """The sample, if there is just one, as there usually is."""
        return self._unpacked[0] if len(self._unpacked) == 1 and not self._packed else None

    def drop_oldest(self) -> None:
        if self._packed:
            self._packed.popleft()
        else:
            self._unpacked = []

    def shift(self, seconds: float) -> None:
        """Add this many seconds to the time of every sample."""
        for _ in range(len(self._packed)):
            block = unpack(self._packed.popleft()[1])
            self._packed.append((len(block), pack(Block(block.time + seconds, block.columns))))
        self._unpacked = [(time + seconds, values) for time, values in self._unpacked]
