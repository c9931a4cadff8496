"""How the daemon's sources and outputs are doing."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from drivers.link import MOST_LINES_A_SECOND, Link
from drivers.units import DAY
from monitor.daemon.alerts import Troubles
from monitor.daemon.timekeeper import CLOCK_ERROR_S, GPS_ROLLOVER_S, describe_offset
from monitor.outputs.output import Output

__all__ = ["CLOCK_ERROR_S", "WATCHED", "Watch", "describe_offset", "source_health"]

WATCHED = ("source_down", "output_down", "clock", "store", "task", "config", "web")
"""The codes of alerts on the daemon itself, as against those on the ship."""
_PATIENCE_S = 30
"""A link may be down for this long before it is an alert."""
_STATES = {
    "silent": "is sending nothing",
    "no_usable_data": "gives no usable data: check baud and protocol",
    "flooding": f"sends over {MOST_LINES_A_SECOND:,} lines a second, and the rest is dropped",
}


def source_health(link: Link) -> dict[str, Any]:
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
    }


class Watch:
    def __init__(self, links: Sequence[Link], outputs: Sequence[Output]) -> None:
        self._links, self._outputs = links, outputs
        self._since: dict[tuple[str, str], float] = {}
        self.clock_errors: dict[str, float] = {}
        """Each source's own time less the computer's."""

    def troubles(self, already: Sequence[dict[str, Any]]) -> Troubles:
        now, found = time.monotonic(), dict(self._at_present())
        self._since = {key: self._since.get(key, now) for key in found}
        raised = {(alert["code"], alert["subject"]) for alert in already}
        return {key: text for key, text in found.items() if key in raised or now - self._since[key] >= _PATIENCE_S}

    def _at_present(self) -> Iterator[tuple[tuple[str, str], str]]:
        for link in self._links:
            if link.state != "ok":
                cause = _STATES.get(link.state, f"is down: {link.error or 'not connected yet'}")
                yield (
                    ("source_down", link.source.name),
                    f'Source "{link.source.name}" ({link.source.port}) {cause}.',
                )
        for output in self._outputs:
            if not output.connected:
                yield (
                    ("output_down", output.name),
                    f"{output.name} is not taking data: {output.error or 'no answer'}.",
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
