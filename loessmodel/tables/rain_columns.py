"""Which columns and rows of a rain table belong to which gauge."""

import re

import numpy as np

from loessmodel.base.messages import note, warn
from loessmodel.tables.decimals import is_marked_number, is_number, tidy
from loessmodel.tables.quantities import LARGE_CODES, stated_unit
from loessmodel.tables.rows import rows_by_station, station_columns
from loessmodel.tables.sources import RainSource
from loessmodel.tables.table import Column, Table
from loessmodel.tables.times import Times
from loessmodel.tables.units import QUANTITIES, parse_header, quantities_named
from loessmodel.tables.words import STATION_WORDS, SUMMARY_WORDS, TRACE, split_unit, squash, time_role

RAIN = QUANTITIES["precipitation_mm"]
_NEGATIVE_CODES = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)
_NOT_A_GAUGE = re.compile(
    r"(?:rain|event|storm|runoff|record|row)?(?:id|no|number)|index|row|record|event|storm|unnamed\d*"
    r"|.*(?:flag|quality|qc|qacode)|notes?|comments?|remarks?|duration.*|intv|pdr|wth|\w{1,4}rcd|qpre.*"
    r"|lon|lat|longitude|latitude|elev|elevation|序号|编号|场次|备注|历时.*|经度|纬度|高程|时段长|降水历时"
    r"|alti|altitude|.*(?:海拔|拔海).*|天气.*|.*(?:质量?控制?码|注解码?)"
)
_RUNNING_TOTAL = re.compile(
    r"cum(?:ul.*|rain.*)?|accum.*|.+(?:cum|cumulative|accumulated)|running.*|.*累[计积加].*"
)
_LONGER_SUM = re.compile(
    r"dyp|日(?:降?雨|降水)量|daily(?:rain|total).*|pre(?:3|6|12|24)h|过去(?:3|6|12|24)小时.*"
    r"|(?:200?8|0?820)时.*|pretime(?:2008|0820)"
)
# The China Meteorological Administration's codes, and its days with the hour at which each begins.
_TRACE_CODES = (32700, 999990)
SERVICE_DAYS = {
    re.compile(r"^20[-~至到]20|pre_?time_?2020", re.IGNORECASE): -4,
    re.compile(r"^0?8[-~至到]0?8|pre_?time_?0808", re.IGNORECASE): 8,
}


def find_gauges(
    table: Table, source: RainSource, times: Times
) -> tuple[list[str], list[Column], list[np.ndarray]]:
    """The gauges' names, the columns of rain, and each station's rows; either list has only one member."""
    stations = station_columns(table, times)
    wanted = list(dict.fromkeys(map(str, source.gauges)))
    naming = next((column for column in stations if wanted and {*wanted} <= {*table.texts(column)}), None)
    groups = rows_by_station(table, naming or next(iter(stations), None))
    if wanted and not naming:
        if stations and (unknown := [key for key in wanted if key not in groups and not table.find(key)]):
            remedy = f"The stations are: {', '.join(list(groups)[:40])}."
            raise table.error(f"there is no gauge {unknown[0]!r}", remedy)
        columns = [table.column(key) for key in wanted]
    else:
        others = [column for column in table.columns if column not in (*times.columns, *stations)]
        columns = _detect_columns(table, source, others, bool(stations), times.resolution == "day")
        if times.resolution == "day" and len(columns) == 24 and _count_hours(columns):
            remedy = "Give each hour a row, or list the columns under `gauges` if they are gauges."
            raise table.error("the 24 columns look like the hours of a day", remedy)
    if stations and len(columns) == 1:
        names = wanted if naming else list(groups)
        return names, columns, [groups[name] for name in names]
    if len(groups) > 1:
        labels = ", ".join(column.label for column in columns[:20])
        cause = f"each station has several columns of numbers ({labels})"
        raise table.error(cause, "Choose one with `gauges`.")
    names = [_gauge_name(column) for column in columns]
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        remedy = "Rename one, or choose by number with `gauges`."
        raise table.error(f"two gauges are called {twice!r}", remedy)
    return names, columns, list(groups.values())


def _gauge_name(column: Column) -> str:
    name, unit = split_unit(column.header)
    return name if name and RAIN.unit(unit) else column.label


def _count_hours(columns: list[Column]) -> bool:
    numbers = [int(match[0]) for column in columns if (match := re.search(r"\d{1,4}", column.header))]
    return sorted(number % 24 for number in numbers) == list(range(24))


