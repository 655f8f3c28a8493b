"""What lies under a land tile's soil: drainage, groundwater and interflow."""

import numpy as np

from loessmodel.base.compiled import loop
from loessmodel.base.units import HOUR, MM
from loessmodel.engine.loading import span
from loessmodel.engine.tile import Tile
from loessmodel.processes import subsurface
from loessmodel.processes.arithmetic import TINY, power
from loessmodel.processes.reservoir import reservoir, retained_shares


@loop
def time_reservoirs(tile: Tile, count: int, duration: float) -> None:
    for i in span(0, count):
        slow = retained_shares(duration / HOUR, tile.groundwater_time[i])
        fast = retained_shares(duration / HOUR, tile.interflow_time[i])
        tile.groundwater_retains[0, i], tile.groundwater_retains[1, i] = slow
        tile.interflow_retains[0, i], tile.interflow_retains[1, i] = fast


@loop
def drain_soil(tile: Tile, count: int, duration: float) -> None:
    """Leaves in `percolation` what the groundwater gains, besides its share of the saturation excess."""
    hours = duration / HOUR
    for i in span(0, count):
        drained = subsurface.drainage(tile.soil[i], tile.storage_capacity[i], tile.drainage_rate[i], hours)
        tile.soil[i] -= drained
        lost = tile.deep_loss_share[i] * (drained + tile.recharge[i] * (1 - tile.interflow_fraction[i]))
        tile.percolation[i] = drained - lost
        tile.subsurface_runoff[i] += drained - lost
        tile.deep_loss[i] += lost


@loop
def _drain_by_power(tile: Tile, count: int, duration: float) -> None:
    """Half of the inflow comes before an exact recession, and half after it. Mends the linear step."""
    for i in span(0, count):
        tile.root[i] = subsurface.recession_rate(
            tile.water[i] + tile.taken[i] / 2, tile.groundwater_time[i], tile.groundwater_exponent[i]
        )
    for i in span(0, count):
        half = tile.taken[i] / 2
        tile.root[i] = half + subsurface.receded(
            tile.water[i] + half, tile.root[i], tile.groundwater_exponent[i], duration
        )
    for i in span(0, count):
        before, inflow, exponent = tile.water[i], tile.taken[i], tile.groundwater_exponent[i]
        steady = subsurface.steady_storage(inflow * (1 / duration), tile.groundwater_time[i], exponent)
        left = min(subsurface.towards_steady(before, tile.root[i], steady), before + inflow)
        if exponent > subsurface.LINEAR_BELOW:
            tile.groundwater[i], tile.release[i] = left, before + inflow - left


@loop
def drain_reservoirs(tile: Tile, count: int, share: float, duration: float, has_power: bool) -> None:
    """Takes this share of the interval's recharge. Leaves what reaches the channel in `release`."""
    for i in span(0, count):
        recharge = tile.recharge[i] * share
        tile.water[i] = tile.groundwater[i]
        tile.taken[i] = max(
            recharge - recharge * tile.interflow_fraction[i] + tile.percolation[i] * share, 0.0
        )
        tile.groundwater[i], tile.release[i] = reservoir(
            tile.groundwater[i], tile.taken[i], tile.groundwater_retains[0, i], tile.groundwater_retains[1, i]
        )
    if has_power:
        _drain_by_power(tile, count, duration / HOUR)
    for i in span(0, count):
        quick = tile.recharge[i] * share * tile.interflow_fraction[i]
        tile.interflow[i], fast_out = reservoir(
            tile.interflow[i], quick, tile.interflow_retains[0, i], tile.interflow_retains[1, i]
        )
        tile.release[i] = (tile.release[i] + fast_out) * MM * tile.area[i] * tile.hill_weight[i]


@loop
def gather_release(tile: Tile, count: int, node: np.ndarray, seepage: np.ndarray) -> None:
    """Neighbours feed the same node, so four stretches of the tile take turns and no sum waits on the
    last."""
    quarter = count // 4
    for start in span(0, quarter):
        for stretch in range(4):
            place = start + np.uint64(stretch * quarter)
            seepage[node[place]] += tile.release[place]
    for i in span(4 * quarter, count):
        seepage[node[i]] += tile.release[i]


@loop
def spread_release(seepage: np.ndarray, first_part: int, end_part: int) -> None:
    """From two halves of an interval to all its parts, as an exponential: exact for one linear reservoir."""
    parts = end_part - first_part
    if parts <= 2:
        return
    for node in span(0, seepage.shape[1]):
        early, late = seepage[first_part, node], seepage[first_part + 1, node]
        ratio = power(min(max((late + TINY) / (early + TINY), 1e-6), 1e6), 2 / parts)
        share, total = 1.0, 0.0
        for part in span(first_part, end_part):
            seepage[part, node], total, share = share, total + share, share * ratio
        for part in span(first_part, end_part):
            seepage[part, node] *= (early + late) / total
