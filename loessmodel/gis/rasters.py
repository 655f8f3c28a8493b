"""Rasters in and out. The format of a file is told from its content."""

from pathlib import Path

import numpy as np

from loessmodel.base.files import local_file
from loessmodel.gis.companions import main_file
from loessmodel.gis.gdal_rasters import open_gdal_raster
from loessmodel.gis.grid import Grid, Raster
from loessmodel.gis.netcdf_input import is_netcdf, open_netcdf_raster
from loessmodel.gis.plain_grids import is_ascii_grid, open_ascii_grid, open_rivertools_grid


def open_raster(path: Path) -> Raster:
    """Read the header of a raster in any format that we know."""
    path = main_file(path)
    with local_file(path).open("rb") as file:
        start = file.read(8)
    if path.suffix.lower() == ".rtg":
        return open_rivertools_grid(path)
    if is_netcdf(start):
        return open_netcdf_raster(path)
    return open_ascii_grid(path) if is_ascii_grid(path) else open_gdal_raster(path)


def write_geotiff(path: Path, array: np.ndarray, grid: Grid) -> None:
    """Write one band. In an array of floats, NaN marks no data."""
    from rasterio.io import MemoryFile

    # GDAL only logs a failure to flush, so Python does the writing and a full disk raises OSError.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            height=grid.shape[0],
            width=grid.shape[1],
            count=1,
            dtype=array.dtype,
            crs=grid.crs,
            transform=grid.transform,
            nodata=np.nan if array.dtype.kind == "f" else None,
            compress="deflate",
            zlevel=1,
            tiled=True,
            bigtiff="if_safer",
        ) as target:
            target.write(array, 1)
        path.write_bytes(memory.getbuffer())