def is_named_total(column: Column) -> bool:
    word = parse_header(column.header)[0]
    return bool(_RUNNING_TOTAL.fullmatch(word)) and not re.search(r"时段|小时|\d时", word)


def _detect_columns(
    table: Table, source: RainSource, others: list[Column], long: bool, by_date: bool
) -> list[Column]:
    words = {column: parse_header(column.header)[0] for column in others if _may_be_gauge(column, table)}
    totals = [column for column in words if _RUNNING_TOTAL.fullmatch(words[column])]
    sums = [column for column, word in words.items() if word in SUMMARY_WORDS or _LONGER_SUM.fullmatch(word)]
    columns = [column for column in words if column not in totals + sums] or totals or sums
    if source.cumulative and totals:
        columns = totals
    whole_days = ([column for column in words if day.search(column.header)] for day in SERVICE_DAYS)
    columns = next(filter(None, whole_days), columns) if by_date else columns
    plain = [column for column in columns if len(words[column]) > 1 and quantities_named(words[column])]
    if len(plain) == 1:  # one column says that it is rain, so the others are not, unless they say so too
        stems = (words[plain[0]], *STATION_WORDS)
        if long or sum(any(stem in words[column] for stem in stems) for column in columns) == 1:
            columns = plain
    if len(columns) > 1 and set(columns) <= set(sums):
        raise table.error("the columns are sums over different times", "Choose one with `gauges`.")
    if not columns:
        remedy = f"Choose with `gauges` among: {table.listed_headers}."
        raise table.error("no column holds rain", remedy)
    if left := [column for column in others if column not in columns]:
        say = warn if any(column.has_numbers or not column.sample for column in left) else note
        labels = ", ".join(column.label for column in left[:20])
        say(f"{table.file.name}: not read as rain: {labels}. Choose columns with `gauges`.")
    return columns


def _may_be_gauge(column: Column, table: Table) -> bool:
    word, unit = parse_header(column.header)[0], stated_unit(column)
    if not any(is_number(text.removesuffix("mm")) or is_marked_number(text) for text in column.sample):
        return False
    if not column.header and any(other.header for other in table.columns):
        return False
    if _NOT_A_GAUGE.fullmatch(word) or time_role(column.header) or (unit and not RAIN.unit(unit)):
        return False
    named = quantities_named(word) if unit or len(word) > 1 else []  # one letter is a gauge's name
    return not named or "precipitation_mm" in named


def unit_in_file(table: Table, column: Column) -> str:
    """The unit that the header states, or else a column of units or a title."""
    beside = [other.sample for other in table.columns if squash(other.header) in ("unit", "units", "单位")]
    titles = re.findall(
        r"(?:单位|\bunits?) ?: ?(\d*\.?\d* ?[^\s,;)]+)", tidy(" ".join(table.preamble)), re.IGNORECASE
    )
    others = [texts[0] for texts in (*beside, titles) if len(texts) == 1 and RAIN.unit(texts[0])]
    return stated_unit(column) or next(iter(others), "")


def rain_values(table: Table, column: Column, source: RainSource) -> np.ndarray:
    """The column in the file's unit, NaN where missing."""
    values = table.numbers(column, TRACE)
    is_code = not source.cumulative or (values > np.roll(values, -1))  # a total may pass through any number
    if (trace := np.isin(values, _TRACE_CODES) & is_code).any():
        note(f"{table.file.name}: {values[trace][0]:g} is taken as the code for a trace of rain, or 0 mm.")
        values[trace] = 0.0
    if source.unit == "0.1mm" and (marked := (values >= 30000) & (values < 32700) & is_code).any():
        note(f"{table.file.name}: in 30xxx, 31xxx and 32xxx (snow, sleet and dew) the amount is xxx.")
        values[marked] %= 1000
    if (coded := np.isin(values, _NEGATIVE_CODES)).any():
        note(f"{table.file.name}: {values[coded][0]:g} is taken as a code for no value.")
        values[coded] = np.nan
    if (wrong := (values < 0) | (np.isin(values, LARGE_CODES) & is_code)).any():
        value = values[wrong][0]
        cause = f"rain of {value:g} is {'negative' if value < 0 else 'not believable'}"
        remedy = f"Correct it, or set `missing = [{value:g}]` if it means no value."
        remedy += " For a running total, set `cumulative = true`." if value > 0 else ""
        raise table.error(cause, remedy, wrong.argmax(), column)
    return values
