"""One routing step on a range of a tile's slots. No slot of the range reads another, so the loops vectorise.

Volume is the state and what leaves is subtracted from it, so the balances close whatever the solver's error.
Long chains of arithmetic are cut into several short loops, which the processor overlaps twice as well.
"""

import numpy as np

from loessmodel.base.compiled import loop
from loessmodel.base.units import HOUR
from loessmodel.engine import solver
from loessmodel.engine.loading import span
from loessmodel.engine.tile import SEDIMENT, WATER, Cells, Tile
from loessmodel.processes.arithmetic import TINY
from loessmodel.processes.erosion import scouring_power
from loessmodel.processes.settling import CLASSES, STOKES_VELOCITIES, settle_in_pond
from loessmodel.processes.terrace import terrace_storage
from loessmodel.processes.transport import capacity_concentration, log2_of_flow_term


@loop
def pass_terraces(tile: Tile, cells: Cells, step: float, with_sediment: bool) -> None:
    """Divert the terraced share of the inflow through the pond."""
    for i in cells:
        diverted = tile.pond_share[i] * tile.inflow[WATER, i]
        entering = diverted + tile.pond_rate[i] * step
        water = tile.pond[i] + entering
        tile.pond[i] = terrace_storage(
            water, tile.pond_capacity[i], tile.terrace_drain_rate[i] * (step / HOUR)
        )
        released = water - tile.pond[i]
        tile.inflow[WATER, i] = tile.inflow[WATER, i] - diverted + released
        tile.terrace_water[i] += entering - released
        tile.water[i] = released
    if not with_sediment:
        return
    for i in cells:
        energy = tile.pond_share[i] * tile.energy_rate[i] * step
        trapped = 0.0
        for size in range(CLASSES):
            diverted = tile.pond_share[i] * tile.inflow[SEDIMENT + size, i]
            splashed = tile.splash[size, i] * energy
            tile.pond_suspended[size, i], leaving, settled = settle_in_pond(
                tile.pond_suspended[size, i] + diverted + splashed,
                tile.pond[i],
                tile.water[i],
                STOKES_VELOCITIES[size] * step * tile.pond_area[i],
            )
            tile.inflow[SEDIMENT + size, i] = tile.inflow[SEDIMENT + size, i] - diverted + leaving
            trapped += settled - splashed
        # Splash that falls back on its own bench is neither erosion nor retention.
        tile.terrace_sediment[i] += max(trapped, 0.0)
        tile.erosion[i] += max(-trapped, 0.0)


@loop
def move_water(tile: Tile, low: int, high: int) -> None:
    for i in span(low, high):
        entering = tile.inflow[WATER, i] + tile.runoff_rate[i] * tile.step[i]
        at_old_rate = tile.discharge[i] * tile.step[i]
        weight = solver.weight_of_old_discharge(tile.surface[i], max(at_old_rate, entering))
        tile.inflow[WATER, i] = 0.0
        tile.water[i] = tile.surface[i] + entering
        tile.surface[i] = tile.water[i] - weight * at_old_rate
        tile.implicit_step[i] = (1 - weight) * tile.step[i]
    for i in span(low, high):
        tile.root[i] = solver.first_guess(tile.surface[i], tile.conveyance[i] * tile.implicit_step[i])
    for i in span(low, high):
        tile.root[i] = solver.refine(
            tile.root[i], tile.surface[i], tile.conveyance[i] * tile.implicit_step[i]
        )
    for i in span(low, high):
        root = solver.refine(tile.root[i], tile.surface[i], tile.conveyance[i] * tile.implicit_step[i])
        tile.discharge[i] = solver.discharge(root, tile.conveyance[i]) if tile.surface[i] > 0 else 0.0
        tile.surface[i] = max(tile.surface[i] - tile.discharge[i] * tile.implicit_step[i], 0.0)
        tile.outflow[WATER, i] = tile.water[i] - tile.surface[i]
        tile.peak_discharge[i] = max(tile.peak_discharge[i], tile.outflow[WATER, i] * tile.per_step[i])


@loop
def move_sediment(tile: Tile, low: int, high: int, has_loose_soil: bool) -> None:
    """Detach, settle what exceeds the capacity, pick up loose soil, and send the rest on with the water."""
    for i in span(low, high):
        unit_discharge = tile.outflow[WATER, i] * tile.per_step[i] * tile.per_flow_width[i]
        tile.limit[i] = log2_of_flow_term(unit_discharge, tile.capacity_discharge_exponent[i])
        tile.scouring[i] = scouring_power(unit_discharge * tile.storm_share[i]) * tile.step[i]
    for i in span(low, high):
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


@loop
def send_down(tile: Tile, low: int, high: int, target: np.ndarray, with_sediment: bool) -> None:
    if with_sediment:
        for i in span(low, high):
            below = target[i]
            for row in range(SEDIMENT + CLASSES):
                tile.inflow[row, below] += tile.outflow[row, i]
    else:
        for i in span(low, high):
            tile.inflow[WATER, target[i]] += tile.outflow[WATER, i]
