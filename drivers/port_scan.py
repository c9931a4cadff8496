"""Finds out what an unknown port carries."""

import asyncio
import re
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from drivers.errors import InputError
from drivers.line_splitting import LineSplitter
from drivers.live_source import cause_of
from drivers.reading import NUMBER
from drivers.settings import Source
from drivers.source_decoding import SourceDecoder
from drivers.transports import connect

BAUD_RATES = (4800, 38400, 9600, 19200, 115200, 57600, 2400, 1200)
_GUESSES: tuple[dict[str, str], ...] = (
    {"protocol": "nmea"},
    *({"preset": name} for name in ("gill", "vaisala_wxt", "vaisala_ptu", "sbe45", "radac")),
    {"protocol": "signalk"},
    {"protocol": "json"},
)
_XDR_NAMES = {
    "C": {r"air|outside|outair": "air_temp_c", r"water|sea": "water_temp_c"},
    "P": {r"baro|stnp|atmos": "air_pressure_hpa"},
    "A": {r"rudder": "rudder_deg", r"roll|heel": "roll_deg", r"pi?tch": "pitch_deg"},
    "D": {r"dra\w*.*(f[ow]|bow)": "draught_fwd_m", r"dra\w*t.*(aft|stern)": "draught_aft_m"},
}
_OF_MACHINERY = re.compile(r"eng|cool|jacket|charge|scav|exh|fresh|oil|fuel|room|inside|cabin", re.IGNORECASE).search
"""Matches the names of sensors on machinery or indoors, which do not measure the weather."""
_MOST_BYTES = 1 << 20


async def listen(
    source: Source, seconds: float, enough: Callable[[bytes], bool] = lambda _: False
) -> tuple[bytes, float]:
    """The bytes received within `seconds`, or until `enough` is true, and the time taken [s].

    Raises OSError if the port cannot be opened.
    """
    data = b""
    async with connect(source) as read:
        began = time.monotonic()
        with suppress(TimeoutError, ConnectionError):
            async with asyncio.timeout(seconds):
                while len(data) < _MOST_BYTES and not enough(data):
                    data += await read()
        return data, time.monotonic() - began


