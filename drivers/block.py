"""Samples as arrays: the form in which they pass between all parts of hullwatch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import nan
from typing import Any

import numpy as np

from drivers.channels import Floats

Sample = tuple[float, Mapping[str, float]]
"""A Unix time, and the value of each channel that has one."""


@dataclass(frozen=True)
class Block:
    """Unix times, and for each channel its values at those times. NaN is a missing value."""

    time: Floats
    columns: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Block":
        return Block(self.time[rows], {name: values[rows] for name, values in self.columns.items()})

    def column(self, name: str) -> Floats:
        """A channel's values, or all NaN if the block does not have it."""
        return self.columns[name] if name in self.columns else np.full(len(self), np.nan)

    def samples(self) -> list[Sample]:
        """The rows as samples, without their missing values."""
        rows = zip(self.time.tolist(), *(values.tolist() for values in self.columns.values()), strict=True)
        return [
            (time, {name: value for name, value in zip(self.columns, row, strict=True) if value == value})
            for time, *row in rows
        ]

    @staticmethod
    def of(samples: Sequence[Sample]) -> "Block":
        """A block of these samples, with NaN where a sample lacks a channel."""
        names = sorted(set().union(*(values for _, values in samples)))
        rows = [values for _, values in samples]
        return Block(
            np.array([time for time, _ in samples], dtype=float),
            {name: np.array([row.get(name, nan) for row in rows], float) for name in names},
        )

    @staticmethod
    def join(blocks: Sequence["Block"]) -> "Block":
        """The blocks end to end, with NaN where a block lacks a channel."""
        if len(blocks) <= 1:
            return blocks[0] if blocks else Block.of([])
        names = dict.fromkeys(name for block in blocks for name in block.columns)
        return Block(
            np.concatenate([block.time for block in blocks]),
            {name: np.concatenate([block.column(name) for block in blocks]) for name in names},
        )
