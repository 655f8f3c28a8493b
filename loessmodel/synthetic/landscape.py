"""A synthetic loess landscape: rounded ridges cut by steep gullies, in a leaf-shaped basin.

The surface is brought to a steady state of stream-power erosion: drainage is found, each cell is raised
above its receiver by the slope that its drainage area allows, and both are repeated on finer and finer grids.
"""

import math

import numpy as np
from affine import Affine
from pyproj import CRS
from scipy import ndimage

from loessmodel.base.messages import silence
from loessmodel.base.units import KM2
from loessmodel.gis.grid import Grid
from loessmodel.terrain.delineate import terrain_from_dem
from loessmodel.terrain.terrain import Terrain

_WEST, _NORTH, _CRS, _OUTLET_ELEVATION = 330_000.0, 4_080_000.0, "EPSG:32649", 950.0
_LEAF_SHARE = 0.7  # of the grid that the basin covers
_ASPECT = 1.4


def _grid(rows: int, cell_size: float) -> Grid:
    transform = Affine(cell_size, 0, _WEST, 0, -cell_size, _NORTH)
    return Grid(transform, (rows, round(rows * _ASPECT)), CRS(_CRS).to_wkt())


def _leaf(shape: tuple[int, int]) -> np.ndarray:
    north, east = np.meshgrid(*(np.linspace(-1, 1, size) for size in shape), indexing="ij", sparse=True)
    angle = np.arctan2(north, east)
    return np.hypot(north, east) < 0.945 + 0.03 * np.sin(5 * angle + 1) + 0.02 * np.cos(8 * angle)


def _steady_surface(terrain: Terrain, grid: Grid) -> np.ndarray:
    area = terrain.drainage_area
    slope = np.minimum(np.minimum(0.16 * (area / 900) ** 0.6, 0.8), 0.055 * (area / KM2) ** -0.45)
    rise = np.append(slope[:-1] * terrain.length[:-1], 0.0)
    below = np.append(terrain.downstream[:-1], terrain.size - 1)
    while below.min() < terrain.size - 1:  # sum the rises down to the outlet, doubling the reach each time
        rise, below = rise + rise[below], below[below]
    surface = np.full(grid.shape, np.nan)
    rows, columns = (_NORTH - terrain.y) // grid.cell_size, (terrain.x - _WEST) // grid.cell_size
    surface[rows.astype(int), columns.astype(int)] = rise
    return surface


def _fill_from_nearest(surface: np.ndarray) -> np.ndarray:
    nearest = ndimage.distance_transform_edt(np.isnan(surface), return_distances=False, return_indices=True)
    return surface[tuple(nearest)]


def _drain(surface: np.ndarray, grid: Grid) -> Terrain:
    """Wall the leaf in, so that all of it drains through one gap in the east."""
    inside = _leaf(grid.shape)
    rim = inside & ~ndimage.binary_erosion(inside, np.ones((3, 3)))
    walled = np.where(inside, surface, np.nan) + rim * 1e3
    row = grid.shape[0] // 2
    gap = row, np.flatnonzero(inside[row])[-1]
    walled[gap] = np.nanmin(walled) - 0.01 * grid.cell_size
    return terrain_from_dem(walled, grid)


def synthetic_dem(area_km2: float, cell_size: float = 30.0, seed: int = 1) -> tuple[np.ndarray, Grid]:
    """Elevations in m, NaN outside a basin of about this area."""
    random = np.random.default_rng(seed)
    rows = math.sqrt(area_km2 * KM2 / (_LEAF_SHARE * _ASPECT)) / cell_size
    halvings = max(int(math.log2(rows / 14)), 0)
    surface = None
    with silence():
        for coarseness in 2 ** np.arange(halvings, -1, -1):
            grid = _grid(round(rows / coarseness), cell_size * coarseness)
            if surface is None:
                north, east = np.indices(grid.shape)
                surface = 0.01 * grid.cell_size * np.hypot(north - grid.shape[0] / 2, east - grid.shape[1])
            surface = ndimage.zoom(surface, np.divide(grid.shape, surface.shape), order=1)
            relief = np.hypot(*np.gradient(surface)).mean()
            surface += random.normal(0, 0.8 * relief, grid.shape)
            for _ in range(8 if surface.size < 200_000 else 4):
                steady = _steady_surface(_drain(surface, grid), grid)
                surface = _fill_from_nearest(steady)
    return (steady + _OUTLET_ELEVATION).astype(np.float32), grid
