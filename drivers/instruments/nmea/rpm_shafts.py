"""Which shaft an RPM sentence means."""

import re
from collections.abc import Sequence

_STARBOARD = re.compile(r"st(ar)?b|^sb|(?<![a-z])(sb|s|right)(?![a-z])", re.IGNORECASE).search
_PORT = re.compile(r"port|^ps|(?<![a-z])(ps|p|bb|left)(?![a-z])", re.IGNORECASE).search
_INNER = re.compile(r"inn|inb|insi|cent|(?<![a-z])(in|i)(?![a-z])", re.IGNORECASE).search
_OUTER = re.compile(r"out|wing|(?<![a-z])o(?![a-z])", re.IGNORECASE).search


def _from_centre(shaft: str) -> tuple[int, list[int]]:
    return bool(_OUTER(shaft)) - bool(_INNER(shaft)), [int(digits) for digits in re.findall(r"[0-9]{1,9}", shaft)]


def shaft_numbers(shafts: Sequence[str]) -> dict[str, str]:
    """Shaft names by their key in an RPM sentence, such as "S1".

    The standard numbers them from 0 on the centreline outwards, odd to starboard and even to port.

    Shafts go in order if none is named for a side. Otherwise one whose place cannot be told gets no number.
    """
    if len(shafts) == 1:
        return {f"S{digit}": shafts[0] for digit in ("", *range(10))}
    starboard = [shaft for shaft in shafts if _STARBOARD(shaft) and not _PORT(shaft)]
    port = [shaft for shaft in shafts if _PORT(shaft) and not _STARBOARD(shaft)]
    if not (starboard or port):
        return {f"S{n}": shaft for n, shaft in enumerate(shafts, 1)}
    others = [shaft for shaft in shafts if shaft not in starboard + port]
    centre = [shaft for shaft in others if re.search("cent|mid", shaft, re.IGNORECASE)]
    if len(others) == 1 and not centre:
        if len(starboard) == len(port):
            centre = others
        elif len(shafts) == 2:
            starboard, port = starboard or others, port or others
    numbers = {"S0": centre[0]} if len(centre) == 1 else {}
    for innermost, side in ((1, starboard), (2, port)):
        numbers |= {f"S{innermost + 2 * n}": shaft for n, shaft in enumerate(sorted(side, key=_from_centre))}
    return numbers
