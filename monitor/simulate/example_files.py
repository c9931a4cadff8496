"""The tutorials' sample files: a simulated tanker's noon reports, three sisters', and a recording of a boat."""

import time
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from types import MappingProxyType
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
_SISTERS = {"Auk": 0.25, "Puffin": 1.2, "Tern": 0.7}
"""How fast each fouls, against the tanker."""
_SISTERS_DAYS = 300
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
    sisters_p_k: Mapping[str, float] = MappingProxyType({})
    """The same for each ship of the fleet."""


def example_files() -> Examples:
    """The same files at every call."""
    tanker = life(1, _DAYS, interval=3600, replan=_docked_then_cleaned)
    reports, last_report = noon_reports(tanker)
    files: dict[str, bytes | dict[str, Any]] = {
        "config.toml": noon_config(tanker),
        "noon.csv": _lines(reports),
        "events.csv": _lines(["date,kind", *event_lines(tanker)]),
    }
    fleet, truths = _fleet_files()
    return Examples(files | _boat_files() | fleet, _truth(tanker, last_report), _QUOTED_KNOTS, truths)


def noon_config(tanker: Life) -> dict[str, Any]:
    """The config with which to read her `noon_reports`."""
    config = tanker.config()
    config["vessel"]["type"] = "tanker"
    config["trend"] = {"speed_knots": _QUOTED_KNOTS}
    config["columns"] = {"time": "Date", "hours_underway": "Steaming (h)"}
    config["columns"] |= {name: header for name, (header, _) in _REPORTED.items()}
    return config


def event_lines(tanker: Life) -> list[str]:
    """The date and kind of each of her events, as lines of CSV."""
    return [f"{_stamp(when)[:10]},{kind}" for when, kind in tanker.cleanings]


def _truth(tanker: Life, when: float) -> float:
    return float(tanker.truth(np.array([when]), _QUOTED_KNOTS)["p_k"][0])


def _fleet_files() -> tuple[dict[str, bytes | dict[str, Any]], dict[str, float]]:
    """Three sisters' reports in one table, with their events and config; and each one's true extra power at the end."""
    reports, events, truths = [], ["ship,date,kind"], {}
    for seed, (name, pace) in enumerate(_SISTERS.items(), 2):
        replan = partial(_docked_then_cleaned, day=120 + 10 * seed, pace=pace)
        sister = life(seed, _SISTERS_DAYS, interval=4 * 3600, replan=replan)
        (header, *lines), last_report = noon_reports(sister)
        reports += [f"{name},{line}" for line in lines]
        events += [f"{name},{line}" for line in event_lines(sister)]
        truths[name] = _truth(sister, last_report)
    config = {"fleet": {"ship_column": "Vessel", "events": "events.csv", "sisters": True}} | noon_config(sister)
    del config["vessel"]["name"]
    tables = {"fleet/noon.csv": _lines([f"Vessel,{header}", *reports]), "fleet/events.csv": _lines(events)}
    return {"fleet/config.toml": config, **tables}, truths


def _docked_then_cleaned(plan: Plan, day: int = 270, pace: float = 1) -> Plan:
    """She leaves dock as the record begins. Near this `day`, divers remove most of the hull's fouling."""
    p = plan.passage
    cleaned = port_stay_near(plan.at_sea, p.time, START + day * DAY)
    idle_weighted = np.cumsum(np.where(plan.at_sea, 1.0, 4.0))
    grown = pace * idle_weighted / idle_weighted[-1]
    removed = 0.85 * grown[p.time.searchsorted(cleaned)] * (p.time >= cleaned)
    fouled = replace(p, hull_fouling=5e-4 * (grown - removed), blade_fouling=0.015 * grown)
    return replace(plan, passage=fouled, cleanings=[(START, "dry_dock"), (cleaned, "hull_cleaning")])


def noon_reports(tanker: Life) -> tuple[list[str], float]:
    """A header and a line for each day with steaming, which holds the means under way; and the last line's time."""
    lines = [",".join(["Date", "Steaming (h)", *(header for header, _ in _REPORTED.values())])]
    last, times = START, tanker.samples.time
    for day in range(1, int((times[-1] - START) // DAY) + 1):
        noon = START + (day + 0.5) * DAY
        rows = tanker.at_sea & (times > noon - DAY) & (times <= noon)
        if rows.any():
            cells = [
                f"{_mean(name, tanker.samples.columns[name][rows]):.{decimals}f}"
                for name, (_, decimals) in _REPORTED.items()
            ]
            lines.append(",".join([_stamp(noon), f"{rows.sum() * (times[1] - times[0]) / 3600:g}", *cells]))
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
