"""The errors that hullwatch raises, and help with wording them."""

import difflib
from collections.abc import Iterable, Sequence


class HullwatchError(Exception):
    """The base of every error that hullwatch raises on purpose."""


class InputError(HullwatchError):
    """A file or a setting that cannot be used. The message names the place, the cause and the cure."""


class ConfigError(InputError):
    """A config that cannot be used. The message has a line for each fault."""


class DoubtError(InputError):
    """A file whose unit, ship or dates are in doubt. The user has to settle that, so the file is never just left out.

    If a key of `[table]` settles it, `setting` is that key and `choices` are its values.
    """

    def __init__(self, message: str, setting: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.setting, self.choices = setting, choices


class StoreError(HullwatchError):
    """A store that is damaged, or cannot be read."""


class NotMeasuredError(HullwatchError):
    """A result was asked for that this ship's data does not give. The message says why not."""


class UnknownNameError(HullwatchError, KeyError):
    """A column or a KPI was asked for by a name that none has."""

    def __str__(self) -> str:
        return str(self.args[0])


class BadLine(ValueError):
    """One unusable line or cell. It is counted and skipped."""


class Doubt(BadLine):
    """What becomes a `DoubtError` once the file's name is put before it."""

    def __init__(self, message: str, setting: str = "", choices: Sequence[str] = ()) -> None:
        super().__init__(message)
        self.setting, self.choices = setting, choices


def did_you_mean(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or nothing when none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.6)
    return f' Did you mean "{by_lower[near[0]]}"?' if near else ""
