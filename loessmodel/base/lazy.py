"""Public names that are imported when first used, so that the command line can read options quickly."""

import sys
from collections.abc import Callable
from importlib import import_module
from typing import Any


def lazy_names(package: str, homes: list[str]) -> Callable[[str], Any]:
    """The `__getattr__` of a package whose `__all__` comes from these modules."""

    def find(name: str) -> Any:
        if name not in sys.modules[package].__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        modules = (import_module(home, package) for home in homes)
        return next(getattr(module, name) for module in modules if hasattr(module, name))

    return find
