"""Deriving in a tile the coefficients that its loops need."""

import math

from loessmodel.base.compiled import loop
from loessmodel.engine.loading import span
from loessmodel.engine.tile import IN_CHANNEL, Tile
from loessmodel.processes import rills, terrace, vegetation
from loessmodel.processes.canopy import canopy_capacity
from loessmodel.processes.erosion import (
    RUNOFF_DETACHABILITY,
    SPLASH_DETACHABILITY,
    leaf_drip_energy,
    scour_coefficient,
    splash_per_joule,
)
from loessmodel.processes.kinematic_wave import conveyance, roughness_with_stems
from loessmodel.processes.runoff import gain_under_cover
from loessmodel.processes.settling import CLASSES, PAPER_CELL, STOKES_VELOCITIES, deposited_share
from loessmodel.processes.suspension import CHANNEL_REACH
from loessmodel.processes.transport import capacity_coefficient

INSTANT = 1e12  # a conveyance that empties a cell within any step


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
        tile.runoff_rate[i] = tile.energy_rate[i] = tile.percolation[i] = tile.passed[i] = 0.0
        tile.storm_share[i] = 1.0
        for row in range(IN_CHANNEL):  # whatever used the tile before must leave no trace
            tile.inflow[row, i] = tile.outflow[row, i] = 0.0


@loop
def prepare_paper_land(tile: Tile, count: int) -> None:
    for i in span(0, count):
        tile.catches_inflow[i], tile.catches_runoff[i] = terrace.caught_as_in_paper(
            tile.pond_share[i], math.sqrt(tile.area[i])
        )


@loop
def prepare_loess_land(tile: Tile, count: int) -> None:
    """`sheltered` is the share of the flow's way that lies on benches. A gully runs on between them."""
    for i in span(0, count):
        tile.infiltration_factor[i] *= gain_under_cover(tile.cover_infiltration[i], tile.plant_cover[i])
        tile.crop_factor[i] *= tile.evaporation_factor[i]
        at_centre = tile.gully_index[i] * max(1 - tile.length[i] / (2 * tile.slope_length[i]), 0.5)
        bypass = rills.gully_share(at_centre, terrace.BYPASS_THRESHOLD * tile.gully_threshold[i])
        tile.sheltered[i] = tile.pond_share[i] * (1 - bypass)
        tile.catches_inflow[i], tile.catches_runoff[i] = terrace.caught_along(
            tile.sheltered[i], tile.length[i], tile.terrace_length[i]
        )


@loop
def prepare_soil(tile: Tile, count: int) -> None:
    for i in span(0, count):
        tile.drip_energy[i] = leaf_drip_energy(tile.plant_height[i])
        tile.texture[0, i] = tile.clay_share[i]
        tile.texture[1, i] = tile.silt_share[i]
        tile.texture[2, i] = max(1 - tile.clay_share[i] - tile.silt_share[i], 0.0)


@loop
def prepare_loess_slopes(tile: Tile, count: int) -> None:
    """`splash` is in kg per J/m2, and `uptake` is the cell's length over the reach of detachment."""
    for i in span(0, count):
        cover = tile.plant_cover[i]
        protection = rills.protection(tile.cover_protection[i], cover, tile.ground_cover[i] * cover)
        tile.ceiling[i] = rills.CEILING * tile.capacity_factor[i] * protection
        tile.gully_share[i] = rills.gully_share(tile.gully_index[i], tile.gully_threshold[i])
        tile.capacity[i] = rills.slope_term(
            tile.eroding_slope[i], tile.capacity_slope_exponent[i], tile.gully_share[i], tile.gully_factor[i]
        )
        tile.per_flow_width[i] = 1 / tile.contour_width[i]
        tile.uptake[i] = rills.UPTAKE * tile.area[i] / (tile.contour_width[i] * tile.slope_length[i])
        tile.erodibility[i] = tile.erodibility_factor[i] * tile.erodible_share[i]
        tile.settling_area[i] = tile.area[i]
        per_joule = 0.0
        for size in range(CLASSES):
            per_joule += splash_per_joule(SPLASH_DETACHABILITY[size], tile.texture[size, i], 1 - protection)
        tile.splash_in_all[i] = tile.erodibility[i] * per_joule * tile.area[i]
        for size in range(CLASSES):
            tile.splash[size, i] = tile.splash_in_all[i] * tile.texture[size, i]


@loop
def prepare_loess_channels(tile: Tile, count: int) -> None:
    """The node that stands in for no channel neither takes sediment nor gives any."""
    for i in span(0, count):
        length = tile.length[i] * (1 - tile.passes_through[i])
        tile.uptake[i] = length / CHANNEL_REACH
        tile.erodibility[i] = tile.erodibility_factor[i] * tile.channel_erodibility[i]
        tile.settling_area[i] = length * tile.width[i]


@loop
def prepare_paper_sediment(tile: Tile, count: int, is_channel: bool) -> None:
    """`splash` (kg per J/m2) and `scour` (kg/s per unit of scouring power) are net of local deposition."""
    for i in span(0, count):
        width = PAPER_CELL if is_channel else tile.width[i]
        tile.per_flow_width[i] = 1 / width
        capacity = capacity_coefficient(
            tile.capacity_factor[i], tile.surface_roughness[i], tile.slope[i], tile.capacity_slope_exponent[i]
        )
        tile.capacity[i] = 1e100 if is_channel and tile.passes_through[i] > 0 else capacity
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
def prepare_failure(tile: Tile, count: int) -> None:
    for i in span(0, count):
        tile.friction[i] = math.tan(math.radians(tile.friction_angle[i]))
