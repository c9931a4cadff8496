"""hullwatch status"""

import json
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from monitor.cli.options import DEFAULT_CONFIG, AsJson, ConfigPath

if TYPE_CHECKING:
    from monitor.store import Store

_STALE_S = 35


def daemon_status(store: "Store") -> dict[str, Any] | None:
    """The status that the daemon last saved, or None.

    Its state is `offline` if no daemon runs, and `stalled` if one runs but has stopped reporting.
    """
    from monitor.store.store import is_recorded

    health = store.database.get("status")
    if health:
        recent = abs(time.time() - health.pop("written")) <= _STALE_S
        if not is_recorded(store.path):
            health["state"] = "offline"
        elif not recent:
            health["state"] = "stalled"
    return health


def source_lines(sources: dict[str, Any]) -> Iterator[str]:
    """Lines of text with each source's state, counts and faults."""
    for name, source in sources.items():
        impossible = "".join(f", {count:,} impossible {channel}" for channel, count in source["impossible"].items())
        counts = f"{source['good']:,} good lines, {source['bad']:,} bad, {source['unused']:,} unused{impossible}"
        counts += f", {source['dropped']:,} dropped" if source.get("dropped") else ""
        yield f"  {name} ({source['port']}): {source['state'].replace('_', ' ')}; {counts}"
        if source["error"]:
            yield f"    cause: {source['error']}"
        if source["last_bad"]:
            yield f"    last bad line: {source['last_bad']}"
        if source.get("left_out"):
            yield f"    not read: {source['left_out']}"


def sample_lines(sample: dict[str, Any]) -> Iterator[str]:
    """Lines of text with a sample's values, two channels to a line."""
    cells = [
        f"  {name:<22}{value:>11.7g}"
        for name, value in sample.items()
        if not name.startswith(("time", "wave_spectrum"))
    ]
    return ("    ".join(cells[row : row + 2]) for row in range(0, len(cells), 2))


def _lines(status: dict[str, Any]) -> Iterator[str]:
    if status["state"] == "online":
        yield f"Running since {status['started']}." + (
            f" Its page is at {status['page']}" if status.get("page") else ""
        )
    elif status["state"] == "stalled":
        yield f"RUNNING, BUT NOT WRITING to the store since {status['time']}. Is its disk full or read-only?"
        yield "Its page and its log tell more. This is how it stood then."
    else:
        yield f"NOT RUNNING. This is how it stood at {status['time']}."
    yield "\nSources:"
    closed = {"state": "closed"} if status["state"] == "offline" else {}
    yield from source_lines({name: source | closed for name, source in status["sources"].items()})
    if store := status.get("store"):
        waiting = f"; {store['unstored_samples']:,} samples wait in memory" * (store["unstored_samples"] > 5)
        yield f"Store: {store['bytes'] / 1e6:,.1f} MB with the raw lines{waiting}"
    if status["outputs"]:
        yield "Outputs:"
    for name, output in status["outputs"].items():
        waiting = output["waiting"]
        yield f"  {name}: {output['state']}; {waiting['results']:,} results and {waiting['samples']:,} samples waiting"
        if output["error"]:
            yield f"    cause: {output['error']}"
        if output["refused"]:
            yield f"    {output['refused']:,} points refused: {output['last_refusal']}"
        if output.get("gone"):
            yield f"    {output['gone']:,} samples were thinned or lost before they could be sent"
        if output.get("note"):
            yield f"    note: {output['note']}"
    yield from (f"Alert since {alert['time']}: {alert['message']}" for alert in status["alerts"])
    if sample := status["sample"]:
        yield f"\nLatest sample, {sample['time']}:"
        yield from sample_lines(sample)


def status(config: ConfigPath = DEFAULT_CONFIG, as_json: AsJson = False) -> None:
    """Show how the daemon, its sources and its outputs are doing, and the latest verdict."""
    from monitor.config import load_config
    from monitor.outputs.text.verdict import verdict
    from monitor.store import Store

    with Store.of(load_config(config), read_only=True) as store:
        health, summary = daemon_status(store), store.database.get("summary")
    if as_json:
        print(json.dumps({"status": health, "summary": summary}, indent=2))
        return
    print("\n".join(_lines(health)) if health else "The daemon has not reported yet.")
    if summary:
        print("\n" + verdict(summary))
