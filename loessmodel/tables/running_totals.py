"""Rain that is written as a running total: how to tell, and how to take it apart. For gauges and grids.

Times are seconds on the file's own clock, and amounts are mm.
"""

from datetime import time
from pathlib import Path

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.base.times import stamp
from loessmodel.base.units import DAY, HOUR

_DAY = int(DAY)
_USUAL_RESETS = (0, 8 * HOUR, 9 * HOUR, 20 * HOUR)  # when the days of weather services begin
_ROUNDING_MM = 0.005
_DRIFT_MM = 0.5  # a weighing gauge wanders this much as its water evaporates
_LONGEST_STEADY = 3 * HOUR  # natural rain is not constant for longer, and a simulator seldom is
_HEAVIEST_STEADY = 250 / HOUR  # mm/s, beyond any simulator


def refuse_running_totals(
    ends: np.ndarray,
    values: np.ndarray,
    file: Path,
    what: str,
    remedy: str,
    *,
    named: bool = False,
    goes_on: bool = False,
) -> None:
    """Refuse values that climb and then stand still, and warn where a steady or growing storm could too.

    A header that is `named` as a total needs less evidence. The record `goes_on` if these are not its last
    values; then a storm that is cut off at its height proves nothing.
    """
    ends, values = ends[~np.isnan(values)], values[~np.isnan(values)]
    if values.size < 3 or not values.any():
        return
    change, wet = np.diff(values), values[:-1] > _ROUNDING_MM
    falls = change < -np.maximum(0.02 * values[:-1], _ROUNDING_MM)
    rises = change > _ROUNDING_MM
    reset = _daily_reset(ends, values, falls)
    firsts = np.r_[0, np.flatnonzero(falls) + 1]
    sums = np.add.reduceat(values, firsts)
    lasts = np.r_[firsts[1:], values.size] - 1
    # A total ends with the record or drops to little; a storm that eases off does neither.
    possible = (lasts - firsts >= 2) & np.r_[values[firsts[1:]] <= values[lasts[:-1]] / 2, True]
    possible &= np.add.reduceat(values > 0, firsts) >= 2
    runs = [slice(first, last + 1) for first, last in zip(firsts[possible], lasts[possible], strict=True)]
    share = sums[possible] / sums.sum()
    last = None if goes_on else values.size
    levelled = share[[_levels_off(ends[run], values[run], run.stop == last) for run in runs]].sum()
    climbs = share[[_climbs_unevenly(values[run]) for run in runs]]
    each_day = reset in _USUAL_RESETS and falls.sum() >= 2 and np.median(np.diff(ends)) <= 3 * HOUR
    if (
        levelled >= (0.6 if reset is None else 0.15)
        or (climbs.sum() >= 0.9 and (climbs.size >= 2 or (reset in _USUAL_RESETS and wet.sum() >= 12)))
        or (each_day and (rises & wet).sum() >= 6 * falls.sum())
        or (named and (wet & ~falls).sum() >= max(2 * falls.sum(), 1))
    ):
        cause = f"{what} looks like a running total; added up as it stands it gives {values.sum():,.1f} mm"
        raise InputError(cause, file=file, remedy=remedy)
    only_resets = not falls.any() or (reset in _USUAL_RESETS and falls.sum() == 1 and wet.sum() > 3)
    if only_resets and not goes_on and (rises.sum() >= 3 or (values[0] == 0 and wet.any())):
        warn(f"{file.name}: {what} hardly falls, like a running total, but is not read as one. {remedy}")


def _rises(run: np.ndarray) -> int:
    """How often it grows; none if it grows only in a few lone steps, as a simulator's programme does."""
    rises = np.diff(run, prepend=0) > _ROUNDING_MM
    return int(rises.sum()) if (rises[1:] & rises[:-1]).any() or rises.sum() >= 5 else 0


def _climbs_unevenly(run: np.ndarray) -> bool:
    """The total of a storm grows fast and then slowly. A storm that intensifies grows ever faster."""
    steps = np.diff(run)
    return _rises(run) >= 6 and bool((steps < np.maximum.accumulate(steps) / 2).any())


def _levels_off(ends: np.ndarray, run: np.ndarray, is_last: bool) -> bool:
    if run[-1] < 2 and not is_last:  # drizzle repeats the gauge's smallest steps
        return False
    steps, lengths, rises = np.diff(run), np.diff(ends), _rises(run)
    apart = np.diff(np.flatnonzero(np.diff(run, prepend=0) > _ROUNDING_MM))
    if apart.size > 1 and apart.min() == apart.max() > 1:  # a coarser record, written at a finer step
        return False
    held = (steps <= _ROUNDING_MM) & (run[1:] > _ROUNDING_MM)
    held_mm, held_seconds = run[1:][held].sum(), lengths[held].sum()
    is_long = held.sum() >= 3 and held_seconds >= _LONGEST_STEADY
    is_violent = held_mm > _HEAVIEST_STEADY * held_seconds
    if rises < 3:
        after_dry = bool((run[:2] == 0).all())
        if rises == 2:
            return (is_long and held_mm > 20) or (is_violent and is_last)
        return after_dry and ((is_long and held_mm > 200) or (is_violent and is_last))
    if is_last:
        return bool(steps[-1] < steps.max() / 2) or _climbs_unevenly(run)
    growth = steps[steps > _ROUNDING_MM]
    return is_long or (held.sum() >= 3 and held[-1] and growth[-1] < growth.max() / 2)


