"""Gridded rain from NetCDF."""

import re
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.limits import require_memory
from loessmodel.base.messages import note, warn
from loessmodel.gis.crs import parse_crs, transform_points
from loessmodel.gis.netcdf_input import (
    Plane,
    attribute,
    coordinates_along,
    mapped_variables,
    open_netcdf,
    read_block,
    read_plane,
    require_single_layer,
)

_MILLIMETRES = {"mm": 1.0, "millimeter": 1.0, "millimetre": 1.0, "kgm-2": 1.0, "kg/m2": 1.0, "cm": 10.0}
_MILLIMETRES |= {"m": 1000.0, "meter": 1000.0, "metre": 1000.0, "in": 25.4, "inch": 25.4, "inche": 25.4}
_SECONDS = {"s": 1, "sec": 1, "second": 1, "min": 60, "minute": 60, "h": 3600, "hr": 3600, "hour": 3600}
_SECONDS |= {"d": 86400, "day": 86400}
_DEPTH, _TIME = "|".join(_MILLIMETRES), "|".join(_SECONDS)
_UNIT = re.compile(rf"({_DEPTH})s?(?:(?:/|per)([1-9]\d*)?({_TIME})s?|({_TIME})-1)?")
_ROUNDING_MM = 0.005  # packing into integers leaves dry pixels slightly negative
_VALUES_PER_READ = 4_000_000


