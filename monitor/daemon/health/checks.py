"""How the daemon's sources and outputs are doing."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from drivers.live_source import MOST_LINES_A_SECOND, LiveSource
from drivers.units import DAY
from monitor.daemon.health.alerts import Troubles
from monitor.daemon.timekeeping.timekeeper import GPS_ROLLOVER_S
from monitor.outputs.servers.store_follower import Output
from monitor.pipeline.times import CLOCK_ERROR_S, describe_offset, iso_date

__all__ = ["CLOCK_ERROR_S", "WATCHED", "HealthChecks", "describe_offset", "source_health"]

WATCHED = (
    "source_down", "output_down", "output_refused", "points_dropped", "samples_unsent", "clock", "store", "task",
    "config", "web",
)  # fmt: skip
"""The codes of alerts on the daemon itself, as against those on the ship."""
_PATIENCE_S = 30
"""A link may be down for this long before it is an alert."""
_LOSS_ALERT_S = 7 * DAY
_STATES = {
    "silent": "is sending nothing",
    "no_usable_data": "gives no usable data: check baud and protocol",
    "flooding": f"sends over {MOST_LINES_A_SECOND:,} lines a second, and the rest is dropped",
}


def source_health(link: LiveSource) -> dict[str, Any]:
    """A source's part of the status: its port, state, error and counts of lines."""
    counts = link.intake.counts
    return {
        "port": link.source.port,
        "state": link.state,
        "error": link.error,
        "good": counts.good,
        "bad": counts.bad,
        "unused": counts.unused,
        "impossible": dict(counts.impossible),
        "dropped": link.dropped,
        "outages": link.outages,
        "last_bad": counts.last_bad,
        "left_out": "; ".join(counts.left_out),
    }


def _undelivered(output: Output) -> Iterator[tuple[tuple[str, str], str]]:
    """Alerts on data that an output refused or missed. They need no delay, unlike a link that may be back soon."""
    name, title, (refusal, gone) = output.name, output.title, output.losses()
    if output.is_denied:
        yield ("output_refused", name), f"{title} refuses {output.error}. The data is kept until it is accepted."
    if refusal and time.time() - refusal.at < _LOSS_ALERT_S:
        since = iso_date(refusal.first)
        yield (
            ("points_dropped", name),
            f"{title} dropped {refusal.points:,} points, dated {since} to {iso_date(refusal.last)}: {refusal.cause}. "
            f"Once that is put right, run `hullwatch resend --since {since} --to {name}`.",
        )
    if gone.samples and time.time() - gone.at < _LOSS_ALERT_S:
        yield (
            ("samples_unsent", name),
            f"{gone.samples:,} samples were thinned for store.max_gb, or lost, before {title} had them. "
            "It is sent those that remain.",
        )


class HealthChecks:
    """Finds sources and outputs that are down, and instruments whose time is off."""

    def __init__(self, links: Sequence[LiveSource], outputs: Sequence[Output]) -> None:
        self._links, self._outputs = links, outputs
        self._since: dict[tuple[str, str], float] = {}
        self.clock_errors: dict[str, float] = {}
        """Each source's own time less the one in use [s]."""

    def troubles(self, already: Sequence[dict[str, Any]]) -> Troubles:
        """The faults that have lasted long enough to be alerts, or are among those `already` raised."""
        now, found = time.monotonic(), dict(self._present_faults())
        self._since = {key: self._since.get(key, now) for key in found}
        raised = {(alert["code"], alert["subject"]) for alert in already}
        lasting = {key: text for key, text in found.items() if key in raised or now - self._since[key] >= _PATIENCE_S}
        return lasting | {key: text for output in list(self._outputs) for key, text in _undelivered(output)}

    def _present_faults(self) -> Iterator[tuple[tuple[str, str], str]]:
        for link in self._links:
            if link.state != "ok":
                cause = _STATES.get(link.state, f"is down: {link.error or 'not connected yet'}")
                yield (
                    ("source_down", link.source.name),
                    f'Source "{link.source.name}" ({link.source.port}) {cause}.',
                )
        for output in self._outputs:
            if not (output.connected or output.is_denied):
                yield (
                    ("output_down", output.name),
                    f"{output.title} is not taking data: {output.error or 'no answer'}.",
                )
        for name, error in list(self.clock_errors.items()):
            if abs(error) > CLOCK_ERROR_S:
                rolled = " That is 1,024 weeks, a fault of old GPS receivers." * (
                    abs(abs(error) - GPS_ROLLOVER_S) < DAY
                )
                yield (
                    ("clock", name),
                    f'The time from source "{name}" is {describe_offset(error)} the time in use.{rolled}',
                )
