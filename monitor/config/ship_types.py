"""Rough proportions above the water, by type of ship, for when the real ones are not given."""

from typing import NamedTuple


class ShipType(NamedTuple):
    """Typical proportions above the water, for a ship of length L and beam B in metres."""

    wind_form: str
    """Its row in Blendermann's table."""
    front: float
    """Frontal area over B √L."""
    side: float
    """Lateral area over L √L."""
    mast: float
    """Anemometer height over √L."""


SHIP_TYPES = {
    "bulk_carrier": ShipType("tanker", 1.2, 0.6, 2.6),
    "car_carrier": ShipType("car_carrier", 2.2, 2.0, 3.0),
    "container": ShipType("container", 1.8, 1.6, 2.9),
    "cruise": ShipType("passenger", 2.4, 2.3, 3.2),
    "ferry": ShipType("ferry", 1.9, 1.7, 2.7),
    "fishing": ShipType("fishing", 1.2, 0.8, 2.2),
    "gas_carrier": ShipType("gas_carrier", 1.7, 1.1, 2.8),
    "general_cargo": ShipType("cargo", 1.5, 0.9, 2.6),
    "lng_carrier": ShipType("gas_carrier", 1.7, 1.1, 2.8),
    "naval": ShipType("destroyer", 1.4, 0.9, 2.6),
    "offshore": ShipType("offshore", 1.9, 1.1, 3.0),
    "research": ShipType("research", 1.7, 1.2, 2.7),
    "ro_ro": ShipType("ferry", 1.9, 1.5, 2.7),
    "tanker": ShipType("tanker", 1.3, 0.6, 2.7),
    "tug": ShipType("offshore", 1.4, 0.9, 2.6),
    "workboat": ShipType("tender", 1.2, 0.8, 2.0),
    "yacht": ShipType("speed_boat", 1.3, 1.0, 2.2),
}

OTHER_NAMES = {
    "bulk": "bulk_carrier",
    "bulker": "bulk_carrier",
    "cargo": "general_cargo",
    "container_ship": "container",
    "gas": "gas_carrier",
    "lng": "lng_carrier",
    "lpg": "gas_carrier",
    "lpg_carrier": "gas_carrier",
    "passenger": "cruise",
    "roro": "ro_ro",
}
