"""NMEA 0183: framing, checksums, and the sentences whose meaning depends on the ship."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache

from drivers.errors import BadLine
from drivers.instruments.nmea.rpm_shafts import shaft_numbers
from drivers.instruments.nmea.sentences import (
    MEASUREMENT_PLACES,
    MODE_PLACES,
    SENTENCES,
    Fields,
    Sentence,
    Simulated,
    Values,
    if_valid,
    signed,
)
from drivers.instruments.nmea.xdr import read_transducers
from drivers.instruments.stated_units import StatedUnits
from drivers.reading import MISSING, Decoding, PartlyBad, Report, first, number
from drivers.settings import Source

_FRAME = re.compile(r"[$!]([A-Z0-9]{3,10}(?:,[^*$]*)?)(?:\*([0-9A-Fa-f]{2}))?").fullmatch
_PADDING = [""] * 20
_MOST_ADDRESSES = 200
_new_tuple = tuple.__new__  # makes a Report in half the time of its own constructor


@cache
def _library_checksum() -> Callable[[str], int]:
    from pynmea2 import NMEASentence

    return NMEASentence.checksum


def checksum(text: str) -> int:
    """The XOR of the characters, which in NMEA are those between `$` and `*`."""
    return _library_checksum()(text)


Route = tuple[str, Sentence | None]
"""An address's kind of sentence, and how that is read unless the source maps it."""


