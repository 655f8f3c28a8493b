"""Maps as an xarray dataset, and as a NetCDF file that follows the CF conventions."""

import errno
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from loessmodel.gis.crs import parse_crs
from loessmodel.gis.grid import Grid
from loessmodel.results.writers import RESULTS_FORMAT
from loessmodel.version import __version__

if TYPE_CHECKING:
    import xarray as xr


def _grid_mapping(grid: Grid) -> dict[str, Any]:
    # GDAL takes the cell size from GeoTransform when an axis has a single cell.
    mapping = {"GeoTransform": " ".join(repr(float(number)) for number in grid.transform.to_gdal())}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # what CF cannot express is still in crs_wkt
        return parse_crs(grid.crs).to_cf() | mapping


def maps_dataset(
    grid: Grid, maps: Mapping[str, tuple[np.ndarray, Mapping[str, Any]]], attrs: Mapping[str, Any]
) -> "xr.Dataset":
    """Each map is a 2-D array on `grid` with its attributes, which should include `units` and `long_name`."""
    import pandas as pd
    import xarray as xr
    from xarray.indexes import PandasIndex

    def variable(dimensions: tuple[str, ...], values: np.ndarray, about: Mapping[str, Any]) -> xr.Variable:
        # Off the fast path, xarray imports Dask to ask whether an array is one of its own.
        return xr.Variable(dimensions, values, dict(about), fastpath=True)

    coordinates: dict[Any, Any] = {}
    indexes = {}
    for name, centres in (("y", grid.y), ("x", grid.x)):
        axis = {"standard_name": f"projection_{name}_coordinate", "units": "m", "axis": name.upper()}
        indexes[name] = PandasIndex(pd.Index(centres), name)
        coordinates |= indexes[name].create_variables({name: variable((name,), centres, axis)})
    link = {"grid_mapping": "crs"} if grid.crs else {}
    if grid.crs:
        coordinates["crs"] = variable((), np.zeros((), np.int32), _grid_mapping(grid))
    about = {
        "Conventions": "CF-1.8",
        "title": "loessmodel maps",
        "source": f"loessmodel {__version__}",
        "history": f"Written by loessmodel {__version__}",
        "loessmodel_format": np.int32(RESULTS_FORMAT),
    }
    variables = {name: variable(("y", "x"), values, {**own, **link}) for name, (values, own) in maps.items()}
    return xr.Dataset(variables, xr.Coordinates(coordinates, indexes), about | dict(attrs))


@contextmanager
def new_netcdf(path: Path) -> Iterator[Any]:
    """On Windows the library misreads names in Chinese, so such a file is built in memory for Python."""
    import netCDF4

    name = str(path.absolute())
    try:
        if name.isascii():
            with netCDF4.Dataset(name, "w") as file:
                yield file
        else:
            file = netCDF4.Dataset("result", "w", memory=0)
            try:
                yield file
            finally:
                content = file.close()
            path.write_bytes(content)
    except RuntimeError as error:  # HDF5 does not pass on the system's reason
        raise OSError(errno.EIO, f"{error}; the disk may be full", name) from error


def write_maps(dataset: "xr.Dataset", path: Path) -> None:
    """Write what `maps_dataset` made. xarray's own writer would spend a second importing Dask."""
    with new_netcdf(path) as file:
        file.setncatts(dataset.attrs)
        for dimension, length in dataset.sizes.items():
            file.createDimension(str(dimension), length)
        for name, variable in dataset.variables.items():
            has_gaps = name in dataset.data_vars and variable.dtype.kind == "f"
            dimensions = tuple(map(str, variable.dims))
            stored = file.createVariable(
                str(name), variable.dtype, dimensions, fill_value=np.nan if has_gaps else None
            )
            stored.setncatts(variable.attrs)
            stored.set_auto_maskandscale(False)
            stored[...] = variable.values
