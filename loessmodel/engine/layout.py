"""How the network is cut and ordered for the sweep.

The channel tree is cut into sub-basins, the threads' units of work. Each has one tile of channel and
several of land. Every cell has a slot in a land tile, and a channel cell has a second slot in a channel
tile. Within a tile, slots are sorted into levels by their distance from the tile's exits, furthest first,
so that each drains to the very next level.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loessmodel.base.compiled import kernel
from loessmodel.engine.tile import CAPACITY


class Links(NamedTuple):
    """The layout as the kernels read it. Ports are the rows of a sub-basin's exchange buffer."""

    tile_start: np.ndarray  # each tile's first slot
    tile_levels: np.ndarray  # each tile's first entry in `level_start`
    level_start: np.ndarray  # each level's first slot
    level: np.ndarray  # by slot, counted within its tile
    target: np.ndarray  # by slot: the place in its tile that it drains to, or for an exit its port
    node: np.ndarray  # by slot: the place in the channel tile that takes its subsurface flow
    tile_inlets: np.ndarray  # each tile's first inlet
    inlet_place: np.ndarray  # where in its tile an inlet enters
    inlet_source: np.ndarray  # the port (land) or the sub-basin (channel) that it comes from


@dataclass(frozen=True)
class Subbasin:
    land_tiles: range
    channel_tile: int
    ports: int
    upstream: tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    links: Links
    subbasins: list[Subbasin]  # upstream first
    ending_at: dict[int, int]  # the sub-basin whose outlet a cell is
    cell: np.ndarray  # by slot; the land slots come first
    cells: int
    hill_foot: np.ndarray  # by cell: the last cell of its hillslope, or itself in a channel


@kernel
def _cut(downstream: np.ndarray, load: np.ndarray, limit: int, is_exit: np.ndarray) -> np.ndarray:
    """Add exits to `is_exit` until no piece of the forest exceeds `limit`. Returns each cell's load."""
    gathered = load.copy()
    for cell in range(downstream.size):
        below = downstream[cell]
        if below < 0 or is_exit[cell] or gathered[below] + gathered[cell] > limit:
            is_exit[cell] = True
        else:
            gathered[below] += gathered[cell]
    return gathered


