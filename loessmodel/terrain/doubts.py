"""Saying where the basin rests on more than the DEM shows: at holes, edges, fills and cuts.

Masks are 2-D, on a grid with a border of no data.
"""

from collections.abc import Callable
from itertools import islice

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.gis.grid import Grid
from loessmodel.report.numbers import plain
from loessmodel.terrain.breaching import Depression
from loessmodel.terrain.drainage import Drainage
from loessmodel.terrain.network import NO_DATA, SINK

_MOST_HOLES = 0.2  # share of the basin
_NOTABLE_SHARE = 0.02  # of the basin's area, gained or lost
_WIDEST_GAP_M, _WIDEST_BARRIER_M = 500.0, 200.0
_LEAST_REACH_CELLS = 4
_VERY_DEEP_M = 10.0
_MOST_NAMED = 3


def _place(grid: Grid, cell: int) -> str:
    x, y = grid.centre(cell)
    return f"({x:.1f}, {y:.1f})"


def _around(cells: np.ndarray, grid: Grid, metres: float) -> tuple[slice, ...]:
    reach = int(max(metres / grid.cell_size, _LEAST_REACH_CELLS))
    return tuple(
        slice(max(along.min() - reach, 0), along.max() + reach + 1)
        for along in np.divmod(cells, grid.shape[1])
    )


def check_holes(holes: np.ndarray, grid: Grid, cells_upstream: np.ndarray, size: int) -> None:
    """`holes` are the basin's cells that had no elevation."""
    if not holes.size:
        return
    text = f"{holes.size:,} cells of the basin ({100 * holes.size / size:.2g}%) lie in holes in the DEM"
    if holes.size > _MOST_HOLES * size:
        raise InputError(text, remedy="Fill the holes from another DEM.")
    worst = holes[cells_upstream[holes].argmax()]
    warn(
        f"{text}; their elevations are interpolated. The most water crosses one at {_place(grid, worst)}, "
        f"from {cells_upstream[worst] / size:.0%} of the basin."
    )


def _frame(shape: tuple[int, ...], width: int) -> np.ndarray:
    frame = np.ones(shape, bool)
    frame[width:-width, width:-width] = False
    return frame


def check_edge(in_basin: np.ndarray, drainage: Drainage) -> None:
    """Say so if the divide is the edge of the DEM rather than a ridge."""

    def beside(mask: np.ndarray) -> int:
        touches = mask[:-2, 1:-1] | mask[2:, 1:-1] | mask[1:-1, :-2] | mask[1:-1, 2:]
        return int(np.count_nonzero(touches & in_basin[1:-1, 1:-1]))

    no_data, frame = (drainage.direction == NO_DATA).reshape(in_basin.shape), _frame(in_basin.shape, 1)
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


def check_gaps(in_basin: np.ndarray, drainage: Drainage, cells_upstream: np.ndarray) -> None:
    """Point out a stream that ends in a gap of the DEM just above the basin."""
    from scipy.ndimage import maximum_filter

    grid, level = drainage.grid, drainage.level.reshape(in_basin.shape)
    ends = np.flatnonzero((drainage.direction == SINK) & ~(in_basin | _frame(in_basin.shape, 2)).ravel())
    ends = ends[cells_upstream[ends] > max(_NOTABLE_SHARE * np.count_nonzero(in_basin), 10)]
    at_gap = (drainage.direction == NO_DATA).reshape(in_basin.shape)
    for end in ends[np.argsort(-cells_upstream[ends])]:
        around = _around(np.array([end]), grid, _WIDEST_GAP_M)
        lower = in_basin[around] & (level[around] <= level.flat[end])
        if (lower & maximum_filter(at_gap[around], 3)).any():
            warn(
                f"A stream of {plain(cells_upstream[end] * grid.cell_area / 1e6)} km2 ends at a gap in the "
                f"DEM at {_place(grid, end)}, just above the basin, and is left out. If it belongs to the "
                "basin, fill the gap, or add the missing tile."
            )
            return


def check_depressions(in_basin: np.ndarray, drainage: Drainage, cells_upstream: np.ndarray) -> None:
    grid, inside = drainage.grid, in_basin.ravel()
    notable = _NOTABLE_SHARE * np.count_nonzero(inside)

    def cells_above(depression: Depression) -> int:
        return int(cells_upstream[depression.cells].max())

    def describe(depression: Depression) -> str:
        area_km2 = cells_above(depression) * grid.cell_area / 1e6
        return f"{depression.depth:.1f} m deep at {_place(grid, depression.pit)}, below {plain(area_km2)} km2"

    if breached := [each for each in drainage.breached if inside[each.pit]]:
        note(
            f"Embankments breached in the basin: {len(breached):,}. The depression with the most water was "
            f"{describe(max(breached, key=cells_above))}."
        )

    def at_stake(depressions: list[Depression], has_doubt: Callable[[Depression], bool]) -> list[Depression]:
        large = sorted((each for each in depressions if cells_above(each) > notable), key=cells_above)
        return list(islice(filter(has_doubt, reversed(large)), _MOST_NAMED))

    def lies_above_basin(each: Depression) -> bool:
        """Whether it is outside, though ground of the basin close by is lower than its bottom."""
        around = _around(each.cells, grid, _WIDEST_BARRIER_M)
        lower = drainage.level.reshape(grid.shape)[around] <= each.bottom
        return not inside[each.pit] and bool((in_basin[around] & lower).any())

    def crosses_divide(each: Depression) -> bool:
        return lies_above_basin(each) or bool(
            each.way_out.size and inside[each.pit] != inside[each.way_out[-1]]
        )

    for each in at_stake(
        drainage.breached, lambda each: (each.diverts and inside[each.pit]) or lies_above_basin(each)
    ):
        warn(
            f"A depression {describe(each)}, is drained by a cut "
            f"{'within' if inside[each.pit] else 'away from'} the basin, as if through a culvert. If the "
            'water takes another way, draw that as a line for burn, or set depressions = "fill".'
        )
    for each in at_stake(drainage.filled, crosses_divide):
        warn(
            f"A depression {describe(each)}, is filled until it spills "
            f"{'into' if inside[each.pit] else 'away from'} the basin. If a culvert drains it, draw that "
            "as a line, and name the file as burn under [catchment]."
        )
    if filled := [each for each in drainage.filled if inside[each.pit]]:
        deepest = max(filled, key=lambda each: each.depth)
        say = warn if deepest.depth > _VERY_DEEP_M and cells_above(deepest) > notable else note
        say(f"Deep depressions filled in the basin: {len(filled):,}. The deepest is {describe(deepest)}.")
