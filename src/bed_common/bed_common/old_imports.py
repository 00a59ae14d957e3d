"""Keeps the import paths of earlier releases working, by the table in `moves`."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import find_spec
from types import ModuleType
from typing import Any

from bed_common.moves import MODULES, NAMES

_WITH_RENAMED = frozenset(old.partition(":")[0] for old in NAMES)


def _homes(old: str) -> list[str]:
    """Return the modules that took over an old module's names."""
    if old in MODULES:
        return MODULES[old].split()
    package, _, module = old.rpartition(".")
    if package not in MODULES:
        return []
    return [home for new in MODULES[package].split() if _exists(home := f"{new}.{module}")]


def _exists(module: str) -> bool:
    package = import_module(module.rpartition(".")[0])
    return hasattr(package, "__path__") and find_spec(module) is not None


def _forward(module: ModuleType) -> None:
    """Make a module look elsewhere for the names that it lacks."""
    old = module.__name__

    def look_up(name: str) -> Any:
        if new := NAMES.get(f"{old}:{name}"):
            home, _, name = new.partition(":")
            return getattr(import_module(home), name)
        if name == "__all__" and module.__spec__ and not module.__spec__.has_location:
            homes = map(import_module, _homes(old))
            return [found for home in homes for found in vars(home) if found[0] != "_"]
        for home in () if name.startswith("__") else _homes(old):
            found = vars(import_module(home))
            # A package's modules are imported by their old paths, which may have rows of their own.
            if name in found and f"{old}.{name}" not in MODULES:
                return found[name]
        raise AttributeError(f"module {old!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = look_up


class _Remaining(SourceFileLoader):
    """Loads a module that still exists, but lost some names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _forward(module)


class _Finder:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("bed_"):
            return None
        listed = name in MODULES or name in _WITH_RENAMED
        if not listed and name.rpartition(".")[0] not in MODULES:
            return None
        # A moved package may have left a folder of bytecode, which has no origin.
        if (spec := PathFinder.find_spec(name, path)) and spec.origin:
            if listed:
                spec.loader = _Remaining(name, spec.origin)
            return spec
        loader: Any = self
        return ModuleSpec(name, loader, is_package=True) if listed or _homes(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old, homes = module.__name__, _homes(module.__name__)
        if len(homes) == 1 and old not in _WITH_RENAMED:
            new = import_module(homes[0])
            if not hasattr(new, "__path__"):
                # The very same module, so that what a program sets in it takes effect.
                sys.modules[old] = new
                return
        _forward(module)


def install() -> None:
    """Put the finder before Python's own."""
    sys.meta_path.insert(0, _Finder())
