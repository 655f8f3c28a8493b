"""One step of sediment under the paper's equations, after the water's step on the same slots."""

from loessmodel.base.compiled import loop
from loessmodel.engine.loading import padded, span
from loessmodel.engine.tile import SEDIMENT, WATER, Tile
from loessmodel.processes.arithmetic import TINY
from loessmodel.processes.erosion import scouring_power
from loessmodel.processes.settling import CLASSES
from loessmodel.processes.transport import capacity_concentration, log2_of_flow_term


@loop
def move_sediment(tile: Tile, low: int, high: int, has_loose_soil: bool) -> None:
    """Detach, settle what exceeds the capacity, pick up loose soil, and send the rest on with the water."""
    for i in padded(low, high):
        unit_discharge = tile.outflow[WATER, i] * tile.per_step[i] * tile.per_flow_width[i]
        tile.limit[i] = log2_of_flow_term(unit_discharge, tile.capacity_discharge_exponent[i])
        tile.scouring[i] = scouring_power(unit_discharge * tile.storm_share[i]) * tile.step[i]
    for i in padded(low, high):
        capacity = capacity_concentration(tile.capacity[i], tile.limit[i])
        tile.limit[i] = min(capacity, tile.max_concentration[i]) * tile.water[i]
        tile.leaving[i] = tile.outflow[WATER, i] / max(tile.water[i], TINY)
    for i in span(low, high):
        energy = (1 - tile.pond_share[i]) * tile.energy_rate[i] * tile.step[i]
        detached = load = 0.0
        for size in range(CLASSES):
            fresh = tile.splash[size, i] * energy + tile.scour[size, i] * tile.scouring[i]
            tile.suspended[size, i] += tile.inflow[SEDIMENT + size, i] + fresh
            tile.inflow[SEDIMENT + size, i] = 0.0
            detached, load = detached + fresh, load + tile.suspended[size, i]
        # Detachment and settling within one cell and step cancel: only the difference is booked.
        eroded = detached - max(load - tile.limit[i], 0.0)
        tile.erosion[i] += max(eroded, 0.0)
        tile.deposition[i] += max(-eroded, 0.0)
        tile.load[i] = load
    if has_loose_soil:
        for i in span(low, high):
            picked_up = min(tile.loose[i], max(tile.limit[i] - tile.load[i], 0.0))
            tile.loose[i] -= picked_up
            for size in range(CLASSES):
                tile.suspended[size, i] += picked_up * tile.texture[size, i]
    for i in span(low, high):
        kept = tile.limit[i] / tile.load[i] if tile.load[i] > tile.limit[i] else 1.0
        for size in range(CLASSES):
            carried = tile.suspended[size, i] * kept
            tile.outflow[SEDIMENT + size, i] = carried * tile.leaving[i]
            tile.suspended[size, i] = carried * (1 - tile.leaving[i])
