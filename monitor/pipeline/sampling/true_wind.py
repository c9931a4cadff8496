"""True wind from the wind that the ship feels."""

import cmath
import math
from collections.abc import Callable, Mapping

import numpy as np

from drivers.block import Block
from drivers.channels import Floats
from drivers.reading import first
from drivers.units import KNOT
from monitor.physics.wind import Vectors, vector
from monitor.pipeline.frame import first_known

Columns = Callable[[str], Floats]
"""Gives a channel's values by its name, and NaN for one that is absent."""
_NEEDED = ("wind_rel_speed_ms", "wind_rel_dir_deg", "wind_true_angle_deg", "sog_knots", "cog_deg", "heading_deg")


def bow_direction(column: Columns) -> Floats:
    """The heading [degrees], or the course over ground where that is missing."""
    return first_known(column("heading_deg"), column("cog_deg"))


def motion_over_ground(column: Columns) -> Vectors:
    """Velocity over ground [m/s] as a vector in the ship's frame. It lies along the bow where there is no course."""
    leeway = np.nan_to_num(column("cog_deg") - column("heading_deg"))
    return vector(column("sog_knots") * KNOT, np.radians(leeway))


def relative_wind(column: Columns) -> Vectors:
    """The wind [m/s] at the anemometer, as a vector in the ship's frame."""
    return vector(column("wind_rel_speed_ms"), np.radians(column("wind_rel_dir_deg")))


def with_true_wind(block: Block) -> Block:
    """The samples, with true wind at the anemometer's height wherever no instrument gave it."""
    if not {"wind_rel_speed_ms", "wind_true_angle_deg"} & block.columns.keys():
        return block
    column = block.column
    true = relative_wind(column) - motion_over_ground(column)
    off_bow = first_known(column("wind_true_angle_deg"), np.degrees(np.angle(true)))
    derived = {
        "wind_true_speed_ms": np.round(np.abs(true), 2),
        "wind_true_dir_deg": np.round((bow_direction(column) + off_bow) % 360, 1) % 360,
    }
    filled = {name: first_known(column(name), values) for name, values in derived.items()}
    return Block(block.time, block.columns | filled)


def true_wind_of(values: Mapping[str, float]) -> dict[str, float]:
    """What `with_true_wind` adds to a single sample, in a twentieth of the time."""
    speed, angle, off_bow, knots, course, heading = (values.get(name, math.nan) for name in _NEEDED)
    leeway = first(course - heading, 0.0)
    true = cmath.rect(speed, math.radians(angle)) - cmath.rect(knots * KNOT, math.radians(leeway))
    direction = (first(heading, course) + first(off_bow, math.degrees(cmath.phase(true)))) % 360
    derived = {
        "wind_true_speed_ms": round(100 * abs(true), 0) / 100,
        "wind_true_dir_deg": round(10 * direction, 0) / 10 % 360,
    }
    return {name: value for name, value in derived.items() if value == value and name not in values}
