"""Numba, set up once: the decorators for compiled code, and a cache that can be trusted.

Numba's own cache looks only at the file of the function it compiled, fails where nothing is writable,
and fails again on a damaged entry. Ours lives in the cache folder under a hash of all the source that
a kernel can call, and compiles anew whatever it cannot read.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from loessmodel.base.cache import cache_folder
from loessmodel.base.messages import logger

Function = TypeVar("Function", bound=Callable[..., Any])

# No "nnan" or "reassoc": NaN must stay visible, and sums must not depend on the vector width.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract", "nsz"}}
_CALLED_FROM_OTHER_FILES = ("processes", "engine")


@cache
def _source_hash(package: str) -> str:
    root = Path(__file__).parents[1]
    folders = _CALLED_FROM_OTHER_FILES if package in _CALLED_FROM_OTHER_FILES else (package,)
    files = [Path(__file__), *(file for name in folders for file in sorted((root / name).glob("*.py")))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


@cache
def _announce() -> None:
    logger.info("Compiling for this machine. This happens once and takes up to a minute.")


class _ForgivingCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first imports all that compiling needs, which takes half a second.
            rtsys.initialize(target_context)
            loaded = self._load_overload(sig, target_context)
        except Exception:  # a damaged entry can raise anything
            loaded = None
            with suppress(OSError):
                self.flush()
        if loaded is None:
            _announce()
        return loaded

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next run's time
            super().save_overload(sig, data)


def keep_compiled(dispatcher: Any, key: str) -> None:
    """Cache a Numba function under `key`, which must change whenever anything it calls does."""
    configured = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder() / "compiled" / key)  # type: ignore[attr-defined]
    try:
        dispatcher._cache = _ForgivingCache(dispatcher.py_func)
    finally:
        numba.config.CACHE_DIR = configured  # type: ignore[attr-defined]


def kernel(function: Function) -> Function:
    """A function called from Python: compiled once for each machine, and free of the GIL."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    keep_compiled(dispatcher, _source_hash(Path(function.__code__.co_filename).parent.name))
    return cast(Function, dispatcher)


def loop(function: Function) -> Function:
    """A loop called from a kernel, and compiled into it."""
    return cast(Function, numba.njit(**_OPTIONS)(function))  # type: ignore[call-overload]


def equation(function: Function) -> Function:
    """A function of scalars, inlined wherever it is called so that the loop around it vectorises."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))  # type: ignore[call-overload]
