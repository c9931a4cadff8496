"""The columns chosen for each channel so far, those left out, and the questions that remain."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from drivers.channels import Floats, Mask, channel, channel_names
from drivers.errors import BadLine
from drivers.tables.survey import SurveyedColumn
from drivers.units import converter, same_unit

LEAST_ROWS = 3
_UNDER_WAY_KNOTS = 5
_SAME = 0.02


class Question(NamedTuple):
    """Something that the data does not settle, and the possible answers in words."""

    text: str
    choices: Sequence[str]


Ask = Callable[[Question], int | None]
"""Gives the index of the right choice, or None if it is none of them."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """One way to fill a channel: its columns, their unit if the config must state it, and the resulting values."""

    name: str
    columns: Sequence[SurveyedColumn]
    values: Floats
    unit: str = ""
    why: str = ""
    scale: float = 1
    zero_is_missing: bool = False
    words_for: dict[str, int] | None = None
    """The numbers that the words in its cells stand for."""

    @property
    def column(self) -> SurveyedColumn:
        return self.columns[0]

    @property
    def titles(self) -> str:
        return " + ".join(f'"{each.title}"' for each in self.columns)

    @property
    def words(self) -> str:
        if self.scale == 1 / 24:
            return f"{self.titles} over 24 hours"
        return self.titles + f" in {self.unit}" * bool(self.unit) + f" times {self.scale:g}" * (self.scale != 1)

    @property
    def count(self) -> int:
        """How many rows have a value other than zero."""
        return int(np.count_nonzero(np.nan_to_num(self.values)))

    @property
    def setting(self) -> Any:
        """Its value in `[columns]`."""
        titles = [each.title for each in self.columns]
        column = titles[0] if len(titles) == 1 else titles
        more: dict[str, Any] = {"unit": self.unit, "scale": self.scale != 1 and self.scale, "words": self.words_for}
        more = {key: value for key, value in (more | {"missing": [0] * self.zero_is_missing}).items() if value}
        return {"column": column, **more} if more else column

    def because(self, why: str) -> "Candidate":
        return replace(self, why="; ".join(filter(None, (self.why, why))))


class Selection:
    """`chosen` has each channel's columns, `left_out` the reason for each doubtful title, and `unsettled` the questions
    that nobody answered, each with the candidates that it offers.
    """

    def __init__(self, columns: Sequence[SurveyedColumn], ask: Ask | None) -> None:
        self.columns, self._ask = columns, ask
        self.chosen: dict[str, Candidate] = {}
        self.left_out: dict[str, str] = {}
        self.unsettled: list[tuple[str, Sequence[Candidate]]] = []
        self.derived: dict[str, Floats] = {}
        """Values of channels that no column is read as, such as speeds from distances."""
        self.interval = 1.0
        """The usual time between rows [s]."""
        self.shafts = ["main"]
        self._named = {
            name: each for name in channel_names(["main"]) for each in columns if each.place in each.header.find(name)
        }
        """The columns that bear a channel's name. They are read as that channel, whatever is guessed."""

    @property
    def of_reports(self) -> bool:
        """Whether each row sums up a watch or a day, as opposed to being a logger's sample."""
        return self.interval >= 3 * 3600

    def values(self, *names: str) -> Floats:
        """For each row, the value of the first of these channels that has one."""
        found = np.full(len(self.columns[0].cells), np.nan)
        for name in names:
            values = self.chosen[name].values if name in self.chosen else self.derived.get(name, found)
            found = np.where(np.isnan(found), values, found)
        return found

    @property
    def speed(self) -> Floats:
        return self.values("sog_knots", "stw_knots")

    @property
    def under_way(self) -> Mask:
        return self.speed > _UNDER_WAY_KNOTS

    def only_under_way(self, values: Floats) -> Floats:
        """The values with NaN in the rows that are not under way."""
        return np.where(self.under_way, values, np.nan)

    def at_sea(self, values: Floats) -> Floats:
        """The known values of the rows under way, or of all rows if the speed is in other rows than these."""
        known = ~np.isnan(values)
        return values[known & self.under_way] if (known & self.under_way).sum() >= LEAST_ROWS else values[known]

    def headed(self, *quantities: str) -> list[SurveyedColumn]:
        """The columns whose headers name one of these quantities."""
        found = [each for each in self.columns if each.meaning.quantity in quantities]
        for each in found:
            if not each.can_be_named:
                self.leave_out(each, "another column has the same name")
        return [each for each in found if each.can_be_named]

    def candidates(self, name: str, columns: Iterable[SurveyedColumn]) -> list[Candidate]:
        """Those of the columns whose units and values are possible for the channel."""
        columns = [self._named[name]] if name in self._named else columns
        return [found for each in columns if (found := self.read(name, each))]

    def read(self, name: str, column: SurveyedColumn, unit: str = "") -> Candidate | None:
        """The column as this channel, in `unit` or else its header's. None, with the reason kept, if it cannot be."""
        spec, stated = channel(name), stated_unit(column, name)
        if not unit and stated is None and column.meaning.unknown:
            self.leave_out(column, "its unit is not known")
            return None
        read_in = unit or stated or spec.unit
        try:
            raw = (
                converter(read_in, spec.unit)(column.numbers(name, read_in)) if spec.unit else column.numbers(name, "")
            )
        except ValueError:
            self.leave_out(column, f"its unit does not suit {name}")
            return None
        values = spec.accept(raw)
        given = np.count_nonzero(np.nan_to_num(raw))
        if not given or np.count_nonzero(np.nan_to_num(values)) < 0.7 * given:
            self.leave_out(column, f"its values are impossible for {name}" if given else "it holds no readings")
            return None
        must_state = unit or stated is None or not same_unit(read_in, spec.unit)
        return Candidate(name, [column], values, read_in if must_state else "")

    def leave_out(self, column: SurveyedColumn, why: str) -> None:
        self.left_out.setdefault(column.title, why)

    def passing(self, found: Iterable[Candidate], test: Callable[[Candidate], object], why: str) -> list[Candidate]:
        """The candidates that pass a test. The others are left out for this reason."""
        kept = []
        for each in found:
            if test(each):
                kept.append(each)
            else:
                self.leave_out(each.column, why)
        return kept

    def best(
        self, found: Sequence[Candidate], rank: Callable[[Candidate], float] = lambda _: 0, *, needed_as: str = ""
    ) -> Candidate | None:
        """The candidate of lowest rank, unless its header is unclear or an equal one has other values.

        Then the user is asked, if `needed_as` names a quantity that the analysis needs. Otherwise there is none.
        """
        most = max((each.count for each in found), default=0)

        def standing(each: Candidate) -> tuple[bool, bool, float]:
            return not each.column.meaning.sure, each.count < most / 2, rank(each)

        ranked = sorted(found, key=lambda each: (standing(each), -each.count))
        if not ranked:
            return None
        first = ranked[0]
        rivals = [
            e for e in ranked[1:] if standing(e) == standing(first) and difference(e.values, first.values) > _SAME
        ]
        if first.column.meaning.sure and not rivals:
            for each in ranked[1:]:
                self.leave_out(each.column, f"{first.titles} is used instead")
            return first
        if needed_as:
            return self.settle(f"Which column is {needed_as}?", [first, *rivals])
        for each in (first, *rivals):
            self.leave_out(each.column, f"it is unclear whether it is {each.name}")
        return None

    def settle(self, text: str, options: Sequence[Candidate], *, needed: bool = True) -> Candidate | None:
        """The option that the user chooses. Without an answer, a needed one stands in while the question is kept."""
        answer = self._ask(Question(text, [each.words for each in options])) if self._ask and options else None
        if answer is not None:
            return replace(options[answer], why="as you answered")
        if needed:
            self.unsettled.append((text, options))
        return options[0] if needed and options else None

    def take(self, found: Candidate | None) -> None:
        """Choose a candidate, if there is one. Zeros count as missing where the ship was plainly under way."""
        if found is None:
            return
        may_be_zero = channel(found.name).circle or found.name.startswith(("wind", "wave", "swell", "hours", "lat"))
        zeros = np.count_nonzero(found.values[self.under_way] == 0)
        if len(found.columns) == 1 and not may_be_zero and zeros > 0.02 * self.under_way.sum():
            found = replace(found, values=np.where(found.values == 0, np.nan, found.values), zero_is_missing=True)
        self.chosen[found.name] = found

    def take_named(self) -> None:
        """Choose every column that bears the name of a channel that has none yet."""
        for name, column in self._named.items():
            if name not in self.chosen and ("main" in self.shafts or not name.startswith("main_")):
                self.chosen[name] = Candidate(name, [column], column.numbers(name, channel(name).unit))

    @contextmanager
    def trying(self) -> Iterator[None]:
        """Within it, columns are tried as channels that their headers do not name, so no failure is worth telling."""
        before = dict(self.left_out)
        yield
        self.left_out = before

    def unrecognised(self) -> list[SurveyedColumn]:
        """The columns that are not chosen, and whose headers have words that are not known."""
        used = {column for each in self.chosen.values() for column in each.columns}
        unknown = [each for each in self.columns if each.meaning.unknown or not each.meaning.terms]
        return [each for each in unknown if each not in used and each.can_be_named]


