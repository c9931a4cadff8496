"""What a table says of the ship beside its readings: her name and type, and dockings and cleanings."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drivers.channels import Floats
from drivers.tables.rows.several_ships import ship_places
from drivers.tables.survey import SurveyedColumn, SurveyedSheet
from drivers.units import DAY
from monitor.analysis.guessing.selection import LEAST_ROWS, Selection
from monitor.pipeline.times import iso_date

_KINDS = {
    "dry_dock": r"dry[\s_-]?dock|\b(?:un|out of |left )dock|^d/?d$"
    r"|trockendock|t[oø]rrdokk|dique seco|docagem|cale s[eè]che",
    "hull_cleaning": r"(?:hull|bottom|underwater|u/w)\b.{0,25}(?:clean|scrub|brush)|clean\w* (?:of )?(?:the )?hull"
    r"|\buwc\b|limp\w+ d\w+ casco|rumpfreinigung|skrogvask",
    "propeller_polish": r"\bprop\w*\b.{0,25}(?:polish|clean)|polish\w* (?:of )?(?:the )?prop|p[ou]li\w+ d\w+ h[eé]lice",
}
_NOT_DONE = re.compile(
    r"postpon|cancel|defer|abort|called off|resched|\b(?:planned|planning|plan to|scheduled|proposed|pending|await\w*"
    r"|recommend\w*|request\w*|required|needed|needs?|overdue|due(?! to)|next|tomorrow|will|to be|should|unable|cannot"
    r"|refused|denied|prohibited|not(?! \w*(?:damag|found|seen))|quot(?:e|ation)s?)\b|n['’]t\b"
    r"|\bno (?:divers?|permit|permission|time|hull clean|prop\w* (?:polish|clean)|u/?w|underwater|dry|clean|polish)"
    r"|verschoben|abgesagt|geplant|utsatt|avlyst|planlagt|aplazad|pospuest|adiad|annul|prévu",
    re.IGNORECASE,
).search
_DONE = re.compile(r"\b(?:done|completed|carried out|finished|cleaned|polished|undocked|left)\b", re.IGNORECASE).search
_TYPES = {
    "gas_carrier": r"\b(?:lpg|gas) ?(?:carrier|tanker|/c)",
    "lng_carrier": r"\blng ?(?:carrier|tanker|/c)",
    "tanker": r"tanker|\bvlcc\b|suezmax|aframax|^m[/.]?t\b",
    "bulk_carrier": r"\bbulk(?:er| carrier)|capesize|(?:supra|ultra|kamsar|handy)max",
    "container": r"container|\bteu\b",
    "car_carrier": r"car carrier|\bpct?c\b",
    "ferry": r"ferry",
}
_LABEL = re.compile(r"(?:name of )?(?:vessel|ship)(?:'?s)?(?: name)?\s*(?::\s*(.*))?", re.IGNORECASE).fullmatch
_PREFIXED = re.compile(r"\bM[/.]?[VTS]\b\.?\s+\w.*", re.IGNORECASE).search
_AFTER_THE_NAME = re.compile(
    r"\s\s|[,;(|]|\s[-–—]\s|\s(?:IMO|voy\w*|noon|daily|log|reports?|abstract)\b", re.IGNORECASE
)
_ONE_STAY_S = 14 * DAY
_DAYS_SINCE = re.compile(
    r"(?:no of )?(?:days? (?:since|after|from|out of)|(?=.* days?$)(?:time )?since) (.+)"
).fullmatch
_NO_KIND = re.compile(r"\b(?:the|last|previous|days?)\b")
_BARE = {"dock": "dry dock", "docking": "dry dock", "cleaning": "hull cleaning", "polish": "propeller polish"}
_SAME_DATE_DAYS, _LEAST_APART_DAYS, _MOST_DAYS = 3, 60, 3660


class Mention(NamedTuple):
    """A docking or cleaning that a table's text speaks of, with the last date on which it does."""

    date: str
    kind: str
    text: str


