"""hullwatch analyse"""

import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigOrGuess, OutFolder, config_here, parse_time
from monitor.cli.start_up import lighten

if TYPE_CHECKING:
    from monitor.analysis.guessing.completion import Prepared
    from monitor.analysis.guessing.selection import Question

_SHOWN_FIRST = ("columns_guessed", "columns_left_out")
"""The warnings that are printed as a list before the analysis begins."""


def analyse(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="One ship's recordings and tables, or folders of them. With none, the store.", show_default=False
        ),
    ] = None,
    config: ConfigOrGuess = None,
    out: OutFolder = Path("out"),
    samples: Annotated[bool, typer.Option("--samples", help="Also write samples.csv.")] = False,
    date: Annotated[
        str | None, typer.Option(help="The first day of recordings that give only the time of day.")
    ] = None,
    serve: Annotated[bool, typer.Option("--serve", help="Then show the result as a page, until Ctrl-C.")] = False,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="The page's port, for --serve.")] = None,
) -> None:
    """Analyse recordings and tables, from 1 Hz to noon reports."""
    lighten()
    from monitor.analysis import analyse as jobs
    from monitor.cli.progress import reading_progress
    from monitor.daemon.memory import reuse_large_blocks, share_one_heap
    from monitor.outputs.text.verdict import verdict

    reuse_large_blocks()
    share_one_heap()
    samples_csv = out / "samples.csv" if samples else None
    first_day = parse_time("--date", date) if date else None
    config = config or (config_here() if files else DEFAULT_CONFIG)
    prepared, closing = _prepared(files, config, out, first_day) if files else (None, "")
    with reading_progress() as progress:
        if prepared:
            has_store = config is not None or prepared.guess is None
            result = jobs.analyse_prepared(prepared, use_store=has_store, samples_csv=samples_csv, progress=progress)
        else:
            result = jobs.analyse_store(config or DEFAULT_CONFIG, samples_csv=samples_csv, progress=progress)
    result.write(out)
    not_yet_shown = [each for each in result.summary["warnings"] if each["code"] not in _SHOWN_FIRST]
    print(verdict(result.summary | {"warnings": not_yet_shown}, time.time()))
    print(f"\nWrote report.html, periods.csv, trend.csv, summary.json{', samples.csv' * samples} to {out}.{closing}")
    if serve:
        from monitor.cli.serving import serve_result

        serve_result(result, port, samples_csv)


def _prepared(files: list[Path], config: Path | None, out: Path, first_day: float | None) -> tuple["Prepared", str]:
    """The ship and her files, and a closing line on the config. Shows and saves whatever had to be guessed."""
    from monitor.analysis.guessing import saved_config
    from monitor.analysis.guessing.completion import prepare
    from monitor.insight.warnings import warning

    saved = out / saved_config.NAME
    corrected = saved_config.is_the_users(saved)
    if corrected and config is None:
        print(f"Using {saved}. Delete it to have the config guessed anew.\n")
        config = saved
    prepared = prepare(
        files, config, first_day, _ask if sys.stdin and sys.stdin.isatty() and sys.stdout.isatty() else None
    )
    is_saved = config is not None and saved.exists() and config.samefile(saved)
    if corrected and not is_saved:
        message = f"{saved} was not used, as {config} comes first. To use it, give --config {saved}."
        prepared.warnings.append(warning("config_not_used", message))
    if not (guess := prepared.guess):
        return prepared, ""
    if guess.columns:
        print("Guessed from the headers and the values:", *(f"  {line}" for line in guess.columns), sep="\n")
    if guess.left_out:
        print("Left out:", *(f'  "{title}": {why}' for title, why in guess.left_out.items()), sep="\n")
    print(end="\n" * bool(guess.columns or guess.left_out))
    if config and (store := prepared.ship.config.store.path).exists():
        guess.document["store"] = {**guess.document.get("store", {}), "path": str(store)}
    if not saved_config.save(guess, saved):
        return prepared, ""
    how = f" with --config {saved}" if config else ""
    return prepared, f"\nThe guesses are in {saved}. Correct it, and run again{how}."


def _ask(question: "Question") -> int | None:
    print(question.text, *(f"  {n}. {each}" for n, each in enumerate(question.choices, 1)), sep="\n")
    numbers = [str(number) for number in range(1, len(question.choices) + 1)]
    while True:
        try:
            answer = input("Its number, or Enter if it is none or you do not know: ").strip()
        except EOFError:
            return None
        if not answer or answer in numbers:
            return int(answer) - 1 if answer else None
