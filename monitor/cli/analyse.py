"""hullwatch analyse"""

from pathlib import Path
from typing import Annotated

import typer

from monitor.cli.options import DEFAULT_CONFIG, ConfigPath, OutFolder, moment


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
    from monitor.cli.analysis import analyse_files, analyse_store
    from monitor.config import Ship, load_config
    from monitor.daemon.memory import reuse_large_blocks
    from monitor.insight.picture import picture_of
    from monitor.outputs.files import write_frame, write_json, write_periods, writing
    from monitor.outputs.records import TREND_COLUMNS
    from monitor.outputs.verdict import verdict
    from monitor.web.report import report_html

    reuse_large_blocks()
    ship = Ship(load_config(config))
    samples_path = out / "samples.csv" if samples else None
    midnight = moment("--date", date) if date else None
    results, conclusions = (
        analyse_files(files, ship, samples_path, midnight) if files else analyse_store(ship, samples_path)
    )
    summary, trend = conclusions
    write_periods(out / "periods.csv", results)
    write_frame(out / "trend.csv", trend, TREND_COLUMNS)
    write_json(out / "summary.json", summary)
    with writing(out / "report.html") as file:
        file.write(report_html(summary, picture_of(results, conclusions)).encode(errors="replace"))
    print(verdict(summary))
    print(f"\nWrote report.html, periods.csv, trend.csv, summary.json{', samples.csv' * samples} to {out}.")