def mentioned_events(columns: Sequence[SurveyedColumn], times: Floats) -> list[Mention]:
    """The mentions in order of time. Those of one kind that follow each other within two weeks are one."""
    found = []
    for column in columns:
        texts = {cell for cell in set(column.cells) if not cell[-1:].isdigit() or " " in cell}
        for kind, pattern in _KINDS.items():
            hits = set(filter(re.compile(pattern, re.IGNORECASE).search, (each[:500] for each in texts)))
            hits = {text for text in hits if _took_place(pattern, text)}
            rows = [row for row, cell in enumerate(column.cells) if cell[:500] in hits] if hits else []
            found += [(kind, times[row], column.cells[row]) for row in rows if not np.isnan(times[row])]
    found.sort()
    return sorted(
        Mention(iso_date(time), kind, " ".join(text.split())[:80])
        for (kind, time, text), later in zip(found, [*found[1:], None], strict=False)
        if not later or later[0] != kind or later[1] - time > _ONE_STAY_S
    )


def counted_events(selection: Selection) -> list[Mention]:
    """The events that columns such as "Days since dry dock" count from, each with its column's title as the text.

    Nearly all of a column's rows must agree on a few dates. One that counts days at sea, or since a berth, does not.
    """
    found = []
    for column in selection.columns:
        if not (kind := _kind_counted_from(column.title)):
            continue
        days = column.numbers("hours_underway", "h")
        dates = np.sort((selection.values("time") // DAY - days)[(days > 0) & (days < _MOST_DAYS)])
        dates = dates[~np.isnan(dates)]
        runs = np.split(dates, np.flatnonzero(np.diff(dates) > _SAME_DATE_DAYS) + 1)
        runs = [run for run in runs if len(run) >= LEAST_ROWS and np.ptp(run) <= _SAME_DATE_DAYS]
        agreed = np.array([np.median(run) for run in runs])
        if sum(map(len, runs)) > 0.9 * len(dates) and (np.diff(agreed) >= _LEAST_APART_DAYS).all():
            found += [Mention(iso_date(round(day) * DAY), kind, column.title) for day in agreed]
        else:
            selection.leave_out(column, "it does not count calendar days from a few dates")
    return sorted(found)


def _kind_counted_from(title: str) -> str | None:
    """The kind of event since which a column of this title counts the days, if it does."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title[:120]).lower().replace("/", "")
    if not (counted := _DAYS_SINCE(" ".join(re.findall(r"[^\W_]+", spaced)))):
        return None
    what = " ".join(_NO_KIND.sub("", counted[1]).split())
    return next((kind for kind, pattern in _KINDS.items() if re.search(pattern, _BARE.get(what, what))), None)


def _took_place(pattern: str, text: str) -> bool:
    """Whether a remark that has this pattern tells of work that was done, and not only planned or put off."""
    clauses = re.split(r"[,;]|\.\s|\bbut\b", text)
    for clause, following in zip(clauses, [*clauses[1:], ""], strict=True):
        if re.search(pattern, clause, re.IGNORECASE) and not _NOT_DONE(clause):
            is_about_other_work = any(re.search(each, following, re.IGNORECASE) for each in _KINDS.values())
            if _DONE(clause) or is_about_other_work or not _NOT_DONE(following):
                return True
    return not _NOT_DONE(text)


def _title_rows(sheets: Sequence[SurveyedSheet]) -> list[list[str]]:
    above = (row for sheet in sheets for row in sheet.header.above[: -1 if any(sheet.header.over) else None])
    return [[cell.strip()[:200] for cell in row if cell.strip()] for row in above]


def ship_name(sheets: Sequence[SurveyedSheet]) -> str | None:
    """The name in a column of ships' names, or in a title such as "Vessel: Aurora" or "MV Aurora noon reports"."""
    for sheet in sheets:
        named = [each for each in sheet.columns if each.place in ship_places(sheet.header)]
        if name := next((cell for each in named for cell in each.cells if re.search(r"^[^\W\d]", cell)), None):
            return name[:80]
    for row in _title_rows(sheets):
        for cell, following in zip(row, [*row[1:], ""], strict=False):
            label, prefixed = _LABEL(cell), _PREFIXED(cell)
            text = (label[1] or following) if label else prefixed[0] if prefixed else ""
            if name := _AFTER_THE_NAME.split(text)[0].strip(' "'):
                return name[:80]
    return None


def ship_type(sheets: Sequence[SurveyedSheet], name: str) -> str | None:
    """The type that the ship's name or a title states."""
    texts = [name.replace("_", " "), *(cell for row in _title_rows(sheets) for cell in row)]
    return next((kind for kind, words in _TYPES.items() if any(re.search(words, t.lower()) for t in texts)), None)
