"""The gains and offsets of [[calibration]], applied to what was measured. The store keeps the raw readings."""

from collections.abc import Mapping, Sequence

import numpy as np

from drivers.channels import Floats, channel
from monitor.config.method import Calibration


def calibrated(columns: Mapping[str, Floats], times: Floats, calibrations: Sequence[Calibration]) -> dict[str, Floats]:
    """The columns with their gains and offsets applied.

    A calibration holds from its date until its `until`, or until the same channel's next one.
    """
    out = dict(columns)
    for each in sorted(calibrations, key=lambda each: each.date):
        if (raw := columns.get(each.channel)) is not None:
            corrected = channel(each.channel).wrap(each.gain * raw + each.offset)
            since = np.where(times < (each.until.timestamp() if each.until else np.inf), corrected, raw)
            out[each.channel] = np.where(times >= each.date.timestamp(), since, out[each.channel])
    return out
