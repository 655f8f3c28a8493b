"""A synthetic valley, and ways to save it as users would."""

import numpy as np
import pytest
import rasterio
from affine import Affine

from loessmodel.base.messages import collect_messages
from loessmodel.terrain import prepare
from loessmodel.terrain.settings import TerrainSettings


@pytest.fixture(autouse=True)
def terrain_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(prepare, "cache_folder", lambda: tmp_path)
    return tmp_path / "terrain"


@pytest.fixture
def said():
    """A function that gives everything said so far, as one text."""
    with collect_messages() as messages:
        yield lambda: "\n".join(f"{message.level}: {message.text}" for message in messages)


class Valley:
    """An open book of 60 x 41 cells of 30 m. It drains south along column 20, and every cell with it."""

    crs = "EPSG:32649"
    west, north = 400_000.0, 4_200_000.0
    transform = Affine(30, 0, west, 0, -30, north)
    outlet = (west + 20.5 * 30, north - 59.5 * 30)
    area_km2 = 60 * 41 * 900 / 1e6

    def __init__(self, folder):
        self.folder = folder
        self.x, self.y = self.centres(self.transform, (60, 41))
        self.z = self.height(self.x, self.y)

    def height(self, x, y):
        return 1000 + 0.1 * np.abs(x - self.outlet[0]) + 0.02 * (y - self.outlet[1])

    @staticmethod
    def centres(transform, shape):
        rows, columns = np.indices(shape)
        return np.reshape(rasterio.transform.xy(transform, rows, columns), (2, *shape))

    def save(self, values, name="dem.tif", dtype="float32", unit=None, scale=1, **changes):
        profile = {"crs": self.crs, "transform": self.transform, "driver": "GTiff"} | changes
        rows, columns = values.shape
        path = self.folder / name
        with rasterio.open(path, "w", height=rows, width=columns, count=1, dtype=dtype, **profile) as file:
            file.write(values.astype(dtype), 1)
            file.units, file.scales = [unit or ""], [scale]
        return path

    def prepare(self, dem=None, **settings):
        return prepare.prepare_terrain(TerrainSettings(dem=dem or self.save(self.z), **settings))


@pytest.fixture
def valley(tmp_path):
    return Valley(tmp_path)
