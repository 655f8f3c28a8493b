"""Gridded rain from one file or many, on the project's clock."""

import re
from collections.abc import Sequence
from datetime import UTC, timedelta, timezone
from pathlib import Path

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.limits import require_memory
from loessmodel.base.messages import note, warn
from loessmodel.base.times import stamp
from loessmodel.base.units import DAY
from loessmodel.gis.crs import parse_crs, transform_points
from loessmodel.gis.netcdf_input import Plane
from loessmodel.gis.rain_files import GridFile, open_grid_file
from loessmodel.tables.rain_file import TOTALS_REMEDY
from loessmodel.tables.running_totals import increments, refuse_running_totals
from loessmodel.tables.sources import RainSource, parse_zone
from loessmodel.tables.zones import CLOCK_CHANGE_REMEDY, project_offset, warn_if_overruled, zone_offsets

_MILLIMETRES = {"mm": 1.0, "millimeter": 1.0, "millimetre": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "cm": 10.0}
_MILLIMETRES |= {"m": 1000.0, "meter": 1000.0, "metre": 1000.0, "in": 25.4, "inch": 25.4, "inche": 25.4}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400}
_DEPTH, _TIME = "|".join(_MILLIMETRES), "|".join(_SECONDS)
_UNIT = re.compile(rf"({_DEPTH})s?(?:(?:/|per)([1-9]\d*)?({_TIME})s?|({_TIME})-1)?")
_ROUNDING_MM = 0.005  # packing into integers leaves dry pixels slightly negative
_BYTES_PER_VALUE = 32  # with the copies that an event makes
_CONTEXT = 2 * int(DAY)  # around a period, in which running totals show themselves


