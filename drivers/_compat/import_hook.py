"""Keeps old import paths working, with no stub at each of them.

An old path gives the very same module as the new one, so classes keep their identity, and old pickles load.
"""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class _Alias(Loader):
    def __init__(self, new_path: str) -> None:
        self._new_path = new_path

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(self._new_path)


class _WithOldNames(Loader):
    def __init__(self, loader: Loader, names: Mapping[str, str], heir: str | None) -> None:
        self._loader, self._names, self._heir = loader, names, heir

    def exec_module(self, module: ModuleType) -> None:
        def old_name(name: str) -> Any:
            if name in self._names:
                home, _, new_name = self._names[name].rpartition(":")
                return getattr(import_module(home or module.__name__), new_name)
            if self._heir and not name.startswith("__") and not _has_submodule(module, name):
                return getattr(import_module(self._heir), name)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        module.__dict__["__getattr__"] = old_name
        self._loader.exec_module(module)

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_loader"), name)


def _has_submodule(package: ModuleType, name: str) -> bool:
    return PathFinder.find_spec(f"{package.__name__}.{name}", package.__path__) is not None


@dataclass(frozen=True)
class OldNames(MetaPathFinder):
    modules: Mapping[str, str]
    """Each old path, and the module that it stands for."""
    packages: Mapping[str, str]
    """Each module that has become a package, and the module within it that has its names."""
    names: Mapping[str, Mapping[str, str]]
    """For a module by its present path: each old name, and the new one, as `name` or as `module:name`."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name in self.modules:
            return ModuleSpec(name, _Alias(self.modules[name]))
        if name not in self.names and name not in self.packages:
            return None
        if (spec := PathFinder.find_spec(name, path, target)) and spec.loader:
            spec.loader = _WithOldNames(spec.loader, self.names.get(name, {}), self.packages.get(name))
        return spec

    def install(self) -> None:
        sys.meta_path.insert(0, self)
