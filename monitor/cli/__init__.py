"""The `hullwatch` command. Each command imports what it needs when it runs, so that the others stay light."""

import io
import os
import sqlite3
import sys
import zlib
from typing import Annotated

import typer

from drivers.errors import InputError, StoreError
from monitor.cli import (
    analyse,
    backup,
    check,
    demo,
    enter,
    event,
    examples,
    export,
    fleet,
    forecast,
    import_,
    init,
    recompute,
    rename,
    resend,
    roughness,
    run,
    scan,
    setup,
    status,
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    demo.demo,
    examples.examples,
    setup.setup,
    init.init,
    scan.scan,
    check.check,
    run.run,
    status.status,
    enter.enter,
    analyse.analyse,
    fleet.fleet,
    forecast.forecast,
    roughness.roughness,
    recompute.recompute,
    resend.resend,
    export.export,
    backup.backup,
    backup.restore,
    rename.rename,
):
    app.command()(command)
app.command("import")(import_.import_)
app.add_typer(event.app, name="event")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("hullwatch", version("hullwatch"))
        raise typer.Exit


@app.callback()
def _hullwatch(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Measure hull and propeller fouling from a ship's own instruments."""


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are small: more threads only take memory
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", line_buffering=True)  # a Windows code page lacks some signs
    try:
        app()
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except PermissionError as error:
        print(f"{error.filename}: {error.strerror}. Run hullwatch as the user that owns it.", file=sys.stderr)
        sys.exit(2)
    except StoreError as error:
        sys.exit(str(error))
    except (sqlite3.Error, zlib.error) as error:
        from monitor.store.upkeep.disk_faults import failure_words

        sys.exit(failure_words(error))
