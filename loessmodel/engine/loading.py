"""Copying cells into a tile and back."""

from typing import NamedTuple, cast

import numpy as np

from loessmodel.base.compiled import equation, loop
from loessmodel.engine.tile import FIRST_STATE_ROW, FIRST_TOTAL_ROW, Tile

# For Python's own True and False, Numba would compile a loop once each.
YES, NO = cast(bool, np.True_), cast(bool, np.False_)


class Stores(NamedTuple):
    """What the kernels read and write, by slot. An input is its scale, times its pattern if it has one."""

    scales: np.ndarray
    pattern_rows: np.ndarray  # -1 for none
    patterns: np.ndarray
    state: np.ndarray
    totals: np.ndarray  # with no rows in a run that keeps none


@equation
def span(low: int, high: int) -> range:
    """An unsigned range: an index that might be negative would keep its loop from vectorising."""
    return range(np.uint64(low), np.uint64(high))


@equation
def padded(low: int, high: int) -> range:
    """The span, lengthened to whole vectors, which spares a slow scalar loop at its end.

    Only for loops that write nothing but work rows, since it runs into the next slots.
    """
    return range(np.uint64(low), np.uint64(low) + (np.uint64(high - low + 7) & np.uint64(2**32 - 8)))


@loop
def load(rows: np.ndarray, stores: Stores, first: int, count: int) -> None:
    start = np.uint64(first)
    for row in range(stores.scales.size):
        scale, pattern = stores.scales[row], stores.pattern_rows[row]
        if pattern < 0:
            for i in span(0, count):
                rows[row, i] = scale
        else:
            for i in span(0, count):
                rows[row, i] = scale * stores.patterns[pattern, start + i]
    for row in range(stores.state.shape[0]):
        for i in span(0, count):
            rows[FIRST_STATE_ROW + row, i] = stores.state[row, start + i]
    for row in range(FIRST_STATE_ROW + stores.state.shape[0], FIRST_TOTAL_ROW):
        for i in span(0, count):
            rows[row, i] = 0.0
    for row in range(stores.totals.shape[0]):
        for i in span(0, count):
            rows[FIRST_TOTAL_ROW + row, i] = stores.totals[row, start + i]


@loop
def _store_rows(rows: np.ndarray, first_row: int, stored: np.ndarray, first: int, count: int) -> None:
    """Many rows stay zero, and memory that is never written costs nothing."""
    start = np.uint64(first)
    for row in range(stored.shape[0]):
        changed = 0
        for i in span(0, count):
            changed += stored[row, start + i] != rows[first_row + row, i]
        if changed:
            for i in span(0, count):
                stored[row, start + i] = rows[first_row + row, i]


@loop
def store(rows: np.ndarray, stores: Stores, first: int, count: int) -> None:
    _store_rows(rows, FIRST_STATE_ROW, stores.state, first, count)
    _store_rows(rows, FIRST_TOTAL_ROW, stores.totals, first, count)


@loop
def list_ponds(tile: Tile, count: int) -> int:
    """A pond may also be left over from terraces that have since been breached."""
    found = 0
    for i in span(0, count):
        tile.ponds_before[i], tile.ponds[found] = found, i
        found += tile.pond_share[i] > 0 or tile.pond[i] > 0
    tile.ponds_before[count] = found
    return found


@loop
def any_above(row: np.ndarray, count: int, level: float) -> bool:
    found = 0
    for i in span(0, count):
        found += row[i] > level
    return found > 0
