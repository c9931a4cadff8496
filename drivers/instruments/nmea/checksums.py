"""The NMEA checksums of many lines at once, which is far cheaper than one by one."""

from collections.abc import Sequence

import numpy as np

_HEX = np.full(256, 256)
_HEX[list(b"0123456789ABCDEFabcdef")] = [*range(16), *range(10, 16)]
_SHORTEST = len("$*hh")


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
    running = np.bitwise_xor.accumulate(codes)
    forbidden = np.flatnonzero((codes == ord("$")) | (codes == ord("*")) | (codes > 127))
    proven = (
        (ends - starts >= _SHORTEST)
        & ((codes[starts] == ord("$")) | (codes[starts] == ord("!")))
        & (codes[stars] == ord("*"))
        & (forbidden.searchsorted(starts + 1) == forbidden.searchsorted(stars))
        & (running[stars - 1] ^ running[starts] == 16 * _HEX[codes[ends - 2]] + _HEX[codes[ends - 1]])
    )
    bodies = [line[1:-3] for line in text.decode("latin-1").split("\n")[:-1]]
    for place in np.flatnonzero(~proven).tolist():
        bodies[place] = ""
    return bodies
