"""Modbus registers to values.

Each poll is one line, such as `1:holding:3000=3e4ccccd 2:holding:3000=!no_answer`, so that it can be
recorded, and replayed with a corrected map.
"""

from collections.abc import Sequence

import numpy as np

from drivers.errors import BadLine
from drivers.reading import MISSING, Report
from drivers.settings import Source
from drivers.settings.maps import Register


def _value(register: Register, text: str) -> float:
    try:
        words = np.frombuffer(bytes.fromhex(text), ">u2").reshape(register.words)
    except ValueError:
        raise BadLine(f"{register.key} is not {register.words} registers") from None
    words = words[::-1] if register.word_order == "low_first" else words
    data = words.astype(">u2" if register.byte_order == "high_first" else "<u2").tobytes()
    value = float(np.frombuffer(data, np.dtype(register.type).newbyteorder(">")).item())
    if 0 < abs(value) < 1e-20:
        raise BadLine(f"{register.key} reads {value:.1e}: its word_order may be wrong")
    return value * register.scale


class ModbusDecoder:
    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._registers = source.registers

    def __call__(self, line: str) -> Report:
        answers = dict(item.partition("=")[::2] for item in line.split())
        values, faults = {}, []
        for register in self._registers:
            answer = answers.get(register.key, "!not_polled")
            try:
                if answer.startswith("!"):
                    raise BadLine(f"{register.key}: {answer[1:40].replace('_', ' ')}")
                values[register.channel] = _value(register, answer)
            except BadLine as fault:
                values[register.channel] = MISSING
                faults.append(str(fault))
        if len(faults) == len(self._registers):
            raise BadLine(faults[0])
        return Report("", 0, values, faults[0] if faults else "")
