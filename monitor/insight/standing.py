"""What follows from a summary's latest levels. The text, the report and the servers all take it from here."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from drivers.units import DAY
from monitor.insight.assessment import FARTHEST_DAYS
from monitor.pipeline.kpis import NEED_THRUST
from monitor.pipeline.times import unix

_LEAST_CORRECTION = 0.005


class Standing(NamedTuple):
    """What follows from the latest `p_k_corrected`, which leads the verdict. Sizes are fractions of the clean power."""

    half_width: float
    """Half the width of its 95 % interval."""
    hull: float | None
    """What is left after the propeller's part, if that is known."""
    direction: Literal["rising", "falling"] | None
    """None unless the interval of its rate excludes zero."""
    is_corrected: bool
    """Whether allowing for the sensors' faults has moved it by half a point or more."""
    age_days: float
    thrust_age_days: float | None
    """The age of the oldest KPI that needs thrust, if there is one."""
    is_stale: bool
    """Whether it says nothing of the ship as it is now, since it is too old or an event has followed it."""


def standing_of(summary: Mapping[str, Any], now: float | None = None) -> Standing | None:
    """The standing, or None with no level.

    Ages count to the record's end, or to the Unix time `now` if that is later.
    """
    latest = summary["latest"]
    if not (level := latest.get("p_k_corrected")):
        return None
    ages = {name: (max(now or 0, unix(summary["end"])) - unix(each["date"])) / DAY for name, each in latest.items()}
    propeller, is_clear = latest.get("p_k_propeller"), level["rate_low"] > 0 or level["rate_high"] < 0
    return Standing(
        half_width=level["high"] - level["value"],
        hull=level["value"] - propeller["value"] if propeller else None,
        direction=None if not is_clear else "rising" if level["rate"] > 0 else "falling",
        is_corrected=abs(latest["p_k"]["value"] - level["value"]) >= _LEAST_CORRECTION,
        age_days=ages["p_k_corrected"],
        thrust_age_days=max((ages[name] for name in NEED_THRUST if name in ages), default=None),
        is_stale=ages["p_k_corrected"] > FARTHEST_DAYS or bool(summary.get("events_since")),
    )


def usual_flags(summary: Mapping[str, Any]) -> set[str]:
    """The flags that more than half of the valid periods have."""
    return {flag for flag, count in summary["flags"].items() if count > summary["periods"]["valid"] / 2}


def measured_rate_weight(summary: Mapping[str, Any]) -> float:
    """The share of the forecast's rise that comes from the ship's measured rate, and not from the growth model."""
    return float(1 - summary["growth"]["weight"])
