"""Where compiled code and prepared terrain are kept. Everything there can be rebuilt."""

import os
import tempfile
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_fallbacks: list[tempfile.TemporaryDirectory[str]] = []  # kept alive until exit


@cache
def cache_folder() -> Path:
    """`LOESSMODEL_CACHE`, else the user's cache folder, else a folder that lasts for this process."""
    folder = Path(os.environ.get("LOESSMODEL_CACHE") or user_cache_path("loessmodel"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _fallbacks.append(tempfile.TemporaryDirectory(prefix="loessmodel-"))
        return Path(_fallbacks[-1].name)
    return folder
