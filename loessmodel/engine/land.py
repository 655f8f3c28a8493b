"""The kernel that carries a sub-basin's land through a block of time, one tile after another."""

from typing import NamedTuple

import numpy as np

from loessmodel.base.compiled import kernel, loop
from loessmodel.engine import (
    coefficients,
    column,
    flow,
    loading,
    loess_sediment,
    paper_sediment,
    reservoirs,
    terraces,
)
from loessmodel.engine.layout import Links
from loessmodel.engine.loading import NO, Stores, any_above, span
from loessmodel.engine.sweep import level_starts, wave_front
from loessmodel.engine.tile import SEDIMENT, SOURCE, WATER, Mode, Tile
from loessmodel.processes.subsurface import LINEAR_BELOW

_SPARSE_SHARE = 0.2  # with fewer terraced cells than this, visiting them alone beats a vector loop over all


class LandSteps(NamedTuple):
    """A block as the land sees it: intervals of steady forcing, each with a number of routing steps."""

    duration: np.ndarray  # s
    first_step: np.ndarray  # with one entry more, as has the next
    first_part: np.ndarray  # the reservoirs drain in parts, so that each row of output gets its own baseflow
    reference_et: np.ndarray  # mm
    is_raining: np.ndarray
    rain: np.ndarray  # mm, by interval and source
    sources: np.ndarray  # as in a RainSpread, by slot
    weights: np.ndarray


class Has(NamedTuple):
    """What a tile has, so that it skips the loops for what it has not."""

    cells: int
    ponds: int
    loose_soil: bool
    failure: bool
    power_outflow: bool


@loop
def _route(
    tile: Tile,
    links: Links,
    number: int,
    has: Has,
    mode: Mode,
    exchange: np.ndarray,
    first_step: int,
    steps: int,
    step: float,
) -> None:
    starts = level_starts(links, number)
    first, levels = starts[0], starts.size - 1
    target, exits = links.target[first:], starts[levels - 1] - first
    for i in span(0, has.cells):
        tile.step[i], tile.per_step[i] = step, 1 / step
    for wave in range(steps + levels - 1):
        low, high = wave_front(starts, wave, steps)
        for inlet in range(links.tile_inlets[number], links.tile_inlets[number + 1]):
            place = links.inlet_place[inlet]
            if low <= place < high:
                moment = first_step + wave - links.level[first + place]
                for row in range(exchange.shape[2]):
                    tile.inflow[row, place] += exchange[links.inlet_source[inlet], moment, row]
        if has.ponds > _SPARSE_SHARE * has.cells:
            terraces.pass_terraces(tile, span(low, high), step, mode)
        elif tile.ponds_before[high] > tile.ponds_before[low]:
            terraces.pass_terraces(
                tile, tile.ponds[tile.ponds_before[low] : tile.ponds_before[high]], step, mode
            )
        flow.move_water(tile, low, high)
        if mode.sediment and mode.loess:
            loess_sediment.move_on_slopes(tile, low, high, has.loose_soil, mode.sources)
        elif mode.sediment:
            paper_sediment.move_sediment(tile, low, high, has.loose_soil)
        flow.send_down(tile, low, min(high, exits), target, mode)
        moment = np.uint64(first_step + wave - levels + 1)
        for i in span(exits, high):
            exchange[target[i], moment, WATER] += tile.outflow[WATER, i] * tile.link_weight[i]
            if mode.sediment:
                for row in range(SEDIMENT, SOURCE):
                    exchange[target[i], moment, row] += tile.outflow[row, i] * tile.link_weight[i]
                for row in range(SOURCE, exchange.shape[2]):
                    exchange[target[i], moment, row] += tile.outflow[row, i] * tile.link_weight[i]


