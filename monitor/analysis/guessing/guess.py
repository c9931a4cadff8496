"""A whole config from a ship's data, and from whatever part of one there is."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from drivers.block import Block
from drivers.errors import DoubtError, InputError
from drivers.recordings.input_file import InputFile
from drivers.tables import OutOfOrder
from drivers.tables.formats.in_memory import TableInMemory
from drivers.tables.survey import SurveyedSheet, end_to_end, surveyed
from monitor.analysis.guessing import remarks
from monitor.analysis.guessing.conditions import choose_conditions, choose_load, load_in_words
from monitor.analysis.guessing.config_text import config_text, estimate_comment, toml_line
from monitor.analysis.guessing.fuel import divide_by_grade
from monitor.analysis.guessing.particulars import KEYS, estimate_particulars, weighed_draughts
from monitor.analysis.guessing.propulsion import choose_propulsion, propeller_pitch
from monitor.analysis.guessing.selection import Ask, Candidate, Question, Selection
from monitor.analysis.guessing.speeds import choose_speeds
from monitor.analysis.guessing.time_column import choose_time, is_dated
from monitor.analysis.inputs.input_files import InputFiles
from monitor.analysis.inputs.paths import expanded, source_of
from monitor.config import Config, parse_config
from monitor.insight.warnings import warning

Inputs = Sequence[Path | TableInMemory]

_ANY_VESSEL = {"name": "ship"} | dict(zip(KEYS, (400, 60, 16, 250_000, 20, 50_000), strict=True))
"""Stands in while the data is read for the real particulars."""
_ROWS_OF_A_BLOCK, _MOST_ROWS = 4000, 3_000_000
_CHOICES = {
    "dmy": "the day comes first",
    "mdy": "the month comes first",
    ".": "1.234 is about one",
    ",": "1,234 is about one",
}


@dataclass
class Guess:
    """A config that was guessed. `document` is for `parse_config`."""

    document: dict[str, Any]
    comments: dict[tuple[str, str], str] = field(default_factory=dict)
    columns: list[str] = field(default_factory=list)
    """Each guessed channel with its columns, in words."""
    left_out: dict[str, str] = field(default_factory=dict)
    estimated: dict[str, float] = field(default_factory=dict)
    mentions: list[remarks.Mention] = field(default_factory=list)
    pitch_m: float | None = None
    answered: bool = False
    """Whether it holds answers of the user's, which guessing again would lose."""

    def toml(self) -> str:
        """The config as the text of a file, with comments on what is estimated and what to add."""
        return config_text(self.document, self.comments, self.left_out, self.mentions, self.pitch_m)

    @property
    def lines(self) -> list[str]:
        """What was guessed, in words."""
        return [*self.columns, *(each["message"] for each in self.warnings() if each["code"] != "columns_guessed")]

    def warnings(self) -> list[dict[str, Any]]:
        """The same, as a result's warnings."""
        found = [warning("columns_guessed", f"Columns were guessed: {'. '.join(self.columns)}.")] * bool(self.columns)
        if self.left_out:
            reasons = "; ".join(f'"{title}" ({why})' for title, why in self.left_out.items())
            found.append(warning("columns_left_out", f"Left out of the guess: {reasons}."))
        if self.estimated:
            found.append(estimates_warning(self.estimated))
        if self.mentions:
            events = ", ".join(f"{each.kind.replace('_', ' ')} ({each.date})" for each in self.mentions)
            message = f"The data mentions {events}. None is used until it is an [[event]] in the config."
            found.append(warning("events_mentioned", message))
        return found


def estimates_warning(estimated: Mapping[str, float]) -> dict[str, Any]:
    """The warning that says which particulars are estimates, and what rests on them."""
    message = (
        f"These particulars are estimates from the data: {', '.join(f'{k} {v:g}' for k, v in estimated.items())}. "
        "The corrections for wind, waves and load rest on them, and so in part do the costs and the advice. "
        "Put the real ones in the config before ordering a cleaning."
    )
    return warning("particulars_estimated", message)


