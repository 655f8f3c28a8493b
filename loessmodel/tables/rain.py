"""Rain at gauges, as depths between common edges in time."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError, Problems
from loessmodel.base.messages import note, warn
from loessmodel.base.units import HOUR
from loessmodel.tables.cells import check_size
from loessmodel.tables.quantities import stated_unit
from loessmodel.tables.rain_columns import RAIN, find_gauges, rain_values
from loessmodel.tables.rain_intervals import Spells, spells_from_stamps
from loessmodel.tables.rows import calendar_period, in_time_order
from loessmodel.tables.sources import RainSource
from loessmodel.tables.table import Column, Table, read_table
from loessmodel.tables.times import has_intervals, read_intervals, read_times
from loessmodel.tables.zones import on_project_clock


@dataclass(frozen=True)
class RainRecord:
    edges: np.ndarray  # datetime64[s], increasing, one more than the intervals
    depths: np.ndarray  # mm, (intervals, gauges); NaN where a gauge has no record
    gauges: list[str]
    utc_offset: timedelta | None = None  # of the clock that the edges are on, if it is known
    dry_outside: bool = False  # whether time that the file does not list is rainless


def read_rain(source: RainSource, time_zone: str | None = None) -> RainRecord:
    table = read_table(source)
    listed = has_intervals(table) and source.time_column is None
    dry = listed or source.gaps == "dry"
    _demand_settings(source, listed)
    if listed:
        times, ends = read_intervals(table, source)
        times = replace(times, columns=times.columns + ends.columns)
        # Converted as one record, so that starts and ends come out on one clock.
        both = replace(
            times, stamps=np.r_[times.stamps, ends.stamps], offsets=np.r_[times.offsets, ends.offsets]
        )
        stamps, offset = on_project_clock(
            replace(table, lines=np.tile(table.lines, 2)), source, both, time_zone
        )
    else:
        times = read_times(table, source)
        if calendar_period(times.stamps, times.resolution) and (not dry or times.resolution != "day"):
            remedy = "Give daily or finer rain, or check `date_order`."
            raise table.error("the rows are months or years apart", remedy)
        stamps, offset = on_project_clock(table, source, times, time_zone)
    seconds = stamps.astype(np.int64)

    gauges, columns, groups = find_gauges(table, source, times)
    values = np.column_stack([rain_values(table, column) for column in columns])
    spells = []
    for rows in groups:
        if listed:
            rows, own = _listed_spells(table, rows, stamps, values)
        else:
            rows, kept = in_time_order(table, rows, stamps, values)
            own = spells_from_stamps(table, source, seconds[rows], kept, dates_only=times.resolution == "day")
        _warn_if_cumulative(table, columns, own.values)
        spells.append(_in_millimetres(table, source, columns, rows, own))
    edges, depths = _on_common_edges(table, spells, dry)
    if np.isnan(depths).all():
        raise table.error("there is no value of rain", "Check the columns and the `missing` codes.")
    record = RainRecord(edges.astype("datetime64[s]"), depths, gauges, offset, dry)
    note(f"{table.file.name}: {_describe(record)}.")
    return record


def _demand_settings(source: RainSource, listed: bool) -> None:
    problems = Problems()
    if source.unit is None:
        remedy = 'Set `unit` to "mm" or "in" for the depth in each interval, or to "mm/h" or "in/h".'
        problems.add(InputError("the unit of rain is not given", file=source.file, remedy=remedy))
    if source.stamp is None and not listed:
        remedy = 'Set `stamp` to "end" if the rain fell before its time, or to "start" if after it.'
        problems.add(InputError("the meaning of the times is not given", file=source.file, remedy=remedy))
    problems.raise_if_any()


def _listed_spells(
    table: Table, rows: np.ndarray, stamps: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, Spells]:
    """`stamps` holds the starts of all rows, then their ends."""
    starts, ends = stamps.astype(np.int64).reshape(2, -1)
    rows, kept = in_time_order(table, rows, stamps, np.column_stack([values, ends]))
    if (overlap := starts[rows[1:]] < ends[rows[:-1]]).any():
        cause = f"the interval overlaps that of line {table.lines[rows[overlap.argmax()]]}"
        remedy = 'Correct its times. If they are from different stations, add a column called "station".'
        raise table.error(cause, remedy, rows[overlap.argmax() + 1])
    return rows, Spells(starts[rows], ends[rows], kept[:, :-1])


def _warn_if_cumulative(table: Table, columns: list[Column], values: np.ndarray) -> None:
    changes = np.diff(values, axis=0)
    for index in np.flatnonzero(~(changes < 0).any(axis=0) & ((changes > 0).sum(axis=0) >= 5)):
        warn(
            f"{table.file.name}: column {columns[index].label} never falls. If it is a running total, "
            "give its increments instead."
        )


def _in_millimetres(
    table: Table, source: RainSource, columns: list[Column], rows: np.ndarray, spells: Spells
) -> Spells:
    real = spells.ends > spells.starts
    lengths, values = (spells.ends - spells.starts)[real].astype(float), spells.values[real]

    def millimetres_per(text: str) -> np.ndarray | None:
        unit = RAIN.unit(text)
        return unit.convert(np.ones(len(lengths)), lengths) if unit else None

    factors = np.asarray(millimetres_per(str(source.unit)))
    for column in columns:
        stated = millimetres_per(stated_unit(column))
        # A step of odd length here and there does not make "mm" differ from "mm/day" in a daily record.
        if stated is not None and np.isclose(stated, factors).mean() < 0.9:
            cause = f"the file gives the unit as {stated_unit(column)}, but `unit` is {source.unit}"
            raise table.error(cause, "Correct one of them.", column=column)
    # Twice the envelope of the world's greatest point rainfalls, 422 mm x hours^0.475.
    possible = 2 * 422 * (lengths / HOUR) ** 0.475
    if (wrong := values > (possible / factors)[:, None]).any():
        row, gauge = np.argwhere(wrong)[0]
        amount = f"{values[row, gauge]:g} {source.unit} for {timedelta(seconds=lengths[row])}"
        remedy = "Check `unit`, or list the value under `missing` if it means no value."
        raise table.error(f"{amount} is far beyond the world record", remedy, rows[real][row], columns[gauge])
    return Spells(spells.starts[real], spells.ends[real], values * factors[:, None])


def _on_common_edges(table: Table, spells: list[Spells], dry: bool) -> tuple[np.ndarray, np.ndarray]:
    """Split every interval at the edges of the others, at constant intensity, which keeps each total."""
    edges = np.sort(np.concatenate([times for own in spells for times in (own.starts, own.ends)]))
    edges = edges[np.r_[True, np.diff(edges) > 0]]
    check_size(len(edges) * len(spells), table.file)
    blocks = []
    for own in spells:
        index = (np.searchsorted(own.starts, edges[:-1], side="right") - 1).clip(0)
        inside = (edges[:-1] >= own.starts[index]) & (edges[:-1] < own.ends[index])
        share = np.diff(edges) / (own.ends - own.starts)[index]
        blocks.append(np.where(inside[:, None], own.values[index] * share[:, None], 0.0 if dry else np.nan))
    return edges, np.hstack(blocks)


def _describe(record: RainRecord) -> str:
    totals = zip(record.gauges[:12], np.nansum(record.depths, axis=0), strict=False)
    listed = ", ".join(f"{total:.1f} mm at {gauge}" for gauge, total in totals)
    more = ", ..." if len(record.gauges) > 12 else ""
    return f"rain from {pd.Timestamp(record.edges[0])} to {pd.Timestamp(record.edges[-1])}: {listed}{more}"
