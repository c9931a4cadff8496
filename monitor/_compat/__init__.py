"""Released names whose work is now done elsewhere. They import from their old paths, and hullwatch itself uses none."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MOVED_MODULES = {
    "monitor.insight.days": "days",
    "monitor.insight.history": "history",
    "monitor.insight.log_drift": "log_drift",
    "monitor.insight.smoother": "smoother",
    "monitor.insight.steps": "steps",
    "monitor.insight.trend": "trend",
    "monitor.pipeline.kpis": "kpis",
    "monitor.pipeline.reference": "reference",
}
"""Each old path, and the module here that it stands for."""

MOVED_NAMES = {
    "monitor.insight.cost": ("cost", ("clean_power_at", "clean_delivered_kw", "daily_cost")),
    "monitor.insight.sensors": ("sensors", ("frozen", "zero_drift", "fuel_against_power")),
    "monitor.insight.summary": ("history", ("summarise",)),
    "monitor.pipeline.batch": ("kpis", ("conclude",)),
}
"""For modules that are still in use: the module here that has their retired names, and those names."""


class _Alias(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(f"{__name__}.{MOVED_MODULES[module.__name__]}")


class _WithRetiredNames(Loader):
    def __init__(self, loader: Loader) -> None:
        self._loader = loader

    def exec_module(self, module: ModuleType) -> None:
        home, names = MOVED_NAMES[module.__name__]

        def retired(name: str) -> Any:
            if name not in names:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return getattr(import_module(f"{__name__}.{home}"), name)

        module.__dict__["__getattr__"] = retired
        self._loader.exec_module(module)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in MOVED_MODULES:
            return ModuleSpec(name, _Alias())
        if name in MOVED_NAMES and (spec := PathFinder.find_spec(name, path, target)) and spec.loader:
            spec.loader = _WithRetiredNames(spec.loader)
            return spec
        return None


def keep_old_names() -> None:
    sys.meta_path.insert(0, _Finder())
