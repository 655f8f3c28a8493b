"""The interval that each row of a rain table covers."""

from dataclasses import dataclass
from datetime import timedelta

import numpy as np

from loessmodel.base.messages import note, warn
from loessmodel.base.units import DAY
from loessmodel.tables.rows import usual_step
from loessmodel.tables.sources import RainSource
from loessmodel.tables.table import Table

_JITTER = 1.1  # a step this much longer than usual is a drifting clock, not a hole


@dataclass(frozen=True)
class Spells:
    """Intervals that do not overlap, in seconds, with a column of values for each gauge."""

    starts: np.ndarray
    ends: np.ndarray
    values: np.ndarray


def spells_from_stamps(
    table: Table, source: RainSource, seconds: np.ndarray, values: np.ndarray, *, dates_only: bool
) -> Spells:
    """Intervals from sorted, distinct stamps. A dry outermost breakpoint gets one of no length."""
    step = _regular_step(table, source, seconds, values, dates_only)
    if step is None:
        lengths = _breakpoint_lengths(table, source, seconds, values)
    else:
        lengths = _regular_lengths(table, source, seconds, step)
    if source.stamp == "start":
        return Spells(seconds, seconds + lengths, values)
    if dates_only:
        warn(f'{table.file.name}: with `stamp = "end"`, a date holds the rain of the day before.')
    return Spells(seconds - lengths, seconds, values)


def _regular_step(
    table: Table, source: RainSource, seconds: np.ndarray, values: np.ndarray, dates_only: bool
) -> int | None:
    """The step of a regular record, or None for breakpoints.

    In doubt a record is taken as regular: a false hole is reported, but rain smeared over a true one is not.
    """
    step, share = usual_step(seconds)
    counts_from_start = source.start and source.time_column is not None
    if source.intervals != "breakpoint":
        if source.step and not counts_from_start:
            return max(1, round(source.step.total_seconds()))
        if dates_only:
            return step if share >= 0.9 and len(seconds) >= 5 and source.gaps != "dry" else int(DAY)
    if len(seconds) < 2:
        raise table.error("one row does not show how long the rain lasted", "Add a row, or set `step`.")
    if source.intervals == "breakpoint":
        return None
    if share >= 0.9:
        return step
    steps = np.diff(seconds)
    on_grid, dry, long = not (steps % step).any(), np.nansum(values, axis=1) == 0, steps > step
    if source.intervals == "regular" or (source.gaps == "dry" and not dry.any()):
        if on_grid:
            return step
        raise table.error(
            "the length of the rows' intervals cannot be told from their times",
            'Give it as `step`, or set `intervals = "breakpoint"` if each row reaches to the next.',
        )
    if not on_grid or share < 0.5:
        return None
    # Breakpoints do not list one dry interval after another; a logger does.
    if long.sum() <= 2 or (dry[1:] & dry[:-1] & ~long).sum() > long.sum():
        return step
    if (dry[:-1] if source.stamp == "start" else dry[1:])[long].mean() >= 0.5:
        return None
    raise table.error(
        f"the step is mostly {timedelta(seconds=step)}, so a longer one may be a hole or a long interval",
        'Set `intervals` to "regular" (with `gaps = "dry"` if dry rows are left out) or "breakpoint".',
    )


def _regular_lengths(table: Table, source: RainSource, seconds: np.ndarray, step: int) -> np.ndarray:
    steps = np.diff(seconds)
    if source.step and (steps * _JITTER < step).any():
        raise table.error(f"some rows are less than `step` ({source.step}) apart", "Correct `step`.")
    holes = steps > step * _JITTER
    if holes.any() and source.gaps != "dry":
        warn(
            f"{table.file.name}: the step is {timedelta(seconds=step)}, and {holes.sum()} hole(s) are taken "
            'as missing. Set `gaps = "dry"` if no rain fell in them, or `intervals = "breakpoint"` if rows '
            "reach across them."
        )
    elif holes.any():
        note(f"{table.file.name}: each row covers {timedelta(seconds=step)}, and the time between is dry.")
    lengths = np.where(holes, step, steps)
    return np.r_[lengths, step] if source.stamp == "start" else np.r_[step, lengths]


def _breakpoint_lengths(
    table: Table, source: RainSource, seconds: np.ndarray, values: np.ndarray
) -> np.ndarray:
    name, steps, wet = table.file.name, np.diff(seconds), np.nansum(values, axis=1) > 0
    if source.stamp == "start":
        lengths, outer, reach = np.r_[steps, steps[-1] * wet[-1]], -1, "until the next row"
    else:
        lengths, outer, reach = np.r_[steps[0] * wet[0], steps], 0, "since the row before"
    note(f"{name}: read as breakpoints: each value holds {reach}.")
    if wet[outer]:
        which = "last row has rain but no end" if outer else "first row has rain but no start"
        warn(f"{name}: the {which}; it is given {timedelta(seconds=int(steps[outer]))}, like its neighbour.")
    if (longest := lengths[wet].max(initial=0)) > max(DAY, 2 * np.median(steps)):
        warn(f"{name}: one value of rain holds for {timedelta(seconds=int(longest))}; is a row of 0 missing?")
    return lengths
