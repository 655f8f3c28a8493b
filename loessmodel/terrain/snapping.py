"""Moving an outlet, a gauge or a dam onto the stream that it stands on."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.gis.crs import mended_point
from loessmodel.gis.grid import Grid
from loessmodel.report.numbers import plain
from loessmodel.terrain.terrain import Terrain

_SEARCH_M, _SEARCH_CELLS = 500.0, 5  # the larger holds; twice as far if the drainage area is known
_CLOSE_CELLS = 3
_BESIDE_M, _BESIDE_CELLS = 30.0, 2  # the larger holds; a dam this close to a channel stands on it
_AREA_WARNING, _AREA_ERROR = 1.1, 2.0  # ratios between the known and the found drainage area
_FAR_LARGER = 5
_SAME_VALLEY = 1.25  # by how much a stream may grow before water from its own slopes has joined it


@dataclass(frozen=True)
class Streams:
    """Where the water of each cell goes."""

    below: Callable[[int], int]  # -1 at the end
    area: np.ndarray  # in any unit

    def join(self, start: int, cell: int, growth: float = 1) -> bool:
        """Whether one cell drains through the other, or both meet before the second's stream has grown so."""
        limit = max(self.area[start], growth * self.area[cell])
        while start != cell:
            if self.area[start] > self.area[cell]:
                start, cell = cell, start
            start = self.below(start)
            if start < 0 or self.area[start] > limit:
                return False
        return True


@dataclass(frozen=True)
class _Nearby:
    """The cells around a point."""

    name: str
    grid: Grid
    streams: Streams
    own: int | None  # the cell in which the point lies
    cell: np.ndarray
    distance: np.ndarray  # m
    area_km2: np.ndarray

    def on_largest_stream(self, among: np.ndarray) -> int:
        """The nearest cell of the largest stream; its largest cell would slide the point downstream."""
        on_stream = among & (self.area_km2 > self.area_km2[among].max() / 2)
        return int(np.where(on_stream, self.distance, np.inf).argmin())

    def on_own_gully(self) -> int:
        return self.on_largest_stream(self.distance <= self.distance.min() + 1.5 * self.grid.cell_size)

    def on_nearest_channel(self, is_channel: np.ndarray) -> int:
        """The position of the cell to move to, as for the next method."""
        best, size = int(self.distance.argmin()), self.grid.cell_size
        if not is_channel.any():
            return self.on_own_gully()
        if not is_channel[best]:
            reach = self.distance[is_channel].min() + 1.5 * size
            best = self.on_largest_stream(is_channel & (self.distance <= reach))
        self.warn_of_rival(best, self.distance <= self.distance[best] + _CLOSE_CELLS * size)
        return best

    def with_area(self, known_km2: float) -> int:
        mismatch = np.abs(np.log(self.area_km2 / known_km2))
        if mismatch.min() > np.log(_AREA_ERROR):
            raise InputError(
                f"no stream within {_search_radius(self.grid, known_km2):.0f} m of {self.name} drains about "
                f"{known_km2:g} km2; the best match drains {plain(self.area_km2[mismatch.argmin()])} km2",
                remedy="Check the coordinates and area_km2, and that the DEM covers the whole basin.",
            )
        mismatch[mismatch > np.log(_AREA_ERROR)] = np.inf
        # Along a stream, a move of 1 km, or of two cells if that is more, must gain a tenth in area.
        # To another stream, it must gain ten times that.
        effort = 0.1 * self.distance / max(1000, 2 * self.grid.cell_size)
        stream = self.cell[(mismatch + 10 * effort).argmin()]
        best = next(
            int(at) for at in np.argsort(mismatch + effort) if self.streams.join(self.cell[at], stream)
        )
        compare_areas(self.area_km2[best], known_km2, self.name)
        return best

    def warn_of_rival(self, best: int, among: np.ndarray) -> None:
        rival = self.on_largest_stream(among)
        if self.area_km2[rival] > _FAR_LARGER * self.area_km2[best]:
            warn(
                f"A stream of {plain(self.area_km2[rival])} km2 passes {self.distance[rival]:.0f} m from "
                f"{self.name}, which is placed on one of {plain(self.area_km2[best])} km2. "
                "Set area_km2 to choose between them."
            )

    def move_to(self, best: int) -> tuple[int, float]:
        """Say what the move does. Returns the cell and the distance."""
        cell, moved = int(self.cell[best]), float(self.distance[best])
        area_km2 = self.area_km2[best]
        text = (
            f"Moved {self.name} by {moved:.0f} m, to the centre of a cell that drains {plain(area_km2)} km2"
        )
        if self.own is not None and not self.streams.join(self.own, cell, _SAME_VALLEY):
            warn(f"{text}. The move crosses a divide, into another valley. Check the coordinates.")
        elif moved > max(_CLOSE_CELLS * self.grid.cell_size, 100):
            warn(f"{text}.")
        else:
            note(f"{text}.")
        return cell, moved


def _search_radius(grid: Grid, area_km2: float | None) -> float:
    return max(_SEARCH_M, _SEARCH_CELLS * grid.cell_size) * (2 if area_km2 else 1)


def compare_areas(found_km2: float, known_km2: float, name: str) -> None:
    if abs(np.log(found_km2 / known_km2)) > np.log(_AREA_WARNING):
        warn(f"The DEM gives {plain(found_km2)} km2 above {name}, but area_km2 is {known_km2:g}.")


