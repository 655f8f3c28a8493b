"""Flow directions from a DEM, once its culverts are opened and its depressions breached or filled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.gis.grid import Grid
from loessmodel.terrain import network
from loessmodel.terrain.breaching import Breacher, Depression
from loessmodel.terrain.burning import TRENCH_M, BurnLayer
from loessmodel.terrain.conditioning import fill_depressions
from loessmodel.terrain.network import SINK, steps_on
from loessmodel.terrain.settings import Depressions

_DETOUR_M, _DETOUR_CELLS = 1000.0, 10  # the larger holds; water that returns so soon is not diverted
_LEAST_STREAM_CELLS = 50  # with fewer above it, a pit lies by a ridge, and a cut would be through that
_LEAST_STREAM_SHARE = 0.02  # of a DEM so small that this is less
_MOST_ROUNDS = 3  # draining one depression can uncover the next embankment


@dataclass(frozen=True)
class Drainage:
    """Flat arrays on a grid with a border of no data."""

    grid: Grid
    level: np.ndarray
    direction: np.ndarray
    breached: list[Depression] = field(default_factory=list)
    filled: list[Depression] = field(default_factory=list)  # the deep ones

    @cached_property
    def offsets(self) -> np.ndarray:
        return steps_on(self.grid)[0]

    def below(self, cell: int) -> int:
        way = self.direction[cell]
        return int(cell + self.offsets[way]) if way < SINK else -1

    @cached_property
    def accumulation(self) -> tuple[np.ndarray, np.ndarray]:
        """The cells from the divides down, and how many drain through each."""
        size = self.direction.size
        waiting, order, cells_upstream = (
            np.zeros(size, np.int8),
            np.empty(size, np.int32),
            np.zeros(size, np.int32),
        )
        listed = network.accumulate(self.direction, self.offsets, waiting, order, cells_upstream)
        if (on_loop := waiting > 0).any():
            x, y = self.grid.centre(int(on_loop.argmax()))
            raise InputError(
                f"the flow directions run in a loop at ({x:.1f}, {y:.1f}); "
                f"{on_loop.sum():,} cells lie on loops",
                remedy="Mend them, or leave flow_direction out to derive them from the DEM.",
            )
        return order[:listed], cells_upstream


def derive_drainage(
    dem: np.ndarray,
    grid: Grid,
    depressions: Depressions,
    burn: Sequence[BurnLayer],
    outlet: tuple[float, float] | None,
) -> Drainage:
    ground = dem.copy() if burn else dem
    lines = [layer.carve(ground.ravel(), grid) for layer in burn]
    level = fill_depressions(ground)
    drainage = Drainage(grid, level.ravel(), _directions(level, grid))
    breacher, at_outlet = Breacher(ground, level, grid), _cells_around(outlet, grid)
    stream_cells = min(_LEAST_STREAM_CELLS, _LEAST_STREAM_SHARE * dem.size)
    for rounds_left in range(0 if depressions == "fill" else _MOST_ROUNDS, -1, -1):
        cuttable = breacher.examine(drainage.accumulation[1] >= stream_cells)
        judged = (replace(each, diverts=_is_diverted(each, drainage, at_outlet)) for each in cuttable)
        if not (
            rounds_left and (chosen := [each for each in judged if each.diverts or depressions == "breach"])
        ):
            break
        breacher.cut(chosen)
        drainage = Drainage(grid, level.ravel(), _directions(level, grid))
    if lines:
        trenched = level.copy()
        trenched.flat[np.unique(np.concatenate(lines))] -= TRENCH_M
        drainage = Drainage(grid, level.ravel(), _directions(fill_depressions(trenched), grid))
    drainage.breached.extend(breacher.breached)
    drainage.filled.extend(breacher.filled)
    return drainage


def _cells_around(point: tuple[float, float] | None, grid: Grid) -> np.ndarray:
    if point is None:
        return np.empty(0, np.int64)
    columns = np.flatnonzero(np.abs(grid.x - point[0]) <= grid.cell_size)
    rows = np.flatnonzero(np.abs(grid.y - point[1]) <= grid.cell_size)
    return (rows[:, None] * grid.shape[1] + columns).ravel()


def _directions(level: np.ndarray, grid: Grid) -> np.ndarray:
    offsets, lengths = steps_on(grid)
    direction = np.empty(level.size, np.uint8)
    flats = network.steepest_descent(level.ravel(), offsets, lengths, direction)
    network.drain_flats(level.ravel(), offsets, lengths, direction, flats)
    return direction


def _is_diverted(depression: Depression, filled: Drainage, at_outlet: np.ndarray) -> bool:
    """Whether water that spills from the filled depression misses the stream below the embankment."""
    steps = int(max(_DETOUR_M / filled.grid.cell_size, _DETOUR_CELLS))
    cells = depression.pit, int(depression.way_out[-1])
    return not network.joins_soon(
        filled.direction, filled.offsets, filled.accumulation[1], *cells, steps, at_outlet
    )
