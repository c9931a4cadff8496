"""Speed and memory on recorded data: NMEA logs, long tables, noon reports, and a year in the store.

A `short` form has less data. Start-up weighs more in it, so it allows for the time that each program takes on next to
no data, and says so. Only the full form shows that a target is met.
"""

import io
import json
import sys
import time
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import tomli_w
from rig import HULLWATCH, Command, Figure, Usage, measure, race

from drivers.block import Block
from drivers.units import DAY
from monitor.simulate.example_files import noon_config, noon_reports
from monitor.simulate.instrument_output import sentence
from monitor.simulate.years_at_sea import life
from monitor.store import Store

START = 1_735_689_600  # 2025-01-01
YEAR = 365 * DAY
LOG_SECONDS = 500_000
TABLE_ROWS = 5_000_000
MOST_MIB, MOST_MIB_OF_SHORT_PERIODS = 500, 300
MOST_OF_PYNMEA2, MOST_OF_PANDAS, MOST_NOON_S = 0.7, 1.2, 2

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

SMALL_SHIP = """
[vessel]
name = "Small benchmark"
length_pp_m = 45
beam_m = 10
draught_m = 3.5
displacement_t = 800
design_speed_knots = 14.5
design_power_kw = 1500

[[shaft]]
name = "main"
diameter_m = 2.4
pitch_ratio = 0.9
"""
"""She settles sooner than the tanker, so her bins are far shorter."""
SMALL_SHIPS_CHANNELS = {
    "stw_knots": 1, "sog_knots": 1, "heading_deg": 1, "cog_deg": 1, "lat_deg": 1, "lon_deg": 1, "rudder_deg": 1,
    "depth_m": 1, "wind_rel_speed_ms": 1, "wind_rel_dir_deg": 1, "water_temp_c": 1, "draught_fwd_m": 0.32,
    "draught_aft_m": 0.32, "main_rpm": 2, "main_torque_knm": 0.11, "main_fuel_supply_kgh": 0.1,
}  # fmt: skip
"""Her 16 channels, each as a multiple of the tanker's."""

CHOPPY = "\n[steady]\nbin_s = 60\nspeed_pct = 0.39\n"
"""A limit that lies within the log's noise, so that a year falls into some 200,000 short periods."""

PYNMEA2 = """
import sys, pynmea2
FIELD = {"RMC": "spd_over_grnd", "VHW": "water_speed_knots", "MWV": "wind_speed", "HDT": "heading",
         "RSA": "rsa_starboard", "DPT": "depth", "GGA": "lat", "VTG": "true_track", "ZDA": "day",
         "GSV": "num_sv_in_view", "VBW": "lon_water_spd", "RPM": "speed", "ROT": "rate_of_turn", "XDR": "value"}
skip = int(sys.argv[2])
for line in open(sys.argv[1]):
    try:
        message = pynmea2.parse(line[skip:], check=True)
    except pynmea2.ParseError:
        continue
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


def bridge_sentences(seconds: int) -> Iterator[tuple[float, bytes]]:
    """Twelve a second: a fast gyro, a shaft, two that hold no channel, and a transducer. One in 500 is spoilt."""
    random = np.random.default_rng(3)
    for block in voyage(seconds):
        spoilt = (random.random((len(block), 12)) < 0.002).tolist()
        for (second, v), cuts in zip(block.samples(), spoilt, strict=True):
            clock, date = time.strftime("%H%M%S.00 %d,%m,%Y", time.gmtime(second)).split()
            position = f"{_minutes(v['lat_deg'], 2)},N,{_minutes(v['lon_deg'], 3)},W"
            bodies = (
                f"GPZDA,{clock},{date},00,00",
                f"GPGGA,{clock},{position},2,11,0.9,31.2,M,-33.9,M,,",
                f"GPVTG,{v['cog_deg']:.1f},T,,M,{v['sog_knots']:.2f},N,{v['sog_knots'] * 1.852:.2f},K,D",
                "GPGSV,3,1,11,03,43,111,40,04,15,270,38,06,01,010,31,13,06,292,35",
                *(f"HEHDT,{v['heading_deg'] + turn:.1f},T" for turn in (0, 0.1)),
                f"TIROT,{v['rudder_deg']:.1f},A",
                f"VDVBW,{v['stw_knots']:.2f},0.05,A,,,V",
                f"WIMWV,{v['wind_rel_dir_deg']:.0f},R,{v['wind_rel_speed_ms'] * 1.944:.1f},N,A",
                f"ERRPM,S,1,{v['main_rpm']:.1f},,A",
                f"ERXDR,G,{v['main_power_kw']:.0f},,POWER",
                f"SDDPT,{v['depth_m']:.1f},10.5",
            )
            for place, (body, cut) in enumerate(zip(bodies, cuts, strict=True)):
                line = sentence(body)
                yield second + place / 12, line[:9] + line[10:] if cut else line


def write_logs(plain: Path, stamped: Path, seconds: int) -> None:
    with plain.open("wb") as without_stamps, stamped.open("wb") as with_stamps:
        for arrival, line in sentences(seconds):
            clock = time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime(arrival)).encode()
            with_stamps.write(b"%b.%03dZ %b" % (clock, arrival % 1 * 1000, line))
            without_stamps.write(line)


def write_table(path: Path, rows: int, *, small_ship: bool = False) -> None:
    """The small ship's logger writes times without T and Z, and ends its lines as Windows does."""
    with path.open("wb") as file:
        for block in voyage(rows):
            times = np.datetime_as_string(block.time.astype("datetime64[s]"), timezone="UTC")
            columns = block.columns
            if small_ship:
                times = np.strings.replace(np.strings.rstrip(times, "Z"), "T", " ")
                columns = {
                    name: columns[name] if scale == 1 else np.round(scale * columns[name], 2)
                    for name, scale in SMALL_SHIPS_CHANNELS.items()
                }
            text = io.BytesIO()
            if not file.tell():
                text.write(",".join(["time", *columns]).encode() + b"\n")
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(pa.table({"time": times} | columns), text, options)
            file.write(text.getvalue().replace(b"\n", b"\r\n") if small_ship else text.getvalue())


