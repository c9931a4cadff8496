"""The tutorials' sample files: a simulated tanker's noon reports, and a recording of a simulated boat."""

import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.units import DAY
from monitor.simulate.instrument_output import bridge_lines, shaft_line, sources
from monitor.simulate.motion import sail
from monitor.simulate.sensor_readings import measure
from monitor.simulate.ships import BOAT
from monitor.simulate.trading_patterns import port_stay_near
from monitor.simulate.voyage import passage
from monitor.simulate.years_at_sea import START, Life, Plan, life

_DAYS = 545
_QUOTED_KNOTS = 12.0
_RECORDING_S = 1800
_REPORTED = {
    "stw_knots": ("Log speed (kn)", 1),
    "sog_knots": ("GPS speed (kn)", 1),
    "main_rpm": ("Shaft rpm", 1),
    "main_torque_knm": ("Torque (kNm)", 0),
    "main_thrust_kn": ("Thrust (kN)", 0),
    "displacement_t": ("Displacement (t)", 0),
    "wind_rel_speed_ms": ("Relative wind (m/s)", 1),
    "wind_rel_dir_deg": ("Relative wind angle (deg)", 0),
    "heading_deg": ("Heading (deg)", 0),
    "wave_hs_m": ("Wave height (m)", 1),
    "wave_dir_deg": ("Waves from (deg)", 0),
    "water_temp_c": ("Sea temperature (degC)", 0),
}
"""Each channel's header in the noon reports, and its decimals."""


class Examples(NamedTuple):
    files: dict[str, bytes | dict[str, Any]]
    """By relative path: a file's bytes, or a config's tables."""
    true_p_k: float
    """The tanker's extra power on her last report, as a fraction."""
    speed_knots: float
    """At which that holds."""


def example_files() -> Examples:
    """The same files at every call."""
    tanker = life(1, _DAYS, interval=3600, replan=_docked_then_cleaned)
    reports, last_report = _noon_reports(tanker)
    config = tanker.config()
    config["vessel"]["type"] = "tanker"
    config["trend"] = {"speed_knots": _QUOTED_KNOTS}
    config["columns"] = {"time": "Date", "hours_underway": "Steaming (h)"}
    config["columns"] |= {name: header for name, (header, _) in _REPORTED.items()}
    events = ["date,kind", *(f"{_stamp(when)[:10]},{kind}" for when, kind in tanker.cleanings)]
    files = {"config.toml": config, "noon.csv": _lines(reports), "events.csv": _lines(events), **_boat_files()}
    truth = tanker.truth(np.array([last_report]), _QUOTED_KNOTS)["p_k"]
    return Examples(files, float(truth[0]), _QUOTED_KNOTS)


def _docked_then_cleaned(plan: Plan) -> Plan:
    """She leaves dock as the record begins. Nine months on, divers remove most of the hull's fouling."""
    p = plan.passage
    cleaned = port_stay_near(plan.at_sea, p.time, START + 270 * DAY)
    idle_weighted = np.cumsum(np.where(plan.at_sea, 1.0, 4.0))
    grown = idle_weighted / idle_weighted[-1]
    removed = 0.85 * grown[p.time.searchsorted(cleaned)] * (p.time >= cleaned)
    fouled = replace(p, hull_fouling=5e-4 * (grown - removed), blade_fouling=0.015 * grown)
    return replace(plan, passage=fouled, cleanings=[(START, "dry_dock"), (cleaned, "hull_cleaning")])


def _noon_reports(tanker: Life) -> tuple[list[str], float]:
    """A header and a line for each day with steaming, which holds the means under way; and the last line's time."""
    lines = [",".join(["Date", "Steaming (h)", *(header for header, _ in _REPORTED.values())])]
    last = START
    for day in range(1, _DAYS):
        noon = START + (day + 0.5) * DAY
        rows = tanker.at_sea & (tanker.samples.time > noon - DAY) & (tanker.samples.time <= noon)
        if rows.any():
            cells = [
                f"{_mean(name, tanker.samples.columns[name][rows]):.{decimals}f}"
                for name, (_, decimals) in _REPORTED.items()
            ]
            lines.append(",".join([_stamp(noon), str(rows.sum()), *cells]))
            last = noon
    return lines, last


def _mean(name: str, values: Floats) -> float:
    if name.endswith("_deg"):
        return float(np.angle(np.exp(1j * np.radians(values)).mean(), deg=True) % 360)
    return float(values.mean())


def _boat_files() -> dict[str, bytes | dict[str, Any]]:
    """A clean boat's run at three speeds in fair weather, as her bridge and her shaft meter would send it."""
    rng = np.random.default_rng(3)
    seconds = np.arange(_RECORDING_S)
    run = passage(BOAT, rng, START + 9 * 3600 + seconds.astype(float), seconds * 3 // _RECORDING_S)
    run = replace(run, wind=0.4 * run.wind, wave_height=0.5 * run.wave_height)
    samples = measure(BOAT, run, sail(BOAT, run), rng)
    bridge, shaft = [], []
    for row, now in enumerate(samples.time):
        values = {name: float(column[row]) for name, column in samples.columns.items()}
        stamp = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime(now)).encode()
        bridge += [stamp + line for line in bridge_lines(now, values).splitlines(keepends=True)]
        shaft.append(stamp + shaft_line(values, BOAT.shafts))
    return {
        "boat/config.toml": BOAT.config() | {"source": sources(BOAT.shafts, "/dev/ttyUSB0", "/dev/ttyUSB1")},
        "boat/bridge.nmea": b"".join(bridge),
        "boat/shaft.txt": b"".join(shaft),
    }


def _stamp(when: float) -> str:
    return time.strftime("%Y-%m-%d %H:%M", time.gmtime(when))


def _lines(lines: list[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()