def guess_config(
    inputs: Inputs,
    partial: Mapping[str, Any] | None = None,
    ask: Ask | None = None,
    *,
    path: Path = Path("config"),
    midnight: float | None = None,
) -> Guess:
    """The config that the data implies. Whatever `partial` gives is kept, and its `[columns]` is not added to.

    `ask` is called for what is ambiguous. `path` names the partial config in errors, and `midnight` is the Unix time
    of the first day of recordings that give only the time of day. Raises InputError for what is ambiguous and not
    answered, and ConfigError for a fault in `partial`.
    """
    guess = Guess(dict(partial or {}))

    def asking(question: Question) -> int | None:
        answer = ask(question) if ask else None
        guess.answered |= answer is not None
        return answer

    def provisional() -> Config:
        return parse_config({**guess.document, "vessel": _ANY_VESSEL, "sea_trial": []}, path)

    config = provisional()
    if not isinstance(guess.document.get("vessel", {}), Mapping):
        parse_config(guess.document, path)
    sheets, has_recordings = _survey(inputs, config)
    selection = None
    if sheets and not config.columns:
        with np.errstate(all="ignore"):
            selection = _select(sheets, config, asking if ask else None)
        if selection.unsettled and not has_recordings:
            raise DoubtError(_what_is_unclear(sheets[0].file.path, selection))
        _add_columns(guess, selection)
    samples = _samples(inputs, provisional, guess, asking, midnight)
    _add_vessel(guess, inputs, sheets, samples, provisional().shaft_names, selection)
    laden_t = guess.document["vessel"]["displacement_t"]
    is_a_weight = isinstance(laden_t, int | float) and 0 < laden_t < np.inf  # else parse_config will name it
    if selection and is_a_weight and (load := load_in_words(selection, laden_t)):
        _add_column(guess, load)
    return guess


def _survey(inputs: Inputs, config: Config) -> tuple[list[SurveyedSheet], bool]:
    """The tables' sheets that have dates, or all if none has, and whether there are recordings too.

    A file that cannot be read is passed over here. The reading proper names it.
    """
    sheets: list[SurveyedSheet] = []
    has_recordings = False
    paths = expanded([each for each in inputs if isinstance(each, Path)], config)[0]
    every: Inputs = [*paths, *(each for each in inputs if not isinstance(each, Path))]
    for each in every:
        try:
            file = InputFile(each) if isinstance(each, Path) else each
            if isinstance(each, Path) and source_of(file, config):
                has_recordings = True
            else:
                sheets += surveyed(file, config.table)
        except InputError:
            continue
    return list(filter(is_dated, sheets)) or sheets, has_recordings


def _select(sheets: list[SurveyedSheet], config: Config, ask: Ask | None) -> Selection:
    selection = Selection(end_to_end(sheets), ask)
    choose_time(selection, config.table.date_order, max(sheet.every for sheet in sheets))
    choose_speeds(selection)
    choose_load(selection)
    choose_propulsion(selection, config.shaft_names if "shaft" in config.model_fields_set else None)
    choose_conditions(selection)
    selection.take_named()
    divide_by_grade(selection)
    used = {column.title for each in selection.chosen.values() for column in each.columns}
    selection.left_out = {title: why for title, why in selection.left_out.items() if title not in used}
    return selection


def _what_is_unclear(path: Path, selection: Selection) -> str:
    """The open questions, and a `[columns]` section with their possible answers as comments."""
    doubted = [each for _, options in selection.unsettled for each in options]
    lines = [
        f"{path}: {text}" + f" {', or '.join(each.words for each in options)}." * bool(options)
        for text, options in selection.unsettled
    ]
    lines += [f'{path}: "{title}" was left out: {why}.' for title, why in selection.left_out.items()]
    if unknown := [f'"{each.title}"' for each in selection.unrecognised() if each.title not in selection.left_out]:
        lines.append(f"{path}: These headers are not known: {', '.join(unknown[:40])}.")
    open_names = {each.name for each in doubted}
    block = [toml_line(name, each.setting) for name, each in selection.chosen.items() if name not in open_names]
    block += [f"# {toml_line(each.name, each.setting)}" for each in doubted]
    advice = "Run it at a terminal to be asked. Or save" if doubted else "Save"
    advice += " this as config.toml, and " + (
        "remove the # from the right lines:" if doubted else "add what is missing:"
    )
    return "\n".join([*lines, "", advice, "", "[columns]", *block])