def read_rain_grid(
    path: Path,
    variable: str | None,
    unit: str | None,
    stamp: str | None,
    crs: str | None,
    x: np.ndarray,
    y: np.ndarray,
    start: datetime | np.datetime64,
    end: datetime | np.datetime64,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The rain on the pixels under the points `x`, `y` (in `crs`) from `start` to `end`.

    Returns the n + 1 edges of the intervals, the depths in mm (n, pixels) and each point's pixel. The
    edges always span `start` to `end`; time that the file does not cover is an interval of NaN.
    `stamp` ("start" or "end") is needed only if the file has no time bounds.
    """
    span = np.array([start, end], "datetime64[s]")
    with open_netcdf(path) as dataset:
        rain = _choose_variable(dataset, variable, path)
        plane = read_plane(dataset, rain, path)
        time = _time_coordinate(dataset, rain, path)
        require_single_layer(rain, (time.dimensions[0], plane.y_dimension, plane.x_dimension), path)
        begins, ends = _intervals(dataset, time, stamp, path)
        edges, slices, intervals = _select(begins, ends, span[0], span[1], path)
        millimetres, per_seconds = _settle_unit(
            attribute(rain, "units"), unit, np.unique(ends - begins), path
        )
        rows, columns, pixel_of_cell = _pixels_under(plane, crs, x, y, path)
        what = f"{path}, with {edges.size - 1:,} time slices of {rows.size:,} pixels,"
        require_memory(6 * edges.size * rows.size, what, "Shorten the event, or coarsen the rain grid.")
        depths = np.full((edges.size - 1, rows.size), np.nan, np.float32)
        box = {
            plane.y_dimension: slice(rows.min(), rows.max() + 1),
            plane.x_dimension: slice(columns.min(), columns.max() + 1),
        }
        batch = slices // max(_VALUES_PER_READ // int((np.ptp(rows) + 1) * (np.ptp(columns) + 1)), 1)
        for chosen in (batch == number for number in np.unique(batch)):
            first, last = slices[chosen].min(), slices[chosen].max()
            block = read_block(rain, {time.dimensions[0]: slice(first, last + 1), **box})
            block = block[slices[chosen] - first][:, rows - rows.min(), columns - columns.min()]
            depths[intervals[chosen]] = np.ma.filled(block.astype(np.float32), np.nan)
    depths[(depths > 1e19) | (depths < -1e19)] = np.nan  # fill values that the file does not declare
    depths *= (
        millimetres * np.diff(edges).astype(float)[:, None] / per_seconds if per_seconds else millimetres
    )
    if (negative := depths < -_ROUNDING_MM).any():
        interval, pixel = np.unravel_index(negative.argmax(), negative.shape)
        raise InputError(
            f"the rain is negative ({depths[interval, pixel]:g} mm)",
            file=path,
            place=f"{edges[interval]} to {edges[interval + 1]}",
            remedy="If this marks missing data, declare it as the variable's _FillValue.",
        )
    _check_not_running_totals(depths, path)
    return edges, np.maximum(depths, 0, out=depths), pixel_of_cell


def _check_not_running_totals(depths: np.ndarray, path: Path) -> None:
    """Forecasts and some reanalyses store the rain since the start of the day or of the run."""
    mean = depths.mean(axis=1)
    changes = np.diff(mean)[mean[:-1] > _ROUNDING_MM]
    rises, falls = np.sum(changes > 0), np.sum(changes < 0)
    if rises >= 6 and falls <= 1 + changes.size / 24:
        warn(
            f"The rain in {path.name} hardly ever falls from one slice to the next. If it holds running "
            "totals, take their differences first: each slice is read as the rain of its own interval."
        )


def _choose_variable(dataset: Any, name: str | None, path: Path) -> Any:
    names = mapped_variables(dataset, path)
    names = [found for found in names if dataset[found].ndim > 2] or names
    if name is None and len(names) == 1:
        return dataset[names[0]]
    if name not in names:
        cause = "it holds several grids" if name is None else f"it has no grid named {name!r}"
        raise InputError(cause, file=path, remedy=f"Set variable to one of: {', '.join(names)}.")
    return dataset[name]


def _time_coordinate(dataset: Any, rain: Any, path: Path) -> Any:
    for dimension in rain.dimensions:
        for coordinate in coordinates_along(dataset, dimension):
            if " since " in attribute(coordinate, "units").lower() and coordinate.size:
                return coordinate
    remedy = 'Give it a time coordinate with units like "hours since 2014-01-01 00:00".'
    raise InputError("it has no times", file=path, place=rain.name, remedy=remedy)


def _decode_times(values: np.ndarray, time: Any, path: Path) -> np.ndarray:
    import netCDF4

    units, calendar = attribute(time, "units"), attribute(time, "calendar").lower() or "standard"
    try:
        if np.ma.is_masked(values) or not np.isfinite(values).all():
            raise ValueError("some are missing")
        moments = netCDF4.num2date(
            np.ma.getdata(values),
            units,
            calendar,
            only_use_cftime_datetimes=False,
            only_use_python_datetimes=True,
        )
    except (ValueError, OverflowError, TypeError) as error:
        cause = f"the times ({units}, {calendar} calendar) are not real dates: {error}"
        raise InputError(
            cause, file=path, place=time.name, remedy="Convert them to the standard calendar."
        ) from error
    return (np.array(moments, "datetime64[ms]") + np.timedelta64(500, "ms")).astype("datetime64[s]")


def _intervals(dataset: Any, time: Any, stamp: str | None, path: Path) -> tuple[np.ndarray, np.ndarray]:
    """When each slice begins and ends."""
    if re.search(r":\d\d(\.\d+)?\s*[+-]0?[1-9]", attribute(time, "units")):
        warn(f"The times of {path.name} ({attribute(time, 'units')}) are converted to UTC.")
    bounds = dataset.variables.get(attribute(time, "bounds"))
    if bounds is not None and bounds.shape == (time.size, 2):
        moments = _decode_times(bounds[:], time, path)
        begins, ends = moments.min(axis=1), moments.max(axis=1)
        # Some products end a slice a second before the next begins.
        return begins, np.where(np.isin(ends + 1, begins) | (ends.astype(int) % 60 == 59), ends + 1, ends)
    if stamp is None:
        cause = "it has no time bounds, so a time could mark the start or the end of its interval"
        raise InputError(cause, file=path, remedy='Set stamp to "start" or "end".')
    moments = _decode_times(time[:], time, path)
    steps = np.diff(np.unique(moments))
    if not steps.size or (steps % steps.min()).any():
        cause = "its times do not follow one regular step, so the length of each interval is unknown"
        raise InputError(cause, file=path, place=time.name, remedy="Add CF time bounds to the file.")
    return (moments, moments + steps.min()) if stamp == "start" else (moments - steps.min(), moments)


def _select(
    begins: np.ndarray, ends: np.ndarray, start: np.datetime64, end: np.datetime64, path: Path
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The edges, the slices of the file that are needed, and the interval that each of them fills."""
    slices = np.flatnonzero((ends > start) & (begins < end))
    if not slices.size:
        cause = f"it runs from {begins.min()} to {ends.max()} and has nothing from {start} to {end}"
        raise InputError(cause, file=path, remedy="Check the dates of the event.")
    slices = slices[np.argsort(begins[slices])]
    begins, ends = begins[slices], ends[slices]
    if (clash := (ends <= begins) | np.append(begins[1:] < ends[:-1], False)).any():
        cause = "a time slice is repeated, overlaps the next or has no length"
        raise InputError(
            cause, file=path, place=str(begins[clash][0]), remedy="Keep one slice for each interval."
        )
    edges = np.unique(np.concatenate([begins, ends, [min(start, begins[0]), max(end, ends[-1])]]))
    return edges, slices, np.searchsorted(edges, begins)


def _parse_unit(text: str) -> tuple[float, int] | None:
    """Millimetres in the unit, and the seconds over which they fall (0 for a depth)."""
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
    column, row = _nearest(plane.x, x, lone_width), _nearest(plane.y, y, lone_width)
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