@kernel
def trace_to_exits(downstream: np.ndarray, is_exit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first exit on each cell's way down, and the number of cells to it."""
    exits, distance = np.empty_like(downstream), np.empty_like(downstream)
    for cell in range(downstream.size - 1, -1, -1):
        below = downstream[cell]
        exits[cell] = cell if is_exit[cell] else exits[below]
        distance[cell] = 0 if is_exit[cell] else distance[below] + 1
    return exits, distance


@kernel
def _pack(sizes: np.ndarray, groups: np.ndarray, capacity: int) -> np.ndarray:
    """Number the tiles that consecutive pieces fill; no tile holds pieces of two groups."""
    tiles = np.empty_like(groups)
    tile, filled = -1, 0
    for piece in range(sizes.size):
        if piece == 0 or groups[piece] != groups[piece - 1] or filled + sizes[piece] > capacity:
            tile, filled = tile + 1, 0
        tiles[piece] = tile
        filled += sizes[piece]
    return tiles


def _sorted_by(key: np.ndarray) -> np.ndarray:
    """A stable argsort for keys under 2**32, several times as fast as NumPy's."""
    return (np.sort(key.astype(np.int64) << 31 | np.arange(key.size)) & (2**31 - 1)).astype(np.int32)


def build_layout(
    downstream: np.ndarray,
    is_channel: np.ndarray,
    stops: Sequence[int] = (),
    subbasin_cells: int | None = None,
    tile_cells: int = CAPACITY,
) -> Layout:
    """Lay out a network whose cells come upstream first. A sub-basin ends at each channel cell in `stops`."""
    cells = downstream.size
    subbasin_cells = subbasin_cells or min(max(cells // 4, 2048), 8192)
    downstream = downstream.astype(np.int32)
    has_node = is_channel.copy()
    has_node[-1] = True  # a basin too small for channels still ends in one node
    node_cell = np.flatnonzero(has_node)
    node_of = np.cumsum(has_node, dtype=np.int32) - 1
    node_below = np.where(downstream[node_cell] < 0, -1, node_of[downstream[node_cell]]).astype(np.int32)

    land_below = np.where(is_channel | is_channel[downstream], -1, downstream).astype(np.int32)
    hill_foot, _ = trace_to_exits(land_below, land_below < 0)
    receiver = node_of[np.where(has_node[hill_foot], hill_foot, downstream[hill_foot])]

    # Counting each node as at least this many cells keeps a sub-basin's nodes within one tile.
    load = np.maximum(np.bincount(receiver), -(-subbasin_cells // tile_cells)).astype(np.int32)
    ends_subbasin = np.isin(node_cell, stops)
    _cut(node_below, load, subbasin_cells, ends_subbasin)
    node_exit, node_distance = trace_to_exits(node_below, ends_subbasin)
    subbasin_of_node = (np.cumsum(ends_subbasin) - 1)[node_exit]
    subbasin_count = int(ends_subbasin.sum())
    subbasin_of_cell = subbasin_of_node[receiver]

    ends_piece = np.zeros(cells, bool)
    piece_size = _cut(land_below, np.ones(cells, np.int32), tile_cells, ends_piece)
    piece_of, land_distance = trace_to_exits(land_below, ends_piece)
    # A hillslope larger than a tile is cut, and its upper pieces must run in earlier tiles.
    cuts = np.flatnonzero(ends_piece & (land_below >= 0))
    generation = np.zeros(cells, np.int64)
    for cut in cuts:
        lower = piece_of[land_below[cut]]
        generation[lower] = max(generation[lower], generation[cut] + 1)
    pieces = np.flatnonzero(ends_piece)
    groups = subbasin_of_cell[pieces] * (generation.max() + 1) + generation[pieces]
    by_group = np.lexsort((piece_size[pieces], groups))  # like sizes together make fewer, longer levels
    pieces = pieces[by_group]
    tile_of_piece = np.zeros(cells, np.int64)
    tile_of_piece[pieces] = _pack(piece_size[pieces], groups[by_group], tile_cells)
    land_tiles = int(tile_of_piece[pieces[-1]]) + 1

    # From here on, an item is a cell's land or a channel node; a slot is an item's position once sorted.
    tile = np.concatenate([tile_of_piece[piece_of], land_tiles + subbasin_of_node])
    key = tile * CAPACITY + (CAPACITY - 1 - np.concatenate([land_distance, node_distance]))
    item = _sorted_by(key)
    tile_sizes = np.bincount(tile)
    tile_start = np.concatenate([[0], np.cumsum(tile_sizes)])
    place = np.empty(item.size, np.int32)
    place[item] = np.arange(item.size) - np.repeat(tile_start[:-1], tile_sizes)
    level_start = np.concatenate([[0], np.flatnonzero(np.diff(key[item])) + 1, [item.size]])
    tile_levels = np.searchsorted(level_start, tile_start)
    level_in_tile = np.arange(level_start.size - 1) - np.repeat(tile_levels[:-1], np.diff(tile_levels))

    node_place = place[cells:]
    ports = tile_sizes[land_tiles:].copy()
    target = np.concatenate(
        [np.where(ends_piece, node_place[receiver], place[land_below]), node_place[node_below]]
    )
    for cut in cuts:
        target[cut] = ports[subbasin_of_cell[cut]]
        ports[subbasin_of_cell[cut]] += 1

    junctions = np.flatnonzero(ends_subbasin)[:-1]
    inlet_item = np.concatenate([land_below[cuts], cells + node_below[junctions]])
    inlet_source = np.concatenate([target[cuts], subbasin_of_node[junctions]])
    by_tile = _sorted_by(tile[inlet_item])
    inlet_item, inlet_source = inlet_item[by_tile], inlet_source[by_tile]
    tile_inlets = np.searchsorted(tile[inlet_item], np.arange(tile_start.size))

    first_tile = np.searchsorted(
        subbasin_of_cell[item[tile_start[:land_tiles]]], np.arange(subbasin_count + 1)
    )
    subbasins = [
        Subbasin(
            land_tiles=range(first_tile[number], first_tile[number + 1]),
            channel_tile=channel,
            ports=int(ports[number]),
            upstream=tuple(inlet_source[tile_inlets[channel] : tile_inlets[channel + 1]].tolist()),
        )
        for number, channel in enumerate(range(land_tiles, land_tiles + subbasin_count))
    ]
    links = Links(
        tile_start=tile_start.astype(np.int64),
        tile_levels=tile_levels.astype(np.int64),
        level_start=level_start.astype(np.int64),
        level=np.repeat(level_in_tile.astype(np.int32), np.diff(level_start)),
        target=target[item].astype(np.uint32),
        node=np.concatenate([node_place[receiver], node_place])[item].astype(np.uint32),
        tile_inlets=tile_inlets.astype(np.int64),
        inlet_place=place[inlet_item].astype(np.int64),
        inlet_source=inlet_source.astype(np.int64),
    )
    return Layout(
        links=links,
        subbasins=subbasins,
        ending_at={int(cell): number for number, cell in enumerate(node_cell[ends_subbasin])},
        cell=np.concatenate([np.arange(cells), node_cell])[item],
        cells=cells,
        hill_foot=hill_foot,
    )
