"""Keeps pandas out of a process that is hullwatch's own.

Arrow loads pandas wherever it is installed, only to ask whether a list is a Series. That takes 0.4 s and 40 MiB.
"""

import sys
from importlib.machinery import ModuleSpec


class _Refusal:
    @staticmethod
    def find_spec(name: str, *_: object) -> ModuleSpec | None:
        if name == "pandas":
            raise ModuleNotFoundError("The hullwatch command does not use pandas.", name=name)
        return None


def keep_pandas_out() -> None:
    """From now on, importing pandas fails as if it were not installed."""
    sys.meta_path.insert(0, _Refusal)
