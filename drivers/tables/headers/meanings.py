"""What a column holds, as far as its header tells."""

from functools import lru_cache
from typing import NamedTuple

from drivers.tables.headers.vocabulary import terms_in

_SIDES = "port stbd 1 2"
_DRIVE = f"engine shaft propeller {_SIDES}"
_SPAN = "hours steaming full sea"
_WIND = "true relative ground force speed knots ms state"

# A quantity, the terms that its header must have (with | between alternatives), and those that it may have too.
# Any other term rules it out: "Ordered speed" and "A/E cons" fit nothing. The first rule that fits is taken.
_RULES = (
    ("date", "date|utc", "time local start end hours"),
    ("hours", "steaming|sea|engine|full hours|time", f"steaming under water total minutes date {_SIDES}"),
    ("date", "time", "local start end"),
    ("hours", "hours", "total time minutes"),
    ("hours", "steaming", "under minutes"),
    ("slip", "slip", f"percent true relative ground log speed full {_DRIVE}"),
    ("wind", "wind direction force|speed", _WIND),
    ("wind_direction", "wind direction", "true relative ground"),
    ("wind", "wind|force", _WIND),
    ("swell_period", "swell wave_period", "wave"),
    ("swell_direction", "swell direction", "true relative wave"),
    ("swell", "swell", "height wave sea"),
    ("wave_period", "wave_period", "wave"),
    ("wave_direction", "wave|sea direction", "true relative wind"),
    ("water_temperature", "temperature water|sea", "fwd"),
    ("air_temperature", "temperature air", "fwd"),
    ("air_pressure", "pressure", "air"),
    ("wave", "wave|sea", "height state force wind total"),
    ("torque", "torque", f"distance {_DRIVE}"),
    ("thrust", "thrust", f"knots {_DRIVE}"),
    ("rpm", "rpm", f"speed minutes full {_DRIVE}"),
    ("power", "power", f"horse load total {_DRIVE}"),
    ("engine_distance", "distance engine|propeller|rpm", f"total {_SPAN}"),
    ("rpm", "speed engine|shaft|propeller", _SIDES),
    ("pitch", "pitch propeller|percent", f"position {_DRIVE}"),
    ("stw", "speed|knots log|water", f"made {_SPAN}"),
    ("sog", "speed|knots ground", f"made {_SPAN}"),
    ("log_distance", "distance log|water", f"made total {_SPAN}"),
    ("ground_distance", "distance ground", f"made total {_SPAN}"),
    ("speed", "speed|knots", f"ms {_SPAN}"),
    ("distance", "distance", f"total {_SPAN}"),
    ("log_distance", "log", ""),
    ("ground_distance", "ground", "made"),
    ("fuel_return", "fuel return", f"rate engine hours {_SIDES}"),
    ("fuel", "fuel|consumed|grade|other_fuel", f"engine rate supply tonnes total {_SPAN} {_SIDES}"),
    ("fuel", "engine tonnes", f"total hours {_SIDES}"),
    ("draught", "draught", "fwd aft mid start"),
    ("draught", "fwd|aft", ""),
    ("displacement", "displacement", "tonnes"),
    ("course", "course ground", "made true"),
    ("heading", "heading", "true course"),
    ("course", "course", "true"),
    ("rudder", "rudder", f"direction position {_SIDES}"),
    ("depth", "depth", "water sea"),
    ("latitude", "latitude", "position ground"),
    ("longitude", "longitude", "position ground"),
)


class Meaning(NamedTuple):
    """A header's quantity, or "" if it names none that is used, with its terms and its count of unknown words."""

    quantity: str
    terms: frozenset[str]
    unknown: int

    def has(self, *terms: str) -> bool:
        """Whether the header has any of these terms."""
        return not self.terms.isdisjoint(terms)

    @property
    def sure(self) -> bool:
        """Whether every word is known, or enough of them that one other cannot change the sense."""
        return self.unknown == 0 or (self.unknown == 1 and len(self.terms - {"knots", "tonnes", "1", "2"}) > 1)

    @property
    def side(self) -> str:
        """ "port", "stbd", "1" or "2" for a column of one of two shafts, and else ""."""
        return next((side for side in _SIDES.split() if side in self.terms), "")


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    """What a column with this header is likely to hold."""
    terms, unknown = terms_in(header)
    for quantity, required, optional in _RULES if terms else ():
        needs = [set(each.split("|")) for each in required.split()]
        if all(terms & each for each in needs) and terms <= set(optional.split()).union(*needs):
            return Meaning(quantity, terms, unknown)
    return Meaning("", terms, unknown)
