"""From a file's clock to the project's."""

import re
from datetime import UTC, timedelta, timezone, tzinfo

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.tables.sources import TimedSource, parse_zone
from loessmodel.tables.table import Table
from loessmodel.tables.times import Times
from loessmodel.tables.words import squash

_LOCAL_MARK = re.compile(r"#\s*LOCALTIME[\s,;]+([+-]?(?:1[0-4]|0?\d)(?:\.\d+)?)\b", re.IGNORECASE)
_UTC_IN_HEADER = re.compile(r"(?<![a-z])(?:utc|gmt)(?:\s*[+-]\d\d?(?::?\d\d)?)?", re.IGNORECASE)


def _zone(text: str, table: Table) -> tzinfo:
    try:
        return parse_zone(text)
    except ValueError as error:
        raise InputError(str(error), file=table.file) from None


def _marked_zone(table: Table, times: Times) -> tzinfo | None:
    for line in table.preamble:
        if re.match(r'"?#\s*UTCTIME', line, re.IGNORECASE):
            return UTC
        if match := _LOCAL_MARK.search(line):
            return timezone(timedelta(hours=float(match[1])))
        if re.search(r"time ?zone|时区", line, re.IGNORECASE) and (match := _UTC_IN_HEADER.search(line)):
            return _zone(match[0], table)
    for column in times.columns:
        if match := _UTC_IN_HEADER.search(f"{column.header} {column.unit}"):
            return _zone(match[0], table)
        if "北京时" in column.header:
            return timezone(timedelta(hours=8))
    return None


def _seconds_ahead(local: pd.DatetimeIndex) -> np.ndarray:
    return (local.tz_localize(None) - local.tz_convert(None)).total_seconds().to_numpy()


def _file_offsets(table: Table, source: TimedSource, times: Times) -> np.ndarray | None:
    unmarked = np.isnan(times.offsets)
    if not unmarked.any():
        return times.offsets
    zone = marked = _marked_zone(table, times)
    if source.time_zone:
        zone = parse_zone(source.time_zone)
        if marked and marked.utcoffset(None) != zone.utcoffset(times.stamps[0].item()):
            warn(
                f"{table.file.name}: the file is marked {marked}, but is read as {zone}, as `time_zone` says."
            )
    if zone is None:
        if unmarked.all():
            if any(squash(column.header) in ("tz", "tzcd", "timezone", "时区") for column in table.columns):
                warn(f"{table.file.name}: the column of time zones is not read; set the file's `time_zone`.")
            return None
        cause = "this time has no UTC offset, and others have"
        raise table.error(cause, "Give all of them one, or set the file's `time_zone`.", unmarked.argmax())
    stamps = pd.DatetimeIndex(times.stamps)
    try:
        local = stamps.tz_localize(zone, ambiguous="infer", nonexistent="NaT")
    except Exception:  # the class differs between releases of pandas
        local = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    offsets = np.where(unmarked, _seconds_ahead(local), times.offsets)
    if np.isnan(offsets).any():
        raise table.error(
            f"this time is skipped or repeated when the clocks of {zone} change",
            'If the logger kept standard time all year, set `time_zone` to its offset, such as "-06:00".',
            np.isnan(offsets).argmax(),
        )
    return offsets


def on_project_clock(
    table: Table, source: TimedSource, times: Times, time_zone: str | None
) -> tuple[np.ndarray, timedelta | None]:
    """The stamps, and the UTC offset of the clock they are then on; None if the file's is not known."""
    offsets = _file_offsets(table, source, times)
    if offsets is None:
        return times.stamps, None
    utc = times.stamps - offsets.astype(np.int64)
    target = int(offsets.min())  # standard time, where the file follows daylight saving
    if time_zone:
        ahead = _seconds_ahead(pd.DatetimeIndex(utc, tz=UTC).tz_convert(_zone(time_zone, table)))
        if ahead.min() != ahead.max():
            raise table.error(
                f"the clocks of {time_zone} change during this record, which would skip or repeat an hour",
                'Set the project\'s `time_zone` to a fixed offset, such as "-06:00".',
            )
        target = int(ahead[0])
    offset = timedelta(seconds=target)
    if (offsets != target).any():
        note(f"{table.file.name}: times are converted to {timezone(offset)}.")
    return utc + target, offset
