"""Opening embankments, such as roads and dams, whose culverts a DEM does not show.

Grids are flat and have a border without data, as in `network`.
"""

import heapq
from dataclasses import dataclass

import numpy as np

from loessmodel.base.compiled import kernel
from loessmodel.gis.grid import Grid
from loessmodel.terrain.conditioning import fill_depressions
from loessmodel.terrain.network import steps_on

_LEAST_DEPTH_M = 1.0  # a shallower depression is within the error of most DEMs
_WIDEST_CUT_M = 150.0  # wider ground is no embankment
_FARTHEST_SEARCH_M = 600.0
_DEAREST_SEARCH = 2  # times the earth of filling
_FLOORS = (0.0, 0.5)  # of the depth; a cut above the bottom serves where the pit is a scour hole


@dataclass(frozen=True)
class Depression:
    cells: np.ndarray
    pit: int  # the lowest cell
    bottom: float  # m, its elevation
    depth: float  # m
    way_out: np.ndarray  # from the pit to lower ground, through the least earth; empty if there is none
    floor: float | None  # the level of the cut, if cutting is better than filling
    diverts: bool = False  # whether the cut sends the water another way than filling would


@kernel
def _cheapest_way_out(
    dem: np.ndarray,
    level: np.ndarray,
    offsets: np.ndarray,
    lengths: np.ndarray,
    entered_by: np.ndarray,
    pit: int,
    floor: float,
    most_earth: float,
) -> tuple[np.ndarray, float, int]:
    """The path with the least earth above `floor` to ground that low beyond the depression (Dijkstra).

    Returns it, its earth and how many of its cells are dry. `entered_by` comes in, and is left, as -1.
    """
    seen, path, waiting = [pit], [pit][:0], [(0.0, 0, pit)]
    entered_by[pit], earth, dry = 0, 0.0, 0
    while waiting and earth <= most_earth and not path:
        earth, dry, cell = heapq.heappop(waiting)
        if dem[cell] <= floor and level[cell] < level[pit]:
            path.append(cell)
            while path[-1] != pit:
                path.append(path[-1] - offsets[entered_by[path[-1]]])
        elif dry * lengths[0] < _FARTHEST_SEARCH_M:
            dry += cell != pit and (dem[cell] >= level[pit] or level[cell] != level[pit])
            for way in range(8):
                other = cell + offsets[way]
                # A cell costs the same from every side, so the first way to it is the cheapest.
                if entered_by[other] < 0 and not np.isnan(dem[other]):
                    entered_by[other] = way
                    seen.append(other)
                    cut = max(dem[other] - floor, 0.0) + 1e-6 * lengths[way]
                    heapq.heappush(waiting, (earth + cut, dry, other))
    for cell in seen:
        entered_by[cell] = -1
    return np.array(path[::-1]), earth, dry


class Breacher:
    """Finds the deep depressions of a DEM, and lowers `level`, the filled DEM, in place as they are cut."""

    def __init__(self, dem: np.ndarray, level: np.ndarray, grid: Grid) -> None:
        self._ground, self._level, self._shape = dem.ravel().copy(), level.ravel(), grid.shape
        self._offsets, self._lengths = steps_on(grid)
        self._entered_by = np.full(dem.size, -1, np.int8)
        self._unexamined = np.ones(dem.size, bool)
        self.filled: list[Depression] = []
        self.breached: list[Depression] = []

    def examine(self, has_stream: np.ndarray) -> list[Depression]:
        """Look at the new depressions that a stream enters. Returns those better cut than filled."""
        from scipy import ndimage

        depth = self._level - self._ground
        is_wet = self._unexamined & (depth > 1e-4)
        labels = ndimage.label(is_wet.reshape(self._shape), np.ones((3, 3)))[0].ravel()
        wet = np.flatnonzero(is_wet)
        for needed in (depth > _LEAST_DEPTH_M, has_stream):
            wet = wet[np.isin(labels[wet], labels[wet[needed[wet]]])]
        wet = wet[np.argsort(labels[wet], kind="stable")]
        groups = np.split(wet, np.flatnonzero(np.diff(labels[wet])) + 1)
        found = [self._depression(cells) for cells in groups if cells.size]
        self.filled += found
        return [each for each in found if each.floor is not None]

    def _depression(self, cells: np.ndarray) -> Depression:
        ground = self._ground[cells].astype(float)
        pit, level = int(cells[ground.argmin()]), float(self._level[cells[0]])
        depth, filling = level - ground.min(), (level - ground).sum()
        way_out = np.empty(0, np.int64)
        for share in _FLOORS:
            floor = float(np.float32(level - (1 - share) * depth))
            path, earth, dry = _cheapest_way_out(
                self._ground,
                self._level,
                self._offsets,
                self._lengths,
                self._entered_by,
                pit,
                floor,
                _DEAREST_SEARCH * filling,
            )
            if path.size:
                still_filled = np.maximum(max(floor, self._level[path[-1]]) - ground, 0).sum()
                if dry * self._lengths.min() <= _WIDEST_CUT_M and earth + still_filled < filling:
                    return Depression(cells, pit, level - depth, depth, path, floor)
                way_out = way_out if way_out.size else path
        return Depression(cells, pit, level - depth, depth, way_out, None)

    def cut(self, chosen: list[Depression]) -> None:
        changed = self._unexamined = np.zeros(self._level.size, bool)
        for each in chosen:
            assert each.floor is not None
            self._ground[each.way_out] = np.minimum(self._ground[each.way_out], each.floor)
            changed[each.cells] = changed[each.way_out] = True
        self.breached += chosen
        # A cut may drain other depressions too, or lower the water that blocked their way out.
        touched = [changed[each.cells].any() or changed[each.way_out].any() for each in self.filled]
        before, self.filled = self.filled, []
        for each, is_touched in zip(before, touched, strict=True):
            if is_touched:
                changed[each.cells] = True
            else:
                self.filled.append(each)
        # Only these cells are filled anew. The cells around them drain already, and serve as their edge.
        part, cells = np.full(changed.size, np.nan, np.float32), np.flatnonzero(changed)
        for offset in self._offsets:
            part[cells + offset] = self._level[cells + offset]
        part[cells] = self._ground[cells]
        self._level[cells] = fill_depressions(part.reshape(self._shape)).ravel()[cells]
