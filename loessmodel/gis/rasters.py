"""Rasters in and out. The format of a file is told from its content."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.files import local_file
from loessmodel.gis.crs import horizontal_crs, parse_crs
from loessmodel.gis.grid import Grid, Raster
from loessmodel.gis.netcdf_input import is_netcdf, open_netcdf_raster
from loessmodel.gis.plain_grids import open_ascii_grid, open_rivertools_grid

_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def open_raster(path: Path) -> Raster:
    """Read the header of a GeoTIFF, ESRI ASCII, NetCDF or RiverTools grid."""
    with local_file(path).open("rb") as file:
        start = file.read(8)
    if path.suffix.lower() == ".rtg":
        return open_rivertools_grid(path)
    if start.startswith(_TIFF_STARTS):
        return _open_geotiff(path)
    return open_netcdf_raster(path) if is_netcdf(start) else open_ascii_grid(path)


@contextmanager
def _geotiff(path: Path) -> Iterator[Any]:
    import rasterio
    from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with rasterio.open(path.absolute(), driver="GTiff") as source:
                yield source
    except (RasterioError, CRSError, UnicodeDecodeError) as error:
        cause = f"the GeoTIFF is damaged or incomplete ({error.__cause__ or error})"
        raise InputError(cause, file=path, remedy="Export or copy it again.") from error


def _open_geotiff(path: Path) -> Raster:
    def read(rows: slice, columns: slice) -> np.ndarray:
        with _geotiff(path) as source:
            return source.read(
                1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True
            )

    with _geotiff(path) as source:
        if sum(band.name != "alpha" for band in source.colorinterp) != 1:
            cause = f"it has {source.count} bands, and one is needed"
            raise InputError(
                cause, file=path, remedy="Export the band with the values, not a coloured picture."
            )
        if source.transform.is_identity:
            cause = "it does not say where it lies or how large its cells are"
            raise InputError(
                cause, file=path, remedy="Export it as a GeoTIFF, or put its .tfw file beside it."
            )
        crs = source.crs.to_wkt() if source.crs else None
        vertical = (
            [axis.unit_name for axis in parse_crs(crs).axis_info if axis.direction == "up"] if crs else []
        )
        unit = source.units[0] or next(iter(vertical), None)
        scale, offset = source.scales[0], source.offsets[0]
        return Raster(path, source.transform, source.shape, horizontal_crs(crs), read, unit, scale, offset)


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
