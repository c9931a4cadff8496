"""Results and ISO 19030's blocks, summed up. A day's rows follow from that day's periods and blocks alone."""

from typing import NamedTuple

from monitor.config import Ship
from monitor.insight import iso19030
from monitor.insight.planning.inputs.day_sums import day_sums
from monitor.insight.planning.inputs.period_sample import period_sample
from monitor.insight.sums.readings import daily_readings, points_of
from monitor.insight.sums.tally import tally_of
from monitor.pipeline.frame import Frame

_SAMPLED = (
    *("start", "end", "stw_knots", "displacement_t", "reference_displacement_t", "water_temp_c"),
    *("power_kw", "power_norm_kw", "power_clean_kw", "p_k"),
    *("r_wind_kn", "r_wave_kn", "wind_10m_ms", "wave_hs_m", "motion_deg"),
)


class RecordSums(NamedTuple):
    """All that a verdict reads of a ship's record, beside the model's daily sums. The first five have a `day`."""

    tally: Frame
    readings: Frame
    planning: Frame
    block_counts: Frame
    block_values: Frame
    points: Frame
    """Those from the `first_day_shown` on, at least. The moving window needs them all."""
    sample: Frame
    """A `period_sample`, with the columns that the power models read."""


BY_DAY = RecordSums._fields[:5]


def record_sums(results: Frame, blocks: Frame, ship: Ship) -> RecordSums:
    """The sums of results that have their KPIs, and of blocks that have their performance values."""
    return RecordSums(
        tally=tally_of(results),
        readings=daily_readings(results),
        planning=day_sums(results, ship.config),
        block_counts=iso19030.block_counts(blocks),
        block_values=iso19030.block_values(blocks),
        points=points_of(results),
        sample=period_sample(results.only(_SAMPLED)),
    )
