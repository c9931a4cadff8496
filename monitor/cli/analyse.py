"""hullwatch analyse"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, OutFolder, parse_time


def analyse(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            help="One ship's logs and tables, or folders of them. With none, the store.", show_default=False
        ),
    ] = None,
    config: ConfigPath = DEFAULT_CONFIG,
    out: OutFolder = Path("out"),
    samples: Annotated[bool, typer.Option("--samples", help="Also write samples.csv.")] = False,
    date: Annotated[str | None, typer.Option(help="The first day of logs that give only the time of day.")] = None,
) -> None:
    """Analyse recorded logs and tables, from 1 Hz to noon reports."""
    from monitor.analysis import analyse as jobs
    from monitor.cli.progress import reading_progress
    from monitor.daemon.memory import reuse_large_blocks

    reuse_large_blocks()
    samples_csv = out / "samples.csv" if samples else None
    first_day = parse_time("--date", date) if date else None
    with reading_progress() as progress:
        if files:
            result = jobs.analyse(
                files, config, use_store=True, first_day=first_day, samples_csv=samples_csv, progress=progress
            )
        else:
            result = jobs.analyse_store(config, samples_csv=samples_csv, progress=progress)
    result.write(out)
    print(result)
    print(f"\nWrote report.html, periods.csv, trend.csv, summary.json{', samples.csv' * samples} to {out}.")
