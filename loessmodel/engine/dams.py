"""A check dam, applied to the outflow series of the sub-basin that ends at it."""

import numpy as np

from loessmodel.base.compiled import kernel
from loessmodel.base.units import MM
from loessmodel.engine.tile import IN_CHANNEL, SEDIMENT, STORM_WATER, WATER
from loessmodel.processes.arithmetic import TINY
from loessmodel.processes.check_dam import spill
from loessmodel.processes.evaporation import OPEN_WATER_FACTOR
from loessmodel.processes.settling import BULK_DENSITY, CLASSES, STOKES_VELOCITIES, settle_in_pond

# A dam's state is what it holds of each load, then these. The last two are totals of the run.
SILT, TRAPPED, EVAPORATED = IN_CHANNEL, IN_CHANNEL + 1, IN_CHANNEL + 2
DAM_ROWS = EVAPORATED + 1


@kernel
def route_through_dam(
    series: np.ndarray,
    held: np.ndarray,
    steps: np.ndarray,
    reference_et: np.ndarray,
    storage: float,
    pond_area: float,
    spillway_width: float,
    seepage: float,
) -> None:
    """Turn `series` (step, load) from the dam's inflow into its outflow, and update `held`."""
    for moment in range(steps.size):
        step = steps[moment]
        water = held[WATER] + series[moment, WATER]
        storm_share = (held[STORM_WATER] + series[moment, STORM_WATER]) / max(water, TINY)
        evaporated = min(water, OPEN_WATER_FACTOR * reference_et[moment] * MM * pond_area)
        water -= evaporated
        seeped = min(water, seepage * pond_area * step)
        water -= seeped
        room = max(storage - held[SILT] / BULK_DENSITY, 0.0)
        spilled = spill(water - room, pond_area, spillway_width, step)
        water -= spilled

        for size in range(CLASSES):
            row = SEDIMENT + size
            mass = held[row] + series[moment, row]
            _, _, settled = settle_in_pond(mass, water, spilled, STOKES_VELOCITIES[size] * pond_area * step)
            # A full dam traps no more: what would settle stays in the flow.
            settled = min(settled, max(storage * BULK_DENSITY - held[SILT], 0.0))
            series[moment, row] = (mass - settled) * (spilled / max(water + spilled, TINY))
            held[row] = mass - settled - series[moment, row]
            held[SILT] += settled
            held[TRAPPED] += settled
        series[moment, WATER], series[moment, STORM_WATER] = spilled + seeped, spilled * storm_share
        held[WATER], held[STORM_WATER] = water, water * storm_share
        held[EVAPORATED] += evaporated
