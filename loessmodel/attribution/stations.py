"""One series for the basin from those of several stations."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from loessmodel.attribution.options import Options
from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.forcing.interpolation import gauge_weights
from loessmodel.gis.crs import LONGITUDE_LATITUDE, transform_points
from loessmodel.gis.vectors import read_polygons
from loessmodel.tables.gauges import GaugeLocations, read_gauges
from loessmodel.tables.sources import TableSource

_SAMPLES = 500  # along each side of the outline's bounding box
_FARTHEST_M = 500e3  # beyond this, stations and outline cannot share a coordinate system


def locate(stations: str | PathLike[str], names: Sequence[str]) -> GaugeLocations:
    return read_gauges(TableSource(file=Path(stations)), list(names))


def station_weights(quantity: str, names: Sequence[str], options: Options) -> pd.Series:
    """Each station's share of the basin. The shares sum to 1."""
    if len(names) == 1:
        return pd.Series(1.0, names)
    if options.station_weights and options.basin:
        raise InputError("both station weights and a basin outline are given", remedy="Keep one of them.")
    if options.station_weights:
        weights = _given_weights(quantity, names, options.station_weights)
    elif options.stations and options.basin:
        weights = pd.Series(_thiessen_areas(locate(options.stations, names), Path(options.basin)), names)
    else:
        raise InputError(
            f"{quantity} is given for several stations ({', '.join(names[:10])})",
            remedy="For Thiessen weights give their locations (--stations) and the outline (--basin); "
            f"or weigh each yourself, as in --station-weight {names[0]}=0.4.",
        )
    weights = weights / weights.sum()
    listed = ", ".join(f"{name} {share:.3f}" for name, share in weights.items())
    note(f"Station weights for {quantity}: {listed}.")
    return weights


def _given_weights(quantity: str, names: Sequence[str], given: Mapping[str, float]) -> pd.Series:
    weights = pd.Series(given, dtype=float).reindex(names)
    if weights.isna().any():
        raise InputError(
            f"there is no weight for {', '.join(weights.index[weights.isna()])}, with values of {quantity}",
            remedy="Give every station a --station-weight; 0 leaves one out.",
        )
    if not weights.any():
        raise InputError(
            f"every station with {quantity} has the weight 0", remedy="Raise a --station-weight."
        )
    return weights


def _thiessen_areas(gauges: GaugeLocations, basin: Path) -> np.ndarray:
    """How many points of a fine grid inside the outline lie nearest to each station."""
    import shapely

    x, y = gauges.x, gauges.y
    if gauges.is_lon_lat:
        equal_area = f"+proj=laea +lat_0={np.median(y)} +lon_0={x[0]} +datum=WGS84"
        x, y = transform_points(x, y, LONGITUDE_LATITUDE, equal_area)
        polygons = read_polygons(basin, equal_area, LONGITUDE_LATITUDE)
    else:
        polygons = _read_in_own_system(basin)
    outline = shapely.union_all(shapely.make_valid(polygons))
    west, south, east, north = outline.bounds
    centres = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    grid_x, grid_y = np.meshgrid(west + centres * (east - west), south + centres * (north - south))
    inside = shapely.contains_xy(outline, grid_x, grid_y)
    if not outline.area or not inside.any():
        raise InputError("the outline encloses no area", file=basin, remedy="Give the basin as a polygon.")
    if shapely.distance(outline, shapely.multipoints(np.column_stack([x, y]))) > _FARTHEST_M:
        raise InputError(
            f"no station lies within {_FARTHEST_M / 1000:.0f} km of the outline",
            file=basin,
            remedy="Give the stations as lon and lat, or as x and y in the outline's coordinate system.",
        )
    nearest, _ = gauge_weights(grid_x[inside], grid_y[inside], x, y, "thiessen")
    return np.bincount(nearest[0], minlength=len(x))


def _read_in_own_system(basin: Path) -> np.ndarray:
    try:
        return read_polygons(basin, None)
    except InputError as error:
        if "longitude and latitude" not in error.cause:
            raise
        raise InputError(
            "the outline is in longitude and latitude, but the stations have x and y",
            file=basin,
            remedy="Give the stations as lon and lat, or project the outline to their system.",
        ) from error


def basin_mean(quantity: str, values: pd.DataFrame, weights: pd.Series) -> pd.Series:
    """The weighted mean of the stations that have a value."""
    present = values.notna().astype(float) @ weights
    partial = (present > 0) & (present < 1 - 1e-9)
    if partial.any():
        absent = values.columns[values[partial].isna().any() & (weights > 0)]
        warn(
            f"At {partial.sum()} of {len(values)} times, {quantity} is missing at some stations "
            f"({', '.join(absent)}), and the others share their weight. A long absence can pass for a change."
        )
    return (values.fillna(0) @ weights / present.where(present > 0)).rename(quantity)
