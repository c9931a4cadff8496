"""Spares a command that runs once, and then ends, work that it has no use for."""

import atexit
import gc
import os
import sys

from monitor.analysis.without_pandas import keep_pandas_out

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def lighten() -> None:
    """Keep pandas out, share one heap with Arrow, and seek garbage less often, unless another program is the host."""
    if getattr(getattr(sys.modules.get("__main__"), "main", None), "__module__", None) == "monitor.cli":
        keep_pandas_out()
        if sys.platform == "linux":  # so that what reading has freed serves the results
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)  # or every module would be searched for garbage on the way out