def is_text(data: bytes) -> bool:
    """Whether the bytes look like lines of text, which they do not at a wrong baud rate.

    Only the second half of a long sample is tested, since the first bytes may be noise at any rate.
    """
    data = data[len(data) // 2 :] if len(data) > 100 else data
    odd = len(re.findall(rb"[^ -~\r\n\t\x02\x03\xb0]", data))
    return odd <= 0.03 * len(data) and bool(re.search(rb"[ -~\t\x02\x03]{4}[\r\n]", data))


async def find_baud(source: Source, seconds: float, trying: Callable[[int], None]) -> tuple[int | None, bool]:
    """The baud rate at which a serial port reads as text, or None, and whether any bytes came at all."""
    received = False
    for baud in BAUD_RATES:
        trying(baud)
        data, _ = await listen(source.model_copy(update={"baud": baud}), seconds, lambda data: len(data) > 200)
        if is_text(data):
            return baud, True
        received = received or bool(data)
    return None, received


class Heard(NamedTuple):
    """The lines that a port sent in `seconds`, and its baud rate if that had to be found."""

    lines: list[bytes]
    seconds: float
    baud: int | None = None


async def hear(
    source: Source, seconds: float, *, baud_known: bool, trying: Callable[[int], None] = lambda _: None
) -> Heard:
    """Listen to a port for `seconds`, after finding a serial port's baud rate unless that is known.

    Raises InputError if the port cannot be opened, or sends no text at any rate.
    """
    baud, is_serial = None, source.scheme == "serial"
    try:
        if is_serial and not baud_known:
            baud, received = await find_baud(source, seconds / 2, trying)
            if received and not baud:
                raise InputError(
                    f"{source.port}: sends bytes, but no text at {', '.join(map(str, sorted(BAUD_RATES)))} baud. "
                    "Swap the A and B wires, or try the framing 7E1."
                )
            if not baud:
                return Heard([], 0)
            source = source.model_copy(update={"baud": baud})
        data, took = await listen(source, seconds)
    except OSError as error:
        raise InputError(f"{source.port}: {cause_of(error)}.") from None
    return Heard(lines_of(data), took, baud)


@dataclass
class Survey:
    """What a scan found: the settings that read the lines, their counts by kind, and hints for the user."""

    settings: dict[str, Any]
    """The keys of a [[source]] that reads it."""
    counts: Counter[str] = field(default_factory=Counter)
    channels: dict[str, dict[str, float]] = field(default_factory=lambda: defaultdict(dict))
    """By kind of line, each channel's latest value."""
    bad: int = 0
    hints: list[str] = field(default_factory=list)


def lines_of(data: bytes) -> list[bytes]:
    """The complete, non-empty lines in these bytes."""
    return LineSplitter().feed(data)


def survey(lines: Sequence[bytes], shafts: Sequence[str]) -> Survey:
    """Try every known protocol on the lines, and return the survey of the one that reads them best."""
    extras = _nmea_extras(lines)
    found = [read_as(guess | (extras if guess is _GUESSES[0] else {}), lines, shafts) for guess in _GUESSES]
    best = max(found, key=lambda each: (any(each.channels.values()), each.counts.total()))
    if best.counts.total() < len(lines) / 4:
        return _unknown(lines, shafts)
    best.hints += advice_on(best, lines, shafts)
    return best


def advice_on(found: Survey, lines: Sequence[bytes], shafts: Sequence[str]) -> list[str]:
    """Settings that these lines call for, but that only the user can give."""
    advice = []
    if "rpm" not in found.settings and any(b"RPM,E," in line for line in lines):
        advice.append(f'RPM gives engine speed. Add rpm = {{ E1 = "{shafts[0]}" }}, and scale by the gear ratio.')
    if "PWAM" in found.counts or found.settings.get("preset") == "radac":
        advice.append('This radar gives the zero-crossing period. Set period = "zero_crossing" under [waves].')
    return advice


def read_as(settings: dict[str, Any], lines: Sequence[bytes], shafts: Sequence[str]) -> Survey:
    """The survey of the lines as read by a source with these settings."""
    decoder, found = (
        SourceDecoder(Source.model_validate({"name": "scan", "files": "*"} | settings), shafts),
        Survey(settings),
    )
    for line in lines:
        bad, report = decoder.counts.bad, decoder.read(line)
        if decoder.counts.bad == bad:
            address = re.search(rb"[$!]([A-Z0-9]+)", line) if settings.get("protocol") == "nmea" else None
            kind = address[1].decode() if address else (report and report.feed) or "line"
            found.counts[kind] += 1
            found.channels[kind] |= {n: v for n, v in report.values.items() if v == v} if report else {}
    found.bad = decoder.counts.bad
    if found.bad:
        found.hints.append(f"The last line refused: {decoder.counts.last_bad}")
    found.hints += [f"Not read: {what}." for what in decoder.counts.left_out]
    return found


def _nmea_extras(lines: Sequence[bytes]) -> dict[str, Any]:
    """Extra NMEA settings: mappings for recognisable XDR names, and the WaMoS preset if its sentence is seen."""
    xdr: dict[str, str] = {}
    for line in lines:
        fields = line.decode("latin-1").partition("*")[0].partition("XDR,")[2].split(",")
        for kind, name in zip(fields[::4], fields[3::4], strict=False):
            for rule, to in _XDR_NAMES.get(kind, {}).items():
                if re.search(rule, name, re.IGNORECASE) and not _OF_MACHINERY(name):
                    xdr[name] = to
    return ({"xdr": xdr} if xdr else {}) | ({"preset": "wamos"} if any(b"$PWAM" in line for line in lines) else {})


def _unknown(lines: Sequence[bytes], shafts: Sequence[str]) -> Survey:
    """A survey of an unknown format, with a pattern for its commonest line whose numbers the user has to name."""
    shapes = Counter(tuple(re.split(NUMBER, line.decode("latin-1").strip())) for line in lines)
    shape, times = shapes.most_common(1)[0]
    example = next(line for line in lines if tuple(re.split(NUMBER, line.decode("latin-1").strip())) == shape)
    between = [r"\s*".join(re.escape(word) for word in re.split(r"\s+", text)) for text in shape]
    found = Survey({"protocol": "lines", "pattern": "^" + r"([-+\d.]+)".join(between)}, Counter(line=times))
    found.hints.append(
        f"This is not a format that hullwatch knows. A line reads {example.decode('latin-1')!a}. Name each "
        rf"number that is a channel, by turning its ([-+\d.]+) into (?P<{shafts[0]}_rpm>[-+\d.]+) or the like."
    )
    return found
