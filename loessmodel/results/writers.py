"""Tables and summaries, written the same way by every command, and a summary read back."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, is_dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.text import read_text
from loessmodel.version import __version__

RESULTS_FORMAT = 1
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _inert(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS) else value


def write_csv(table: pd.DataFrame, path: Path, *, append: bool = False) -> None:
    """Write the columns, without the index, as UTF-8 with ISO times and ten significant digits."""
    table = table.rename(columns=_inert)
    for name in table.select_dtypes(exclude=["number", "datetime", "bool"]):
        table[name] = table[name].map(_inert)
    text = table.to_csv(
        index=False,
        header=not append,
        float_format="%.10g",
        date_format="%Y-%m-%dT%H:%M:%S",
        lineterminator="\n",
    )
    # Excel shows Chinese names only after a byte-order mark; plain tables stay plain for scripts.
    encoding = "utf-8" if append or text.isascii() else "utf-8-sig"
    with path.open("a" if append else "w", encoding=encoding, newline="") as file:
        file.write(text)


def _plain(value: Any) -> Any:
    if is_dataclass(value) and not isinstance(value, type):
        return _plain(asdict(value))
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, Path) else value


def write_summary(summary: Mapping[str, Any], path: Path) -> None:
    """Write strict JSON (NaN becomes null) that starts with the format and the release that wrote it."""
    content = _plain({"format": RESULTS_FORMAT, "version": __version__, **summary})
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read_summary(folder: str | os.PathLike[str], command: str, key: str) -> Any:
    """One entry of the summary.json that `command` wrote to the folder."""
    path = Path(folder) / "summary.json"
    try:
        summary = json.loads(read_text(path))
        if summary["format"] > RESULTS_FORMAT:
            raise InputError("it is from a later release", file=path, remedy="Upgrade loessmodel.")
        return summary[key]
    except (json.JSONDecodeError, KeyError, TypeError):
        remedy = f"Name the output folder of `loessmodel {command}`."
        raise InputError(f"it has no entry {key!r}", file=path, remedy=remedy) from None
