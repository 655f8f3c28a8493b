"""Gauges and check dams, put on the channels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pydantic import ValidationError

from loessmodel.base.errors import InputError, Problems
from loessmodel.base.times import to_seconds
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
_DAM_ATTRIBUTES |= dict.fromkeys(("culvert_m", "culvert_di"), "culvert_diameter_m")
_DAM_ATTRIBUTES |= dict.fromkeys(("freeboard", "freeboard_"), "freeboard_m")
_DAM_ATTRIBUTES |= {name: name for name in DamSizes.model_fields}
_CREST_LENGTH = 30.0  # m, our estimate for water that runs over a dam with no spillway
_OUTLETS_WITH = {"spillway_width_m": ("spillway", "both"), "culvert_diameter_m": ("culvert", "both")}


@dataclass(frozen=True)
class Dam:
    name: str
    cell: int
    storage: float  # m3 below the weir, when new
    pond_area: float  # m2
    weir_width: float  # m: of the spillway, or else of the crest
    seepage: float  # m/s over the pond, which goes on downstream as clear water
    silted_share: float = 0.0  # of the storage, at the start
    culvert_area: float = 0.0  # m2
    freeboard: float = 0.0  # m, from the weir to the crest
    built: int | None = None  # s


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
    # A register writes a size of 0 for the outlet that a dam lacks.
    given = {
        key: value
        for key, value in given.items()
        if not (key in _OUTLETS_WITH and value == 0 and "outlet" in given)
    }
    place = f"dam {name!r}"
    try:
        stated = entry.model_fields_set & set(DamSizes.model_fields)
        sizes = DamSizes(**{key: getattr(entry, key) for key in stated} | given)
    except ValidationError as error:
        found = error.errors()[0]
        cause = f"{found['loc'][0]} = {found['input']}: {found['msg'].lower()}"
        raise InputError(cause, file=entry.file, place=place, remedy="Correct the attribute.") from None
    if sizes.storage_m3 is None:
        raise InputError("it has no storage", file=entry.file, place=place, remedy="Give it a storage_m3.")
    has = {key: sizes.outlet in outlets for key, outlets in _OUTLETS_WITH.items()}
    for key in (key for key in has if key in sizes.model_fields_set and not has[key]):
        # In a file of mixed dams, one column or key serves only those that have such an outlet.
        if "outlet" not in given:
            cause = f'it has a {key}, but its outlet is "{sizes.outlet}"'
            raise InputError(cause, file=entry.file, place=place, remedy='Remove it, or set outlet = "both".')
    has_spillway, has_culvert = has.values()
    return Dam(
        name,
        cell,
        sizes.storage_m3,
        pond_area=max(sizes.storage_m3 / sizes.depth_m, 1.0),
        weir_width=sizes.spillway_width_m if has_spillway else _CREST_LENGTH,
        seepage=sizes.seepage_mm_h * MM / HOUR,
        silted_share=sizes.silted_share,
        culvert_area=math.pi / 4 * sizes.culvert_diameter_m**2 if has_culvert else 0.0,
        freeboard=sizes.freeboard_m if has_spillway else 0.0,
        built=to_seconds(sizes.built) if sizes.built else None,
    )


def require_apart(dams: Sequence[Dam]) -> None:
    for number, dam in enumerate(dams):
        for other in dams[:number]:
            if dam.cell == other.cell or dam.name == other.name:
                shared = "cell" if dam.cell == other.cell else "name"
                cause = f"the dams {other.name!r} and {dam.name!r} have the same {shared}"
                raise InputError(cause, remedy=f"Give each its own {shared}, or merge them.")
