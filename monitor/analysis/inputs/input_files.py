"""The files given to `analyse`, as one run of samples."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from drivers.block import Block
from drivers.errors import DoubtError, InputError
from drivers.recordings.input_file import InputFile
from drivers.recordings.instrument_log import InstrumentLog
from drivers.settings import Source
from drivers.tables import Table
from drivers.tables.formats.in_memory import TableInMemory
from drivers.tables.headers.suggestions import columns_block
from drivers.tables.rows.several_ships import ONE_AT_A_TIME, ship_key
from monitor.analysis.inputs.log_replay import ReplayedLog, sampled
from monitor.analysis.inputs.paths import expanded, named_as_recording, source_of
from monitor.config import Config
from monitor.insight.warnings import warning
from monitor.pipeline.sampling.merge import merged
from monitor.pipeline.sampling.row_intervals import by_interval, interval_of
from monitor.pipeline.sampling.same_ship_check import Comparison
from monitor.pipeline.times import iso

_CHANGES_NAMED = 3


def _table(file: InputFile, config: Config) -> Table:
    """The opened table. A column that an event's note names as its source has been used, though it is no channel."""
    sources = {each.note[len('from "') : -1] for each in config.event if each.note.startswith('from "')}
    return Table(file, config.columns, config.table, config.shaft_names, sources)


