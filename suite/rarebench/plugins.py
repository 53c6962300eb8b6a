"""Finding problems and estimators in packages, so that a new one is one new file."""

import pkgutil
import warnings
from collections.abc import Iterator
from importlib import import_module, metadata
from types import ModuleType


def members(module: ModuleType) -> Iterator[tuple[str, object]]:
    """The public objects that a module defines; for a package, those of its public modules."""
    modules = [module]
    for found in pkgutil.iter_modules(getattr(module, "__path__", ())):
        if not found.name.startswith("_"):
            modules.append(import_module(f"{module.__name__}.{found.name}"))
    for home in modules:
        for name, value in list(vars(home).items()):
            if not name.startswith("_") and getattr(value, "__module__", None) == home.__name__:
                yield name, value


def registered(group: str) -> Iterator[tuple[str, object]]:
    """What an entry point group offers. An entry names one object, or a module or package to search."""
    for entry in metadata.entry_points(group=group):
        try:
            target = entry.load()
            yield from list(members(target)) if isinstance(target, ModuleType) else [(entry.name, target)]
        except Exception as error:
            # Someone else's broken package must not take every command down with it.
            warnings.warn(f"could not load {entry.value} from {group}: {error!r}", stacklevel=1)
