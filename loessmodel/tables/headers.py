"""Where the header, the units and the data lie among a grid's rows.

Only rows above the header are passed over. Whatever lies below it is data unless it is plainly a row of
units, a total or a footnote, so a damaged row ends in an error and is never dropped.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.tables.cells import SPACES, TAB_RUNS, TextGrid, split_lines
from loessmodel.tables.dates import looks_like_time
from loessmodel.tables.decimals import BLANKS, DITTO, is_number, tidy
from loessmodel.tables.sources import TableSource
from loessmodel.tables.units import is_unit, parse_header, quantities_named
from loessmodel.tables.words import STATION_WORDS, SUMMARY_WORDS, TRACE, split_unit, squash, time_role

_SAMPLE_ROWS = 200
_UNIT_LIKE = re.compile(
    r"[(\[].*[)\]]|units?:?|单位:?|k?m|m/\w+|deg(?:rees?)?|°|\d+[sdn]|utc|ts|rn"
    r"|[ymdhs]+(?:[-/:. T][ymdhs]+)+",
    re.IGNORECASE,
)
_CLOCK_FORM = re.compile(r"时[: ]?分|h:min")  # under 起 and 止
_FOOTNOTE = re.compile(
    r"(?:notes?|sources?|data source|remarks?)\b|注|备注|说明|资料来源|数据来源|\*", re.IGNORECASE
)


@dataclass(frozen=True)
class TableLayout:
    headers: list[str]  # all empty if the table has no header
    units: list[str]
    rows: np.ndarray  # of the data, in the grid
    preamble: list[str]  # titles and comments


def _kind(cell: str) -> str:
    if cell.casefold() in BLANKS or cell in DITTO:
        return "blank"
    if is_number(cell) or re.match(r"\D{0,2}\d{1,3}[°度] ?\d", cell):  # or an angle
        return "number"
    return "time" if looks_like_time(cell) else "word"


def _is_unit_row(row: list[str]) -> bool:
    cells = [cell for cell in row if cell.casefold() not in BLANKS]
    units = sum(bool(_UNIT_LIKE.fullmatch(cell) or is_unit(cell)) for cell in cells)
    return 2 * units >= len(cells) > 0 or set(row) == {"", "-"}


def _is_known(cell: str) -> bool:
    return bool(quantities_named(parse_header(cell)[0])) or squash(cell) in STATION_WORDS | {"id", "x", "lon"}


def find_layout(grid: TextGrid, source: TableSource) -> TableLayout:
    file, head = source.file, [[tidy(cell) for cell in row] for row in grid.cells[:_SAMPLE_ROWS]]
    if grid.cells.shape[1] == 1:  # taking a first "NA" for a header would shift every later value in time
        codes = {*BLANKS, *TRACE, *(str(code).casefold() for code in source.missing)}
        head = [["0" if cell.casefold() in codes else cell] for (cell,) in head]
    kinds = np.array([[_kind(cell) for cell in row] for row in head])
    is_value = (kinds == "number") | (kinds == "time")
    body = kinds[is_value.any(axis=1)][-50:] if is_value.any() else kinds
    body = body[len(body) // 3 :]
    count = {kind: (body == kind).sum(axis=0) for kind in ("number", "time", "word")}
    timed = count["time"] > np.maximum(count["word"], count["number"])
    valued = timed | (count["number"] > count["word"])
    used = valued | (count["word"] > 0)

    dated = (kinds[:, timed] == "time").any(axis=1)
    clean = ~(kinds[:, valued] == "word").any(axis=1) & (2 * is_value[:, valued].sum(axis=1) > valued.sum())
    is_data = dated if timed.any() else clean & ((kinds != "blank").sum(axis=1) >= min(2, used.sum()))
    if not is_data.any():  # every row is mostly empty, as in a calendar of rain
        is_data = ~(kinds == "word").any(axis=1) & is_value.any(axis=1)
    first = int(is_data.argmax()) if is_data.any() else min(1, len(head))
    # A title may hold a date, so a header that follows one such row overrules it.
    later = [i for i in range(first + 1, min(first + 6, len(head))) if _names_times(head[i], valued)]
    if later and not any(_names_times(row, valued) for row in head[:first]):
        first = next((i for i in range(later[0] + 1, len(head)) if is_data[i]), later[0] + 1)

    def merit(index: int) -> tuple[int, ...]:
        names = {cell for cell, wanted in zip(head[index], used, strict=True) if cell and wanted}
        named, units = _names_times(head[index], valued), _is_unit_row(head[index])
        words = not is_value[index].any()
        return (
            2 * len(names) > used.sum(),
            named,
            not units,
            words,
            len(names),
            any(map(_is_known, names)),
            index,
        )

    def may_be_header(row: list[str]) -> bool:
        filled = sum(cell.casefold() not in BLANKS for cell in row)
        return filled >= min(2, used.sum()) or (
            filled == 1 and used.sum() == 2 and not row[int(used.argmax())]
        )

    header = max((i for i in range(first) if may_be_header(head[i])), key=merit, default=None)
    blank = [""] * grid.cells.shape[1]
    if header is None:
        start = next(
            (i for i in range(first) if "word" not in kinds[i] and grid.widths[i] == grid.widths[-1]), first
        )
        headers, units = _commented_header(grid, start, file) or blank, blank
    else:
        headers, units, start = _header_block(head, header, is_value, used, grid)
    titles = [" ".join(row).strip() for row in head[: start if header is None else header]]
    rows = _data_rows(grid, start, header, file)
    _check_widths(grid, rows, headers, header, file)
    return TableLayout(headers, units, rows, [*grid.comments.values(), *titles])


def _names_times(row: list[str], valued: np.ndarray) -> bool:
    return any(time_role(cell) for cell, wanted in zip(row, valued, strict=True) if wanted)


def _header_block(
    head: list[list[str]], header: int, is_value: np.ndarray, used: np.ndarray, grid: TextGrid
) -> tuple[list[str], list[str], int]:
    """The headers, their units, and the first row after them."""
    headers = [" ".join(cell.split()) for cell in grid.cells[header]]
    units, start = [""] * len(headers), header + 1
    while start < len(head) and not is_value[start].any():
        row = head[start]
        if any(
            wanted and below and not above for above, below, wanted in zip(headers, row, used, strict=True)
        ):
            headers = _join_header_rows(headers, row)
        elif _is_unit_row(row) or (any(map(_CLOCK_FORM.fullmatch, row)) and not any(map(_is_known, row))):
            stated = [cell if is_unit(cell) else split_unit(cell)[1] for cell in row]
            units = [old or new for old, new in zip(units, stated, strict=True)]
        else:
            break
        start += 1
    if header and not is_value[header - 1].any():  # a header merged down from the row above
        headers = [
            own or (above if wanted else "")
            for own, above, wanted in zip(headers, head[header - 1], used, strict=True)
        ]
    return headers, units, start


def _join_header_rows(upper: list[str], lower: list[str]) -> list[str]:
    """A merged cell above several names, as in 起 above 时 and 分."""
    joined, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        group = above or group
        if not below or _is_unit_row([below]):
            joined.append(f"{above} ({below.strip('()[]')})" if below else above)
        else:
            joined.append(below if lower.count(below) == 1 else f"{group} {below}")
    return joined


def _commented_header(grid: TextGrid, start: int, file: Path) -> list[str] | None:
    """The header that NumPy and others write behind a #."""
    above = [text for line, text in grid.comments.items() if line < grid.lines[start]]
    if not above or grid.separator is None or grid.cells.shape[1] < 2:
        return None
    for _, row in split_lines([above[-1].lstrip("# ")], grid.separator, file):
        if len(row) == grid.widths[start] and any(time_role(cell) or _is_known(cell) for cell in row):
            return [cell.strip() for cell in row] + [""] * (grid.cells.shape[1] - len(row))
    return None


