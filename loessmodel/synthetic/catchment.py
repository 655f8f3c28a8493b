"""The files of a synthetic loess catchment: maps, rain gauges and storms."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import ndimage

from loessmodel.forcing.rain import triangle
from loessmodel.gis.grid import Grid
from loessmodel.gis.rasters import write_geotiff
from loessmodel.results.writers import write_csv
from loessmodel.synthetic.landscape import synthetic_dem

FOREST, GRASS, BARE, CROP, URBAN = 1, 2, 3, 4, 6
LOESS, RED_CLAY = 1, 2
_NDVI = {FOREST: 0.58, GRASS: 0.34, BARE: 0.13, CROP: 0.3, URBAN: 0.18}
_STEP_MINUTES = 5


@dataclass(frozen=True)
class Storm:
    start: str
    depth_mm: float  # at its centre
    hours: float
    peak: float  # as a share of its duration
    centre: tuple[float, float]  # east and north, as shares of the grid


def _maps(dem: np.ndarray, grid: Grid, random: np.random.Generator) -> dict[str, np.ndarray]:
    """Fields on the gentler slopes, partly terraced; bare gully walls; woods in patches; clay in the
    valleys."""

    def patches(size: float) -> np.ndarray:
        noise = ndimage.gaussian_filter(random.normal(size=dem.shape), size)
        return noise / noise.std()

    filled = np.nan_to_num(dem, nan=np.nanmean(dem))
    degrees = np.degrees(np.arctan(np.hypot(*np.gradient(filled, grid.cell_size))))
    degrees = ndimage.uniform_filter(np.minimum(degrees, 45), 3)
    is_crop = degrees + 7 * patches(3) < 20
    land_use = np.select(
        [is_crop & (patches(1.5) > 2.4), is_crop, patches(5) > 1.1, degrees + 3 * patches(2) > 29],
        [URBAN, CROP, FOREST, BARE],
        GRASS,
    )
    ndvi = np.array([_NDVI.get(code, 0.0) for code in range(URBAN + 1)])[land_use] + 0.04 * patches(2)
    return {
        "dem": np.round(dem, 2),
        "land_use": land_use,
        "soil": np.where(filled - ndimage.gaussian_filter(filled, 5) < -14, RED_CLAY, LOESS),
        "ndvi": np.round(ndvi, 3),
        "terraces": 0.8 * ((land_use == CROP) & (patches(4) > 0.7)),
    }


def write_catchment(
    folder: Path, area_km2: float, storms: Sequence[Storm], gauges: int, hours_after: float
) -> None:
    """Write dem, land_use, soil, ndvi and terraces as .tif, and gauges.csv and rain.csv (mm, stamped at
    the end)."""
    random = np.random.default_rng(7)
    folder.mkdir(parents=True, exist_ok=True)
    dem, grid = synthetic_dem(area_km2)
    for name, values in _maps(dem, grid, random).items():
        write_geotiff(
            folder / f"{name}.tif", np.where(np.isnan(dem), np.nan, values).astype(np.float32), grid
        )

    angle = 2 * np.pi * (np.arange(gauges) + 0.3) / gauges
    reach = np.where(np.arange(gauges) % 2, 0.22, 0.36)
    east, north = 0.5 + reach * np.cos(angle), 0.5 + reach * np.sin(angle)
    west_edge, south_edge, east_edge, north_edge = grid.bounds
    names = [f"gauge_{number + 1}" for number in range(gauges)]
    x, y = west_edge + east * (east_edge - west_edge), south_edge + north * (north_edge - south_edge)
    write_csv(pd.DataFrame({"name": names, "x": x.round(), "y": y.round()}), folder / "gauges.csv")

    tables = []
    for storm in storms:
        minutes = np.arange(0, (storm.hours + hours_after) * 60 + 1, _STEP_MINUTES)
        columns = {"time": pd.Timestamp(storm.start) + pd.to_timedelta(minutes[1:], "min")}
        distance = np.hypot(east - storm.centre[0], north - storm.centre[1])
        for name, depth in zip(names, storm.depth_mm * np.exp(-(distance**2)), strict=True):
            shares = np.diff(triangle(np.minimum(minutes / (60 * storm.hours), 1), storm.peak)) ** 1.5
            shares *= random.lognormal(0, 0.25, shares.size)
            columns[name] = np.round(depth * shares / shares.sum(), 1)
        tables.append(pd.DataFrame(columns))
    write_csv(pd.concat(tables), folder / "rain.csv")
