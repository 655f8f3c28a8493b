"""What a project says about its basin and maps: the `[catchment]` section."""

from pydantic import Field, PositiveFloat

from loessmodel.project.values import (
    ClassCodes,
    LandUseMap,
    NdviMap,
    SoilMap,
    TerraceMap,
)
from loessmodel.terrain.settings import TerrainSettings


class Catchment(TerrainSettings):
    """The basin and its maps. Maps may have any CRS, extent and cell size."""

    land_use: LandUseMap | None = None
    """A raster of codes, or the name of one class. Left out: bare."""
    land_use_classes: ClassCodes | None = None
    """The codes of each class, such as { forest = [6, 8], crop = 33 }; or a table with the columns `code` and
    `class`, and any parameters to set by code."""
    soil: SoilMap | None = None
    """A raster of codes, or the name of one class. Left out: loess."""
    soil_classes: ClassCodes | None = None
    """As `land_use_classes`."""
    ndvi: NdviMap | None = None
    """A raster, or one value. Left out: the value of each land use."""
    ndvi_scale: PositiveFloat | None = None
    """Multiplies an NDVI stored as integers, such as 0.0001."""
    terraces: TerraceMap | None = None
    """A raster of terraced shares, polygons, or one share."""
    latitude: float | None = Field(None, ge=-90, le=90)
    """Degrees north, for evapotranspiration where the DEM has no CRS."""