def _data_rows(grid: TextGrid, start: int, header: int | None, file: Path) -> np.ndarray:
    end = len(grid.cells)
    while end > start:
        cells = [tidy(cell) for cell in grid.cells[end - 1] if cell.strip()] or [""]
        is_note = _FOOTNOTE.match(cells[0]) and (grid.separator == SPACES or len(cells) == 1)
        if not is_note and squash(cells[0]) not in SUMMARY_WORDS:
            break
        end -= 1
        note(f"{file.name}: line {grid.lines[end]} ({cells[0][:30]}) is not data and is left out.")
    rows = np.arange(start, end)
    if header is not None:  # pages pasted together repeat the header
        alike = rows[grid.cells[rows, 0] == grid.cells[header, 0]]
        rows = np.setdiff1d(
            rows, alike[(grid.cells[alike] == grid.cells[header]).all(axis=1)], assume_unique=True
        )
    if not len(rows):
        raise InputError("the table has no rows of data", file=file, remedy="Check that it was saved whole.")
    return rows


def _check_widths(
    grid: TextGrid, rows: np.ndarray, headers: list[str], header: int | None, file: Path
) -> None:
    """A row with a cell too many or too few would put its values under the wrong headers."""
    if grid.separator is None:
        return
    widths = grid.widths[rows]
    expected = int(np.bincount(widths).argmax() if header is None else grid.widths[header])
    named = max((i + 1 for i, name in enumerate(headers) if name), default=expected)
    expected = max(expected, named)
    beyond = grid.cells[rows, expected:]
    wrong = np.array([bool("".join(row).strip()) for row in beyond]) if beyond.size else widths < 0
    if grid.separator in (SPACES, TAB_RUNS):
        wrong |= widths < expected
        remedy = "Write NA in empty cells and no spaces in names, or save the table as CSV."
    else:
        remedy = "Give each column a header, and put quotes around cells that hold the separator."
    if wrong.any():
        row = rows[wrong.argmax()]
        cause = f"the row has {grid.widths[row]} cells where {expected} are expected"
        raise InputError(cause, file=file, place=f"line {grid.lines[row]}", remedy=remedy)
    if (short := rows[widths < named]).size:
        warn(
            f"{file.name}: {len(short)} row(s) have fewer cells than the header, first line "
            f"{grid.lines[short[0]]}; their last columns are taken as empty."
        )
