"""Maps in any CRS, extent and cell size, as one value for each cell of a terrain."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
from affine import Affine

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.gis.grid import Raster
from loessmodel.gis.map_source import Map, first_file, source_of
from loessmodel.gis.tiles import open_map
from loessmodel.gis.vectors import is_vector_file, read_polygons
from loessmodel.terrain.resample import lies_elsewhere, read_around, resample, with_crs
from loessmodel.terrain.terrain import Terrain

_LARGEST_GAP = 0.1  # share of the basin
_USUAL_NDVI_SCALE = 0.0001
_MODIS_FILL = -0.3  # once scaled
_COPERNICUS_SCALE, _COPERNICUS_OFFSET = 0.004, -0.08
_MOST_ZEROS = 0.05  # share of the basin
_SAMPLES_PER_STRIP = 16_000_000


def align_classes(
    source: Map, terrain: Terrain, class_of: Mapping[int, str] | None = None, no_data: Collection[int] = ()
) -> np.ndarray:
    """Each cell's code: the commonest of its commonest class, or that at its centre if the map is no finer.

    A code that `class_of` does not list is a class of its own.
    """
    path, codes = first_file(source), np.empty(0)

    def to_ranks(values: np.ndarray) -> np.ndarray:
        """GDAL takes the mode in single precision, which would merge soil codes of eight digits."""
        nonlocal codes
        values[np.isin(values, list(no_data))] = np.nan
        codes = np.unique(values[~np.isnan(values)])
        if (odd := (codes != np.round(codes)) | (np.abs(codes) > 2**53)).any():
            cause = f"it holds {codes[odd][0]:g}, which is not a class code"
            remedy = "Use whole class codes; resample a map of classes by nearest neighbour only."
            raise InputError(cause, file=path, remedy=remedy)
        return np.where(
            np.isnan(values), np.float32(np.nan), np.searchsorted(codes, values).astype(np.float32)
        )

    pixels, commonest = read_around(_open(source, terrain), terrain.grid, "mode", np.float64, to_ranks)
    names = [(class_of or {}).get(int(code), str(code)) for code in codes]
    _, class_by_rank, sizes = np.unique(names, return_inverse=True, return_counts=True)
    ranks = commonest(pixels)
    if (sizes > 1).any():
        lookup = np.append(class_by_rank, np.nan).astype(np.float32)
        classes = lookup[np.nan_to_num(pixels, nan=-1).astype(np.int32)]
        winner = commonest(classes)
        outvoted = ~np.isnan(winner) & (winner != lookup[np.nan_to_num(ranks, nan=-1).astype(np.int32)])
        for each in np.unique(winner[outvoted]):
            within = commonest(np.where(classes == each, pixels, np.float32(np.nan)))
            ranks = np.where(winner == each, within, ranks)
    return codes.astype(np.int64)[_in_basin(ranks, path, terrain).astype(np.intp)]


def align_values(source: Map, terrain: Terrain) -> np.ndarray:
    """The mean over each cell, as float32."""
    return _in_basin(resample(_open(source, terrain), terrain.grid, "average"), first_file(source), terrain)


def align_ndvi(
    source: Map, terrain: Terrain, scale: float | None = None, offset: float | None = None
) -> np.ndarray:
    """NDVI from -1 to 1, as float32. `scale` and `offset` serve where the source states none."""
    path, own = first_file(source), source_of(source)
    scale, offset = own.scale or scale, offset if own.offset is None else own.offset
    raster = _open(own.model_copy(update={"scale": scale, "offset": offset}), terrain)
    if scale is None and raster.scale == 1 / _USUAL_NDVI_SCALE:
        note(f"{path.name} gives a scale of 10,000. It is taken as a divisor, as MODIS means it.")
        raster = replace(raster, scale=_USUAL_NDVI_SCALE)
    if scale == _COPERNICUS_SCALE and offset is None and not raster.offset:
        warn(
            f"{path.name} is read with no offset, but Copernicus products with a scale of {scale} need "
            f"ndvi_offset = {_COPERNICUS_OFFSET}. Set that, or ndvi_offset = 0 if yours has none."
        )
    clean = _ndvi_cleaner(path, is_scaled=raster.scale != 1 or scale is not None or bool(offset))
    ndvi = _in_basin(resample(raster, terrain.grid, "average", clean=clean), path, terrain)
    if (zeros := np.mean(np.abs(ndvi - raster.offset) < 1e-7)) > _MOST_ZEROS:
        warn(
            f"{path.name} holds exactly 0 in {zeros:.0%} of the basin, which is taken as bare ground. If "
            f'that is a gap, as outside a clipped scene, write {{ file = "{path.name}", nodata = 0 }}.'
        )
    return ndvi


def _ndvi_cleaner(path: Path, is_scaled: bool) -> Callable[[np.ndarray], np.ndarray]:
    def clean(values: np.ndarray) -> np.ndarray:
        known = values[~np.isnan(values)]
        if not known.size:
            return values
        span = f"its values run from {known.min():g} to {known.max():g}"
        if not is_scaled and np.mean(np.abs(known) > 1) > 0.5:
            # Bytes and thousandths stay below 1,000; only ten-thousandths are this large.
            if not 1000 < np.median(known) <= 10_000:
                remedy = "Set ndvi_scale to the factor that turns them into NDVI, such as 0.0001."
                raise InputError(f"{span}, and NDVI lies between -1 and 1", file=path, remedy=remedy)
            note(f"{path.name}: {span}, so they are taken as NDVI x 10,000.")
            values *= _USUAL_NDVI_SCALE
        elif is_scaled and 0 < np.abs(known).max() < 0.02:
            raise InputError(f"once scaled, {span}", file=path, remedy="Check ndvi_scale, or leave it out.")
        if (fill := np.abs(values - _MODIS_FILL) < 1e-7).any() and (is_scaled or known.max() > 1):
            note(f"{path.name}: {fill.sum():,} values of -3000, the fill of MODIS, are taken as no data.")
            values[fill] = np.nan
        impossible = np.abs(values) > 1 + 1e-6
        if impossible.sum() > known.size / 2:
            raise InputError(f"once scaled, {span}, beyond -1 to 1", file=path, remedy="Check ndvi_scale.")
        if impossible.any():
            warn(f"{path.name}: {impossible.sum():,} values beyond -1 to 1 are taken as no data.")
            values[impossible] = np.nan
        return np.clip(values, -1, 1)

    return clean


def align_share(source: Map, terrain: Terrain) -> np.ndarray:
    """The share of each cell, as float32, that polygons or a raster of shares cover. No data means none."""
    path = first_file(source)

    def require_shares(values: np.ndarray) -> np.ndarray:
        values = np.nan_to_num(values, copy=False)
        if (odd := (values < -1e-6) | (values > 1 + 1e-6)).any():
            remedy = (
                f'A share runs from 0 to 1. For percentages write {{ file = "{path.name}", scale = 0.01 }}.'
            )
            raise InputError(f"it holds {values[odd][0]:g}, which is not a share", file=path, remedy=remedy)
        return values

    if is_vector_file(path):
        if source != path:
            cause = "polygons come in one file, with no scale, offset or nodata"
            raise InputError(cause, file=path, remedy="Give its path alone.")
        on_grid = _polygon_cover(path, terrain)
    else:
        on_grid = resample(_open(source, terrain), terrain.grid, "average", clean=require_shares, beyond=0)
    shares = np.clip(np.nan_to_num(on_grid.ravel()[terrain.index]), 0, 1)
    if not shares.any():
        warn(f"{path.name} covers no part of the basin.")
    return shares


def _open(source: Map, terrain: Terrain) -> Raster:
    return with_crs(open_map(source), terrain.dem_crs)


def _in_basin(on_grid: np.ndarray, path: Path, terrain: Terrain) -> np.ndarray:
    """The values in the basin's cells, with small gaps filled."""
    values = on_grid.ravel()[terrain.index]
    gaps = np.flatnonzero(np.isnan(values))
    if not gaps.size:
        return values
    share = gaps.size / terrain.size
    text = f"no data in {gaps.size:,} cells, {100 * share:.3g}% of the basin"
    if share > _LARGEST_GAP:
        raise InputError(
            f"it has {text}, such as at ({terrain.x[gaps[0]]:.1f}, {terrain.y[gaps[0]]:.1f})",
            file=path,
            remedy=f"Check its extent and CRS. Only gaps of up to {_LARGEST_GAP:.0%} are filled.",
        )
    from scipy.ndimage import distance_transform_edt

    spacing = terrain.grid.cell_height, terrain.grid.cell_width
    nearest = distance_transform_edt(np.isnan(on_grid), spacing, return_distances=False, return_indices=True)
    values[gaps] = on_grid[tuple(nearest.reshape(2, -1)[:, terrain.index[gaps]])]
    warn(f"{path.name} has {text}; each takes the value of the nearest cell.")
    return values


