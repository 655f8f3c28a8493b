"""One file of gridded rain: NetCDF or HDF5 with a time axis, or a GeoTIFF with its time in its name."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.limits import require_memory
from loessmodel.base.messages import note
from loessmodel.gis.grid_times import SliceTimes, cf_times, time_coordinate, times_in_name
from loessmodel.gis.netcdf_input import (
    Plane,
    attribute,
    mapped_variables,
    open_netcdf,
    read_block,
    read_plane,
    require_single_layer,
)
from loessmodel.gis.rasters import open_raster

_RAIN_NAMES = {"precipitation", "precipitationCal", "tp"}  # of IMERG and ERA5, beside their other grids
_VALUES_PER_READ = 4_000_000


@dataclass(frozen=True)
class NetcdfRain:
    path: Path
    times: SliceTimes
    variable: str
    time_dimension: str

    def header(self) -> tuple[Plane, str]:
        """The pixels and the unit."""
        with open_netcdf(self.path) as dataset:
            rain = dataset[self.variable]
            plane = read_plane(dataset, rain, self.path)
            require_single_layer(rain, (self.time_dimension, plane.y_dimension, plane.x_dimension), self.path)
            return plane, attribute(rain, "units") or attribute(rain, "Units")

    def read(self, plane: Plane, slices: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        box = {plane.y_dimension: _around(rows), plane.x_dimension: _around(columns)}
        size = int(np.ptp(rows) + 1) * int(np.ptp(columns) + 1)
        require_memory(20 * size, f"One time slice of {self.path}", "Coarsen the rain grid.")
        values = np.empty((slices.size, rows.size), np.float32)
        batch = slices // max(_VALUES_PER_READ // size, 1)
        with open_netcdf(self.path) as dataset:
            for chosen in (batch == number for number in np.unique(batch)):
                wanted = slices[chosen]
                block = read_block(dataset[self.variable], {self.time_dimension: _around(wanted), **box})
                block = block[wanted - wanted.min()][:, rows - rows.min(), columns - columns.min()]
                values[chosen] = np.ma.filled(block.astype(np.float32), np.nan)
        values[(values > 1e19) | (values < -1e19)] = np.nan  # fill values that the file does not declare
        return values


@dataclass(frozen=True)
class RasterRain:
    path: Path
    times: SliceTimes

    def header(self) -> tuple[Plane, str]:
        raster = open_raster(self.path)
        width, shear, west, tilt, height, north = raster.transform[:6]
        if shear or tilt:
            raise InputError("the grid is rotated", file=self.path, remedy="Warp it so that north is up.")
        y, x = (np.arange(count) + 0.5 for count in raster.shape)
        plane = Plane("x", "y", west + width * x, north + height * y, raster.crs, (abs(width), abs(height)))
        return plane, raster.unit or ""

    def read(self, plane: Plane, slices: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        block = open_raster(self.path).read((_around(rows), _around(columns)))
        return block[None, rows - rows.min(), columns - columns.min()]


GridFile = NetcdfRain | RasterRain


def _around(indices: np.ndarray) -> slice:
    return slice(int(indices.min()), int(indices.max()) + 1)


def open_grid_file(path: Path, variable: str | None, has_zone_setting: bool) -> GridFile:
    if path.suffix.lower() in (".tif", ".tiff"):
        return RasterRain(path, times_in_name(path))
    with open_netcdf(path) as dataset:
        rain = _choose_variable(dataset, variable, path)
        time = time_coordinate(dataset, rain, path)
        return NetcdfRain(
            path, cf_times(dataset, time, path, has_zone_setting), rain.name, time.dimensions[0]
        )


def _choose_variable(dataset: Any, name: str | None, path: Path) -> Any:
    names = mapped_variables(dataset, path)
    names = [found for found in names if dataset[found].ndim > 2] or names
    if name is None and len(names) == 1:
        return dataset[names[0]]
    if name is None and len(known := _RAIN_NAMES.intersection(names)) == 1:
        name = known.pop()
        note(f"Of the several grids in the rain's files, {name} is read. `variable` chooses another.")
    if (own := str(name).rpartition("/")[2]) not in names:
        cause = "it holds several grids" if name is None else f"it has no grid named {name!r}"
        raise InputError(cause, file=path, remedy=f"Set variable to one of: {', '.join(names)}.")
    return dataset[own]