def stated_unit(column: SurveyedColumn, name: str) -> str | None:
    """The unit that the header states for this channel: "" if it states none, and None if it is not understood."""
    try:
        return column.header.unit_for(column.place, name)
    except BadLine:
        return None


def typical(values: Floats) -> float:
    """The median of the values above zero, or NaN if there is none."""
    positive = values[values > 0]
    return float(np.median(positive)) if len(positive) else np.nan


def _log_ratios(one: Floats, other: Floats) -> Floats:
    both = (one > 0) & (other > 0)
    return np.log(one[both] / other[both]) if both.sum() >= LEAST_ROWS else np.array([np.nan])


def ratio(one: Floats, other: Floats) -> float:
    """The median of one over the other, where both are above zero. NaN if they share too few rows."""
    return float(np.exp(np.median(_log_ratios(one, other))))


def difference(one: Floats, other: Floats) -> float:
    """The median of their relative differences, or NaN."""
    return float(np.median(np.abs(_log_ratios(one, other))))


def scatter(one: Floats, other: Floats) -> float:
    """How far one is from being proportional to the other: the mean relative deviation, outliers capped. Or NaN."""
    logs = _log_ratios(one, other)
    return float(np.mean(np.minimum(np.abs(logs - np.median(logs)), 0.7)))


def rises_with(values: Floats, speed: Floats) -> bool | None:
    """Whether the values tend to be higher at higher speeds. None if there are too few, or the speed hardly varies."""
    both = (values > 0) & (speed > 0)
    if both.sum() < 20 or np.std(speed[both]) < 0.04 * np.mean(speed[both]):
        return None
    ranks = [np.unique(each[both], return_inverse=True)[1] for each in (values, speed)]
    return bool(np.asarray(np.corrcoef(ranks))[0, 1] > 0.15)
