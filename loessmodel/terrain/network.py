"""Compiled loops over a D8 network.

Grids are flat, with a border of one cell without data, so that no loop checks for the edge. A direction
is a position in `ROW_STEP` and `COLUMN_STEP`.
"""

import numpy as np

from loessmodel.base.compiled import kernel
from loessmodel.gis.grid import Grid

# East, south, west, north, then the diagonals: of two equal slopes the shorter step wins.
ROW_STEP = np.array([0, 1, 0, -1, 1, 1, -1, -1])
COLUMN_STEP = np.array([1, 0, -1, 0, 1, -1, -1, 1])
SINK, NO_DATA, _FLAT = 8, 9, 10
REACH_M = 500.0  # up to 1 km2; beyond, times the square root of the area in km2


def steps_on(grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """For each direction, the change in the flat index and the length in metres."""
    lengths = np.hypot(ROW_STEP * grid.cell_height, COLUMN_STEP * grid.cell_width)
    return ROW_STEP * grid.shape[1] + COLUMN_STEP, lengths


@kernel
def steepest_descent(
    level: np.ndarray, offsets: np.ndarray, lengths: np.ndarray, direction: np.ndarray
) -> int:
    """Point each cell to its steepest lower neighbour, and count the inner cells that have none."""
    flats = 0
    for cell in range(level.size):
        best, steepest = NO_DATA, 0.0
        if not np.isnan(level[cell]):
            best = _FLAT
            for way in range(8):
                slope = (level[cell] - level[cell + offsets[way]]) / lengths[way]
                if slope > steepest:
                    best, steepest = way, slope
                elif best == _FLAT and np.isnan(slope):
                    best = SINK
        direction[cell] = best
        flats += best == _FLAT
    return flats


@kernel
def _steps_across_flats(
    level: np.ndarray,
    offsets: np.ndarray,
    direction: np.ndarray,
    from_higher: bool,
    queue: np.ndarray,
    steps: np.ndarray,
) -> None:
    """Count each flat cell's steps from the higher ground around its flat, or from the flat's exits."""
    end = 0
    for cell in range(level.size):
        if direction[cell] == _FLAT:
            for way in range(8):
                other = cell + offsets[way]
                is_higher = level[other] > level[cell]
                if is_higher if from_higher else not is_higher and direction[other] != _FLAT:
                    steps[cell], queue[end] = 1, cell
                    end += 1
                    break
    done = 0
    while done < end:
        cell = queue[done]
        done += 1
        for way in range(8):
            other = cell + offsets[way]
            if direction[other] == _FLAT and steps[other] == 0:
                steps[other], queue[end] = steps[cell] + 1, other
                end += 1


@kernel
def _descend_flats(
    level: np.ndarray,
    offsets: np.ndarray,
    lengths: np.ndarray,
    to_exit: np.ndarray,
    from_higher: np.ndarray,
    direction: np.ndarray,
) -> None:
    for cell in range(level.size):
        if direction[cell] == _FLAT:
            best, steepest = SINK, 0.0
            for way in range(8):
                other = cell + offsets[way]
                if level[other] == level[cell]:
                    drop = 2 * (to_exit[cell] - to_exit[other]) - (from_higher[cell] - from_higher[other])
                    if (
                        to_exit[other] == 0
                    ):  # an exit; one that runs on inside the DEM beats one that leaves it
                        drop = 1_000 if direction[other] == SINK else 1_000_000
                    if drop / lengths[way] > steepest:
                        best, steepest = way, drop / lengths[way]
            direction[cell] = best


def drain_flats(
    level: np.ndarray, offsets: np.ndarray, lengths: np.ndarray, direction: np.ndarray, flats: int
) -> None:
    """Lead water over flats towards their exits and, half as strongly, away from higher ground.

    This is the double gradient of Garbrecht and Martz: flow gathers in the middle of a valley floor
    instead of crossing it in parallel lines.
    """
    queue = np.empty(flats, np.int32)
    to_exit, from_higher = np.zeros((2, level.size), np.int32)
    _steps_across_flats(level, offsets, direction, False, queue, to_exit)
    _steps_across_flats(level, offsets, direction, True, queue, from_higher)
    _descend_flats(level, offsets, lengths, to_exit, from_higher, direction)


@kernel
def accumulate(
    direction: np.ndarray,
    offsets: np.ndarray,
    waiting: np.ndarray,
    order: np.ndarray,
    cells_upstream: np.ndarray,
) -> int:
    """List the cells from the divides down, and count those that drain through each.

    `waiting` and `cells_upstream` come in as zeros. Returns how many cells are listed: those on a loop
    are not, and their `waiting` stays positive.
    """
    for cell in range(direction.size):
        if direction[cell] < SINK:
            waiting[cell + offsets[direction[cell]]] += 1
    listed = 0
    for start in range(direction.size):
        cell = start
        while direction[cell] != NO_DATA and waiting[cell] == 0:
            waiting[cell], order[listed] = -1, cell
            listed += 1
            cells_upstream[cell] += 1
            if direction[cell] == SINK:
                break
            below = cell + offsets[direction[cell]]
            cells_upstream[below] += cells_upstream[cell]
            waiting[below] -= 1
            cell = below
    return listed


@kernel
def joins_soon(
    direction: np.ndarray,
    offsets: np.ndarray,
    cells_upstream: np.ndarray,
    cell: int,
    stream: int,
    steps: int,
    ends: np.ndarray,
) -> bool:
    """Whether water from `cell` joins that from `stream` within `steps`, and not below any of `ends`."""
    while cell != stream:  # the smaller of the two moves on, so that they cannot pass each other
        if cells_upstream[cell] <= cells_upstream[stream]:
            if direction[cell] == SINK:
                return False
            cell += offsets[direction[cell]]
        else:
            if direction[stream] == SINK or steps == 0 or stream in ends:
                return False
            stream, steps = stream + offsets[direction[stream]], steps - 1
    return True


@kernel
def collect_basin(
    direction: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    outlet: int,
    position: np.ndarray,
    cells: np.ndarray,
    downstream: np.ndarray,
) -> None:
    """Fill `cells` and `downstream` with the basin above `outlet`. `position` comes in as -1 throughout."""
    free = cells.size
    for step in range(order.size - 1, -1, -1):
        cell = order[step]
        below = position[cell + offsets[direction[cell]]] if direction[cell] < SINK else -1
        if below >= 0 or cell == outlet:
            free -= 1
            position[cell], cells[free], downstream[free] = free, cell, below


@kernel
def trace_profile(
    downstream: np.ndarray, area: np.ndarray, elevation: np.ndarray, main_upstream: np.ndarray
) -> None:
    """Raise what lies below its downstream cell, and find each cell's largest inflow (-1 stays for none)."""
    for cell in range(downstream.size - 2, -1, -1):
        below = downstream[cell]
        if elevation[cell] < elevation[below]:
            elevation[cell] = elevation[below]
        if main_upstream[below] < 0 or area[cell] > area[main_upstream[below]]:
            main_upstream[below] = cell


@kernel
def spread_drops(
    downstream: np.ndarray,
    main_upstream: np.ndarray,
    elevation: np.ndarray,
    length: np.ndarray,
    run: np.ndarray,
    slope: np.ndarray,
) -> None:
    """Slope as the next drop downstream over the whole level stretch that leads to it.

    Where no drop follows, as at the outlet, the slope from upstream carries on, but loses no more height
    than the last drop did.
    """
    outlet = downstream.size - 1
    slope[outlet], run[outlet] = 0.0, 0.0
    for cell in range(outlet - 1, -1, -1):  # `slope` holds the next drop, and `run` the way to it
        below = downstream[cell]
        slope[cell], run[cell] = elevation[cell] - elevation[below], length[cell]
        if slope[cell] == 0:
            slope[cell], run[cell] = slope[below], run[cell] + run[below]
    for cell in range(outlet + 1):
        above = main_upstream[cell]
        if above >= 0 and (slope[cell] == 0 or elevation[above] == elevation[cell]):
            slope[cell] = slope[above]
            last_drop = elevation[above] - elevation[cell]
            if 0 < last_drop < slope[cell] * run[cell]:
                slope[cell] = last_drop / run[cell]
        elif slope[cell] > 0:
            slope[cell] /= run[cell]


@kernel
def average_over_reach(
    downstream: np.ndarray,
    main_upstream: np.ndarray,
    is_channel: np.ndarray,
    area: np.ndarray,
    length: np.ndarray,
    local: np.ndarray,
    slope: np.ndarray,
) -> None:
    """The mean of `local` along each channel, up and down its own stream but not into a larger one.

    The reach grows with the stream: a DEM drawn from contours has level steps kilometres long in its
    main valleys.
    """
    for cell in range(downstream.size):
        if is_channel[cell]:
            half_reach = REACH_M / 2 * max(np.sqrt(area[cell] / 1e6), 1.0)
            drop, run = local[cell] * length[cell], length[cell]
            other, gone = main_upstream[cell], 0.0
            while other >= 0 and is_channel[other] and gone + length[other] <= half_reach:
                drop += local[other] * length[other]
                gone += length[other]
                other = main_upstream[other]
            run += gone
            above, other, gone = np.int32(cell), downstream[cell], 0.0
            while other >= 0 and main_upstream[other] == above and gone + length[other] <= half_reach:
                drop += local[other] * length[other]
                gone += length[other]
                above, other = other, downstream[other]
            slope[cell] = drop / (run + gone)
