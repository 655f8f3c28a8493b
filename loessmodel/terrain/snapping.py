"""Moving an outlet, a gauge or a dam onto the stream that it stands on."""

from dataclasses import dataclass

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.gis.grid import Grid
from loessmodel.terrain.terrain import Terrain

_SEARCH_M, _SEARCH_CELLS = 500.0, 5  # the larger holds; twice as far if the drainage area is known
_CLOSE_CELLS = 3
_AREA_WARNING, _AREA_ERROR = 1.1, 2.0  # ratios between the known and the found drainage area
_FAR_LARGER = 5


@dataclass(frozen=True)
class _Nearby:
    """The cells around a point."""

    cell: np.ndarray
    distance: np.ndarray  # m
    area_km2: np.ndarray

    def on_largest_stream(self, among: np.ndarray) -> int:
        """The nearest cell of the largest stream; its largest cell would slide the point downstream."""
        on_stream = among & (self.area_km2 > self.area_km2[among].max() / 2)
        return int(np.where(on_stream, self.distance, np.inf).argmin())


def _search_radius(grid: Grid, area_km2: float | None) -> float:
    return max(_SEARCH_M, _SEARCH_CELLS * grid.cell_size) * (2 if area_km2 else 1)


def _choose(near: _Nearby, is_channel: np.ndarray, grid: Grid, name: str, area_km2: float | None) -> int:
    """The position in `near` of the cell to move to."""
    if area_km2:
        mismatch = np.abs(np.log(near.area_km2 / area_km2))
        # Moving to the rim of the search must gain a tenth in area.
        best = int((mismatch + 0.1 * near.distance / _search_radius(grid, area_km2)).argmin())
        if mismatch[best] > np.log(_AREA_ERROR):
            raise InputError(
                f"no stream within {_search_radius(grid, area_km2):.0f} m of {name} drains about "
                f"{area_km2:g} km2; the best match drains {near.area_km2[best]:.4g} km2",
                remedy="Check the coordinates and area_km2, and that the DEM covers the whole basin.",
            )
        compare_areas(near.area_km2[best], area_km2, name)
        return best
    best = int(near.distance.argmin())
    if not is_channel.any():
        return near.on_largest_stream(near.distance <= near.distance[best] + 1.5 * grid.cell_size)
    if not is_channel[best]:
        reach = near.distance[is_channel].min() + 1.5 * grid.cell_size
        best = near.on_largest_stream(is_channel & (near.distance <= reach))
    close = near.distance <= near.distance[best] + _CLOSE_CELLS * grid.cell_size
    rival = near.on_largest_stream(close)
    if near.area_km2[rival] > _FAR_LARGER * near.area_km2[best]:
        warn(
            f"A stream of {near.area_km2[rival]:.4g} km2 passes {near.distance[rival]:.0f} m from {name}, "
            f"which is placed on one of {near.area_km2[best]:.4g} km2. Set area_km2 to choose between them."
        )
    return best


def compare_areas(found_km2: float, known_km2: float, name: str) -> None:
    if abs(np.log(found_km2 / known_km2)) > np.log(_AREA_WARNING):
        warn(f"The DEM gives {found_km2:.4g} km2 above {name}, but area_km2 is {known_km2:g}.")


def _report(near: _Nearby, best: int, grid: Grid, name: str) -> tuple[int, float]:
    moved = float(near.distance[best])
    say = warn if moved > max(_CLOSE_CELLS * grid.cell_size, 100) else note
    say(f"Moved {name} by {moved:.0f} m, to the centre of a cell that drains {near.area_km2[best]:.4g} km2.")
    return int(near.cell[best]), moved


def snap_outlet(
    cells_upstream: np.ndarray,
    grid: Grid,
    point: tuple[float, float],
    channel_area_km2: float,
    area_km2: float | None,
) -> tuple[int, float]:
    """The outlet's flat index and the metres it moved. `cells_upstream` is 2-D, and 0 outside the data."""
    radius = _search_radius(grid, area_km2)
    east, north = grid.x - point[0], grid.y - point[1]
    rows, columns = np.ix_(np.flatnonzero(np.abs(north) <= radius), np.flatnonzero(np.abs(east) <= radius))
    distance, counts = np.hypot(north[rows], east[columns]), cells_upstream[rows, columns]
    keep = (distance <= radius) & (counts > 0)
    if not keep.any():
        cause = f"the DEM has no data within {radius:.0f} m of the outlet"
        raise InputError(cause, remedy="Check the outlet's coordinates and their CRS.")
    near = _Nearby(
        (rows * grid.shape[1] + columns)[keep], distance[keep], counts[keep] * grid.cell_area / 1e6
    )
    is_channel = near.area_km2 >= channel_area_km2
    if not (is_channel.any() or area_km2) and cells_upstream.max() * grid.cell_area / 1e6 >= channel_area_km2:
        warn(
            f"No channel passes within {radius:.0f} m of the outlet. Check its coordinates, or set area_km2."
        )
    return _report(near, _choose(near, is_channel, grid, "the outlet", area_km2), grid, "the outlet")


def snap_to_channel(terrain: Terrain, x: float, y: float, name: str, area_km2: float | None = None) -> int:
    """The channel cell for a gauge or a dam at x, y on the grid. Says how far the point moved."""
    radius = _search_radius(terrain.grid, area_km2)
    channel = np.flatnonzero(terrain.is_channel)
    distance = np.hypot(terrain.x[channel] - x, terrain.y[channel] - y)
    keep = distance <= radius
    if not keep.any():
        place = f"{name} at ({x:.10g}, {y:.10g})"
        if np.hypot(terrain.x - x, terrain.y - y).min() <= radius:
            remedy = "Set a smaller channel_area_km2 under [catchment], or check the coordinates."
            raise InputError(f"no channel passes within {radius:.0f} m of {place}", remedy=remedy)
        swapped = "; x and y seem to be swapped" if terrain.grid.contains(y, x) else ""
        raise InputError(
            f"{place} lies outside the basin{swapped}", remedy="Check the coordinates and their CRS."
        )
    near = _Nearby(channel[keep], distance[keep], terrain.drainage_area[channel[keep]] / 1e6)
    best = _choose(near, np.ones(near.cell.size, bool), terrain.grid, name, area_km2)
    return _report(near, best, terrain.grid, name)[0]
