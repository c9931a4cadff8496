"""Speed and memory on recorded data: NMEA logs, long tables, and a year in the store."""

import json
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
from rig import HULLWATCH, Command, Figure, Usage, measure, race

from drivers.block import Block
from drivers.units import DAY
from monitor.simulate.instrument_output import sentence
from monitor.store import Store

START = 1_735_689_600  # 2025-01-01
YEAR = 365 * DAY
LOG_SECONDS = 500_000
TABLE_ROWS = 5_000_000
MOST_MIB = 500

CONFIG = """
[vessel]
name = "Benchmark"
length_pp_m = 174
beam_m = 32.2
draught_m = 11
displacement_t = 49500
design_speed_knots = 14.5
design_power_kw = 7200

[[shaft]]
name = "main"
diameter_m = 5.8
pitch_ratio = 0.72
"""

CHOPPY = "\n[steady]\nbin_s = 60\nspeed_pct = 0.39\n"
"""A limit that lies within the log's noise, so that a year falls into some 200,000 short periods."""

PYNMEA2 = """
import sys, pynmea2
FIELD = {"RMC": "spd_over_grnd", "VHW": "water_speed_knots", "MWV": "wind_speed", "HDT": "heading",
         "RSA": "rsa_starboard", "DPT": "depth"}
skip = int(sys.argv[2])
for line in open(sys.argv[1]):
    message = pynmea2.parse(line[skip:], check=True)
    getattr(message, FIELD[message.sentence_type])
"""
PANDAS = """
import sys, pandas
assert pandas.read_csv(sys.argv[1], parse_dates=["time"])["time"].dtype.kind == "M"
"""


def voyage(seconds: int) -> Iterator[Block]:
    """A tanker that never stops, at 1 Hz: 25 channels, each with an instrument's noise and resolution."""
    random = np.random.default_rng(1)
    for first in range(0, seconds, DAY):
        t = np.arange(first, min(first + DAY, seconds), dtype=float)

        def swing(days: float, t: np.ndarray = t) -> np.ndarray:
            return np.sin(2 * np.pi * t / (days * DAY))

        speed, course, draught = 13 + swing(3.1), 180 + 170 * swing(17), 10.8 + 0.2 * swing(41)
        rpm = 8 * speed
        torque = 410 * (rpm / 104) ** 2 * (1 + 0.08 * t / YEAR)
        power = 2 * np.pi * rpm / 60 * torque
        truth_noise_decimals = {
            "stw_knots": (speed, 0.05, 2),
            "sog_knots": (speed + 0.4 * swing(0.52), 0.04, 2),
            "heading_deg": (course, 0.3, 1),
            "cog_deg": (course + swing(0.52), 0.4, 1),
            "lat_deg": (20 + 15 * swing(23), 1e-5, 6),
            "lon_deg": (-40 + 20 * swing(31), 1e-5, 6),
            "rudder_deg": (0 * t, 0.8, 1),
            "depth_m": (900 + 700 * swing(5.3), 1.5, 1),
            "wind_rel_speed_ms": (8 + 3 * swing(2.3), 0.6, 1),
            "wind_rel_dir_deg": (35 * swing(1.7), 4, 1),
            "wave_hs_m": (0.8 + 0.5 * swing(2.3), 0.02, 2),
            "wave_dir_deg": (course + 30 * swing(1.9), 1, 0),
            "wave_period_s": (7 + swing(2.9), 0.1, 1),
            "water_temp_c": (20 + 6 * swing(23), 0.03, 2),
            "salinity_psu": (35 + swing(29), 0.01, 2),
            "air_temp_c": (21 + 3 * swing(1), 0.05, 1),
            "air_pressure_hpa": (1013 + 9 * swing(4.7), 0.05, 1),
            "draught_fwd_m": (draught - 0.2, 0.02, 2),
            "draught_aft_m": (draught + 0.2, 0.02, 2),
            "main_rpm": (rpm, 0.2, 2),
            "main_torque_knm": (torque, 2, 1),
            "main_thrust_kn": (1.3 * torque, 5, 1),
            "main_power_kw": (power, 25, 0),
            "main_fuel_supply_kgh": (1200 + 0.18 * power, 6, 1),
            "main_fuel_return_kgh": (1200 + 0 * t, 6, 1),
        }
        columns = {}
        for name, (truth, noise, decimals) in truth_noise_decimals.items():
            values = truth + random.normal(0, noise, len(t))
            columns[name] = np.round(values % 360 if name.endswith("dir_deg") else values, decimals)
        yield Block(START + t, columns)


def _minutes(degrees: float, width: int) -> str:
    whole, minutes = divmod(round(abs(degrees) * 60, 4), 60)
    return f"{whole:0{width}.0f}{minutes:07.4f}"


