"""Copying cells into a tile and back, and deriving there the coefficients that the loops need."""

import math
from typing import NamedTuple, cast

import numpy as np

from loessmodel.base.compiled import equation, loop
from loessmodel.engine.tile import FIRST_STATE_ROW, FIRST_TOTAL_ROW, IN_CHANNEL, Tile
from loessmodel.processes import vegetation
from loessmodel.processes.canopy import canopy_capacity
from loessmodel.processes.erosion import (
    RUNOFF_DETACHABILITY,
    SPLASH_DETACHABILITY,
    leaf_drip_energy,
    scour_coefficient,
    splash_per_joule,
)
from loessmodel.processes.kinematic_wave import conveyance, roughness_with_stems
from loessmodel.processes.settling import CLASSES, PAPER_CELL, STOKES_VELOCITIES, deposited_share
from loessmodel.processes.transport import capacity_coefficient

INSTANT = 1e12  # a conveyance that empties a cell within any step
# For Python's own True and False, Numba would compile a loop once each.
YES, NO = cast(bool, np.True_), cast(bool, np.False_)


class Stores(NamedTuple):
    """What the kernels read and write, by slot. An input is its scale, times its pattern if it has one."""

    scales: np.ndarray
    pattern_rows: np.ndarray  # -1 for none
    patterns: np.ndarray
    state: np.ndarray
    totals: np.ndarray  # with no rows in a run that keeps none


@equation
def span(low: int, high: int) -> range:
    """An unsigned range: an index that might be negative would keep its loop from vectorising."""
    return range(np.uint64(low), np.uint64(high))


@loop
def load(rows: np.ndarray, stores: Stores, first: int, count: int) -> None:
    start = np.uint64(first)
    for row in range(stores.scales.size):
        scale, pattern = stores.scales[row], stores.pattern_rows[row]
        if pattern < 0:
            for i in span(0, count):
                rows[row, i] = scale
        else:
            for i in span(0, count):
                rows[row, i] = scale * stores.patterns[pattern, start + i]
    for row in range(stores.state.shape[0]):
        for i in span(0, count):
            rows[FIRST_STATE_ROW + row, i] = stores.state[row, start + i]
    for row in range(stores.totals.shape[0]):
        for i in span(0, count):
            rows[FIRST_TOTAL_ROW + row, i] = stores.totals[row, start + i]


@loop
def store(rows: np.ndarray, stores: Stores, first: int, count: int) -> None:
    start = np.uint64(first)
    for row in range(stores.state.shape[0]):
        for i in span(0, count):
            stores.state[row, start + i] = rows[FIRST_STATE_ROW + row, i]
    for row in range(stores.totals.shape[0]):
        for i in span(0, count):
            stores.totals[row, start + i] = rows[FIRST_TOTAL_ROW + row, i]


@loop
def prepare_water(tile: Tile, count: int, is_channel: bool) -> None:
    """Leaves the flow's roughness, with stems or that of the channel, in `surface_roughness`."""
    for i in span(0, count):
        cover = vegetation.cover(tile.ndvi[i], tile.ndvi_bare[i], tile.ndvi_full[i])
        leaves = vegetation.leaf_area_index(
            tile.ndvi[i], tile.ndvi_bare[i], tile.ndvi_full[i], tile.max_leaf_area_index[i]
        )
        tile.plant_cover[i] = cover
        tile.canopy_capacity[i] = canopy_capacity(leaves)
        tile.crop_factor[i] = vegetation.crop_factor(cover)

        on_land = roughness_with_stems(
            tile.surface_roughness[i], tile.stem_diameter[i], tile.stem_density[i] * cover
        )
        roughness = tile.channel_roughness[i] if is_channel else on_land
        tile.surface_roughness[i] = roughness
        sheet = conveyance(tile.slope[i], roughness, tile.width[i], tile.length[i])
        tile.conveyance[i] = INSTANT if tile.passes_through[i] > 0 else sheet

        share = tile.terrace_fraction[i] * tile.terrace_intact_share[i]
        tile.pond_share[i] = 0.0 if is_channel or tile.passes_through[i] > 0 else share
        tile.pond_area[i] = tile.pond_share[i] * tile.area[i]
        tile.pond_capacity[i] = tile.pond_area[i] * tile.bund_height[i]

        # A change of land use can leave more water in the soil than it now holds.
        surplus = max(tile.soil[i] - tile.storage_capacity[i], 0.0)
        tile.soil[i] -= surplus
        tile.groundwater[i] += surplus
        tile.runoff_rate[i] = tile.energy_rate[i] = 0.0
        tile.storm_share[i] = 1.0
        for row in range(IN_CHANNEL):  # whatever used the tile before must leave no trace
            tile.inflow[row, i] = tile.outflow[row, i] = 0.0


@loop
def prepare_sediment(tile: Tile, count: int, is_channel: bool) -> None:
    """`splash` (kg per J/m2) and `scour` (kg/s per unit of scouring power) are net of local deposition."""
    for i in span(0, count):
        width = PAPER_CELL if is_channel else tile.width[i]
        tile.per_flow_width[i] = 1 / width
        capacity = capacity_coefficient(
            tile.capacity_factor[i], tile.surface_roughness[i], tile.slope[i], tile.capacity_slope_exponent[i]
        )
        tile.capacity[i] = 1e100 if is_channel and tile.passes_through[i] > 0 else capacity
        tile.drip_energy[i] = leaf_drip_energy(tile.plant_height[i])
        tile.texture[0, i] = tile.clay_share[i]
        tile.texture[1, i] = tile.silt_share[i]
        tile.texture[2, i] = max(1 - tile.clay_share[i] - tile.silt_share[i], 0.0)
    for size in range(CLASSES):
        fall, by_splash, by_runoff = (
            STOKES_VELOCITIES[size],
            SPLASH_DETACHABILITY[size],
            RUNOFF_DETACHABILITY[size],
        )
        texture, splash, scour = tile.texture[size], tile.splash[size], tile.scour[size]
        for i in span(0, count):
            ground_cover = tile.ground_cover[i] * tile.plant_cover[i]
            erodibility = tile.erodibility_factor[i] * (
                tile.channel_erodibility[i] if is_channel else tile.erodible_share[i]
            )
            mobile = erodibility * (1 - deposited_share(fall, tile.slope[i], tile.surface_roughness[i]))
            splash[i] = mobile * splash_per_joule(by_splash, texture[i], ground_cover) * tile.area[i]
            bed = (
                tile.length[i]
                / tile.per_flow_width[i]
                * (1 - tile.pond_share[i])
                * (1 - tile.passes_through[i])
            )
            scour[i] = mobile * scour_coefficient(by_runoff, texture[i], ground_cover, tile.slope[i]) * bed


@loop
def prepare_slopes(tile: Tile, count: int) -> None:
    for i in span(0, count):
        tile.friction[i] = math.tan(math.radians(tile.friction_angle[i]))


@loop
def list_ponds(tile: Tile, count: int) -> int:
    """A pond may also be left over from terraces that have since been breached."""
    found = 0
    for i in span(0, count):
        tile.ponds_before[i], tile.ponds[found] = found, i
        found += tile.pond_share[i] > 0 or tile.pond[i] > 0
    tile.ponds_before[count] = found
    return found


@loop
def any_positive(row: np.ndarray, count: int) -> bool:
    found = 0
    for i in span(0, count):
        found += row[i] > 0
    return found > 0
