"""The NMEA checksums of many lines at once, which is far cheaper than one by one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from drivers.channels import Indices, Mask

_HEX = np.full(256, 256)
_HEX[list(b"0123456789ABCDEFabcdef")] = [*range(16), *range(10, 16)]
_SHORTEST = len("$*hh")


def checksums_hold(codes: NDArray[np.uint8], begins: Indices, stars: Indices) -> Mask:
    """Whether the two digits after each star are the checksum of the bytes between it and its sentence's `$`."""
    running = np.bitwise_xor.accumulate(codes)
    high, low = (_HEX[codes.take(stars + place, mode="clip")] for place in (1, 2))
    holds: Mask = running[stars - 1] ^ running[begins] == 16 * high + low
    return holds


def proven_bodies(lines: Sequence[bytes]) -> list[str]:
    """The body of each line that is exactly `$body*hh`, in ASCII and with the right checksum.

    Any other line gets "", and is not necessarily bad: the decoder still has to check it.
    """
    text = b"\n".join([*lines, b""])
    codes = np.frombuffer(text, np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    if len(text) < _SHORTEST or len(ends) != len(lines):
        return [""] * len(lines)
    starts = np.append(0, ends[:-1] + 1)
    stars = np.maximum(ends - 3, starts)
    forbidden = np.flatnonzero((codes == ord("$")) | (codes == ord("*")) | (codes > 127))
    proven = (
        (ends - starts >= _SHORTEST)
        & ((codes[starts] == ord("$")) | (codes[starts] == ord("!")))
        & (codes[stars] == ord("*"))
        & (forbidden.searchsorted(starts + 1) == forbidden.searchsorted(stars))
        & checksums_hold(codes, starts, stars)
    )
    bodies = [line[1:-3] for line in text.decode("latin-1").split("\n")[:-1]]
    for place in np.flatnonzero(~proven).tolist():
        bodies[place] = ""
    return bodies
