"""A fleet's ranking in words, for the terminal and the page."""

from collections import Counter
from collections.abc import Iterator, Sequence

from monitor.insight.assessment import Estimate
from monitor.insight.sisters.event_gains import PooledGain
from monitor.insight.warnings import month_of
from monitor.outputs.fleet.gains import GAINS_BASIS, gain_rows
from monitor.outputs.fleet.ranking import STALE_DAYS, FleetRow, Ranking, Status
from monitor.outputs.text.labels import SENSORS
from monitor.outputs.text.verdict import as_text, points

STATUSES: dict[Status, str] = {
    "ok": "ranked",
    "provisional": "provisional",
    "stale": "out of date",
    "no_level": "without a level",
    "failed": "not analysed",
}
JOBS = {"clean": "Clean the hull", "polish": "Polish the propeller", "both": "Clean and polish"}
NOT_FROM_CLEAN = "Counted from a state that is not known to have been clean, so a cleaning may save more."
_MOST_LINES = 40
_NAME_WIDTH = 24


def overview(ranking: Ranking) -> str:
    """How many ships there are of each status, in a sentence."""
    counts, total = Counter(row.status for row in ranking.rows), len(ranking.rows)
    parts = [f"{counts[status]:,} {words}" for status, words in STATUSES.items() if counts[status]]
    return f"{total:,} ship{'s' * (total != 1)}: {', '.join(parts)}."


def age_notice(ranking: Ranking) -> str:
    """A warning if even the newest data are old, or else ""."""
    if (age := ranking.age_days(ranking.newest) or 0) <= STALE_DAYS:
        return ""
    return f"The newest data are from {ranking.newest}, {age:,} days ago. This is how the fleet stood then."


def advice_words(row: FleetRow) -> str:
    """The advice in a few words."""
    if row.advice in JOBS:
        return JOBS[row.advice]
    if row.advice == "wait":
        return f"Wait until about {row.job_date}" if row.job_date else "Wait"
    return (
        "Too uncertain: inspect" if row.advice == "too_uncertain" else (row.advice or "").replace("_", " ").capitalize()
    )


def money_words(amount: Estimate) -> tuple[str, str]:
    """A sum and its interval, each to two figures, so that a possible loss is not rounded away."""
    value, low, high = (f"{float(f'{end:.2g}'):z,.0f}" for end in amount)
    return value, f"{low} to {high}"


def fault_words(row: FleetRow) -> list[str]:
    """Each sensor fault in a few words, the latest first."""
    words = []
    for sensor, shape, date, size in sorted(row.sensor_faults, key=lambda fault: fault[2], reverse=True):
        name = SENSORS.get(sensor) or SENSORS.get(sensor.partition("_")[0], sensor.replace("_", " ").capitalize())
        words.append(f"{name}{' zero' * sensor.endswith('_zero')} {shape} {points(size, '+')} %, {month_of(date)}")
    return words


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def _name(row: FleetRow) -> str:
    name = " ".join(_printable(row.name).split())
    return name if len(name) <= _NAME_WIDTH else name[: _NAME_WIDTH - 1] + "~"


def _aligned(rows: Sequence[Sequence[str]], left: Sequence[int]) -> Iterator[str]:
    """An indented table, whose columns at the places `left` are flush left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(widths[n]) if n in left else cell.rjust(widths[n]) for n, cell in enumerate(row))
        yield ("  " + "  ".join(cells)).rstrip()


def _more(rows: Sequence[FleetRow]) -> list[str]:
    return [f"  and {len(rows) - _MOST_LINES:,} more, in fleet.csv"] * (len(rows) > _MOST_LINES)


def _ranked_lines(currency: str, rows: Sequence[FleetRow]) -> list[str]:
    table = [["", "ship", "saves", "95 % interval", "extra power", "measured", "faults", "advice"]]
    for row in rows[:_MOST_LINES]:
        assert row.p_k and row.date
        level = f"{points(row.p_k.value)} ± {points(row.p_k.high - row.p_k.value)} %{' ' if row.from_clean else '*'}"
        saving = money_words(row.saving) if row.saving else ("nothing", "")
        table.append([str(row.rank), _name(row), *saving, level, row.date, str(len(row.sensor_faults) or "-")])
        table[-1].append(advice_words(row))
    title = f"By what a cleaning on its best date would save, in {_printable(currency)}:"
    footnote = [f"  * {NOT_FROM_CLEAN}"] * any(not row.from_clean for row in rows[:_MOST_LINES])
    if unconverted := [_name(row) for row in rows[:_MOST_LINES] if "prices_assumed" in row.doubts]:
        footnote.append(f"Default prices in US dollars were not converted for {', '.join(unconverted)}. Set [prices].")
    return [title, *_aligned(table, left=(1, 3, 7)), *_more(rows), *footnote]


def fleet_text(ranking: Ranking, gains: Sequence[PooledGain], notes: Sequence[str]) -> str:
    """What `hullwatch fleet` prints. Long lists are cut short."""
    paragraphs = [[f"{overview(ranking)} {age_notice(ranking)}".strip()]]
    paragraphs += [_ranked_lines(*group) for group in ranking.ranked_by_currency().items()]
    for title, rows in (
        ("Not ranked:", ranking.with_status("provisional", "stale", "no_level")),
        ("Not analysed:", ranking.with_status("failed")),
    ):
        lines = [f"- {_name(row)}: {_printable(row.message)}" for row in rows[:_MOST_LINES]]
        paragraphs.append([title, *lines, *_more(rows)] if rows else [])
    if gains:
        table = [["event", "count", "gain", "95 % interval", "lasts", ""], *gain_rows(gains)]
        paragraphs.append(
            ["What each kind of event gained, over the fleet:", *_aligned(table, (0, 3, 4, 5)), GAINS_BASIS]
        )
    paragraphs.append([f"Note: {_printable(note)}" for note in notes])
    return as_text(paragraphs)
