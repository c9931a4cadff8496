"""Every status and reason in plain words."""

from typing import NamedTuple

from monitor.pipeline.normalise.validity import CONDITIONS

OUTSIDE_LOADS = "displacement"


class Reason(NamedTuple):
    """Why a period has no KPI, in plain words, and what the user can do about it."""

    words: str
    cure: str


REASONS = {
    "incomplete": Reason("too many samples were missing", "See steady.min_samples_pct and steady.bin_s."),
    "stopped": Reason("the ship was not under way", ""),
    "unsteady_speed": Reason("speed was not steady", "See steady.speed_pct."),
    "unsteady_rpm": Reason("shaft speed was not steady", "See steady.rpm_pct."),
    "unsteady_torque": Reason("torque was not steady", "See steady.torque_pct."),
    "unsteady_heading": Reason("heading was not steady", "See steady.heading_deg."),
    **{condition.name: Reason(condition.words, condition.cure) for condition in CONDITIONS},
    OUTSIDE_LOADS: Reason("the reference does not cover that displacement", "See limits.displacement_pct."),
    "no_propulsion_data": Reason("there was no power, torque or fuel flow", ""),
    "speed_outside_reference": Reason("the reference does not cover that speed", "See reference.speed_margin_pct."),
    "gathering_reference": Reason("the clean ship has not been fitted yet", ""),
    "no_reference": Reason("the reference has too few periods by the same method", "See [reference]."),
}

METHODS = {
    "torque_identity": "torque identity",
    "direct_power": "direct power correction",
    "fuel_flow": "power from fuel flow, with the direct power correction",
    "conditions_only": "steady running and conditions only",
    "b_series": "estimated (B-series) propeller curves",
    "sog": "speed over ground",
}

STEADY_RULES = {
    "spread": "steady running tested by how much the readings vary over short spells",
    "neighbours": "steady running tested against neighbouring rows",
    "hours": "no test of steady running, as the rows are over an hour apart",
}

FLAGS = {
    "no_wind_limit": "wind",
    "no_wave_limit": "waves",
    "no_drift_limit": "drift",
    "no_rudder_limit": "rudder",
    "no_depth_limit": "depth",
    "design_displacement": "displacement",
    "reference_water": "water temperature",
}
"""For each flag that means a quantity was not measured, the name of that quantity."""
