"""Gauges and check dams, put on the channels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pydantic import ValidationError

from loessmodel.base.errors import InputError, Problems
from loessmodel.base.units import HOUR, MM
from loessmodel.project.places import CheckDam, DamSizes, Place
from loessmodel.terrain.snapping import snap_to_channel
from loessmodel.terrain.terrain import Terrain

_NAME_ATTRIBUTES = ("name", "名称", "站名", "坝名", "station", "id")
# A shapefile's attribute names have at most ten letters.
_DAM_ATTRIBUTES = {
    "spillway_m": "spillway_width_m",
    "spillway_w": "spillway_width_m",
    "silted": "silted_share",
}
_DAM_ATTRIBUTES |= {"silted_sha": "silted_share", "seepage_mm": "seepage_mm_h"}
_DAM_ATTRIBUTES |= {name: name for name in DamSizes.model_fields}


@dataclass(frozen=True)
class Dam:
    name: str
    cell: int
    storage: float  # m3 below the spillway, when new
    pond_area: float  # m2
    spillway_width: float  # m
    seepage: float  # m/s over the pond, which goes on downstream as clear water
    silted_share: float = 0.0  # of the storage, at the start


def locate_places(place: Place, terrain: Terrain) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """The name, the channel cell and the attributes of each point that an entry stands for."""
    if place.file is None:
        assert place.location and place.name
        x, y = terrain.to_own_crs(*place.location, place.crs)
        yield place.name, snap_to_channel(terrain, float(x), float(y), repr(place.name), place.area_km2), {}
        return
    from loessmodel.gis.vectors import read_points

    table, xs, ys = read_points(place.file, terrain.grid.crs, place.crs or terrain.dem_crs)
    for number, (east, north) in enumerate(zip(xs, ys, strict=True)):
        attributes = {
            str(key).lower(): table[key].iloc[number] for key in table if pd.notna(table[key].iloc[number])
        }
        unnamed = (
            place.name if place.name and len(xs) == 1 else f"{place.name or place.file.stem} {number + 1}"
        )
        name = next((str(attributes[key]) for key in _NAME_ATTRIBUTES if key in attributes), unnamed)
        yield (
            name,
            snap_to_channel(terrain, east, north, repr(name), attributes.get("area_km2", place.area_km2)),
            attributes,
        )


def place_dams(entries: Sequence[CheckDam], terrain: Terrain) -> tuple[Dam, ...]:
    dams, problems = [], Problems()
    for entry in entries:
        with problems.gather():
            for name, cell, attributes in locate_places(entry, terrain):
                dams.append(_sized(name, cell, entry, attributes))
    problems.raise_if_any()
    return tuple(dams)


def _sized(name: str, cell: int, entry: CheckDam, attributes: dict[str, Any]) -> Dam:
    given = {_DAM_ATTRIBUTES[key]: value for key, value in attributes.items() if key in _DAM_ATTRIBUTES}
    place = f"dam {name!r}"
    try:
        sizes = DamSizes(**{key: getattr(entry, key) for key in DamSizes.model_fields} | given)
    except ValidationError as error:
        found = error.errors()[0]
        cause = f"{found['loc'][0]} = {found['input']}: {found['msg'].lower()}"
        raise InputError(cause, file=entry.file, place=place, remedy="Correct the attribute.") from None
    if sizes.storage_m3 is None:
        raise InputError("it has no storage", file=entry.file, place=place, remedy="Give it a storage_m3.")
    area = max(sizes.storage_m3 / sizes.depth_m, 1.0)
    seepage = sizes.seepage_mm_h * MM / HOUR
    return Dam(name, cell, sizes.storage_m3, area, sizes.spillway_width_m, seepage, sizes.silted_share)


def require_apart(dams: Sequence[Dam]) -> None:
    for number, dam in enumerate(dams):
        for other in dams[:number]:
            if dam.cell == other.cell or dam.name == other.name:
                shared = "cell" if dam.cell == other.cell else "name"
                cause = f"the dams {other.name!r} and {dam.name!r} have the same {shared}"
                raise InputError(cause, remedy=f"Give each its own {shared}, or merge them.")
