"""Configs for the real ships' tables. No particulars were published, so these are typical of each type."""

GAS_CARRIER = {
    "vessel": {"name": "Gas carrier", "type": "gas_carrier", "length_pp_m": 215, "beam_m": 36.6, "draught_m": 11.4}
    | {"displacement_t": 71_000, "design_speed_knots": 16.5, "design_power_kw": 11_500},
    "reference": {"days": 120},
    "columns": {
        "time": "Time",
        "stw_knots": "speedWater",
        "main_rpm": "shaftSpeed",
        "main_fuel_supply_kgh": {"column": "fuelConsumption", "unit": "t/day"},
        "heading_deg": "heading",
        "rudder_deg": "rudderAngle",
        "wind_true_speed_ms": {"column": "TWS", "unit": "kn"},
        "wind_true_dir_deg": "TWD",
        "water_temp_c": "temp",
        "draught_mid_m": "meanDraft",
    },
}

BULK_CARRIER = {
    "vessel": {"name": "Bulk carrier", "type": "bulk_carrier", "length_pp_m": 279, "beam_m": 45, "draught_m": 17.7}
    | {"displacement_t": 192_000, "design_speed_knots": 14.5, "design_power_kw": 15_000},
    "reference": {"days": 90},
    "columns": {
        "time": "DATED",
        "hours_underway": "STEAM",
        "stw_knots": {"column": "STW", "missing": [0]},
        "sog_knots": "SPEED",
        "main_rpm": "RPM",
        "main_fuel_supply_kgh": {
            "column": [f"M/E {grade} CONS" for grade in ("HFO", "LSHFO", "MDO", "LSMDO", "MGO", "LSMGO")],
            "unit": "t/report",
        },
        "wind_true_speed_ms": {"column": "WIND", "unit": "beaufort"},
        "draught_fwd_m": {"column": "DRAFT FOR", "missing": [0]},
        "draught_aft_m": {"column": "DRAFT AFT", "missing": [0]},
    },
}
