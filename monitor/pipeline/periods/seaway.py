"""Averaging wave-induced oscillation out of a bin, so that only real changes in running are left to judge."""

import numpy as np

from drivers.channels import Floats

SHORTEST_BIN_S = 100
LONGEST_INTERVAL_S = 4
"""Samples further apart than this cannot follow a wave."""
_WINDOW_S = 30
_CLIPPED = 0.01


def _running_sum(rows: Floats, width: int) -> Floats:
    totals = np.pad(np.cumsum(rows, axis=1), ((0, 0), (1, 0)))
    return totals[:, width:] - totals[:, :-width]


def wave_averaged(rows: Floats, interval: float) -> Floats:
    """Each row averaged twice over a few encounter periods, and so a little shorter.

    Under a twentieth is left of a swing of up to 25 s, and two thirds of one that takes 90 s. Spikes are clipped
    first, or each would be smeared over a minute.
    """
    width = max(min(round(_WINDOW_S / interval), rows.shape[1] // 4), 1)
    ordered, count = np.sort(rows, axis=1), np.sum(~np.isnan(rows), axis=1, keepdims=True)
    clipped = np.ceil(_CLIPPED * count).astype(int)
    low, high = (np.take_along_axis(ordered, place, axis=1) for place in (clipped, count - 1 - clipped))
    total, weight = np.nan_to_num(np.clip(rows, low, high)), (~np.isnan(rows)).astype(float)
    for _ in range(2):
        total, weight = _running_sum(total, width), _running_sum(weight, width)
    return total / np.where(weight > 0, weight, np.nan)
