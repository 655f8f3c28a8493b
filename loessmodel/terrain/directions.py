"""A user's own D8 flow directions."""

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note
from loessmodel.gis.grid import Grid, Raster
from loessmodel.terrain.network import COLUMN_STEP, NO_DATA, ROW_STEP, SINK
from loessmodel.terrain.resample import resample

# Codes in the order of `network.ROW_STEP`, then those for a sink and for no data.
_CODINGS = {
    "esri": dict(zip((1, 4, 16, 64, 2, 8, 32, 128), range(8), strict=True))
    | {0: SINK, -1: SINK, 255: NO_DATA, 247: NO_DATA},
    "ldd": dict(zip((6, 2, 4, 8, 3, 1, 7, 9), range(8), strict=True)) | {5: SINK, 0: NO_DATA, 255: NO_DATA},
}
_MOST_UPHILL = 0.25
_RECODE = "Use ESRI codes (1 east, 2 south-east, ... 128) or LDD codes (the numeric keypad, 5 for a pit)."


def read_directions(raster: Raster, grid: Grid, coding: str | None, dem: np.ndarray) -> np.ndarray:
    """The directions on `grid`, which must have the raster's own cells, coded as in `network`."""
    codes = resample(raster, grid, "nearest")
    found = np.unique(codes[~np.isnan(codes)]).tolist()
    fitting = [name for name in ([coding] if coding else _CODINGS) if set(found) <= set(_CODINGS[name])]
    listed = ", ".join(f"{code:g}" for code in found[:12]) + (", ..." if len(found) > 12 else "")
    if not fitting or not found:
        cause = f"its values ({listed}) are not {coding or 'ESRI or LDD'} flow directions"
        raise InputError(cause, file=raster.path, remedy=_RECODE)
    if len(fitting) > 1:
        remedy = 'Set flow_direction_coding to "esri" or "ldd".'
        raise InputError(
            f"its values ({listed}) fit both ESRI and LDD codes", file=raster.path, remedy=remedy
        )
    directions = np.full(grid.shape, NO_DATA, np.uint8)
    for code in found:
        directions[codes == code] = _CODINGS[fitting[0]][code]
    if not ((directions != NO_DATA) & ~np.isnan(dem)).any():
        raise InputError(
            "it has no directions where the DEM has data", file=raster.path, remedy="Check its CRS."
        )
    if (uphill := _share_uphill(directions, dem)) > _MOST_UPHILL:
        cause = f"read as {fitting[0].upper()} codes, {uphill:.0%} of its directions run uphill on the DEM"
        raise InputError(
            cause, file=raster.path, remedy=f"{_RECODE} TauDEM and GRASS codes must be converted."
        )
    note(f"Flow directions are taken from {raster.path.name}, as {fitting[0].upper()} codes.")
    return directions


def _share_uphill(directions: np.ndarray, dem: np.ndarray) -> float:
    padded = np.pad(dem, 1, constant_values=np.nan)
    rows, columns = dem.shape
    is_uphill = np.zeros(dem.shape, bool)
    for way, (row, column) in enumerate(zip(ROW_STEP + 1, COLUMN_STEP + 1, strict=True)):
        is_uphill |= (directions == way) & (padded[row : row + rows, column : column + columns] > dem)
    return int(is_uphill.sum()) / max(int(((directions < SINK) & ~np.isnan(dem)).sum()), 1)
