"""Whatever sensors a ship has and however they misbehave, there is a verdict, and it can be written."""

import json

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.block import Block
from drivers.channels import channel, channel_names
from monitor.outputs.records import forecast_record, kpi_record
from monitor.outputs.text.planning import paragraphs
from monitor.outputs.text.verdict import headline, verdict
from tests.support.build import T0, concluded
from tests.support.voyages import day

USUAL = {
    "stw_knots": 13, "sog_knots": 13, "main_rpm": 104, "main_torque_knm": 410, "main_thrust_kn": 575,
    "main_power_kw": 4460, "main_fuel_supply_kgh": 830, "heading_deg": 20, "cog_deg": 20, "depth_m": 300,
    "wind_rel_speed_ms": 9, "wind_rel_dir_deg": 15, "wave_hs_m": 1, "wave_dir_deg": 30, "wave_period_s": 7,
    "water_temp_c": 20, "displacement_t": 48_000, "draught_mid_m": 10.5, "hours_underway": 23, "lat_deg": 30,
}  # fmt: skip
OPTIONS = {
    "shaft": [{"diameter_m": 5.8, "pitch_ratio": 0.72}],
    "waves": {"method": "stawave2"},
    "sea_trial": {"speed_knots": [10, 15], "power_kw": [2000, 6700]},
    "reference": {"days": 1, "min_periods": 1},
    "event": [{"date": day(20), "kind": "dry_dock"}, {"date": day(45), "kind": "hull_cleaning", "finding": "weed"}],
    "cii": {"ship_type": "tanker", "deadweight_t": 40_000},
    "moving_window": {"enabled": True, "days": 5},
    "profile": {"idle_pct": 100},
    "cleaning": {"next_dry_dock": day(61)},
}


def messy(seed):
    rng = np.random.default_rng(seed)
    interval, count = rng.choice([1, 10, 600, 3600, 43_200, 86_400]), rng.choice([1, 2, 9, 60, 200, 700])
    columns = {}
    for name in channel_names(["main"]):
        spec = channel(name)
        if rng.random() < (0.75 if name in USUAL else 0.05):
            values = USUAL.get(name, 1) * rng.normal(1, rng.choice([0, 0.003, 0.003, 0.03]), count)
            odd = rng.choice([np.nan, 0, spec.low, spec.high], count)
            columns[name] = spec.accept(np.where(rng.random(count) < rng.choice([0, 0, 0, 0.03, 0.5]), odd, values))
    time = T0 + interval * np.cumsum(rng.choice([1, 40], count, p=[0.99, 0.01]), dtype=float)
    return Block(time, columns), float(interval), {key: value for key, value in OPTIONS.items() if rng.random() < 0.4}


@settings(max_examples=40)
@given(st.integers(0, 100_000))
def test_there_is_always_a_verdict(seed):
    block, interval, options = messy(seed)
    summary, trend = concluded(block, interval, **options)
    json.dumps([summary, trend, kpi_record(summary, headline(summary)), forecast_record(summary)], allow_nan=False)
    assert "nan" not in verdict(summary).split() + str(paragraphs(summary)).split()
    assert sum(summary["rejected"].values()) + summary["periods"]["valid"] == summary["periods"]["total"] > 0
    assert all(level["low"] <= level["value"] <= level["high"] for level in summary["latest"].values())