def snap_outlet(
    streams: Streams, grid: Grid, point: tuple[float, float], channel_area_km2: float, area_km2: float | None
) -> tuple[int, float]:
    """The outlet's flat index and the metres it moved. Areas are in cells, and 0 outside the data."""
    radius = _search_radius(grid, area_km2)
    east, north = grid.x - point[0], grid.y - point[1]
    rows, columns = np.ix_(np.flatnonzero(np.abs(north) <= radius), np.flatnonzero(np.abs(east) <= radius))
    distance, cells = np.hypot(north[rows], east[columns]), rows * grid.shape[1] + columns
    keep = (distance <= radius) & (streams.area[cells] > 0)
    if not keep.any():
        cause = f"the DEM has no data within {radius:.0f} m of the outlet"
        raise InputError(cause, remedy="Check the outlet's coordinates and their CRS.")
    cells, distance = cells[keep], distance[keep]
    own, areas = int(cells[distance.argmin()]), streams.area[cells] * grid.cell_area / 1e6
    near = _Nearby("the outlet", grid, streams, own, cells, distance, areas)
    is_channel = areas >= channel_area_km2
    if not (is_channel.any() or area_km2) and streams.area.max() * grid.cell_area / 1e6 >= channel_area_km2:
        warn(
            f"No channel passes within {radius:.0f} m of the outlet. Check its coordinates, or set area_km2."
        )
    return near.move_to(near.with_area(area_km2) if area_km2 else near.on_nearest_channel(is_channel))


def _around(
    terrain: Terrain, x: float, y: float, name: str, radius: float, among: np.ndarray | bool
) -> _Nearby:
    """`own` is None for a point outside the basin."""
    grid = terrain.grid
    cells = np.flatnonzero((np.abs(terrain.x - x) <= radius) & (np.abs(terrain.y - y) <= radius))
    east, north = np.abs(terrain.x[cells] - x), np.abs(terrain.y[cells] - y)
    distance = np.hypot(east, north)
    inside = cells[(east <= 0.501 * grid.cell_width) & (north <= 0.501 * grid.cell_height)]
    own = int(inside[terrain.drainage_area[inside].argmax()]) if inside.size else None
    keep = (distance <= radius) & np.broadcast_to(among, terrain.size)[cells]
    streams = Streams(lambda cell: int(terrain.downstream[cell]), terrain.drainage_area)
    cells = cells[keep]
    return _Nearby(name, grid, streams, own, cells, distance[keep], terrain.drainage_area[cells] / 1e6)


def _is_at_outlet(terrain: Terrain, x: float, y: float) -> bool:
    """Whether the point may be the outlet as the project gives it, which can lie outside the basin."""
    distance = np.hypot(terrain.x[-1] - x, terrain.y[-1] - y)
    return bool(distance <= terrain.outlet_moved_m + 0.75 * terrain.grid.cell_size)


def outside_basin(terrain: Terrain, x: float, y: float, name: str) -> InputError:
    advice = mended_point(x, y, terrain.grid.contains, terrain.x[-1])
    return InputError(
        f"{name} at ({x:.10g}, {y:.10g}) lies outside the basin" + (f"; {advice}" if advice else ""),
        remedy="Check the coordinates and their CRS.",
    )


def snap_to_channel(terrain: Terrain, x: float, y: float, name: str, area_km2: float | None = None) -> int:
    """The channel cell for a gauge at x, y on the grid. Says how far the point moved."""
    radius = _search_radius(terrain.grid, area_km2)
    near = _around(terrain, x, y, name, radius, terrain.is_channel)
    if not near.cell.size:
        if near.own is None:
            raise outside_basin(terrain, x, y, name)
        remedy = "Set a smaller channel_area_km2 under [catchment], or check the coordinates."
        cause = f"no channel passes within {radius:.0f} m of {name} at ({x:.10g}, {y:.10g})"
        raise InputError(cause, remedy=remedy)
    best = near.with_area(area_km2) if area_km2 else near.on_nearest_channel(np.ones(near.cell.size, bool))
    if near.own is None and not _is_at_outlet(terrain, x, y):
        _warn_moved_in(name)
    return near.move_to(best)[0]


def _warn_moved_in(name: str) -> None:
    warn(f"{name} lies outside the basin, and is moved into it across the divide. Check the coordinates.")


def is_far_outside(terrain: Terrain, x: float, y: float) -> bool:
    return bool(np.hypot(terrain.x - x, terrain.y - y).min() > _search_radius(terrain.grid, None))


def snap_dam(terrain: Terrain, x: float, y: float, name: str, area_km2: float | None = None) -> int | None:
    """The cell for a dam, on a channel or on a side gully, or None if it stands outside the basin."""
    size = terrain.grid.cell_size
    near = _around(terrain, x, y, name, _search_radius(terrain.grid, area_km2), True)
    if near.own is None:
        if not near.cell.size or not _is_at_outlet(terrain, x, y):
            return None
        _warn_moved_in(name)
    if area_km2:
        return near.move_to(near.with_area(area_km2))[0]
    is_channel = terrain.is_channel if terrain.is_stream is None else terrain.is_stream
    channels = _around(terrain, x, y, name, _search_radius(terrain.grid, None), is_channel)
    beside = max(_BESIDE_M, _BESIDE_CELLS * size) if near.own is not None else np.inf
    if (channels.distance <= beside).any():
        near, best = channels, channels.on_nearest_channel(np.ones(channels.cell.size, bool))
    else:
        best = near.on_own_gully()
        near.warn_of_rival(best, is_channel[near.cell] | (near.cell == near.cell[best]))
    cell = near.move_to(best)[0]
    if near.own is not None and terrain.drainage_area[cell] > _FAR_LARGER * terrain.drainage_area[near.own]:
        before, after = terrain.drainage_area[[near.own, cell]] / 1e6
        warn(
            f"The move multiplies the drainage area of {name} by {after / before:.0f}, from {plain(before)} "
            "km2. Set area_km2 to confirm the stream, or to keep the dam on its side gully."
        )
    return cell
