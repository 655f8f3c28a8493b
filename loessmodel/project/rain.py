"""What a project says about its rain: the `[rain]` section."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PlainValidator, ValidationInfo

from loessmodel.base.settings import Duration, locate
from loessmodel.project.values import is_number
from loessmodel.tables.sources import RainSource
from loessmodel.terrain.settings import CrsText


def _locations(value: Any, info: ValidationInfo) -> Path | dict[str, tuple[float, float]]:
    if isinstance(value, str | Path):
        return locate(Path(value), info)
    if isinstance(value, dict) and all(
        isinstance(pair, list) and len(pair) == 2 and all(map(is_number, pair)) for pair in value.values()
    ):
        return {name: (float(x), float(y)) for name, (x, y) in value.items()}
    raise ValueError("give a file, or a table such as { north = [x, y], south = [x, y] }")


class Rain(RainSource):
    """Rain at gauges, or on a grid in a NetCDF file."""

    locations: Annotated[Path | dict[str, tuple[float, float]], PlainValidator(_locations)] | None = None
    """Where the gauges are: a table, a vector file, or { name = [x, y] }. Left out: their plain mean is
    used."""
    locations_crs: CrsText | None = None
    """The CRS of those coordinates, if it is not the DEM's."""
    interpolation: Literal["idw", "thiessen"] = "idw"
    """Inverse distance squared, or the nearest gauge."""
    variable: str | None = None
    """The variable of a NetCDF file that holds several."""
    storm_duration: Duration | None = None
    """Disaggregates coarse records: each interval's rain falls in a triangular storm this long, in its
    middle."""