def _add_columns(guess: Guess, selection: Selection) -> None:
    guess.document["columns"] = {}
    for each in selection.chosen.values():
        _add_column(guess, each)
    if selection.shafts != ["main"]:
        guess.document.setdefault("shaft", [{"name": name} for name in selection.shafts])
    guess.left_out = selection.left_out
    guess.pitch_m = propeller_pitch(selection)
    if "time" in selection.chosen and not guess.document.get("event"):
        _add_events(guess, selection)


def _add_column(guess: Guess, found: Candidate) -> None:
    guess.document["columns"][found.name], guess.comments["columns", found.name] = found.setting, found.why
    if found.setting != found.name:
        guess.columns.append(f"{found.name} is {found.words}" + f" ({found.why})" * bool(found.why))


def _add_events(guess: Guess, selection: Selection) -> None:
    """A count of days is plain enough to be used. A remark may be misread, so it is only offered."""
    if counted := remarks.counted_events(selection):
        guess.document["event"] = [
            {"date": date.fromisoformat(each.date), "kind": each.kind, "note": f'from "{each.text}"'}
            for each in counted
        ]
        guess.columns += [f'"{each.text}" gives a {each.kind.replace("_", " ")} on {each.date}' for each in counted]
    mentions = remarks.mentioned_events(selection.columns, selection.chosen["time"].values)
    guess.mentions = [each for each in mentions if all(each.kind != other.kind for other in counted)]


def _samples(inputs: Inputs, config: Callable[[], Config], guess: Guess, ask: Ask, midnight: float | None) -> Block:
    """Some of the samples, as the analysis will read them. A doubt about the table's format is put to the user."""
    while True:
        try:
            return _thinned(InputFiles(inputs, config(), midnight))
        except DoubtError as error:
            question = Question(str(error).partition(" Set table.")[0], [_CHOICES[each] for each in error.choices])
            if not error.setting or (answer := ask(question)) is None:
                raise
            guess.document["table"] = {**guess.document.get("table", {}), error.setting: error.choices[answer]}


def _thinned(files: InputFiles) -> Block:
    while True:
        kept, rows = [], 0
        try:
            for block in files.blocks():
                kept.append(block[np.arange(0, len(block), len(block) // _ROWS_OF_A_BLOCK + 1)])
                if (rows := rows + len(block)) > _MOST_ROWS:
                    break
        except OutOfOrder:  # the table that raised it sorts its rows the next time
            continue
        return Block.join(kept)


def _add_vessel(
    guess: Guess,
    inputs: Inputs,
    sheets: list[SurveyedSheet],
    samples: Block,
    shafts: list[str],
    selection: Selection | None,
) -> None:
    given = dict(guess.document.get("vessel", {}))
    first = inputs[0] if isinstance(inputs[0], Path) else inputs[0].path
    vessel = {"name": remarks.ship_name(sheets) or first.resolve().name.partition(".")[0][:80] or "ship"} | given
    if not all(key in given for key in KEYS):
        found = estimate_particulars(samples, shafts, given, weighed_draughts(selection) if selection else None)
        if found is None:
            raise InputError(
                f"{first}: does not show the ship under way with her power, fuel or draught, so her particulars "
                "cannot be estimated. "
                f"Give {', '.join(key for key in KEYS if key not in given)} in a config's [vessel]."
            )
        if "type" not in given and (kind := remarks.ship_type(sheets, str(vessel["name"]))):
            vessel["type"], guess.comments["vessel", "type"] = kind, "from the name or the title"
        guess.estimated = {key: value for key, value in found.values.items() if key not in given}
        vessel |= guess.estimated
        guess.comments |= {("vessel", k): estimate_comment(v, found.bases[k]) for k, v in guess.estimated.items()}
        if found.hydrostatics and "hydrostatics" not in guess.document:
            guess.document["hydrostatics"] = found.hydrostatics
            guess.comments["hydrostatics", "displacement_t"] = "fitted to the reported draughts and displacements"
    guess.document["vessel"] = vessel