def _config(folder: Path, text: str = CONFIG) -> Path:
    folder.mkdir(exist_ok=True)
    (folder / "config.toml").write_text(text, encoding="utf-8")
    return folder / "config.toml"


def _analyse(path: Path, config: str = CONFIG) -> Command:
    return [HULLWATCH, "analyse", path, "--config", _config(path.parent, config), "--out", path.parent / "out"]


def _summary(folder: Path) -> dict:
    return json.loads((folder / "out" / "summary.json").read_text(encoding="utf-8"))


def _require_all_read(folder: Path, seconds: int, *, spoilt: bool = False) -> None:
    """A run that skipped its work would be quick, too."""
    summary = _summary(folder)
    end = np.datetime64(summary["end"].removesuffix("Z"), "s").astype(int)
    if end != START + seconds or sum(each["code"] == "input_skipped" for each in summary["warnings"]) != spoilt:
        raise RuntimeError(f"analyse did not read everything: {summary['end']}, {summary['warnings']}")


def _raced(work: str, path: Path, config: str, peer: tuple[str, str, int], most: float, short: bool) -> Figure:
    """`peer` has its name, its program, and how many characters stand before each sentence."""

    def commands(path: Path) -> tuple[Command, Command]:
        return _analyse(path, config), [sys.executable, "-c", peer[1], path, peer[2]]

    ours, theirs = commands(path)
    if not short:
        return race(work, ours, peer[0], theirs, most)
    head = path.with_stem(f"{path.stem} head")
    with path.open("rb") as file:
        head.write_bytes(b"".join(islice(file, 1000)))
    starts = [min(measure(command).wall_s for _ in range(2)) for command in commands(head)]
    mine, peers = (measure(command).wall_s - start for command, start in zip((ours, theirs), starts, strict=True))
    measured = f"{mine:.1f} s; {peer[0]} {peers:.1f} s; {mine / peers:.2f} ×"
    measured += f"; start-up, which is left out, {starts[0]:.1f} and {starts[1]:.1f} s"
    return Figure(f"{work} (smaller)", measured, f"at most {most:g} × {peer[0]}", mine <= most * peers)


