"""The quantities in a table with times: which column holds each, in our units, station by station."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from difflib import get_close_matches
from typing import TypeVar

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.base.units import DAY
from loessmodel.tables.rows import (
    calendar_period,
    in_time_order,
    require_own_times,
    row_seconds,
    rows_by_station,
    station_columns,
    usual_step,
)
from loessmodel.tables.sources import QuantitySource
from loessmodel.tables.table import Column, Table
from loessmodel.tables.times import Times, read_times
from loessmodel.tables.units import QUANTITIES, Unit, is_unit, parse_header, quantities_named
from loessmodel.tables.words import TRACE, squash
from loessmodel.tables.zones import on_project_clock

ALIASES = {"rain_mm": "precipitation_mm"}
LARGE_CODES = (
    999.9,
    9999,
    9999.9,
    32700,
    32744,
    32766,
    99999,
    999998,
    999999,
)  # missing-value codes in wide use
_Value = TypeVar("_Value")


@dataclass(frozen=True)
class Readings:
    stations: dict[str, pd.DataFrame]  # a column for each quantity; one station, "", if there are no names
    unread: dict[str, InputError]  # quantities that seem to be there, and what stands in the way
    resolution: str
    utc_offset: timedelta | None


def by_quantity(settings: Mapping[str, _Value], setting: str, known: Iterable[str]) -> dict[str, _Value]:
    """The `columns` or `units` setting, checked and keyed by our names."""
    known = list(known)
    result = {ALIASES.get(name.lower(), name.lower()): value for name, value in settings.items()}
    for name in result.keys() - set(known):
        close = get_close_matches(name, known, n=1, cutoff=0.5)
        remedy = f"Did you mean {close[0]}?" if close else f"The quantities are: {', '.join(known)}."
        raise InputError(
            f"{name!r} is not a quantity", place=f"`{setting}` (--{setting[:-1]})", remedy=remedy
        )
    return result


def stated_unit(column: Column) -> str:
    """The unit in the header or under it. Other text in brackets, such as "(observed)", is none."""
    return next(filter(is_unit, (column.unit, parse_header(column.header)[1])), "")


def _column_for(table: Table, name: str, free: list[Column], unit_given: bool) -> Column | None:
    quantity = QUANTITIES[name]
    if own := [column for column in free if squash(column.header) == squash(name)]:
        found = own
    else:
        found = [column for column in free if name in quantities_named(parse_header(column.header)[0])]
        with_unit = [column for column in found if quantity.unit(stated_unit(column))]
        bare = [column for column in found if not stated_unit(column)]
        found = with_unit + bare if unit_given else with_unit or bare
    if len(found) > 1:
        choices = " and ".join(f"{column.number} ({column.label})" for column in found)
        remedy = (
            f"Choose with `columns`, such as {name} = {found[0].number} (--column {name}={found[0].number})."
        )
        raise table.error(f"columns {choices} may each hold {name}", remedy)
    return found[0] if found else None


def _unit_for(table: Table, name: str, column: Column, given: str | None) -> Unit:
    quantity, stated = QUANTITIES[name], stated_unit(column)
    example = quantity.unit_names.partition(",")[0]
    remedy = (
        f'Give it with `units`, such as {name} = "{example}" (--unit {name}={example}); '
        f"known are {quantity.unit_names}."
    )
    if not (text := given or stated):
        raise table.error(f"the unit of {name} is not stated, or not known", remedy, column=column)
    if (unit := quantity.unit(text)) is None:
        raise table.error(f"{text!r} is not a unit of {name}", remedy, column=column)
    own = quantity.unit(stated)
    if own and not np.isclose(own.convert(np.ones(1), DAY), unit.convert(np.ones(1), DAY), atol=0).all():
        cause = f"the file gives the unit as {stated}, but `units` (--unit) as {given}"
        raise table.error(cause, "Correct one of them.", column=column)
    if given or column.unit or ALIASES.get(column.header.lower(), column.header.lower()) != name:
        note(f"{table.file.name}: column {column.label} is read as {name}, from {text}.")
    return unit


def _choose(
    table: Table, source: QuantitySource, names: Sequence[str], taken: list[Column]
) -> tuple[dict[str, tuple[Column, Unit]], dict[str, InputError]]:
    mapped = {
        name: table.column(key) for name, key in by_quantity(source.columns, "columns", QUANTITIES).items()
    }
    units = by_quantity(source.units, "units", QUANTITIES)
    free = [column for column in table.columns if column not in (*taken, *mapped.values())]
    chosen, unread = {}, {}
    for name in sorted(names, key=lambda name: name not in units):
        try:
            if column := mapped.get(name) or _column_for(table, name, free, name in units):
                chosen[name] = column, _unit_for(table, name, column, units.get(name))
                free = [other for other in free if other is not column]
        except InputError as error:
            if name in mapped or name in units:
                raise
            unread[name] = error
    return {name: chosen[name] for name in names if name in chosen}, unread


def _labels(
    table: Table, source: QuantitySource, times: Times, time_zone: str | None
) -> tuple[np.ndarray, timedelta | None]:
    """Days, months and years are labelled by their start, and belong to no clock."""
    distinct = np.unique(times.stamps)
    if period := calendar_period(distinct, times.resolution):
        return times.days.astype(f"datetime64[{period}]").astype("datetime64[s]"), None
    step, share = usual_step(distinct)
    if times.resolution == "day" or (
        step == DAY and share >= 0.5 and len(np.unique(times.days)) == len(distinct)
    ):
        return times.days.astype("datetime64[s]"), None
    return on_project_clock(table, source, times, time_zone)


def _plausible(table: Table, name: str, column: Column, raw: np.ndarray, values: np.ndarray) -> np.ndarray:
    quantity = QUANTITIES[name]
    wrong = (values < quantity.lowest) | (values > quantity.highest)
    where = f"{table.file.name}, column {column.label}"
    if wrong.any():
        listed = ", ".join(f"{value:g}" for value in pd.unique(raw[wrong])[:6])
        if len(np.unique(raw[wrong])) > max(2, len(np.unique(raw[np.isfinite(raw)])) / 4):
            remedy = "Check its `units` (--unit), and list codes for no value under `missing` (--missing)."
            raise table.error(f"values such as {listed} cannot be {name}", remedy, wrong.argmax(), column)
        warn(
            f"{where}: {wrong.sum()} impossible value(s) ({listed}) are taken as missing, "
            f"first line {table.lines[wrong.argmax()]}."
        )
    largest = np.max(raw, where=~wrong & np.isfinite(raw), initial=0)
    if largest in LARGE_CODES:
        remedy = "List it under `missing` (--missing), or change its last digit if it is a measurement."
        cause = f"the largest value, {largest:g}, looks like a code for no value"
        raise table.error(cause, remedy, (raw == largest).argmax(), column)
    return np.where(wrong, np.nan, values)


def read_quantities(
    table: Table,
    source: QuantitySource,
    names: Sequence[str],
    time_zone: str | None,
    *,
    instants: bool = False,
) -> Readings:
    """With `instants`, every row keeps its time of day, even in a daily record."""
    times = read_times(table, source)
    stations = station_columns(table, times)
    chosen, unread = _choose(table, source, names, [*times.columns, *stations])
    if not chosen:
        return Readings({}, unread, times.resolution, None)
    require_own_times(table, times, [column for column, _ in chosen.values()])
    instants = instants or ("concentration_kgm3" in chosen and times.resolution == "clock")  # samples
    stamps, offset = (on_project_clock if instants else _labels)(table, source, times, time_zone)
    groups = rows_by_station(table, stations[0] if stations else None)
    seconds = np.ones(len(table))
    if per_row := [column for column, unit in chosen.values() if unit.time_power]:
        for rows in groups.values():
            distinct, positions = np.unique(stamps[rows], return_inverse=True)
            if (lengths := row_seconds(distinct, times.resolution)) is None:
                cause = "converting this unit needs a regular step, and the record has none"
                raise table.error(cause, "Convert the column, or make the step regular.", column=per_row[0])
            seconds[rows] = lengths[positions]
    values = np.empty((len(table), len(chosen)))
    for index, (name, (column, unit)) in enumerate(chosen.items()):
        if unit.period and unit.period != calendar_period(times.stamps, times.resolution):
            cause = f"the unit needs one row for each {'month' if unit.period == 'M' else 'year'}"
            raise table.error(cause, "Convert the column to the amount in each row.", column=column)
        raw = table.numbers(column, TRACE if name == "precipitation_mm" else None)
        if name == "radiation_mjm2" and unit.factor != 1 and (daylight := table.find("dayl(s)")):
            note(
                f"{table.file.name}: {column.label} is taken as the mean over {daylight.label}, as in Daymet."
            )
            raw = raw * table.numbers(daylight) / DAY
        with np.errstate(over="ignore"):
            values[:, index] = _plausible(table, name, column, raw, unit.convert(raw, seconds))
    frames = {}
    for station, rows in groups.items():
        rows, kept = in_time_order(table, rows, stamps, values, replicates="concentration_kgm3" in chosen)
        frames[station] = pd.DataFrame(kept, pd.DatetimeIndex(stamps[rows], name="time"), list(chosen))
    return Readings(frames, unread, times.resolution, offset)


def derive_sediment(frame: pd.DataFrame) -> pd.DataFrame:
    """Fill load (kg/s) and concentration (kg/m3) from each other: load = concentration x discharge."""
    if "discharge_m3s" not in frame or not {"sediment_kgs", "concentration_kgm3"} & set(frame):
        return frame
    flow, absent = frame["discharge_m3s"], pd.Series(np.nan, frame.index)
    load, concentration = frame.get("sediment_kgs", absent), frame.get("concentration_kgm3", absent)
    return frame.assign(
        sediment_kgs=load.fillna(concentration * flow),
        concentration_kgm3=concentration.fillna(load / flow.where(flow > 0)),
    )


def absent_quantity(name: str, table: Table) -> InputError:
    remedy = f'Name it with `columns`, such as {name} = "HEADER" (--column {name}=HEADER).'
    if name == "sediment_kgs":
        remedy += " A concentration is named with concentration_kgm3 instead."
    return table.error(f"no column is recognised as {name}; the columns are {table.listed_headers}", remedy)
