"""`History` and `summarise`, as wrappers around the model of the whole ship. They need no reference any more."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor._compat.days import with_voyages
from monitor._compat.log_drift import Drift
from monitor._compat.reference import Reference
from monitor.config import Ship
from monitor.config.method import Event
from monitor.insight.assess_history import assess_history
from monitor.insight.assessment import Estimate
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.summary import Conclusions, conclusions_of, trend_table
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import LogbookNotes

UNITS = {
    "p_k": 1, "p_k_corrected": 1, "p_k_hull": 1, "p_k_propeller": 0.6, "speed_loss": 0.3, "w_k": 0.7, "w_app_k": 1,
    "phi": 1.3, "delta_cf": 2.5e-3, "p_k_previous": 1,
}  # fmt: skip
"""Each KPI that has a trend, and about how far it moves when p_k moves by 1."""


class History:
    def __init__(
        self,
        results: Frame,
        reference: Reference,
        ship: Ship,
        events: Sequence[Event] = (),
        dismissed: Sequence[float] = (),
        alerts: Collection[str] = (),
        kpis: Collection[str] = UNITS,
    ) -> None:
        """`dismissed` are the Unix times of suspected events that were none, and `alerts` the codes now raised."""
        self._ship, self.periods = ship, with_voyages(results)
        self.assessment = found = assess_history(
            daily_sums(results, ship), ship, LogbookNotes(events, (), dismissed), alerts
        )
        self.speed_knots, self.findings, self.logged = found.speed_knots, list(found.findings), list(found.logged)
        self.breaks, self.steps = list(found.breaks), list(found.steps)
        self.drift = None if found.log_error is None else Drift(found.time, found.log_error, 0 * found.time)

    def levels(self, name: str, times: Floats) -> tuple[Floats, Floats, Floats]:
        return self.assessment.levels(name, times)

    def level_at(self, name: str, time: float) -> Estimate | None:
        return self.assessment.level_at(name, time)

    def table(self) -> Frame:
        return trend_table(self.assessment, self.periods, self._ship)[0]

    def latest(self, name: str) -> dict[str, Any] | None:
        level = self.assessment.latest.get(name)
        return level._asdict() if level else None

    def so_far(self, name: str) -> tuple[float, int] | None:
        """The plain median since the latest event, and from how many days."""
        time, values = self.periods["time"], self.periods["p_k" if name == "p_k_corrected" else name]
        since = max((each for each in self.breaks if each <= self.periods["end"].max() / DAY), default=0)
        rows = (time > since) & ~np.isnan(values)
        return (float(np.median(values[rows])), len(np.unique(time[rows] // 1))) if rows.any() else None

    def events(self) -> list[dict[str, Any]]:
        return [event.as_data() for event in self.assessment.events]


def summarise(
    results: Frame,
    blocks: Frame,
    reference: Reference,
    ship: Ship,
    notes: LogbookNotes,
    interval: float = 1,
    alerts: Collection[str] = (),
    now: float | None = None,
) -> Conclusions:
    assessment = assess_history(daily_sums(results, ship), ship, notes, alerts)
    return conclusions_of(assessment, results, blocks, ship, interval, now)