def _daily_reset(ends: np.ndarray, totals: np.ndarray, falls: np.ndarray) -> int | None:
    """The second of the day after which the totals start again, if they do so every day."""
    if not falls.any() or np.median(np.diff(ends)) >= DAY:
        return None
    clock = ends[:-1] % _DAY
    second = int(np.bincount(clock[falls]).argmax())
    then = clock == second
    seen = (falls & then).sum()
    kept = (then & (totals[:-1] > _ROUNDING_MM) & (np.abs(np.diff(totals)) <= _ROUNDING_MM / 10)).sum()
    is_daily = seen >= 0.8 * falls.sum() and 4 * kept < seen and (seen >= 2 or second in _USUAL_RESETS)
    return second if is_daily else None


def increments(
    ends: np.ndarray, totals: np.ndarray, reset_time: time | None, file: Path, what: str
) -> np.ndarray:
    """The rain between each two readings of `totals` (readings, places), whose places reset together."""
    before, after = totals[:-1], totals[1:]
    level = np.nanmean(totals, axis=1)
    drop = np.fmax.reduce(before - after, axis=1, initial=0)
    falls = (drop > _DRIFT_MM) | ((drop > _ROUNDING_MM) & (level[1:] <= level[:-1] / 2))
    if reset_time:
        second: int | None = 3600 * reset_time.hour + 60 * reset_time.minute
    else:
        second = _daily_reset(ends, level, falls)
    daily = np.zeros_like(falls)
    if second is not None:
        daily = np.diff((ends - second - 1) // _DAY) > 0
        # Some loggers start again just before they write the reading of that time.
        daily[1:] &= ~(falls[:-1] & ~daily[:-1] & (ends[1:-1] % _DAY == second))
        note(f"{file.name}: {what} starts again from zero each day at {stamp(second)[-5:]}.")
    elif not falls.any():
        note(f"{file.name}: {what} is not seen to start again. If it does each day, set `reset_time`.")
    _check_falls(ends, level, falls & ~daily, file, what)
    resets = falls | daily
    if second is None and (resets.any() or totals.shape[1] > 1):
        _warn_of_hidden_reset(ends, level, resets, file, what)
    # Rain counts only above the highest reading since the last reset, so that drift adds none.
    parts = np.split(totals, np.flatnonzero(resets) + 1)
    depths = np.diff(np.concatenate([np.fmax.accumulate(part) for part in parts]), axis=0)
    depths[np.isnan(before) | np.isnan(after)] = np.nan
    depths[resets] = after[resets]
    return depths


def _check_falls(ends: np.ndarray, level: np.ndarray, falls: np.ndarray, file: Path, what: str) -> None:
    """A fall that no daily reset explains must be a plain return to zero."""
    doubtful = falls & ((level[1:] > 0.8 * level[:-1]) | np.r_[False, falls[:-1]])
    if doubtful.any():
        row = doubtful.argmax()
        raise InputError(
            f"{what} falls from {level[row]:g} to {level[row + 1]:g} mm, which is no clear reset",
            file=file,
            place=stamp(ends[row + 1]),
            remedy='Correct the value. If the total restarts each day, set `reset_time`, such as "08:00". '
            "If these are not running totals, remove `cumulative`.",
        )
    if falls.any():
        warn(
            f"{file.name}: {what} starts again from zero {falls.sum()} time(s), first before "
            f"{stamp(ends[falls.argmax() + 1])}. Rain between the last reading and a reset is not counted."
        )


def _warn_of_hidden_reset(
    ends: np.ndarray, level: np.ndarray, resets: np.ndarray, file: Path, what: str
) -> None:
    """In growing rain a total can pass its old value in the very interval in which it starts again."""
    second = ends[resets.argmax()] % _DAY if resets.any() else 0
    then = (ends[:-1] % _DAY == second) & ~resets & (level[:-1] > _ROUNDING_MM)
    if then.any() and (np.diff(level)[then] > 0).all():
        warn(
            f"{file.name}: {what} is taken to run on past {stamp(ends[then.argmax()])}. If it starts again "
            f'each day, as in ERA5-Land, set `reset_time = "{stamp(second)[-5:]}"`.'
        )
