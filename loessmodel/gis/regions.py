"""The regions of a raster as polygons in a GeoPackage."""

import io
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

from loessmodel.gis.grid import Grid


def write_regions(path: Path, layer: str, numbers: np.ndarray, grid: Grid, table: pd.DataFrame) -> None:
    """One feature for each row of the table. That of the first row is where `numbers` is 1, and so on."""
    import pyogrio
    import shapely
    from rasterio.features import shapes

    parts = defaultdict(list)
    for outline, number in shapes(numbers, numbers > 0, transform=grid.transform):
        parts[int(number)].append(shapely.geometry.shape(outline))
    outlines = [shapely.MultiPolygon(parts[number + 1]) for number in range(len(table))]
    columns = [
        column.to_numpy(column.dtype.type, na_value=0)
        if pd.api.types.is_numeric_dtype(column)
        else column.to_numpy(object, na_value=None)
        for _, column in table.items()
    ]
    buffer = io.BytesIO()  # GDAL cannot be trusted with every path, nor to report a full disk
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a DEM need not have a CRS
        pyogrio.raw.write(
            buffer,
            shapely.to_wkb(outlines),
            columns,
            list(table.columns),
            field_mask=[column.isna().to_numpy() for _, column in table.items()],
            layer=layer,
            driver="GPKG",
            geometry_type="MultiPolygon",
            crs=grid.crs,
        )
    path.write_bytes(buffer.getvalue())
