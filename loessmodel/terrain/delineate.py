"""From elevations to a basin: flow directions, outlet, channels and slopes."""

from functools import partial

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.limits import MAX_BASIN_CELLS, require_at_most
from loessmodel.base.messages import note, warn
from loessmodel.gis.crs import (
    LONGITUDE_LATITUDE,
    transform_points,
)
from loessmodel.gis.grid import Grid
from loessmodel.terrain import network
from loessmodel.terrain.conditioning import close_holes, fill_depressions
from loessmodel.terrain.network import COLUMN_STEP, NO_DATA, ROW_STEP, SINK
from loessmodel.terrain.snapping import Streams, compare_areas, snap_outlet
from loessmodel.terrain.terrain import Terrain, channel_width

MIN_SLOPE = 0.001
_MARGIN_CELLS = 3
_MOST_HOLES = 0.2  # share of the basin

CHANNEL_AREA_KM2 = 0.25  # where channels begin, unless the project says
CHANNEL_SHARE = 1 / 20  # of a small basin, whose valley would otherwise flow as a sheet one cell wide


def delineate(
    dem: np.ndarray,
    grid: Grid,
    outlet: tuple[float, float] | None,
    channel_area_km2: float | None,
    area_km2: float | None = None,
    directions: np.ndarray | None = None,
) -> Terrain:
    """`dem` is float32 with NaN for no data. `directions` are coded as in `network`."""
    if np.isnan(dem).all():
        raise InputError("the DEM holds no elevations", remedy="Check its nodata value.")
    padded = grid.crop(slice(-1, grid.shape[0] + 1), slice(-1, grid.shape[1] + 1))
    dem = np.pad(dem, 1, constant_values=np.nan)
    holes = close_holes(dem).ravel()
    offsets = ROW_STEP * padded.shape[1] + COLUMN_STEP
    lengths = np.hypot(ROW_STEP * grid.cell_height, COLUMN_STEP * grid.cell_width)
    if directions is None:
        level = fill_depressions(dem).ravel()
        direction = np.empty(level.size, np.uint8)
        flats = network.steepest_descent(level, offsets, lengths, direction)
        network.drain_flats(level, offsets, lengths, direction, flats)
    else:
        level = dem.ravel()
        direction = _end_at_edges(
            np.pad(directions, 1, constant_values=NO_DATA).ravel(), level, offsets, padded
        )

    order, cells_upstream = _accumulate(direction, offsets, padded)
    if outlet is None:
        last, moved = int(cells_upstream.argmax()), 0.0
        x, y = padded.centre(last)
        note(f"No outlet is given, so the largest basin is taken. It ends at ({x:.1f}, {y:.1f}).")
        if area_km2:
            compare_areas(cells_upstream[last] * grid.cell_area / 1e6, area_km2, "that point")
    else:
        streams = Streams(partial(_cell_below, direction, offsets), cells_upstream)
        last, moved = snap_outlet(streams, padded, outlet, channel_area_km2 or CHANNEL_AREA_KM2, area_km2)
    size = int(cells_upstream[last])
    require_at_most(size, MAX_BASIN_CELLS, "cells in the basin", "Resample the DEM to larger cells.")
    cells, downstream = np.empty((2, size), np.int32)
    position = np.full(level.size, -1, np.int32)
    network.collect_basin(direction, offsets, order, last, position, cells, downstream)
    _check_holes(int(holes[cells].sum()), size)
    _check_edge((position >= 0).reshape(padded.shape), (direction == NO_DATA).reshape(padded.shape))
    del order, position, holes

    drainage_area = cells_upstream[cells] * grid.cell_area
    default_km2 = min(CHANNEL_AREA_KM2, CHANNEL_SHARE * drainage_area[-1] / 1e6)
    is_channel = drainage_area / 1e6 >= (channel_area_km2 or default_km2)
    elevation = level[cells]
    length = np.append(lengths, np.sqrt(grid.cell_area))[direction[cells]]
    main_upstream = np.full(size, -1, np.int32)
    network.trace_profile(downstream, drainage_area, elevation, main_upstream)
    if direction[last] == SINK and size > 1:
        length[-1] = length[main_upstream[-1]]
    width = grid.cell_area / length
    width[is_channel] = channel_width(drainage_area[is_channel])

    rows, columns = np.divmod(cells, np.int32(padded.shape[1]))
    window = _around(rows, padded.shape[0]), _around(columns, padded.shape[1])
    cropped = padded.crop(*window)
    return Terrain(
        grid=cropped,
        index=(rows - window[0].start) * cropped.shape[1] + (columns - window[1].start),
        downstream=downstream,
        length=length,
        slope=_flow_slope(downstream, main_upstream, is_channel, drainage_area, elevation, length),
        land_slope=_land_slope(dem.ravel(), cells, padded),
        elevation=elevation,
        drainage_area=drainage_area,
        is_channel=is_channel,
        width=width,
        latitude=_latitude(cropped),
        dem=dem[window].copy(),
        outlet_moved_m=moved,
        dem_crs=grid.crs,
    )


def _cell_below(direction: np.ndarray, offsets: np.ndarray, cell: int) -> int:
    return int(cell + offsets[direction[cell]]) if direction[cell] < SINK else -1


