"""hullwatch fleet"""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from drivers.errors import HullwatchError, InputError
from monitor.cli.options import DEFAULT_CONFIG, OutFolder
from monitor.cli.start_up import lighten

_LINE_EVERY_S = 5
_BAR_WIDTH = 30


def fleet(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Tables of many ships, a file or folder for each, or stores and backups. With none, [[fleet.ship]].",
            show_default=False,
        ),
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option("--config", "-c", help="The fleet's config, with every ship's defaults."),
    ] = None,
    out: OutFolder = Path("out"),
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster, such as tcp://10.0.0.5:8786.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(min=0, help="How many processes to use here. By default, one for each core.")
    ] = None,
    serve: Annotated[bool, typer.Option("--serve", help="Then show the results in the browser, until Ctrl-C.")] = False,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="The port for --serve.")] = None,
) -> None:
    """Analyse many ships, and rank them by what a cleaning would save."""
    if not scheduler:  # Dask warns if its client lacks a library that its workers have
        lighten()
    from monitor.analysis.fleet import run
    from monitor.analysis.fleet.finding.search import config_among
    from monitor.config.load import read_toml

    if not config and DEFAULT_CONFIG.exists() and not config_among(files or []):
        if "fleet" in read_toml(DEFAULT_CONFIG):
            config = DEFAULT_CONFIG
        else:
            print(f"{DEFAULT_CONFIG} has no [fleet]. To use it for every ship, give it with --config.", file=sys.stderr)
    try:
        with _progress_bar() as progress:
            result = run.fleet(files or None, config, out=out, scheduler=scheduler, workers=workers, progress=progress)
    except InputError:
        raise
    except HullwatchError as error:
        sys.exit(str(error))
    print(result)
    print(f"\nWrote fleet.html, fleet.csv, fleet_gains.csv and a folder for each ship to {out}.")
    if len(result.failed) == len(result.ships):
        raise InputError(f"No ship could be analysed. {result.failed[0].name}: {result.failed[0].message}")
    if result.failed:
        print(f"{len(result.failed):,} of {len(result.ships):,} ships could not be analysed.", file=sys.stderr)
    if serve:
        from monitor.cli.serving import serve_fleet

        serve_fleet(out, {row.id: row.name for row in result.ships if row.status != "failed"}, port)


@contextmanager
def _progress_bar() -> Iterator[Callable[[int, int], None]]:
    """A callback that shows the steps done: as a moving bar on a terminal, and as a line now and then in a pipe."""
    if not sys.stderr.isatty():
        due = time.monotonic() + _LINE_EVERY_S

        def show_line(done: int, steps: int) -> None:
            nonlocal due
            if time.monotonic() >= due or done == steps:
                bar = "#" * (_BAR_WIDTH * done // steps)
                print(f"Analysing [{bar:.<{_BAR_WIDTH}}] {100 * done // steps}%", file=sys.stderr, flush=True)
                due = time.monotonic() + _LINE_EVERY_S

        yield show_line
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("Finding the ships", total=None)
        yield lambda done, steps: bar.update(task, description="Analysing", completed=done, total=steps)


def check_fleet(config: Path) -> bool:
    """`hullwatch check` for a config with `[fleet]`. Does nothing and returns False for any other."""
    from monitor.config.load import parse_fleet, read_toml

    if "fleet" not in (document := read_toml(config)):
        return False
    from tempfile import TemporaryDirectory

    from drivers.settings import TableFormat
    from monitor.analysis.fleet.run import find_ships
    from monitor.analysis.inputs.event_table import events_by_ship

    settings, lines, faults = parse_fleet(document, config), [], []
    if settings.events:
        events = events_by_ship(settings.events, TableFormat(**document.get("table", {})), settings.ship_column)
        faults += [str(each) for each in events.values() if isinstance(each, InputError)]
        lines.append(f"Events: of {len(events):,} ships, in {settings.events}")
    if settings.ship:
        with TemporaryDirectory(prefix="hullwatch-") as scratch:
            ships, notes = find_ships(None, config, Path(scratch))
        for ship in ships:
            faults += [
                f"{ship.name}: {fault}" for fault in [ship.error or _fault_in(ship.settings, ship.config_path)] if fault
            ]
        lines += [*(f"Ship: {ship.name} (id {ship.id})" for ship in ships), *(f"Note: {note}" for note in notes)]
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    print(f"{config} is sound as a fleet's config, for `hullwatch fleet`.", *lines, sep="\n")
    return True


def _fault_in(settings: dict[str, object], path: Path | None) -> str:
    from monitor.config.load import parse_fleet

    try:
        parse_fleet(settings, path or DEFAULT_CONFIG)
    except InputError as error:
        return str(error)
    return ""