class InputFiles:
    """One ship's logs and tables.

    A file that cannot be used is left out with a note, unless that leaves nothing to analyse.
    """

    def __init__(self, paths: Sequence[Path | TableInMemory], config: Config, midnight: float | None = None) -> None:
        """`midnight` is the Unix time of the first day, for logs that give only the time of day."""
        self._config, self._midnight = config, midnight
        self.files: list[InputFile] = []
        self._tables: list[Table] = []
        self._log_sources: list[tuple[float, InputFile, Source]] = []
        self._unread: list[str] = []
        files, self._passed_over = expanded([each for each in paths if isinstance(each, Path)], config)
        for table in (each for each in paths if isinstance(each, TableInMemory)):
            self._tables.append(_table(table, config))
            self.files.append(table)
        for path in files:
            try:
                self._open(path)
            except DoubtError:
                raise
            except InputError as error:
                meant = path in paths or named_as_recording(path)
                self._unread.append(str(error) if meant else str(error).partition("\n")[0])
        if not self.files:
            raise InputError("\n".join([*self._unread, *self._not_tried()]))
        for name, column in config.columns.items() if self._tables else ():
            if not any(name in table.bound for table in self._tables):
                lack = f"{self._tables[0].path}: {self._tables[0].lacks(name, column)}"
                raise InputError("\n".join([lack, *self._unread]))
        self._require_one_ship()
        self.interval = min([table.interval for table in self._tables] + [1.0] * bool(self._log_sources))
        self._reset()

    def _open(self, path: Path) -> None:
        config, file = self._config, InputFile(path)
        if source := source_of(file, config):
            start = InstrumentLog(file, source, config.shaft_names, self._midnight, config.source).first_time()
            self._log_sources.append((start, file, source))
        else:
            self._tables.append(_table(file, config))
        self.files.append(file)

    @property
    def table_channels(self) -> set[str] | None:
        """The channels that the tables have columns for. None if there are recordings, which may hold any."""
        return None if self._log_sources else {name for table in self._tables for name in table.bound}

    def _reset(self) -> None:
        self._logs: list[ReplayedLog] = []
        self._failures: list[InputError] = []
        self._differences: list[str] = []
        self._coarser_rows: Counter[int] = Counter()
        self._intervals: dict[Table, list[tuple[float, float]]] = {}
        """For each table, the Unix time and the new value [s] of each change in the interval between rows."""

    def share_read(self) -> float:
        """How much of the files `blocks` has read so far, from 0 to 1."""
        return sum(file.position for file in self.files) / max(sum(file.size for file in self.files), 1)

    def blocks(self) -> Iterator[Block]:
        """The samples of all the files, merged by time.

        Raises InputError after the last block if the files are of several ships.
        """
        self._reset()
        config = self._config
        comparison = Comparison(config) if len(self.files) > 1 else None
        inputs = [(self._rows(table, comparison), table.interval) for table in self._tables]
        if self._log_sources:
            ended: list[str] = []
            logs = [
                (start, ReplayedLog(file, source, config, self._midnight, ended, comparison))
                for start, file, source in self._log_sources
            ]
            self._logs = [log for _, log in logs]
            inputs.insert(0, (sampled(logs, config.source), 1.0))
        yield from merged(inputs, self._coarser_rows)
        self._failures += [log.failure for log in self._logs if log.failure]
        if len(self._failures) == len(self.files):
            raise InputError("\n".join(map(str, self._failures)))
        self._require_one_ship()
        self._differences = comparison.notes() if comparison else []

    def _require_one_ship(self) -> None:
        """Raises InputError if the tables name different ships."""
        first: dict[str, tuple[str, str]] = {}
        for table in self._tables:
            for kind, names in table.ships.seen.items():
                for key, name in names.items():
                    said = f"{table.path} is of {name}"
                    if (earlier := first.setdefault(kind, (key, said)))[0] != key:
                        raise DoubtError(f"These are of different ships: {earlier[1]}, and {said}. {ONE_AT_A_TIME}")

    def _rows(self, table: Table, comparison: Comparison | None) -> Iterator[Block]:
        blocks, changes = self._blocks_until_error(table), self._intervals.setdefault(table, [])
        for block in blocks if self._config.table.interval_s else by_interval(blocks, table.interval):
            interval = interval_of(block, table.interval)
            if not changes or changes[-1][1] != interval:
                changes.append((block.time[0], interval))
            if comparison:
                comparison.add(str(table.path), block, interval)
            yield block

    def _blocks_until_error(self, table: Table) -> Iterator[Block]:
        """The table's blocks up to its first error, which becomes a warning if the run can go on."""
        try:
            yield from table.blocks()
        except InputError as error:
            if len(self.files) == 1 or isinstance(error, DoubtError):
                raise
            self._failures.append(error)

    def _not_tried(self) -> Iterator[str]:
        if folders := [str(path) for path in self._passed_over if path.is_dir()]:
            yield f"Folders within a folder are read only if they are given too. Left out: {', '.join(folders)}."
        if others := [str(path) for path in self._passed_over if not path.is_dir()]:
            yield f"Left out as hidden, a backup, or neither log nor table: {', '.join(others)}."

    def warnings(self) -> Iterator[dict[str, str]]:
        """A warning for each thing that was left out or is in doubt. Call it after reading `blocks`."""
        for message in self._unread:
            name = message.partition(": ")[0]
            causes = message.partition("\nFrom its headers")[0].replace(f"\n{name}:", " It")
            yield warning("file_not_read", f"{causes} The file was left out.")
        yield from (warning("file_not_read", message) for message in self._not_tried())
        for error in self._failures:
            yield warning("file_cut_short", f"{error} Part or all of the file was left out.")
        for file in self.files:
            if file.cut_short:
                yield warning("file_cut_short", f"{file.path}: ends early. It was read as far as it goes.")
        yield from (warning("files_differ", message) for message in self._differences)
        for log in self._logs:
            yield from (warning(code, f"{log.path.name}: {text}") for code, text in log.notes())
        if unused := sum(log.intake.counts.unused for log in self._logs):
            yield warning("lines_unused", f"Sound lines in the logs that hold no reading of this ship: {unused:,}.")
        for place, table in enumerate(self._tables, bool(self._log_sources)):
            notes = [*self._table_notes(table), *self._merging_notes(table, self._coarser_rows[place])]
            yield from (warning(code, f"{table.path.name}: {text}") for code, text in notes)

    def _table_notes(self, table: Table) -> Iterator[tuple[str, str]]:
        for kind, skipped in table.skipped.items():
            code = "input_questioned" if skipped.done == "questioned" else "input_skipped"
            yield code, f"{kind}: {skipped.count:,} {skipped.done}, from {skipped.first}."
        vessel = self._config.vessel
        for key, name in table.ships.seen.get("name", {}).items():
            if not any(key in own or own in key for own in map(ship_key, (vessel.name, vessel.key))):
                yield "other_ship_named", f'is of {name}, and was analysed with the config of "{vessel.name}".'
        if (guesses := table.suggestions()) and not self._config.columns:
            yield (
                "unmapped_columns",
                f"has columns that were not read. They may be:\n\n{columns_block(guesses)}",
            )

    def _merging_notes(self, table: Table, held: int) -> Iterator[tuple[str, str]]:
        if held:
            rows = "it was" if held == table.rows else f"{held:,} of its {table.rows:,} rows were"
            yield "coarser_table", f"is coarser than the other input, so {rows} used only to fill in that one's times."
        if len(changes := self._intervals.get(table, [])) > 1:
            named = [f"{_duration(interval)} from {iso(start)}" for start, interval in changes[:_CHANGES_NAMED]]
            more = f", and it changes {len(changes) - len(named):,} more times" * (len(changes) > len(named))
            yield "interval_changes", f"the time between rows is {', then '.join(named)}{more}."
        for name, column in self._config.columns.items():
            # Files of separate instruments lack each other's columns, and that is no loss.
            alike = (other for other in self._tables if len(other.bound.keys() & table.bound.keys()) > 1)
            if name not in table.bound and any(name in other.bound for other in alike):
                yield "unmapped_columns", table.lacks(name, column)


def _duration(seconds: float) -> str:
    size, unit = next((each for each in ((3600, "h"), (60, "min")) if seconds >= each[0]), (1, "s"))
    return f"{seconds / size:.3g} {unit}"
