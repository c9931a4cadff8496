"""The second half of an analysis: from a ship's periods to its result."""

import time

from monitor.analysis.measure import Measurements
from monitor.analysis.result import Result
from monitor.config import Ship
from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.insight.summary import conclusions_of
from monitor.pipeline.normalise.entered_values import LogbookNotes


def conclude(measured: Measurements, ship: Ship, notes: LogbookNotes) -> Result:
    """Fits the whole ship, gives each period its KPIs, and looks ahead."""
    assessment = assess_history(daily_sums(measured.periods, ship), ship, notes)
    periods = assessment.reference.compare(measured.periods, ship)
    conclusions = conclusions_of(assessment, periods, measured.iso_blocks, ship, measured.interval, now=time.time())
    conclusions.summary["warnings"] += measured.warnings
    return Result(ship, assessment.reference, periods, conclusions)
