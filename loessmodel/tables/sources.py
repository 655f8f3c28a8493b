"""The settings that say where a table is and how to read it."""

import re
from datetime import UTC, time, timedelta, timezone, tzinfo
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, NaiveDatetime, model_validator

from loessmodel.base.settings import Duration, InputPath, Settings, listed

_OFFSET = re.compile(r"(?:UTC|GMT)?\s*([+-])(\d\d?)(?::?([0-5]\d))?", re.IGNORECASE)


def parse_zone(text: str) -> tzinfo:
    """The zone written like "+08:00", "UTC+8", "UTC" or "Asia/Shanghai". Raises ValueError otherwise."""
    if text.strip().upper() in ("UTC", "GMT", "Z"):
        return UTC
    if (match := _OFFSET.fullmatch(text.strip())) and int(match[2]) <= 14:
        return timezone(int(f"{match[1]}1") * timedelta(hours=int(match[2]), minutes=int(match[3] or 0)))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        raise ValueError(
            f'{text!r} is not a time zone; write it like "+08:00", "UTC" or "Asia/Shanghai"'
        ) from None


def _checked_zone(text: str) -> str:
    parse_zone(text)
    return text


TimeZone = Annotated[str, AfterValidator(_checked_zone)]
DateOrder = Literal["dmy", "mdy", "ymd"]


class TableFormat(Settings):
    """How a table is written."""

    sheet: str | int | None = None
    """The sheet of a workbook, by name or number from 1; needed when several hold numbers."""
    encoding: str | None = None
    """The text encoding, such as "gbk" or "cp1252"; detected when left out."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark; needed only when the file cannot decide what 1,234 means."""
    missing: Annotated[tuple[float | str, ...], BeforeValidator(listed)] = ()
    """Codes that stand for a missing value, such as [-9, "M"]; empty cells, NA and NaN always do."""


class TableSource(TableFormat):
    """A table in a text file or a workbook."""

    file: InputPath
    """The table: CSV, tab- or space-separated text, xlsx or xls."""


class TimedSource(TableSource):
    """A table whose rows have a time."""

    time_column: str | int | None = None
    """The header, or number from 1, of the column of times; detected when left out."""
    date_order: DateOrder | None = None
    """The order of day, month and year, for dates such as 01/02/2014."""
    time_zone: TimeZone | None = None
    """The file's clock, such as "+08:00", "UTC" or "Asia/Shanghai", if it is not the project's."""
    start: NaiveDatetime | None = None
    """For a file with no dates: the first row's stamp, or the time from which `time_column` counts."""
    step: Duration | None = None
    """The time between rows, such as "5min"; with `start` and `time_column`, the unit that column counts."""


class RainSource(TimedSource):
    """Rain at gauges."""

    unit: Literal["mm", "mm/h", "in", "in/h", "0.1mm"] | None = None
    """Depth in the interval ("mm", "0.1mm", "in") or intensity ("mm/h", "in/h"); never guessed."""
    stamp: Literal["end", "start"] | None = None
    """Whether an interval ends or starts at its stamp; not needed when rows give both times."""
    gauges: Annotated[tuple[str | int, ...], BeforeValidator(listed)] = ()
    """The gauges to read, by header, column number or station name; all of them when left out."""
    gaps: Literal["missing", "dry"] = "missing"
    """What time that the file does not list, or leaves empty, means: no record, or no rain."""
    intervals: Literal["regular", "breakpoint"] | None = None
    """Whether each row covers one fixed step, or reaches to the neighbouring row; detected when left out."""
    cumulative: bool | None = None
    """Whether the values are running totals. Left out: they are not, and what looks like them is refused."""
    reset_time: time | None = None
    """When running totals start again each day, on the file's clock, such as "08:00"; detected when left
    out."""

    @model_validator(mode="after")
    def _totals_are_depths(self) -> Self:
        if self.cumulative and "/" in str(self.unit):
            raise ValueError('a running total is a depth; set unit to "mm", or remove cumulative')
        if self.reset_time and (not self.cumulative or self.reset_time.tzinfo):
            raise ValueError("reset_time needs cumulative = true, and is written with no offset")
        return self


class QuantitySource(TimedSource):
    """A table with one column for each quantity."""

    columns: dict[str, str | int] = Field(default_factory=dict)
    """The header, or number from 1, of each quantity's column, such as {discharge_m3s = "FLOW"}."""
    units: dict[str, str] = Field(default_factory=dict)
    """The unit of each quantity whose header states none, such as {discharge_m3s = "ft3/s"}."""


class WeatherSource(QuantitySource):
    """Daily weather: any of tmax_c, tmin_c, tmean_c and pet_mm."""

    stamp: Literal["start", "end"] = "start"
    """Whether a row's interval starts or ends at its stamp."""


class ObservedSource(QuantitySource):
    """Records at the outlet: discharge_m3s or runoff_mm, and perhaps sediment_kgs or concentration_kgm3."""
