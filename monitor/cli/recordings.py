"""The files given to `analyse`, as one run of samples."""

from collections.abc import Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from drivers.block import Block
from drivers.errors import InputError
from drivers.files import InputFile
from drivers.logs import Log, looks_like_nmea, merged_by_time
from drivers.raw import recorded_source
from drivers.settings import Source
from drivers.tables import Table
from drivers.tables.suggest import columns_block
from monitor.config import Config
from monitor.daemon.health import CLOCK_ERROR_S, describe_offset
from monitor.insight.warnings import warning
from monitor.pipeline.merge import merged
from monitor.pipeline.sampler import Sampler

_TABLES = {".csv", ".tsv", ".tab", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet", ".pq"}
_LOGS = {".log", ".nmea", ".raw"}
_SAMPLES_AT_ONCE = 10_000


def _expanded(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for its logs and tables. Windows leaves wildcards to the program."""
    found: list[Path] = []
    for path in paths:
        if path.is_dir():
            matches = sorted(each for each in path.iterdir() if {*each.suffixes[-2:]} & (_TABLES | _LOGS))
        else:
            matches = [] if path.exists() else sorted(path.parent.glob(path.name))
        found += matches or [path]
    return list({path.resolve(): path for path in found}.values())


class Recordings:
    def __init__(self, paths: Sequence[Path], config: Config, midnight: float | None = None) -> None:
        self._config, self._midnight = config, midnight
        self.files = [InputFile(path) for path in _expanded(paths)]
        self._tables: list[Table] = []
        self._log_sources: list[tuple[InputFile, Source]] = []
        self._logs: list[Log] = []
        for file in self.files:
            if source := self._source_of(file):
                self._log_sources.append((file, source))
            else:
                self._tables.append(Table(file, config.columns, config.table, config.shaft_names))
        self._unread: list[str] = []
        self._starts = self._find_starts()
        for name, column in config.columns.items() if self._tables else ():
            if not any(name in table.bound for table in self._tables):
                raise InputError(f"{self._tables[0].path}: {self._tables[0].lacks(name, column)}")
        self.interval = min([table.interval for table in self._tables] + [1.0] * bool(self._log_sources))

    def _find_starts(self) -> list[float]:
        """A log that gives nothing is left out with a note, unless it leaves nothing to analyse."""
        starts = []
        for file, source in list(self._log_sources):
            try:
                starts.append(Log(file, source, self._config.shaft_names, self._midnight).first_time())
            except InputError as error:
                self._log_sources.remove((file, source))
                self._unread.append(str(error))
        if not (starts or self._tables):
            raise InputError("\n".join(self._unread))
        return starts

    def _source_of(self, file: InputFile) -> Source | None:
        """The source whose log this is, or None for a table."""
        name, recorded = file.path.name.lower(), recorded_source(file.head(400))
        for source in sorted(self._config.source, key=lambda source: source.name != recorded):
            if source.name == recorded or (
                source.files
                and any(
                    fnmatch(each, source.files.lower())
                    for each in (name, name.removesuffix(".gz"), file.path.as_posix().lower())
                )
            ):
                return source
        suffix = Path(name.removesuffix(".gz")).suffix
        if suffix in _TABLES or not (suffix in _LOGS or looks_like_nmea(file.head())):
            return None
        # With one NMEA source that names no files, these are its files, and its mappings apply.
        unclaimed = [source for source in self._config.source if source.protocol == "nmea" and not source.files]
        like = unclaimed[0] if len(unclaimed) == 1 else Source(name="log", files="*")
        return like.model_copy(update={"name": str(file.path)})

    def blocks(self) -> Iterator[Block]:
        inputs = [(table.blocks(), table.interval) for table in self._tables]
        return merged([(self._sampled(), 1.0), *inputs] if self._log_sources else inputs)

    def _sampled(self) -> Iterator[Block]:
        self._logs = [Log(file, source, self._config.shaft_names, self._midnight) for file, source in self._log_sources]
        sampler = Sampler(
            list({s.name: s for s in (*self._config.source, *(log.source for log in self._logs))}.values())
        )
        for time, source, report in merged_by_time(zip(self._starts, self._logs, strict=True)):
            sampler.add(time, source, report)
            if len(sampler.samples) >= _SAMPLES_AT_ONCE:
                yield from _in_order(Block.of(sampler.take()))
        sampler.finish()
        yield from _in_order(Block.of(sampler.take()))

    def warnings(self) -> Iterator[dict[str, str]]:
        yield from (warning("file_not_read", message) for message in self._unread)
        for file in self.files:
            if file.cut_short:
                yield warning("file_cut_short", f"{file.path}: ends early. It was read as far as it goes.")
        for log in self._logs:
            yield from (warning(code, f"{log.path.name}: {text}") for code, text in _log_notes(log))
        for table in self._tables:
            yield from (warning(code, f"{table.path.name}: {text}") for code, text in self._table_notes(table))

    def _table_notes(self, table: Table) -> Iterator[tuple[str, str]]:
        for kind, skipped in table.skipped.items():
            done = "merged" if "repeat" in kind else "skipped"
            yield "input_skipped", f"{kind}: {skipped.count:,} {done}, from {skipped.first}."
        if table.interval >= 1.5 * self.interval:
            yield (
                "coarser_table",
                "is coarser than the other input, so it was used only to fill in that one's times.",
            )
        if (guesses := table.suggestions()) and not self._config.columns:
            yield (
                "unmapped_columns",
                f"has columns that were not read. They may be:\n\n{columns_block(guesses)}",
            )


def _in_order(block: Block) -> Iterator[Block]:
    """Cut wherever a log's time steps back."""
    cuts = (np.flatnonzero(np.diff(block.time) <= 0) + 1).tolist()
    return (block[start:stop] for start, stop in zip([0, *cuts], [*cuts, None], strict=True) if len(block))


def _log_notes(log: Log) -> Iterator[tuple[str, str]]:
    counts = log.intake.counts
    if counts.bad:
        yield (
            "input_skipped",
            f"bad lines: {counts.bad:,} skipped, from {log.first_bad or counts.last_bad}.",
        )
    for name, count in counts.impossible.items():
        yield "input_skipped", f"impossible values of {name}: {count:,} skipped."
    if abs(log.clock_error_s) > CLOCK_ERROR_S:
        yield (
            "clock",
            f"the instrument's time is {describe_offset(log.clock_error_s)} the logger's, which was used.",
        )
