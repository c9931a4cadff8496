"""A report's mean speeds, from its distances and its hours under way."""

import numpy as np

from drivers.block import Block
from drivers.channels import channel

SPEED_OF = {"log_distance_nm": "stw_knots", "ground_distance_nm": "sog_knots"}
"""The speed that each distance gives."""


def with_speeds(block: Block) -> Block:
    """The block with distance over hours wherever a row has both, and no speed of its own."""
    distances = [name for name in SPEED_OF if name in block.columns]
    if not distances or "hours_underway" not in block.columns:
        return block
    hours, columns = block.columns["hours_underway"], dict(block.columns)
    for name in distances:
        speed, distance = SPEED_OF[name], columns[name]
        stopped = (hours == 0) & (distance == 0)
        derived = channel(speed).accept(np.where(stopped, 0, distance / np.where(hours > 0, hours, np.nan)))
        columns[speed] = np.where(np.isnan(block.column(speed)), derived, block.column(speed))
    return Block(block.time, columns)