def _polygon_cover(path: Path, terrain: Terrain) -> np.ndarray:
    """The share of points inside any polygon, on a fine lattice in each cell."""
    import shapely
    from rasterio.features import rasterize

    grid = terrain.grid
    polygons = read_polygons(path, grid.crs, terrain.dem_crs)
    tree = shapely.STRtree(polygons)
    if not tree.query(shapely.box(*grid.bounds)).size:
        x, y = shapely.get_coordinates(polygons).T
        cause = lies_elsewhere("its polygons lie", x, y, grid)
        raise InputError(cause, file=path, remedy="Check that it is the right file, and its CRS.")
    rows, columns = grid.shape
    fine = int(np.clip(np.sqrt(1e8 / (rows * columns)), 5, 20))
    cover = np.zeros(grid.shape, np.float32)
    height = max(_SAMPLES_PER_STRIP // (columns * fine**2), 1)
    for top in range(0, rows, height):
        strip = grid.crop(slice(top, min(top + height, rows)), slice(0, columns))
        inside = polygons[tree.query(shapely.box(*strip.bounds))]
        if inside.size:
            west, _, _, north = strip.bounds
            transform = Affine(grid.cell_width / fine, 0, west, 0, -grid.cell_height / fine, north)
            hits = rasterize(
                inside, (strip.shape[0] * fine, columns * fine), transform=transform, dtype="uint8"
            )
            by_row = hits.reshape(-1, fine, columns * fine).sum(axis=1, dtype=np.uint8)
            cover[top : top + height] = by_row.reshape(-1, columns, fine).sum(axis=2) / fine**2
    return cover