def sentences(seconds: int) -> Iterator[tuple[float, bytes]]:
    """Six sentences a second, each with the time at which it arrives."""
    random = np.random.default_rng(2)
    for block in voyage(seconds):
        delays = (np.arange(6) * 0.15 + random.uniform(0, 0.1, (len(block), 6))).tolist()
        for (second, v), delay in zip(block.samples(), delays, strict=True):
            clock, date = time.strftime("%H%M%S.00 %d%m%y", time.gmtime(second)).split()
            position = f"{_minutes(v['lat_deg'], 2)},N,{_minutes(v['lon_deg'], 3)},W"
            bodies = (
                f"GPRMC,{clock},A,{position},{v['sog_knots']:.2f},{v['cog_deg']:.1f},{date},3.1,W,A",
                f"VDVHW,{v['heading_deg']:.1f},T,,M,{v['stw_knots']:.2f},N,{v['stw_knots'] * 1.852:.2f},K",
                f"WIMWV,{v['wind_rel_dir_deg']:.1f},R,{v['wind_rel_speed_ms']:.1f},M,A",
                f"HEHDT,{v['heading_deg']:.1f},T",
                f"AGRSA,{v['rudder_deg']:.1f},A,,V",
                f"SDDPT,{v['depth_m']:.1f},10.5",
            )
            yield from ((second + late, sentence(body)) for late, body in zip(delay, bodies, strict=True))


def write_logs(plain: Path, stamped: Path, seconds: int) -> None:
    with plain.open("wb") as without_stamps, stamped.open("wb") as with_stamps:
        for arrival, line in sentences(seconds):
            clock = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(arrival)).encode()
            with_stamps.write(b"%b.%03dZ %b" % (clock, arrival % 1 * 1000, line))
            without_stamps.write(line)


def write_table(path: Path, rows: int) -> None:
    with path.open("wb") as file:
        for block in voyage(rows):
            if not file.tell():
                file.write(",".join(["time", *block.columns]).encode() + b"\n")
            times = np.datetime_as_string(block.time.astype("datetime64[s]"), timezone="UTC")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table({"time": times} | block.columns), file, options)


def _config(folder: Path, more: str = "") -> Path:
    folder.mkdir(exist_ok=True)
    (folder / "config.toml").write_text(CONFIG + more, encoding="utf-8")
    return folder / "config.toml"


def _analyse(path: Path, more: str = "") -> Command:
    return [HULLWATCH, "analyse", path, "--config", _config(path.parent, more), "--out", path.parent / "out"]


def _require_all_read(folder: Path, seconds: int) -> None:
    """A run that skipped its work would be quick, too."""
    summary = json.loads((folder / "out" / "summary.json").read_text(encoding="utf-8"))
    end = np.datetime64(summary["end"].removesuffix("Z"), "s").astype(int)
    if end != START + seconds or any(each["code"] == "input_skipped" for each in summary["warnings"]):
        raise RuntimeError(f"analyse did not read everything: {summary['end']}, {summary['warnings']}")


def logs(scratch: Path) -> Iterator[Figure]:
    plain, stamped = scratch / "plain.log", scratch / "stamped.log"
    write_logs(plain, stamped, LOG_SECONDS)
    for path, kind, stamp in ((plain, "without stamps", ""), (stamped, "with stamps", "2025-01-01T00:00:00.000Z ")):
        peer = [sys.executable, "-c", PYNMEA2, path, len(stamp)]
        figure = race(f"analyse, {6 * LOG_SECONDS:,} NMEA lines {kind}", _analyse(path), "pynmea2", peer, 2)
        _require_all_read(scratch, LOG_SECONDS)
        yield figure


def table(scratch: Path) -> Iterator[Figure]:
    write_table(path := scratch / "table.csv", TABLE_ROWS)
    peer = [sys.executable, "-c", PANDAS, path]
    figure = race(f"analyse, {TABLE_ROWS:,} CSV rows of 25 channels", _analyse(path), "pandas", peer, 2)
    _require_all_read(scratch, TABLE_ROWS)
    yield figure


def _analysed(folder: Path, seconds: int) -> Usage:
    write_table(path := folder / "table.csv", seconds)
    usage = measure(_analyse(path))
    _require_all_read(folder, seconds)
    return usage


def _recomputed(folder: Path, seconds: int) -> Usage:
    with Store(folder / "hullwatch.db", create=True) as store:
        for block in voyage(seconds):
            store.samples.add(block)
    return measure([HULLWATCH, "recompute", "--config", _config(folder)])


def year(scratch: Path) -> Iterator[Figure]:
    short, long = _config(scratch / "tenth").parent, _config(scratch / "year").parent
    for name, run in (("analyse", _analysed), ("recompute", _recomputed)):
        tenth, whole = run(short, YEAR // 10), run(long, YEAR)
        peaks = f"{whole.peak_mib:.0f} MiB; a tenth of it {tenth.peak_mib:.0f} MiB"
        yield Figure(f"{name}, a year at 1 Hz: memory", peaks, f"under {MOST_MIB} MiB", whole.peak_mib < MOST_MIB)
        ratio = whole.cpu_s / tenth.cpu_s
        times = f"{whole}; a tenth of it {tenth}; {ratio:.1f} × CPU"
        yield Figure(f"{name}, a year at 1 Hz: time", times, "in proportion: at most 11 ×", ratio <= 11)
    choppy = measure(_analyse(long / "table.csv", CHOPPY))
    measured, met = f"{choppy.peak_mib:.0f} MiB, in {choppy}", choppy.peak_mib < MOST_MIB
    yield Figure("analyse, a year of short periods: memory", measured, f"under {MOST_MIB} MiB", met)
    size = sum(path.stat().st_size for path in long.glob("hullwatch.db*"))
    yield Figure("the store, a year of 25 channels", f"{size / 1e9:.2f} GB", "at most 2 GB", size <= 2e9)
