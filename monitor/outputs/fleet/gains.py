"""What each kind of event gained over a fleet, in words and as the rows of fleet_gains.csv."""

from collections.abc import Iterator, Sequence
from typing import Any

from monitor.insight.sisters.event_gains import PooledGain
from monitor.outputs.text.labels import EVENTS
from monitor.outputs.text.verdict import points

GAIN_COLUMNS = (
    *("kind", "count", "ships", "gain", "gain_low", "gain_high"),
    *("lasts_days", "lasts_days_low", "lasts_days_high"),
)
GAINS_BASIS = (
    "The gain is the mean share of the power that was saved just afterwards. It lasts until the ship needs as much as "
    "just before. Jobs that were done together count once, as the largest, and only if there are reports on both "
    "sides. An inspection cleans nothing, so it is the control: it should show no gain."
)
_MONTH_DAYS = 30.4


def gain_record(pooled: PooledGain) -> dict[str, Any]:
    """A row of fleet_gains.csv."""
    lasts = [round(days) for days in pooled.lasts_days] if pooled.lasts_days else [None] * 3
    values = [pooled.kind, pooled.count, pooled.ships, *(round(end, 5) for end in pooled.gain), *lasts]
    return dict(zip(GAIN_COLUMNS, values, strict=True))


def _meaning(pooled: PooledGain) -> str:
    gain = pooled.gain
    if pooled.kind == "inspection":
        return "no clear change, as expected" if gain.low <= 0 <= gain.high else "a change: doubt the other gains"
    return "a clear gain" if gain.low > 0 else "a clear loss" if gain.high < 0 else "cannot be told from none"


def _lasts(pooled: PooledGain) -> str:
    if not pooled.lasts_days:
        return "" if pooled.kind == "inspection" else "not known"
    months, low, high = (f"{days / _MONTH_DAYS:.0f}" for days in pooled.lasts_days)
    return f"{months} month{'s' * (months != '1')} ({low} to {high})"


def gain_rows(gains: Sequence[PooledGain]) -> Iterator[list[str]]:
    """For each kind of event, as text: its name, count, gain, interval, how long it lasts, and what that shows."""
    for pooled in gains:
        gain, name = pooled.gain, EVENTS[pooled.kind][0] + " (control)" * (pooled.kind == "inspection")
        span = f"{points(gain.low)} to {points(gain.high)}"
        yield [name, f"{pooled.count:,}", f"{points(gain.value)} %", span, _lasts(pooled), _meaning(pooled)]
