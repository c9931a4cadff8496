"""Modbus registers to values.

Each poll is one line, such as `1:holding:3000=3e4ccccd 2:holding:3000=!no_answer`, so that it can be
recorded, and replayed with a corrected map.
"""

import math
from collections.abc import Sequence

import numpy as np

from drivers.errors import BadLine
from drivers.reading import MISSING, Report
from drivers.settings import Source
from drivers.settings.maps import Register

PENDING = "!pending"
"""The device is still being read, and its values will be in a later line."""
LATE = "!late"
_ADVICE = {LATE: "answers too late: raise timeout_s"}
_MOST_FAULTS = 6


def _bytes(register: Register, text: str) -> bytes:
    """The register's contents, with the highest byte first."""
    try:
        words = np.frombuffer(bytes.fromhex(text), ">u2").reshape(register.words)
    except ValueError:
        raise BadLine(f"{register.key} is not {register.words} registers") from None
    words = words[::-1] if register.word_order == "low_first" else words
    return words.astype(">u2" if register.byte_order == "high_first" else "<u2").tobytes()


def _is_code(register: Register, data: bytes, raw: float, code: float) -> bool:
    """Whether the register holds this error code.

    Manuals give an error code as the register holds it, with or without a sign, or as the display shows it.
    """
    if code in (float(int.from_bytes(data)), float(int.from_bytes(data, signed=True))):
        return True
    precision = 1e-7 if register.type == "float32" else 1e-14
    return any(math.isclose(value, code, rel_tol=precision) for value in (raw, raw * register.scale))


def _value(register: Register, text: str, codes: Sequence[float]) -> float:
    data = _bytes(register, text)
    raw = np.frombuffer(data, np.dtype(register.type).newbyteorder(">")).item()
    if any(_is_code(register, data, raw, code) for code in codes):
        return MISSING
    if 0 < abs(raw) < 1e-20:
        raise BadLine(f"{register.key} reads {raw:.1e}: its word_order may be wrong")
    if "int" in register.type and raw and not register.channel.endswith("_total"):
        limits = np.iinfo(register.type)
        if raw in (limits.min, limits.max):
            raise BadLine(f"{register.key} reads {raw}, the end of its range: add that to missing if it is a code")
    return float(raw) * register.scale


class ModbusDecoder:
    """Decodes one poll. A register that failed is MISSING, and BadLine is raised only if all of them failed."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._registers, self._codes = source.registers, source.missing

    def __call__(self, line: str) -> Report | None:
        answers = dict(item.partition("=")[::2] for item in line.split())
        values, faults = {}, []
        for register in self._registers:
            if (answer := answers.get(register.key, "!not_polled")) == PENDING:
                continue
            try:
                if answer.startswith("!"):
                    raise BadLine(f"{register.key}: {_ADVICE.get(answer) or answer[1:40].replace('_', ' ')}")
                values[register.channel] = _value(register, answer, self._codes)
            except BadLine as fault:
                values[register.channel] = MISSING
                faults.append(str(fault))
        if not values:
            return None
        if len(faults) == len(values):
            raise BadLine(faults[0])
        more = f"; and {len(faults) - _MOST_FAULTS} more" if len(faults) > _MOST_FAULTS else ""
        return Report("", 0, values, "; ".join(faults[:_MOST_FAULTS]) + more)
