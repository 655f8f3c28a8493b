"""A user's own D8 flow directions."""

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.gis.grid import Grid, Raster
from loessmodel.terrain.network import COLUMN_STEP, NO_DATA, ROW_STEP, SINK, steepest_descent, steps_on
from loessmodel.terrain.resample import resample

_CLOCKWISE_FROM_EAST = (0, 4, 1, 5, 2, 6, 3, 7)  # as positions in `network.ROW_STEP`
_OTHER_CODES: dict[float, int] = {0: SINK, -1: SINK, 255: NO_DATA}


def _coding(*clockwise_from_east: int) -> dict[float, int]:
    return {**_OTHER_CODES, **dict(zip(clockwise_from_east, _CLOCKWISE_FROM_EAST, strict=True))}


_CODINGS = {
    "esri": _coding(1, 2, 4, 8, 16, 32, 64, 128) | {247: NO_DATA},
    "ldd": _coding(6, 3, 2, 1, 4, 7, 8, 9) | {5: SINK, 0: NO_DATA},
    "whitebox": _coding(2, 4, 8, 16, 32, 64, 128, 1),
    "clockwise": _coding(3, 4, 5, 6, 7, 8, 1, 2),
    "clockwise_from_east": _coding(1, 2, 3, 4, 5, 6, 7, 8),
    "taudem": _coding(1, 8, 7, 6, 5, 4, 3, 2),
    "grass": _coding(8, 7, 6, 5, 4, 3, 2, 1) | dict.fromkeys(range(-8, 0), SINK),  # these leave the map
    "saga": _coding(2, 3, 4, 5, 6, 7, 0, 1),
}
_USUAL = ("esri", "ldd")
_MOST_UPHILL = 0.25
_CLEAR_LEAD, _GOOD_FIT = 0.1, 0.5  # shares of the directions that are the DEM's steepest descent


def _settle_coding(fit: dict[str, float], stated: str | None, raster: Raster) -> str:
    """Codings share their numbers, and one read for another may seldom run uphill, so the DEM decides."""
    best = max(fit, key=lambda name: fit[name])
    close = [name for name in fit if fit[name] > fit[best] - _CLEAR_LEAD]
    scores = ", ".join(f'{fit[name]:.0%} as "{name}"' for name in sorted(fit, key=lambda name: -fit[name]))
    evidence = f"its directions are the DEM's steepest descent in {scores}"
    if stated:
        if stated not in close:
            warn(f'{raster.path.name} is read as "{stated}", as flow_direction_coding says, but {evidence}.')
        return stated
    if len(close) == 1 and fit[best] > _GOOD_FIT:
        return best
    usual = [name for name in _USUAL if name in fit]
    if len(usual) == 1 and (usual[0] in close or fit[best] <= _GOOD_FIT):
        if close != usual:
            warn(f'{raster.path.name} is read as "{usual[0]}", but {evidence}. Set flow_direction_coding.')
        return usual[0]
    remedy = "Set flow_direction_coding to the one that your program writes."
    raise InputError(f"its codes fit several codings: {evidence}", file=raster.path, remedy=remedy)


def read_directions(raster: Raster, grid: Grid, coding: str | None, dem: np.ndarray) -> np.ndarray:
    """The directions on `grid`, which must have the raster's own cells, coded as in `network`."""
    codes = resample(raster, grid, "nearest")
    found = np.unique(codes[~np.isnan(codes)]).tolist()
    fitting = [name for name in _CODINGS if set(found) <= set(_CODINGS[name])]
    if not fitting or not found or coding not in (None, *fitting):
        listed = ", ".join(f"{code:g}" for code in found[:12]) + (", ..." if len(found) > 12 else "")
        cause = f"its values ({listed}) are not {coding or 'D8'} flow directions"
        remedy = f"The known codings are: {', '.join(_CODINGS)}. Or leave flow_direction out."
        raise InputError(cause, file=raster.path, remedy=remedy)
    if (np.isnan(codes) | np.isnan(dem)).all():
        raise InputError(
            "it has no directions where the DEM has data", file=raster.path, remedy="Check its CRS."
        )
    steepest = _steepest_ways(dem, grid)
    counts = {code: np.bincount(steepest[codes == code], minlength=NO_DATA + 1) for code in found}
    fit = {name: _share_steepest(counts, _CODINGS[name]) for name in fitting}
    coding = _settle_coding(fit, coding, raster)
    directions = np.full(grid.shape, NO_DATA, np.uint8)
    for code in found:
        directions[codes == code] = _CODINGS[coding][code]
    if (uphill := _share_uphill(directions, dem)) > _MOST_UPHILL:
        cause = f'read as "{coding}", {uphill:.0%} of its directions run uphill on the DEM'
        remedy = "Check flow_direction_coding, and that the directions belong to this DEM."
        raise InputError(cause, file=raster.path, remedy=remedy)
    note(f"Flow directions are taken from {raster.path.name}, as {coding.upper()} codes.")
    return directions


def _steepest_ways(dem: np.ndarray, grid: Grid) -> np.ndarray:
    padded = np.pad(dem, 1, constant_values=np.nan)
    ways = np.empty(padded.shape, np.uint8)
    around = grid.crop(slice(-1, grid.shape[0] + 1), slice(-1, grid.shape[1] + 1))
    steepest_descent(padded.ravel(), *steps_on(around), ways.ravel())
    return ways[1:-1, 1:-1]


def _share_steepest(counts: dict[float, np.ndarray], coding: dict[float, int]) -> float:
    """`counts` holds, for each code, how many of its cells are steepest in each direction."""
    sloping = {code: by_way[:SINK] for code, by_way in counts.items()}
    agreeing = sum(by_way[coding[code]] for code, by_way in sloping.items() if coding[code] < SINK)
    total = sum(by_way.sum() for code, by_way in sloping.items() if coding[code] != NO_DATA)
    return float(agreeing / max(total, 1))


def _share_uphill(directions: np.ndarray, dem: np.ndarray) -> float:
    padded = np.pad(dem, 1, constant_values=np.nan)
    rows, columns = dem.shape
    is_uphill = np.zeros(dem.shape, bool)
    for way, (row, column) in enumerate(zip(ROW_STEP + 1, COLUMN_STEP + 1, strict=True)):
        is_uphill |= (directions == way) & (padded[row : row + rows, column : column + columns] > dem)
    return int(is_uphill.sum()) / max(int(((directions < SINK) & ~np.isnan(dem)).sum()), 1)
