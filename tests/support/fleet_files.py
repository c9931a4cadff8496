"""Small fleets on disk, from noon reports whose fouling is planted."""

import numpy as np
import tomli_w

VESSEL = {
    "length_pp_m": 174,
    "beam_m": 32.2,
    "draught_m": 11,
    "displacement_t": 49_500,
    "design_speed_knots": 14.5,
    "design_power_kw": 7200,
}
HEADER = "time,hours_underway,stw_knots,main_power_kw,displacement_t"
DOCKED = {"event": [{"date": "2024-01-01", "kind": "dry_dock"}]}


def reports(fouling, days=90, seed=0, start="2024-01-02"):
    """Lines under HEADER, for a ship whose extra power rises evenly from nothing to `fouling`."""
    rng = np.random.default_rng(seed)
    speeds = rng.uniform(11, 14, days)
    powers = 2.3 * speeds**3 * (1 + fouling * np.linspace(0, 1, days)) * rng.normal(1, 0.01, days)
    dates = np.datetime64(start) + np.arange(days)
    return [f"{d} 12:00,24,{v:.2f},{p:.0f},49500" for d, v, p in zip(dates, speeds, powers, strict=True)]


def write(path, content):
    """Lines as a text file, or a dict as TOML."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(tomli_w.dumps(content) if isinstance(content, dict) else "\n".join(content) + "\n", "utf-8")
    return path


def one_table(ships, column="Vessel"):
    """The lines of all the ships by name, mixed by date as an office's export has them."""
    rows = [(line, '"' + name.replace('"', '""') + '"') for name, lines in ships.items() for line in lines]
    return [f"{column},{HEADER}", *(f"{name},{line}" for line, name in sorted(rows))]


def files_in(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}