class NmeaDecoder(Decoding):
    """Decodes one port's lines.

    Fields are read as text, because pynmea2's typed attributes turn an empty position into 0, 0 and let a
    malformed number through.
    """

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        super().__init__()
        self._source, self._rule, self._codes = source, source.checksum, source.missing
        self.units = StatedUnits(source)
        self.simulating: set[str] = set()
        """The talkers that last said that they are in simulator mode."""
        self.shafts = source.rpm or shaft_numbers(shafts)
        self.variation = MISSING
        """The latest magnetic variation [deg] in an RMC."""
        self._with_checksum: dict[str, Route] = {}
        self._without_checksum: Counter[str] = Counter()
        self._sentences = SENTENCES | {
            "HDG": Sentence(1, 3, self._hdg),
            "RPM": Sentence(5, 0, self._rpm),
            "XDR": Sentence(4, 0, lambda f: read_transducers(f, source, self.units, self)),
            "PSXN": Sentence(0, 0, self._psxn),
        }
        self._mapped = {each.address.lstrip("$") for each in source.sentence}
        self._heave_valid = self._attitude_valid = True

    def __call__(self, line: str) -> Report | None:
        tag = ""
        if line[0] == "\\":
            tag, line = self._tag_block(line)
        frame = _FRAME(line)
        if not frame or not line.isascii():
            raise BadLine("not an NMEA sentence")
        body, given = frame.groups()
        fields = body.split(",")
        address = fields.pop(0)
        self._check(address, body, given)
        return self._read(tag, address, self._with_checksum.get(address) or self._route(address), fields)

    def read_proven(self, line: bytes, body: str) -> Report | None:
        """Decode a line whose checksum is known to be right. `body` comes from `proven_bodies`."""
        fields = body.split(",")
        address = fields.pop(0)
        if route := self._with_checksum.get(address):
            return self._read("", address, route, fields)
        return self(line.decode("latin-1"))

    def plain_route(self, address: str) -> Route | None:
        """The route of an address that has come with a checksum before, and that the source does not map."""
        return None if address in self._mapped else self._with_checksum.get(address)

    def _route(self, address: str) -> Route:
        kind = address if address[0] == "P" else address[2:]
        return kind, None if address in self._mapped else self._sentences.get(kind)

    def _read(self, tag: str, address: str, route: Route, fields: Fields) -> Report | None:
        kind, sentence = route
        if sentence is None:
            return self._by_map(address, fields) if address in self._mapped else None
        fewest, rank, read = sentence
        if len(fields) < fewest:
            raise BadLine(f"{kind} has too few fields")
        fields += _PADDING
        feed, fault = tag + address, ""
        try:
            if self.simulating and kind in MODE_PLACES:
                self._refuse_while_simulating(feed[:-3], fields[MODE_PLACES[kind]])
            values = self._read_without_codes(kind, read, fields) if self._codes else read(fields)
        except PartlyBad as error:
            values, fault = error.values, str(error) if kind == "XDR" else f"{address}: {error}"
        except Simulated:
            if kind in MODE_PLACES and len(self.simulating) < _MOST_ADDRESSES:
                self.simulating.add(feed[:-3])
            raise
        if not values:
            return None
        if kind == "RMC" and fields[9] and fields[10]:
            self.variation = signed(fields[9], fields[10], "E", "W")
        elif kind == "RPM":
            feed += f" {fields[0]}{fields[1]}"
        elif kind == "HDG" and not fields[3]:
            feed, rank = f"{feed} without variation", rank + 1
        return _new_tuple(Report, (feed, rank, values, fault))

    def _refuse_while_simulating(self, talker: str, mode: str) -> None:
        """Raise Simulated for a sentence without a mode field if its talker last reported simulator mode."""
        if mode:
            self.simulating.discard(talker)
        elif talker in self.simulating:
            raise Simulated("the instrument is in simulator mode")

    def _read_without_codes(self, kind: str, read: Callable[[Fields], Values], fields: Fields) -> Values:
        coded = False
        for place in MEASUREMENT_PLACES.get(kind, ()):
            with suppress(BadLine):
                if (value := number(fields[place])) in self._codes:
                    fields[place], coded = "", coded or value != 0
        values = read(fields)
        # An error code, unlike an empty field, does not tell of deep water.
        return {"depth_m": MISSING} if coded and values.get("bottom_lost") else values

    def _tag_block(self, line: str) -> tuple[str, str]:
        """The sending instrument's name, and the sentence behind the block."""
        sender = ""
        while line.startswith("\\"):
            block, _, line = line[1:].partition("\\")
            body, _, given = block.partition("*")
            if self._rule != "ignore" and given.upper() != f"{checksum(body):02X}":
                raise BadLine("wrong checksum in the TAG block")
            sender = next((f"{item[2:18]} " for item in body.split(",") if item.startswith("s:")), sender)
        return sender, line

    def _check(self, address: str, body: str, given: str | None) -> None:
        rule = self._rule
        if given and rule != "ignore":
            if int(given, 16) != checksum(body):
                raise BadLine("wrong checksum")
            if address not in self._with_checksum and len(self._with_checksum) < _MOST_ADDRESSES:
                self._with_checksum[address] = self._route(address)
        elif rule == "required" or (rule == "auto" and self._looks_cut(address)):
            raise BadLine("no checksum, so it may have been cut short")

    def _looks_cut(self, address: str) -> bool:
        """Whether a sentence without a checksum has probably been cut short.

        On a port that has checksums, a talker may go without only if it has shown that it always does.
        """
        if not self._with_checksum:
            return False
        if address in self._without_checksum or len(self._without_checksum) < _MOST_ADDRESSES:
            self._without_checksum[address] += 1
        return address in self._with_checksum or self._without_checksum[address] <= 3

    def _hdg(self, f: Fields) -> Values:
        """True heading from HDG. It needs a variation: the sentence's own, or the GPS's on the same port."""
        deviation = first(signed(f[1], f[2], "E", "W"), 0.0)
        variation = first(signed(f[3], f[4], "E", "W"), self.variation)
        magnetic = number(f[0])
        if magnetic < 0 or magnetic > 360:
            raise BadLine(f"{magnetic:g} is not a heading")
        if variation != variation and magnetic == magnetic:
            self.leave_out("HDG, which is magnetic and has no variation")
        return {"heading_deg": (magnetic + deviation + variation) % 360}

    def _rpm(self, f: Fields) -> Values:
        if (shaft := self.shafts.get(key := f[0] + (f[1].lstrip("0") or f[1][:1]))) is None:
            self.leave_out(f"RPM {key}, which rpm does not map")
            return {}
        return {f"{shaft}_rpm": if_valid(f[2], f[4]), f"{shaft}_pitch_pct": if_valid(f[3], f[4])}

    def _psxn(self, f: Fields) -> Values:
        """Seapath: message 20 has the quality, where 2 is invalid, and 23 the motion, with heave positive down."""
        if f[0] == "20":
            self._heave_valid, self._attitude_valid = f[2] != "2", f[4] != "2"
        if f[0] != "23":
            return {}
        roll, pitch = (number(text) if self._attitude_valid else MISSING for text in f[1:3])
        return {"roll_deg": roll, "pitch_deg": pitch, "heave_m": -number(f[4]) if self._heave_valid else MISSING}

    def _by_map(self, address: str, fields: Fields) -> Report | None:
        numbered = dict(enumerate(fields, 1))
        values: Values = {}
        for each in self._source.sentence:
            if each.address.lstrip("$") == address and each.match.items() <= numbered.items():
                if max([*each.fields.values(), *each.valid]) > len(fields):
                    raise BadLine(f"{address} has too few fields")
                valid = each.valid.items() <= numbered.items()
                values |= {name: number(numbered[place]) if valid else MISSING for name, place in each.fields.items()}
        return Report(address, 0, values) if values else None
