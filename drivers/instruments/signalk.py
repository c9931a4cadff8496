"""Signal K deltas, whose values are in SI units."""

from collections.abc import Sequence
from typing import Any

from drivers.errors import BadLine
from drivers.instruments.json_lines import json_number, parse_json
from drivers.instruments.sentences import sounding
from drivers.reading import Report
from drivers.settings import Source
from drivers.signals import own_unit
from drivers.units import converter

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
    "air_temp_c": "environment.outside.temperature",
    "air_pressure_hpa": "environment.outside.pressure",
}
_DEPTHS = ("belowSurface", "belowKeel", "belowTransducer")
_SI = {
    "kn": "m/s",
    "deg": "rad",
    "degC": "K",
    "hPa": "Pa",
    "rpm": "Hz",
    "kNm": "Nm",
    "kN": "N",
    "kW": "W",
    "kg/h": "kg/s",
}


def _flat(update: Any) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for item in update.get("values", ()):
        path, value = item["path"], item.get("value")
        flat |= {f"{path}.{key}": part for key, part in value.items()} if isinstance(value, dict) else {path: value}
    return flat


class SignalKDecoder:
    """Propulsion paths have to be mapped: their revolutions are the engine's, which may be geared."""

    def __init__(self, source: Source, shafts: Sequence[str]) -> None:
        self._paths = _PATHS | source.fields
        self._as_given = {"lat_deg", "lon_deg", *source.all_units}
        self._self: str | None = None

    def __call__(self, line: str) -> Report | None:
        delta = parse_json(line)
        try:
            self._self = delta.get("self", self._self)
            if delta.get("context", "vessels.self") not in ("vessels.self", self._self) or not delta.get("updates"):
                return None
            feed = str(delta["updates"][0].get("$source", ""))[:60]
            flat = {path: value for update in delta["updates"] for path, value in _flat(update).items()}
        except (AttributeError, LookupError, TypeError):
            raise BadLine("not a Signal K delta") from None
        values = {name: self._converted(name, flat[path]) for name, path in self._paths.items() if path in flat}
        for rank, datum in enumerate(_DEPTHS):
            if (path := f"environment.depth.{datum}") in flat:
                return Report(f"{feed} {datum}", rank, sounding(json_number(flat[path]), below_hull=rank > 0) | values)
        return Report(feed, 0, values) if values else None

    def _converted(self, name: str, value: Any) -> float:
        unit = own_unit(name)
        if name in self._as_given or unit not in _SI:
            return json_number(value)
        return float(converter(_SI[unit], unit)(json_number(value)))
