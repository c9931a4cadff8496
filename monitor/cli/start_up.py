"""Spares a command that runs once, and then ends, work that it has no use for."""

import atexit
import gc
import os
import sys
from importlib.machinery import ModuleSpec

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class _WithoutPandas:
    """Arrow loads pandas wherever it is installed, only to ask whether a list is a Series: 0.4 s and 40 MiB."""

    @staticmethod
    def find_spec(name: str, *_: object) -> ModuleSpec | None:
        if name == "pandas":
            raise ModuleNotFoundError("The hullwatch command does not use pandas.", name=name)
        return None


def lighten() -> None:
    """Keep pandas out, share one heap with Arrow, and seek garbage less often, unless another program is the host."""
    if getattr(getattr(sys.modules.get("__main__"), "main", None), "__module__", None) == "monitor.cli":
        sys.meta_path.insert(0, _WithoutPandas)
        if sys.platform == "linux":  # so that what reading has freed serves the results
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # or every module would be searched for garbage on the way out
