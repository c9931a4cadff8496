"""hullwatch import"""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from drivers.errors import InputError
from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, parse_time

if TYPE_CHECKING:
    from monitor.analysis.importing.jobs import Imported
    from monitor.store.tables.imports import Import

_FILES_NAMED = 3


def _outcome(done: "Imported") -> Iterator[str]:
    rows = done.rows
    yield f"Rows added: {rows.added:,}"
    yield f"Rows that were there already: {rows.present:,}"
    yield f"Rows that gave way to live data: {rows.live:,}"
    for words, count in {
        "Rows that correct or complete an earlier import": rows.changed,
        "Rows that only fill in finer imported ones": rows.finer,
        "Rows refused, as they are dated in the future": rows.future,
    }.items():
        if count:
            yield f"{words}: {count:,}"
    yield from (f"Note: {each['message']}" for each in done.warnings)
    if done.number is None:
        yield "The files brought nothing new."
    else:
        yield f"This is import {done.number}. `hullwatch import --undo {done.number}` takes it back."


def _listed(each: "Import") -> str:
    from monitor.pipeline.times import iso, iso_date

    span = f"{iso_date(each.start)} to {iso_date(each.end)}" if each.start and each.end else "periods only"
    more = f" and {len(each.files) - _FILES_NAMED:,} more" * (len(each.files) > _FILES_NAMED)
    files = ", ".join(each.files[:_FILES_NAMED]) or "recovered from a damaged store"
    return f"{each.number}: {span}, imported {iso(each.time // 1)}: {files}{more}"


def import_(
    files: Annotated[
        list[Path] | None, typer.Argument(help="The ship's logs and tables, or folders of them.", show_default=False)
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    date: Annotated[str | None, typer.Option(help="The first day of logs that give only the time of day.")] = None,
    show: Annotated[bool, typer.Option("--list", help="List the imports that the store has.")] = False,
    undo: Annotated[int | None, typer.Option(metavar="NUMBER", help="Take this import back.")] = None,
) -> None:
    """Put past logs, tables and noon reports into the store. The daemon may keep running."""
    from monitor.analysis.importing import jobs
    from monitor.cli.progress import reading_progress
    from monitor.outputs.text.verdict import verdict

    if bool(files) + show + (undo is not None) != 1:
        raise InputError("Give the files to import, or --list, or --undo with an import's number.")
    if show:
        print("\n".join(map(_listed, jobs.list_imports(config))) or "Nothing has been imported.")
        return
    with reading_progress() as progress:
        if undo is None:
            first_day = parse_time("--date", date) if date else None
            done = jobs.import_files(files or [], config, first_day=first_day, progress=progress)
            lines, summary = list(_outcome(done)), done.summary
        else:
            lines, summary = [f"Import {undo} was taken back."], jobs.undo_import(undo, config, progress=progress)
    print("\n".join([*lines, "", verdict(summary)]))
