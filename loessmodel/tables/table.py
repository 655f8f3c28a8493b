"""A table of named columns, from text, a workbook or a data frame."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.tables.cells import read_grid
from loessmodel.tables.column import Column
from loessmodel.tables.decimals import (
    AMBIGUOUS,
    BLANKS,
    is_marked_number,
    marks_that_fit,
    proven_marks,
    tidy,
    to_float,
)
from loessmodel.tables.headers import find_layout
from loessmodel.tables.panels import from_calendar, stacked, without_dittos
from loessmodel.tables.sources import TableSource
from loessmodel.tables.words import split_unit, squash

_NOT_PLAIN = re.compile(r"[^-+.\deE \n]", re.ASCII)


ColumnKey = Column | str | int


@dataclass(frozen=True, eq=False)
class Table:
    """Columns are looked up by header, in any letter case, or by number from 1."""

    source: TableSource
    columns: list[Column]
    lines: np.ndarray  # each row's line in the file
    preamble: Sequence[str] = ()  # titles and comments
    separator: str | None = None
    panels: np.ndarray | None = None  # each row's panel, where the columns repeat side by side

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def file(self) -> Path:
        return self.source.file

    @property
    def headers(self) -> list[str]:
        return [column.label for column in self.columns]

    @property
    def listed_headers(self) -> str:
        """For a message. Headers are quoted if commas would run them together."""
        headers = self.headers[:40]
        return ", ".join(map(repr, headers) if any("," in header for header in headers) else headers)

    def error(
        self, cause: str, remedy: str, row: int | np.integer | None = None, column: ColumnKey | None = None
    ) -> InputError:
        """An error that names the file, the line of `row` (counted from 0 in the data) and the column."""
        places = [] if row is None else [f"line {self.lines[row]}"]
        places += [] if column is None else [f"column {self.column(column).label}"]
        return InputError(cause, file=self.file, place=", ".join(places), remedy=remedy)

    def find(self, *keys: str | int) -> Column | None:
        """The column of the first key that matches: exactly, then loosely, then without its unit."""
        for key in keys:
            text = str(key).strip()
            for form in (str, str.casefold, squash, lambda header: squash(split_unit(header)[0])):
                wanted = form(text) if form in (str, str.casefold) else squash(text)
                found = [column for column in self.columns if wanted and form(column.header) == wanted]
                if len(found) > 1:
                    numbers = " and ".join(str(column.number) for column in found)
                    remedy = "Rename one, or give the column's number in place of its header."
                    raise self.error(f"columns {numbers} are both called {text!r}", remedy)
                if found:
                    return found[0]
            if numbered := [c for c in self.columns if text in map(str, (c.number, *c.repeats))]:
                return numbered[0]
        return None

    def column(self, key: ColumnKey) -> Column:
        found = key if isinstance(key, Column) else self.find(key)
        if found is None:
            raise self.error(f"there is no column {key!r}", f"The columns are: {self.listed_headers}.")
        return found

    def texts(self, key: ColumnKey) -> list[str]:
        return [cell.strip() for cell in self.column(key).cells]

    def numbers(self, key: ColumnKey, words: Mapping[str, float] | None = None) -> np.ndarray:
        """The column as floats, NaN where missing. `words` gives values to words, such as "trace"."""
        column = self.column(key)
        codes, texts = column.distinct
        missing = [tidy(str(code)).casefold() for code in self.source.missing]
        values = self._plain_numbers(texts)
        if values is None:
            known = {**(words or {}), **dict.fromkeys([*BLANKS, *missing], math.nan)}
            values = self._written_numbers(column, known)
        if np.isinf(values).any():
            row = np.isinf(values)[codes].argmax()
            raise self.error(f"{column.cells[row][:40]!r} is too large", "Correct the value.", row, column)
        numeric = [to_float(code, marks[0]) for code in missing if (marks := marks_that_fit(code))]
        return np.where(np.isin(values, numeric), np.nan, values)[codes]

    def _plain_numbers(self, texts: np.ndarray) -> np.ndarray | None:
        """The fast way, for a column that holds nothing but numbers with a decimal point."""
        texts = np.where((texts == "NA") | (texts == "NaN"), "", texts)
        dotted = (text.strip() for text in texts if "." in text)
        if _NOT_PLAIN.search("\n".join(texts)) or all(map(AMBIGUOUS.fullmatch, dotted)):
            return None
        try:
            return None if self.source.decimal == "," else np.where(texts == "", "nan", texts).astype(float)
        except ValueError:
            return None

    def _written_numbers(self, column: Column, known: Mapping[str, float]) -> np.ndarray:
        codes, texts = column.distinct
        values, mark = np.empty(len(texts)), None
        for index, text in enumerate(map(tidy, texts)):
            if text.casefold() in known:
                values[index] = known[text.casefold()]
            elif AMBIGUOUS.fullmatch(text):
                mark = mark or self._decimal_mark(column, index)
                values[index] = to_float(text, mark)
            elif marks := marks_that_fit(text):
                values[index] = to_float(text, marks[0])
            else:
                remedy = "Correct it, or list it under `missing` (--missing) if it means no value."
                if is_marked_number(text):
                    remedy = "Remove the mark. Only if the value should not be used, list it under `missing`."
                raise self.error(f"{text[:40]!r} is not a number", remedy, (codes == index).argmax(), column)
        return values

    def _decimal_mark(self, column: Column, index: int) -> str:
        """Settle a number like 1,234 by the setting, by its column, or else by the rest of the table."""
        codes, texts = column.distinct
        if self.source.decimal:
            return self.source.decimal
        marks = proven_marks(texts) or proven_marks(text for other in self.columns for text in other.sample)
        if len(marks) == 1:
            return marks.pop()
        if not marks and self.separator != ";" and not any("," in text for text in texts):
            return "."
        raise self.error(
            f"in {texts[index].strip()!r} the mark may be a decimal mark or may separate thousands",
            'Set `decimal` (--decimal) to "." or ",".',
            (codes == index).argmax(),
            column,
        )


def read_table(source: TableSource) -> Table:
    grid = read_grid(source)
    layout = find_layout(grid, source)
    columns = [
        Column(index + 1, header, unit, grid.cells[layout.rows, index])
        for index, (header, unit) in enumerate(zip(layout.headers, layout.units, strict=True))
    ]
    columns = [column for column in columns if column.header or column.sample]
    columns, lines = from_calendar(columns, grid.lines[layout.rows], layout.preamble, source.file)
    panels = None
    # A column's number picks one panel's times.
    if len(lines) == len(layout.rows) and not str(getattr(source, "time_column", "")).isdigit():
        pages = np.r_[0, np.cumsum(np.diff(layout.rows) > 1)]  # each under its own header
        columns, lines, panels = stacked(columns, lines, pages, source.file)
    columns = [without_dittos(column, lines, source.file) for column in columns]
    return Table(source, columns, lines, layout.preamble, grid.separator, panels)


def table_from_frame(frame: pd.DataFrame, source: TableSource) -> Table:
    """A data frame under the same rules as a file. An index of times, or one with a name, is a column."""
    if frame.empty:
        raise InputError("the table has no rows of data", file=source.file)
    timed = isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    named = [("time" if timed else level.name, level) for level in levels if timed or level.name]
    named = [(name, level) for name, level in named if name not in frame.columns] + list(frame.items())
    columns = [
        Column(number, str(name), "", values.astype(str).to_numpy(dtype=object, na_value=""))
        for number, (name, values) in enumerate(named, 1)
    ]
    return Table(source, columns, np.arange(1, len(frame) + 1))
