"""Lossless compression of a block of samples.

The bytes are zlib-compressed. Inside is a line of JSON with the number of rows and each column's name and decimals,
then a bit for each missing value, then the values. These are whole numbers of their last decimal, each less the one
before it, zigzag-coded in 64 bits and sorted into byte planes.
"""

import json
import struct
import zlib
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from drivers.block import Block, Sample
from drivers.channels import channel
from monitor.store.database import compact_json

_TIME_DECIMALS = 3


def _decimals(names: Iterable[str]) -> dict[str, int]:
    return {"time": _TIME_DECIMALS} | {name: channel(name).decimals for name in names}


def pack(block: Block) -> bytes:
    """The block as compressed bytes, with each channel rounded to its own decimals."""
    decimals = _decimals(block.columns)
    values = np.stack([block.time, *block.columns.values()])
    missing = np.isnan(values)
    whole = np.rint(np.nan_to_num(values) * 10.0 ** np.array([*decimals.values()])[:, None]).astype(np.int64)
    before = np.maximum.accumulate(np.where(missing, 0, np.arange(len(block))), axis=1)
    steps = np.diff(np.take_along_axis(whole, before, axis=1), axis=1, prepend=0)
    zigzag = ((steps << 1) ^ (steps >> 63)).astype("<i8")
    planes = zigzag.view(np.uint8).reshape(len(values), len(block), 8).swapaxes(1, 2)
    head = compact_json([len(block), decimals]).encode()
    return zlib.compress(b"\n".join([head, np.packbits(missing).tobytes() + planes.tobytes()]))


@lru_cache(maxsize=8)
def _head_of_one(names: tuple[str, ...]) -> tuple[bytes, list[float]]:
    """What comes before the values of one sample with these channels, and the factor that makes each value whole."""
    decimals = _decimals(names)
    head = compact_json([1, decimals]).encode() + b"\n" + bytes(-(-len(decimals) // 8))
    return head, [10.0**each for each in decimals.values()]


def pack_one(sample: Sample) -> bytes:
    """As `pack` for a single sample, in a tenth of the time."""
    time, values = sample
    head, factors = _head_of_one(names := tuple(sorted(values)))
    whole = [
        round(value * factor) for value, factor in zip([time, *map(values.__getitem__, names)], factors, strict=True)
    ]
    body = struct.pack(f"<{len(whole)}Q", *[(each << 1) ^ (each >> 63) for each in whole])
    deflate = zlib.compressobj(level=1, wbits=9, memLevel=1)  # the usual tables take longer to clear than to use
    return deflate.compress(head + body) + deflate.flush()


def unpack(data: bytes) -> Block:
    """The block that `pack` made these bytes from."""
    head, _, body = zlib.decompress(data).partition(b"\n")
    rows, decimals = json.loads(head)
    shape, raw = (len(decimals), rows), np.frombuffer(body, np.uint8)
    mask_bytes = -(-shape[0] * rows // 8)
    missing = np.unpackbits(raw[:mask_bytes], count=shape[0] * rows).reshape(shape).astype(bool)
    zigzag = np.ascontiguousarray(raw[mask_bytes:].reshape(shape[0], 8, rows).swapaxes(1, 2)).view("<i8").reshape(shape)
    whole = np.cumsum((zigzag >> 1) ^ -(zigzag & 1), axis=1)
    time, *columns = np.where(missing, np.nan, whole / 10.0 ** np.array([*decimals.values()])[:, None])
    return Block(time, dict(zip(list(decimals)[1:], columns, strict=True)))