@loop
def _prepare(tile: Tile, count: int, mode: Mode) -> Has:
    coefficients.prepare_water(tile, count, is_channel=NO)
    if mode.loess:
        coefficients.prepare_loess_land(tile, count)
    else:
        coefficients.prepare_paper_land(tile, count)
    if mode.sediment:
        coefficients.prepare_soil(tile, count)
        if mode.loess:
            coefficients.prepare_loess_slopes(tile, count)
        else:
            coefficients.prepare_paper_sediment(tile, count, is_channel=NO)
    can_fail = mode.sediment and any_above(tile.failure_share, count, 0.0)
    if can_fail:
        coefficients.prepare_failure(tile, count)
    return Has(
        count,
        loading.list_ponds(tile, count),
        can_fail or any_above(tile.loose, count, 0.0),
        can_fail,
        any_above(tile.groundwater_exponent, count, LINEAR_BELOW),
    )


@loop
def _soak(tile: Tile, has: Has, duration: float, is_raining: bool) -> None:
    everywhere, ponds = span(0, has.cells), tile.ponds[: has.ponds]
    if is_raining or has.ponds > _SPARSE_SHARE * has.cells:
        column.rate_infiltration(tile, everywhere, duration)
        if is_raining:
            column.infiltrate_rain(tile, has.cells, duration)
        if has.ponds > _SPARSE_SHARE * has.cells:
            column.infiltrate_ponds(tile, everywhere, duration)
        else:
            column.infiltrate_ponds(tile, ponds, duration)
        column.fill_soil(tile, everywhere)
    else:
        column.rate_infiltration(tile, ponds, duration)
        column.infiltrate_ponds(tile, ponds, duration)
        column.fill_soil(tile, ponds)


@kernel
def sweep_land(
    workspace: np.ndarray,
    rows: np.ndarray,
    links: Links,
    stores: Stores,
    block: LandSteps,
    first_tile: int,
    end_tile: int,
    exchange: np.ndarray,
    seepage: np.ndarray,
    mode: Mode,
) -> None:
    """Adds the land's outflow to `exchange` (port, step, load) and `seepage` (part, node)."""
    tile = workspace[0]
    for number in range(first_tile, end_tile):
        first = links.tile_start[number]
        count = links.tile_start[number + 1] - first
        node = links.node[first:]
        loading.load(rows, stores, first, count)
        has = _prepare(tile, count, mode)
        has_inlets = links.tile_inlets[number + 1] > links.tile_inlets[number]
        is_wet = has_inlets or any_above(tile.surface, count, 0.0) or any_above(tile.pond, count, 0.0)

        timed_for = 0.0
        for interval in range(block.duration.size):
            duration, first_step = block.duration[interval], block.first_step[interval]
            steps = block.first_step[interval + 1] - first_step
            parts = block.first_part[interval + 1] - block.first_part[interval]
            is_raining = block.is_raining[interval]
            for i in span(0, count):
                tile.rainfall[i] = 0.0
            if is_raining:
                column.spread_rain(tile, first, count, block.rain[interval], block.sources, block.weights)
                is_wet = True
            column.intercept_and_evaporate(tile, count, block.reference_et[interval])
            if is_raining or (has.ponds > 0 and any_above(tile.pond, count, 0.0)):
                _soak(tile, has, duration, is_raining)
            if is_raining and mode.sediment:
                column.strike_ground(tile, count, duration)
            if has.failure:
                column.fail_slopes(tile, count, duration)
            if mode.loess:
                reservoirs.drain_soil(tile, count, duration)
                if any_above(tile.breached, count, 0.0):
                    terraces.repair(tile, count, duration)
            if duration / parts != timed_for:
                timed_for = duration / parts
                reservoirs.time_reservoirs(tile, count, timed_for)
            for part in range(block.first_part[interval], block.first_part[interval + 1]):
                reservoirs.drain_reservoirs(tile, count, 1 / parts, timed_for, has.power_outflow)
                reservoirs.gather_release(tile, count, node, seepage[part])
            if is_wet:
                _route(tile, links, number, has, mode, exchange, first_step, steps, duration / steps)
        loading.store(rows, stores, first, count)
