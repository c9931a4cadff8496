"""Records as InfluxDB line protocol. influxdb-client's `Point` gives the same, but takes 8 MiB to load."""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

from monitor.outputs.records import Record
from monitor.pipeline.times import unix

RESULTS = ("period", "kpi", "event", "forecast")
_MEASUREMENTS = ("sample", *RESULTS)
_IN_A_NAME = str.maketrans({",": r"\,", "=": r"\=", " ": r"\ ", "\n": r"\n", "\t": r"\t", "\r": r"\r"})
_IN_A_STRING = str.maketrans({'"': r"\"", "\\": r"\\"})


def _tag(text: str) -> str:
    """The text as a tag's value. Line protocol cannot hold a line break there, or a backslash before a separator."""
    return " ".join(text.replace("\\", "/").split()) or "unnamed"


@lru_cache(maxsize=1024)
def _escaped(name: str) -> str:
    return name.translate(_IN_A_NAME)


def _line(measurement: str, time: str, tags: dict[str, str], fields: dict[str, Any]) -> str:
    """The line, or "" if it would have no field. Every number is a float: a whole 0 would fix the type as integer."""
    values = []
    for name, value in sorted(fields.items()):
        if isinstance(value, str):
            values.append(f'{_escaped(name)}="{" ".join(value.splitlines()).translate(_IN_A_STRING)}"')
        elif isinstance(value, int | float) and math.isfinite(value):
            values.append(f"{_escaped(name)}={repr(float(value)).removesuffix('.0')}")
    series = "".join(f",{name}={_escaped(_tag(value))}" for name, value in sorted(tags.items()))
    return f"{measurement}{series} {','.join(values)} {round(unix(time) * 1000) * 1_000_000}" if values else ""


def _health(status: Record, vessel: str) -> Iterator[str]:
    parts = [("daemon", "hullwatch", {"alerts": len(status["alerts"]), "state": "ok"})]
    parts += [
        ("source", name, source | {"impossible": sum(source["impossible"].values())})
        for name, source in status["sources"].items()
    ]
    for name, output in status["outputs"].items():
        parts.append(("output", name, output | {f"waiting_{kind}": n for kind, n in output["waiting"].items()}))
    for part, name, fields in parts:
        tags = {"vessel": vessel, "part": part, "name": name}
        yield _line("health", status["time"], tags, fields | {"up": fields["state"] == "ok"})


def time_of(line: str) -> float:
    """The Unix time [s] of a line."""
    return int(line.rpartition(" ")[2]) / 1e9


def lines_of(kind: str, record: Record, vessel: str) -> list[str]:
    """The lines for one record, or none for a kind that InfluxDB is not sent."""
    if kind == "status":
        return list(_health(record, vessel))
    if kind == "forecast":
        days = ((day["date"], {name: day[name] for name in ("p_k", "low", "high")}) for day in record["forecast"])
        return [_line(kind, date, {"vessel": vessel}, fields) for date, fields in days]
    if kind == "trend":
        return [line for day in record["days"] for line in lines_of("kpi", day, vessel)]
    if kind not in _MEASUREMENTS:
        return []
    time = "start" if kind == "period" else "time"
    tags = {"vessel": vessel} | ({"kind": record["kind"]} if kind == "event" else {})  # two kinds may share a day
    tags |= {"sensor": record["sensor"]} if "sensor" in record else {}
    # A field that is left out would keep its old value.
    fields = ({"no_kpi": ""} if kind == "period" else {}) | {k: v for k, v in record.items() if k not in (time, *tags)}
    line = _line(kind, record[time], tags, fields)
    return [line] if line else []
