"""The worked example's tanker, and samples from it."""

import copy

import numpy as np
import tomli_w

from drivers.block import Block
from monitor.analysis.conclude import conclude
from monitor.analysis.measure import measure_blocks
from monitor.config import Ship, parse_config
from monitor.insight.assess_history import assess_history
from monitor.insight.model.inputs.daily_sums import daily_sums
from monitor.pipeline.frame import Frame
from monitor.pipeline.normalise.entered_values import LogbookNotes
from monitor.pipeline.periods.segmenter import Segmenter
from monitor.pipeline.whole_record import results_of

T0 = 1_740_960_000.0  # 2025-03-03T00:00:00Z
J = [0.2, 0.3, 0.4, 0.5, 0.6]
TANKER = {
    "vessel": {
        "name": "Example",
        "length_pp_m": 174,
        "beam_m": 32.2,
        "draught_m": 11,
        "displacement_t": 49500,
        "design_speed_knots": 14.5,
        "design_power_kw": 7200,
        "wetted_surface_m2": 8250,
        "form_factor": 0.22,
        "thrust_deduction": 0.19,
    },
    "shaft": [
        {
            "name": "main",
            "diameter_m": 5.8,
            "open_water": {
                "j": J,
                "kt": [0.32 - 0.30 * j - 0.12 * j**2 for j in J],
                "kq": [0.031 - 0.018 * j - 0.020 * j**2 for j in J],
            },
        }
    ],
    "wind": {
        "anemometer_height_m": 38,
        "area_m2": 620,
        "angles_deg": [0, 30, 60, 90, 120, 150, 180],
        "cx": [0.85, 0.80, 0.42, 0.03, -0.35, -0.70, -0.74],
    },
    "waves": {"method": "stawave1", "bow_length_m": 34.8},
    "steady": {"bin_s": 60, "max_period_s": 600},
}
UNDER_WAY = {"stw_knots": 13, "main_rpm": 104, "main_torque_knm": 410}


def settings(**changes):
    """Tables are merged into the tanker's, and None takes a key away."""
    document = copy.deepcopy(TANKER)
    for section, change in changes.items():
        both_tables = isinstance(change, dict) and isinstance(document.get(section), dict)
        document[section] = (
            {k: v for k, v in (document[section] | change).items() if v is not None} if both_tables else change
        )
    return {section: content for section, content in document.items() if content is not None}


def ship(**changes):
    return Ship(parse_config(settings(**changes)))


def config_file(folder, **changes):
    path = folder / "config.toml"
    path.write_text(tomli_w.dumps(settings(**changes)), encoding="utf-8")
    return path


def samples(count=600, start=T0, interval=1, **channels):
    columns = {name: value for name, value in (UNDER_WAY | channels).items() if value is not None}
    time = start + interval * np.arange(count, dtype=float)
    return Block(time, {name: np.broadcast_to(value, count).astype(float) for name, value in columns.items()})


def measured(blocks, interval=1, **changes):
    segmenter = Segmenter(ship(**changes), interval)
    return list(Frame.join([*map(segmenter.push, blocks), segmenter.finish()]).rows())


def with_kpis(results, vessel):
    """The results against the reference that they give, and that reference."""
    reference = assess_history(daily_sums(results, vessel), vessel, LogbookNotes(vessel.config.event)).reference
    return reference.compare(results, vessel), reference


def analysed(blocks, interval=1, **changes):
    vessel = ship(**changes)
    return list(with_kpis(results_of(blocks, vessel, interval), vessel)[0].rows())


def only(changes=None, **channels):
    (period,) = analysed([samples(**channels)], **(changes or {}))
    return period


def concluded(block, interval, notes=None, **changes):
    """The summary, and the rows of the trend."""
    vessel = ship(**changes)
    summary, trend = analyse_blocks([block], interval, vessel, notes or LogbookNotes(vessel.config.event))[1]
    return summary, list(trend.rows())


def analyse_blocks(blocks, interval, vessel, notes):
    result = conclude(measure_blocks(blocks, interval, vessel, notes.entries), vessel, notes)
    return result.frame, result.conclusions
