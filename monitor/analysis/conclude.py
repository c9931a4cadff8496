"""The second half of an analysis: from a ship's periods to its result."""

import time

from monitor.analysis.measure import Measurements
from monitor.analysis.result import Result
from monitor.config import Ship
from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.model.sister_prior import SisterPrior
from monitor.insight.summary import conclusions_of
from monitor.pipeline.normalise.entered_values import LogbookNotes


def conclude(measured: Measurements, ship: Ship, notes: LogbookNotes, sisters: SisterPrior | None = None) -> Result:
    """Fits the whole ship, gives each period its KPIs, and looks ahead. `sisters` is what they say of her."""
    assessment = assess_history(daily_sums(measured.periods, ship), ship, notes, sisters=sisters)
    periods = assessment.reference.compare(measured.periods, ship)
    conclusions = conclusions_of(assessment, periods, measured.iso_blocks, ship, measured.interval, now=time.time())
    conclusions.summary["warnings"] += measured.warnings
    if sisters is not None:
        conclusions.summary["sisters"] = sisters.sisters
    return Result(ship, assessment.reference, periods, conclusions, assessment.event_effects)