class RainGrids:
    """Reads the times of all files at once, and their values only for the periods that are asked for."""

    def __init__(
        self, files: Sequence[Path], source: RainSource, variable: str | None, time_zone: str | None
    ) -> None:
        self._source, self._time_zone, self._path = source, time_zone, files[0]
        self._files = [open_grid_file(path, variable, bool(source.time_zone)) for path in files]
        if len({(file.times.seconds.shape[1], self._is_zoned(file)) for file in self._files}) > 1:
            cause = "some of the files state time bounds or a time zone, and others do not"
            raise InputError(cause, file=self._path, remedy="Use the files of one product.")
        offsets = np.concatenate([self._offsets_of(file) for file in self._files])
        written = np.concatenate([file.times.seconds for file in self._files])
        begins, ends = _intervals(written - offsets[:, None], source, self._path)
        order = np.argsort(ends, kind="stable")
        counts = [len(file.times.seconds) for file in self._files]
        self._begins, self._ends, self._offsets = begins[order], ends[order], offsets[order]  # in UTC
        self._file_of = np.repeat(np.arange(len(counts)), counts)[order]
        self._slice_of = np.concatenate([np.arange(count) for count in counts])[order]
        self.utc_offset = timedelta(seconds=int(offsets.min())) if self._is_zoned(self._files[0]) else None
        if time_zone and self.utc_offset is None:
            warn(
                f"The name of {self._path.name} states no time zone, so it is read on the project's clock. "
                'Many products are in UTC; set the rain\'s `time_zone` to "UTC" or to the local offset.'
            )

    def _is_zoned(self, file: GridFile) -> bool:
        return bool(file.times.zone or self._source.time_zone or file.times.usual_zone)

    def _offsets_of(self, file: GridFile) -> np.ndarray:
        stamps, setting = file.times.seconds[:, 0].astype("datetime64[s]"), self._source.time_zone
        zone = file.times.zone or (parse_zone(setting) if setting else file.times.usual_zone)
        offsets = zone_offsets(stamps, zone or UTC)
        if np.isnan(offsets).any():
            cause = f"this time is skipped or repeated when the clocks of {zone} change"
            place = str(stamps[np.isnan(offsets).argmax()])
            raise InputError(cause, file=file.path, place=place, remedy=CLOCK_CHANGE_REMEDY)
        if file.times.zone:
            warn_if_overruled(self._path, stamps, offsets, setting)
        return offsets.astype(np.int64)

    def _shift(self, start: int, end: int) -> int:
        """Seconds from UTC to the project's clock."""
        if self.utc_offset is None:
            return 0
        if self._time_zone is None:
            return int(self.utc_offset.total_seconds())
        days = np.append(np.arange(start, end, int(DAY)), end).astype("datetime64[s]")
        shift = project_offset(days, self._time_zone, self._path)
        own, project = timezone(self.utc_offset), timezone(timedelta(seconds=shift))
        if own == project:
            note(f"{self._path.name}: times are taken as {own}.")
        else:
            note(f"{self._path.name}: times are taken as {own}, and converted to {project}.")
        return shift

    def read(
        self, crs: str | None, x: np.ndarray, y: np.ndarray, start: int, end: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rain on the pixels under the points `x`, `y` (in `crs`) from `start` to `end`.

        Returns the n + 1 edges of the intervals, the depths in mm (n, pixels) and each point's pixel. The
        edges always span `start` to `end`; time that the files do not cover is an interval of NaN.
        """
        source, shift = self._source, self._shift(start, end)
        begins, ends = self._begins + shift, self._ends + shift
        needed = self._needed(begins, ends, start, end)
        first = self._files[self._file_of[needed[0]]]
        plane, declared = first.header()
        lengths = np.unique(ends - begins)
        millimetres, per_seconds = _settle_unit(declared, source.unit, lengths, first.path)
        if per_seconds and source.cumulative:
            cause = f"the rain is a rate ({declared}), which cannot be a running total"
            raise InputError(cause, file=first.path, remedy="Remove `cumulative`.")
        rows, columns, pixel_of_cell = _pixels_under(plane, crs, x, y, first.path)
        may_be_totals = not per_seconds and source.cumulative is not False
        slices = np.flatnonzero((ends > start - _CONTEXT) & (begins < end + _CONTEXT))
        slices = slices if may_be_totals else needed
        what = f"{first.path}, with {slices.size:,} time slices of {rows.size:,} pixels,"
        require_memory(
            _BYTES_PER_VALUE * slices.size * rows.size, what, "Shorten the event, or coarsen the rain grid."
        )
        depths = self._values(slices, first, rows, columns)
        begins, ends = begins[slices], ends[slices]
        depths *= millimetres * (ends - begins)[:, None] / per_seconds if per_seconds else millimetres
        self._require_positive(slices, depths, begins, ends, np.isin(slices, needed))
        if may_be_totals:
            begins, ends, depths = self._as_increments(slices, begins, ends, depths)
        kept = (ends > start) & (begins < end)
        edges = np.unique(np.r_[begins[kept], ends[kept]])
        edges = np.union1d(edges, [edges.min(initial=start), edges.max(initial=end)])
        filled = np.full((edges.size - 1, rows.size), np.nan, np.float32)
        filled[np.searchsorted(edges, begins[kept])] = np.maximum(depths[kept], 0)
        return edges, filled, pixel_of_cell

    def _needed(self, begins: np.ndarray, ends: np.ndarray, start: int, end: int) -> np.ndarray:
        slices = np.flatnonzero((ends > start) & (begins < end))
        if not slices.size:
            raise InputError(
                f"the rain runs from {stamp(begins.min())} to {stamp(ends.max())} on the project's clock, "
                f"and has nothing from {stamp(start)} to {stamp(end)}",
                file=self._path,
                remedy="Check the dates of the event, and `time_zone`.",
            )
        begins, ends = begins[slices], ends[slices]
        overlaps = np.diff(ends) == 0 if self._source.cumulative else begins[1:] < ends[:-1]
        if (clash := (ends <= begins) | np.append(False, overlaps)).any():
            remedy = "Keep one slice for each interval."
            if (np.diff(ends) > 0).all() and (np.diff(begins) == 0).any():
                remedy = "Slices that begin together are running totals; set `cumulative = true`."
            raise InputError(
                "a time slice is repeated, overlaps the one before or has no length",
                file=self._files[self._file_of[slices[clash.argmax()]]].path,
                place=stamp(begins[clash][0]),
                remedy=remedy,
            )
        return slices

    def _values(
        self, slices: np.ndarray, first: GridFile, rows: np.ndarray, columns: np.ndarray
    ) -> np.ndarray:
        values = np.empty((slices.size, rows.size), np.float32)
        expected, unit = first.header()
        for number in np.unique(self._file_of[slices]):
            file, own = self._files[number], self._file_of[slices] == number
            plane, own_unit = file.header()
            if not plane.matches(expected) or _parse_unit(own_unit) != _parse_unit(unit):
                cause = f"its pixels or its unit differ from those of {first.path.name}"
                raise InputError(cause, file=file.path, remedy="Export all files on one grid, in one unit.")
            values[own] = file.read(plane, self._slice_of[slices[own]], rows, columns)
        return values

    def _require_positive(
        self, slices: np.ndarray, depths: np.ndarray, begins: np.ndarray, ends: np.ndarray, needed: np.ndarray
    ) -> None:
        negative = depths < -_ROUNDING_MM
        if (wrong := negative.any(axis=1) & needed).any():
            row = wrong.argmax()
            raise InputError(
                f"the rain is negative ({np.nanmin(depths[row]):g} mm)",
                file=self._files[self._file_of[slices[row]]].path,
                place=f"{stamp(begins[row])} to {stamp(ends[row])}",
                remedy="If this marks missing data, declare it as the _FillValue or the nodata value.",
            )
        depths[negative] = np.nan

    def _as_increments(
        self, slices: np.ndarray, begins: np.ndarray, ends: np.ndarray, depths: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        known = ~np.isnan(depths).all(axis=1)
        clock, values = (self._ends + self._offsets)[slices[known]], depths[known]
        if not self._source.cumulative:
            mean, goes_on = np.nanmean(values, axis=1), bool(slices[-1] < self._ends.size - 1)
            refuse_running_totals(clock, mean, self._path, "the rain", TOTALS_REMEDY, goes_on=goes_on)
        if not self._source.cumulative or not known.any():
            return begins, ends, depths
        begins, ends = begins[known], ends[known]
        depths = increments(clock, values, self._source.reset_time, self._path, "the running total")
        # Across a missing slice the total is still known, unless it started again there.
        lost = (begins[1:] > ends[:-1]) & (depths == values[1:]).all(axis=1) & (values[:-1] > 0).any(axis=1)
        # The first total is the rain of its own slice only if the count began there.
        began = _starts_at(self._source, clock[0] - ends[0] + begins[0]) or (begins[1:2] == begins[0]).any()
        depths = np.vstack([np.where(began | (values[:1] <= _ROUNDING_MM), values[:1], np.nan), depths])
        return np.r_[begins[0], np.where(lost, begins[1:], ends[:-1])], ends, depths


def _starts_at(source: RainSource, second: int) -> bool:
    return source.reset_time is not None and stamp(second).endswith(f" {source.reset_time:%H:%M}")


def _intervals(seconds: np.ndarray, source: RainSource, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """When each slice begins and ends."""
    if seconds.shape[1] == 2:
        begins, ends = seconds.T
        # Some products end a slice a second before the next begins.
        return begins, np.where(np.isin(ends + 1, begins) | (ends % 60 == 59), ends + 1, ends)
    if source.stamp is None and not source.cumulative:
        cause = "it has no time bounds, so a time could mark the start or the end of its interval"
        raise InputError(cause, file=path, remedy='Set stamp to "start" or "end" (as in ERA5).')
    moments = seconds[:, 0]
    steps = np.diff(np.unique(moments))
    if source.step:
        step = max(round(source.step.total_seconds()), 1)
    elif not steps.size or (steps % steps.min()).any():
        cause = "its times do not follow one regular step, so the length of each interval is unknown"
        raise InputError(cause, file=path, remedy="Set `step`, or add CF time bounds to the file.")
    else:
        step = int(steps.min())
        if source.gaps == "dry" and (steps == step).mean() < 0.5:
            warn(f"{path.name}: a slice is taken to last {timedelta(seconds=step)}. If not, set `step`.")
    return (moments, moments + step) if source.stamp == "start" else (moments - step, moments)


def _parse_unit(text: str) -> tuple[float, int] | None:
    """Millimetres in the unit, and the seconds over which they fall (0 for a depth)."""
    if (tenths := re.fullmatch(r"\s*0\.1\s*(\D.*)", text)) and (whole := _parse_unit(tenths[1])):
        return whole[0] / 10, whole[1]
    match = _UNIT.fullmatch(re.sub(r"[\s*^.]", "", text.lower()))
    if not match:
        return None
    return _MILLIMETRES[match[1]], int(match[2] or 1) * _SECONDS.get(match[3] or match[4], 0)


def _settle_unit(declared: str, given: str | None, lengths: np.ndarray, path: Path) -> tuple[float, int]:
    own, stated = _parse_unit(declared), _parse_unit(given or "")
    unit = stated if given else own
    if unit is None:
        text = given or declared
        cause = f"{text!r} is not a known unit of rain" if text else "it does not give the unit of the rain"
        raise InputError(cause, file=path, remedy='Set unit to "mm" (depth in the interval) or "mm/h".')
    if own and stated:
        factors = [depth * (lengths.astype(float) / per if per else 1) for depth, per in (own, stated)]
        if not np.allclose(factors[0], factors[1], rtol=1e-9, atol=0):
            cause = f"the file gives its rain in {declared!r}, but unit is {given!r}"
            raise InputError(
                cause, file=path, remedy="Leave unit out, or correct the file's units attribute."
            )
    elif declared and given:
        warn(f"The unit in {path.name}, {declared!r}, is not understood; the rain is read as {given}.")
    return unit


def _nearest(centres: np.ndarray, points: np.ndarray, lone_width: float) -> np.ndarray:
    """The pixel along one axis that holds each point, or -1."""
    order = np.argsort(centres)
    rising = centres[order]
    first, last = np.diff(rising)[[0, -1]] if rising.size > 1 else (lone_width, lone_width)
    edges = np.concatenate([[rising[0] - first / 2], (rising[1:] + rising[:-1]) / 2, [rising[-1] + last / 2]])
    return np.concatenate([[-1], order, [-1]])[np.searchsorted(edges, points, side="right")]


def _pixels_under(
    plane: Plane, crs: str | None, x: np.ndarray, y: np.ndarray, path: Path
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rows and columns of the pixels in use, and which of them each point lies in."""
    in_degrees = plane.crs is not None and parse_crs(plane.crs).is_geographic
    if in_degrees and crs is None:
        cause = "it is in longitude and latitude, but the DEM has no CRS"
        raise InputError(cause, file=path, remedy="Set crs under [catchment].")
    if plane.crs is None and crs is not None:
        note(f"{path.name} has no CRS; it is taken to be in the catchment's.")
    x, y = transform_points(x, y, crs, plane.crs)
    if in_degrees:  # the file may count from 0 to 360
        x = x + 360 * np.round((plane.x.mean() - x) / 360)
    # An axis of one pixel is as wide as the other axis' pixels; a single pixel, as a coarse product's.
    steps = np.abs(np.concatenate([np.diff(plane.x), np.diff(plane.y)]))
    lone_width = steps.max() if steps.size else 1.0 if in_degrees else 100_000.0
    x_width, y_width = plane.pixel_size or (lone_width, lone_width)
    column, row = _nearest(plane.x, x, x_width), _nearest(plane.y, y, y_width)
    if (outside := (column < 0) | (row < 0)).any():
        raise InputError(
            f"{outside.mean():.1%} of the basin lies outside the rain grid: its pixel centres span "
            f"x {plane.x.min():.8g} to {plane.x.max():.8g}, y {plane.y.min():.8g} to {plane.y.max():.8g}, "
            f"and the basin x {x.min():.8g} to {x.max():.8g}, y {y.min():.8g} to {y.max():.8g}",
            file=path,
            remedy="Check the CRS of both, or use a larger part of the grid.",
        )
    width = np.ptp(column) + 1
    in_box = (row - row.min()) * width + column - column.min()
    used = np.bincount(in_box) > 0
    rows, columns = np.divmod(np.flatnonzero(used), width)
    return rows + row.min(), columns + column.min(), (np.cumsum(used) - 1).astype(np.int32)[in_box]
