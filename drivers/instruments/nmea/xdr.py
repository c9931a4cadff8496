"""The XDR sentence: any number of transducers, each as a type, a value, a unit letter and a name."""

from drivers.errors import BadLine
from drivers.instruments.nmea.sentences import Fields, Values
from drivers.instruments.stated_units import StatedUnits
from drivers.raw_signals import own_unit
from drivers.reading import MISSING, Decoding, PartlyBad, number, unless_code
from drivers.settings import Source

# A unit letter means nothing without its type letter. Printed tables give the l of litres as I, too.
_UNITS = {
    "C": {"C": "degC", "F": "degF", "K": "K", "": "degC"},
    "P": {"B": "bar", "P": "Pa", "H": "hPa", "I": "inHg", "M": "mmHg"},
    "A": {"D": "deg", "": "deg"},
    "D": {"M": "m", "": "m"},
    "N": {"N": "N"},
    "T": {"R": "rpm", "": "rpm"},
    "F": {"H": "Hz"},
    "S": {"M": "m/s", "N": "kn", "K": "km/h", "S": "mph"},
    "R": {"l": "l/s", "L": "l/s", "I": "l/s"},
    "V": {"M": "m3"},
    "L": {"S": "ppt", "": "ppt"},
    "B": {"K": "kg/m3"},
    "G": {"P": "%"},
    "H": {"P": "%"},
}


def read_transducers(f: Fields, source: Source, units: StatedUnits, decoding: Decoding) -> Values:
    """The values of the transducers that the source's `xdr` maps, by channel.

    If some cannot be read, it raises PartlyBad with the others' values, or BadLine if there are none.
    """
    values, faults = {}, []
    for kind, text, letter, name in zip(f[::4], f[1::4], f[2::4], f[3::4], strict=False):
        if not kind:
            continue
        if not (target := source.xdr.get(f"{kind}:{name}") or source.xdr.get(name)):
            if text:
                decoding.leave_out(f"XDR {kind}:{name}, which xdr does not map")
            continue
        try:
            value = unless_code(number(text), source.missing)
            if value != value or target in source.units or not own_unit(target) or (kind, letter) == ("G", ""):
                values[target] = value
            elif unit := _UNITS.get(kind, {}).get(letter):
                values[target] = units.convert(target, value, unit)
            else:
                raise BadLine(f"type {kind!r} has no known unit {letter!r}, so set units for {target}")
        except BadLine as fault:
            values[target] = MISSING
            faults.append(f"XDR {name!a}: {fault}")
    if faults:
        if any(value == value for value in values.values()):
            raise PartlyBad(faults[0], values)
        raise BadLine(faults[0])
    return values
