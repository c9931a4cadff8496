"""Signal K deltas, whose values are in SI units."""

from collections.abc import Sequence
from typing import Any

from drivers.errors import BadLine
from drivers.instruments.json_lines import json_number, parse_json
from drivers.instruments.nmea.sentences import sounding
from drivers.instruments.stated_units import StatedUnits
from drivers.reading import MISSING, Decoding, Report, unless_code
from drivers.settings import Source
from drivers.settings.signalk_paths import path_unit

_PATHS = {
    "stw_knots": "navigation.speedThroughWater",
    "sog_knots": "navigation.speedOverGround",
    "heading_deg": "navigation.headingTrue",
    "cog_deg": "navigation.courseOverGroundTrue",
    "lat_deg": "navigation.position.latitude",
    "lon_deg": "navigation.position.longitude",
    "roll_deg": "navigation.attitude.roll",
    "pitch_deg": "navigation.attitude.pitch",
    "rudder_deg": "steering.rudderAngle",
    "wind_rel_speed_ms": "environment.wind.speedApparent",
    "wind_rel_dir_deg": "environment.wind.angleApparent",
    "water_temp_c": "environment.water.temperature",
    "salinity_psu": "environment.water.salinity",
    "air_temp_c": "environment.outside.temperature",
    "air_pressure_hpa": "environment.outside.pressure",
}
_DEPTHS = ("environment.depth.belowSurface", "environment.depth.belowKeel", "environment.depth.belowTransducer")
_QUALITY = "navigation.gnss.methodQuality"
_NOT_MEASURED = ("Simulator mode", "Manual input", "Estimated (DR) mode")
_FROM_FIX = ("lat_deg", "lon_deg", "sog_knots", "cog_deg")
_MOST_RECEIVERS = 100


def _flat(update: Any) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for item in update.get("values", ()):
        path, value = item["path"], item.get("value")
        flat |= {f"{path}.{key}": part for key, part in value.items()} if isinstance(value, dict) else {path: value}
    return flat


def _sender(update: Any) -> str:
    """The name of the sending instrument. A server puts it in `$source`, and an instrument itself in `source`."""
    source = update.get("source")
    parts = [source.get("label"), source.get("src", source.get("talker"))] if isinstance(source, dict) else []
    return str(update.get("$source") or ".".join(str(part) for part in parts if part is not None))[:60]


class SignalKDecoder(Decoding):
    """Decodes the ship's own Signal K deltas.

    Propulsion paths have to be mapped: their revolutions are the engine's, which may be geared.
    """

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        super().__init__()
        self._paths = _PATHS | source.fields
        self._depths: Sequence[str] = _DEPTHS
        if "depth_m" in self._paths:
            self._depths = (self._paths.pop("depth_m"),) if self._paths["depth_m"] in _DEPTHS else ()
        self._sent_in = {name: path_unit(name, path) for name, path in self._paths.items() if name not in source.units}
        self._codes, self.units = source.missing, StatedUnits(source)
        self._self = source.context
        self._unmeasured_fixes: dict[str, str] = {}

    def __call__(self, line: str) -> Report | None:
        delta = parse_json(line)
        try:
            self._self = delta.get("self", self._self)
            if not delta.get("updates") or not self._is_own(delta.get("context", "self")):
                return None
            feed, flat = _sender(delta["updates"][0]), dict[str, Any]()
            for update in delta["updates"]:
                flat |= self._without_duplicates(update, feed, flat)
        except (AttributeError, LookupError, TypeError):
            raise BadLine("not a Signal K delta") from None
        values = {name: self._converted(name, flat[path]) for name, path in self._paths.items() if path in flat}
        fault = self._drop_unmeasured_fix(feed, flat, values)
        for path in self._depths:
            if path in flat:
                rank, depth = _DEPTHS.index(path), json_number(flat[path])
                coded = depth and depth in self._codes
                values |= {"depth_m": MISSING} if coded else sounding(depth, below_hull=rank > 0)
                return Report(f"{feed} {path.rpartition('.')[2]}", rank, values, fault)
        return Report(feed, 0, values, fault) if values else None

    def _is_own(self, context: str) -> bool:
        if context.removeprefix("vessels.") in ("self", (self._self or "self").removeprefix("vessels.")):
            return True
        self.leave_out("other vessels" if self._self else f"{context}: set context if that is this ship")
        return False

    def _without_duplicates(self, update: Any, feed: str, so_far: dict[str, Any]) -> dict[str, Any]:
        """The update's values by path, without those that a second instrument in the delta would overwrite."""
        flat = _flat(update)
        if _sender(update) != feed:
            for path in flat.keys() & so_far.keys():
                self.leave_out(f"{path} from a second instrument in one delta")
                del flat[path]
        return flat

    def _drop_unmeasured_fix(self, feed: str, flat: dict[str, Any], values: dict[str, float]) -> str:
        """Blank the values of a simulated, manual or estimated fix, and return the fault, or "".

        The quality is remembered, because a receiver sends it in only some of its deltas.
        """
        if _QUALITY in flat:
            self._unmeasured_fixes.pop(feed, None)
            if flat[_QUALITY] in _NOT_MEASURED and len(self._unmeasured_fixes) < _MOST_RECEIVERS:
                self._unmeasured_fixes[feed] = flat[_QUALITY]
        if feed not in self._unmeasured_fixes or values.keys().isdisjoint(_FROM_FIX):
            return ""
        values |= {name: MISSING for name in _FROM_FIX if name in values}
        return f"the fix is not a measured one: {self._unmeasured_fixes[feed]}"

    def _converted(self, name: str, sent: Any) -> float:
        value, unit = unless_code(json_number(sent), self._codes), self._sent_in.get(name)
        if name == "salinity_psu" and unit:
            return 1000 * value
        return self.units.convert(name, value, unit) if unit else value