def logs(scratch: Path, short: bool = False) -> Iterator[Figure]:
    seconds = LOG_SECONDS // (6 if short else 1)
    plain, stamped, bridge = (scratch / f"{name}.log" for name in ("plain", "stamped", "bridge"))
    write_logs(plain, stamped, seconds)
    with bridge.open("wb") as file:
        file.writelines(b"%.3f %b" % each for each in bridge_sentences(seconds // 2))
    transducer = '\n[[source]]\nname = "bridge"\nfiles = "bridge*.log"\nxdr = { POWER = "main_power_kw" }\n'
    for path, kind, stamp, config, length in (
        (plain, "without stamps", "", CONFIG, seconds),
        (stamped, "with stamps", "2025-01-01T00:00:00.000Z ", CONFIG, seconds),
        (bridge, "of eleven kinds, some spoilt", "1735689600.000 ", CONFIG + transducer, seconds // 2),
    ):
        work = f"analyse, {(12 if path == bridge else 6) * length:,} NMEA lines {kind}"
        figure = _raced(work, path, config, ("pynmea2", PYNMEA2, len(stamp)), MOST_OF_PYNMEA2, short)
        _require_all_read(scratch, length, spoilt=path == bridge)
        yield figure


def table(scratch: Path, short: bool = False) -> Iterator[Figure]:
    rows, path = TABLE_ROWS // (4 if short else 1), scratch / "table.csv"
    for kind, config in (("25 channels", CONFIG), ("16 channels, of a small ship", SMALL_SHIP)):
        write_table(path, rows, small_ship=config == SMALL_SHIP)
        work = f"analyse, {rows:,} CSV rows of {kind}"
        figure = _raced(work, path, config, ("pandas", PANDAS, 0), MOST_OF_PANDAS, short)
        _require_all_read(scratch, rows)
        yield figure


def noon(scratch: Path, short: bool = False) -> Iterator[Figure]:
    """The short form has the same reports, and fewer turns."""
    tanker = life(1, 5 * 365, interval=4 * 3600)
    lines, _ = noon_reports(tanker)
    (path := scratch / "noon.csv").write_text("\n".join([*lines, ""]), encoding="utf-8")
    command = _analyse(path, tomli_w.dumps(noon_config(tanker)))
    best = min(measure(command) for _ in range(2 if short else 4))
    if "p_k" not in _summary(scratch)["latest"]:
        raise RuntimeError(f"analyse gave no verdict: {_summary(scratch)['warnings']}")
    work = f"analyse, five years of noon reports ({len(lines) - 1:,}), with start-up"
    yield Figure(work, str(best), f"at most {MOST_NOON_S} s", best.wall_s <= MOST_NOON_S)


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


def year(scratch: Path, short: bool = False) -> Iterator[Figure]:
    """The short form has two weeks, in which memory that grows with the record hardly shows."""
    seconds, span = (14 * DAY, "two weeks (smaller)") if short else (YEAR, "a year")
    part, long = _config(scratch / "tenth").parent, _config(scratch / "year").parent
    for name, run in (("analyse", _analysed), ("recompute", _recomputed)):
        tenth, whole = run(part, seconds // 10), run(long, seconds)
        peaks = f"{whole.peak_mib:.0f} MiB; a tenth of it {tenth.peak_mib:.0f} MiB"
        yield Figure(f"{name}, {span} at 1 Hz: memory", peaks, f"under {MOST_MIB} MiB", whole.peak_mib < MOST_MIB)
        ratio = whole.cpu_s / tenth.cpu_s
        times = f"{whole}; a tenth of it {tenth}; {ratio:.1f} × CPU"
        yield Figure(f"{name}, {span} at 1 Hz: time", times, "in proportion: at most 11 ×", ratio <= 11)
    choppy, most = measure(_analyse(long / "table.csv", CONFIG + CHOPPY)), MOST_MIB_OF_SHORT_PERIODS
    _require_all_read(long, seconds)
    with (long / "out" / "periods.csv").open("rb") as file:
        work = f"analyse, {span} that falls into {sum(1 for _ in file) - 1:,} periods: memory"
    yield Figure(work, f"{choppy.peak_mib:.0f} MiB, in {choppy}", f"at most {most} MiB", choppy.peak_mib <= most)
    size = sum(path.stat().st_size for path in long.glob("hullwatch.db*")) * YEAR / seconds
    work = "the store, a year of 25 channels" + ", scaled up from two weeks" * short
    yield Figure(work, f"{size / 1e9:.2f} GB", "at most 2 GB", size <= 2e9)