def _end_at_edges(direction: np.ndarray, level: np.ndarray, offsets: np.ndarray, grid: Grid) -> np.ndarray:
    """Make a sink of each given direction that leaves the data, and point out the sinks inside."""
    direction[np.isnan(level)] = NO_DATA
    sinks = np.flatnonzero(direction == SINK)
    inner = sinks[(direction[sinks[:, None] + offsets] != NO_DATA).all(axis=1)]
    if inner.size:
        x, y = grid.centre(inner[0])
        warn(
            f"The flow directions end in {inner.size:,} inner sinks, the first at ({x:.1f}, {y:.1f}). "
            "What drains to a sink does not reach any outlet below it."
        )
    for way, offset in enumerate(offsets):
        cells = np.flatnonzero(direction == way)
        direction[cells[direction[cells + offset] == NO_DATA]] = SINK
    return direction


def _accumulate(direction: np.ndarray, offsets: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    waiting = np.zeros(direction.size, np.int8)
    order, cells_upstream = np.empty(direction.size, np.int32), np.zeros(direction.size, np.int32)
    listed = network.accumulate(direction, offsets, waiting, order, cells_upstream)
    if (on_loop := waiting > 0).any():
        x, y = grid.centre(int(on_loop.argmax()))
        raise InputError(
            f"the flow directions run in a loop at ({x:.1f}, {y:.1f}); {on_loop.sum():,} cells lie on loops",
            remedy="Mend them, or leave flow_direction out to derive them from the DEM.",
        )
    return order[:listed], cells_upstream


def _check_holes(holes: int, size: int) -> None:
    text = f"{holes:,} cells of the basin ({100 * holes / size:.2g}%) lie in holes in the DEM"
    if holes > _MOST_HOLES * size:
        raise InputError(text, remedy="Fill the holes from another DEM.")
    if holes:
        warn(f"{text}; their elevations are interpolated.")


def _check_edge(in_basin: np.ndarray, no_data: np.ndarray) -> None:
    """Say so if the divide is the edge of the DEM rather than a ridge."""

    def beside(mask: np.ndarray) -> int:
        touches = mask[:-2, 1:-1] | mask[2:, 1:-1] | mask[1:-1, :-2] | mask[1:-1, 2:]
        return int(np.count_nonzero(touches & in_basin[1:-1, 1:-1]))

    frame = np.pad(np.zeros(np.subtract(in_basin.shape, 2), bool), 1, constant_values=True)
    on_divide, on_edge = beside(~in_basin), beside(no_data)
    if on_edge <= max(3, 0.02 * on_divide):  # as around an outlet on the edge
        return
    share_of_dem = np.count_nonzero(in_basin) / np.count_nonzero(~no_data)
    if share_of_dem > 0.8 and beside(frame) < 0.15 * on_divide:
        note(
            f"The DEM seems to be clipped to the basin: {share_of_dem:.1%} of its cells drain to the outlet."
        )
    else:
        warn(
            f"{on_edge / on_divide:.0%} of the basin's boundary is the edge of the DEM, so the basin may be "
            "cut off. Use a larger DEM, unless this one ends at the divide."
        )


def _around(positions: np.ndarray, padded_length: int) -> slice:
    first, last = int(positions.min()), int(positions.max())
    return slice(max(first - _MARGIN_CELLS, 1), min(last + _MARGIN_CELLS + 1, padded_length - 1))


def _flow_slope(
    downstream: np.ndarray,
    main_upstream: np.ndarray,
    is_channel: np.ndarray,
    area: np.ndarray,
    elevation: np.ndarray,
    length: np.ndarray,
) -> np.ndarray:
    local, slope = np.empty(length.size), np.empty(length.size)
    network.spread_drops(downstream, main_upstream, elevation, length, slope, local)
    slope[:] = local
    network.average_over_reach(downstream, main_upstream, is_channel, area, length, local, slope)
    return np.maximum(slope, MIN_SLOPE, out=slope)


def _land_slope(dem: np.ndarray, cells: np.ndarray, grid: Grid) -> np.ndarray:
    """The gradient by central differences, or by one-sided ones at the edge of the data."""
    here, gradient = dem[cells], []
    for offset, spacing in ((1, grid.cell_width), (grid.shape[1], grid.cell_height)):
        ahead, behind = dem[cells + offset] - here, here - dem[cells - offset]
        rise = np.where(np.isnan(ahead), behind, np.where(np.isnan(behind), ahead, (ahead + behind) / 2))
        gradient.append(np.nan_to_num(rise, copy=False) / spacing)
    return np.hypot(*gradient)


def _latitude(grid: Grid) -> float | None:
    if grid.crs is None:
        return None
    return float(transform_points(grid.x.mean(), grid.y.mean(), grid.crs, LONGITUDE_LATITUDE)[1])


def terrain_from_dem(
    elevation: np.ndarray,
    grid: Grid,
    outlet: tuple[float, float] | None = None,
    channel_area_km2: float | None = None,
) -> Terrain:
    """The basin above `outlet` (left out: the largest) on a 2-D array of metres, NaN for no data."""
    if elevation.shape != grid.shape:
        raise ValueError(f"the elevations have the shape {elevation.shape}, and the grid {grid.shape}")
    return delineate(np.array(elevation, np.float32, order="C"), grid, outlet, channel_area_km2)
