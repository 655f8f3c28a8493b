"""Gauges and check dams, put on the channels."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import ValidationError

from loessmodel.base.errors import InputError, Problems
from loessmodel.base.messages import note, silence, warn
from loessmodel.base.times import to_seconds
from loessmodel.base.units import HOUR, MM
from loessmodel.project.places import CheckDam, DamSizes, Place
from loessmodel.terrain.snapping import is_far_outside, outside_basin, snap_dam, snap_to_channel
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


@dataclass(frozen=True)
class _Point:
    name: str
    x: float
    y: float
    area_km2: float | None
    attributes: dict[str, Any]


def _points(place: Place, terrain: Terrain) -> Iterator[_Point]:
    """The points that an entry stands for, on the terrain's grid."""
    if place.file is None:
        assert place.location and place.name
        x, y = terrain.to_own_crs(*place.location, place.crs)
        yield _Point(place.name, float(x), float(y), place.area_km2, {})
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
        try:
            area_km2 = float(attributes.get("area_km2", 0))  # a shapefile holds 0 for a blank
        except ValueError:
            area_km2 = math.nan
        if not 0 <= area_km2 < math.inf:
            cause = f"its area_km2, {attributes['area_km2']}, is not an area"
            raise InputError(cause, file=place.file, place=repr(name), remedy="Correct the attribute.")
        yield _Point(name, east, north, area_km2 or place.area_km2, attributes)


def locate_places(place: Place, terrain: Terrain) -> Iterator[tuple[str, int, dict[str, Any]]]:
    """The name, the channel cell and the attributes of each gauge that an entry stands for."""
    for point in _points(place, terrain):
        cell = snap_to_channel(terrain, point.x, point.y, repr(point.name), point.area_km2)
        yield point.name, cell, point.attributes


def _locate_dams(entry: CheckDam, terrain: Terrain) -> list[tuple[_Point, int]]:
    """Those of the entry's dams that stand in the basin, and their cells."""
    points = list(_points(entry, terrain))
    cells = [snap_dam(terrain, point.x, point.y, repr(point.name), point.area_km2) for point in points]
    outside = [point for point, cell in zip(points, cells, strict=True) if cell is None]
    if outside == points and all(is_far_outside(terrain, point.x, point.y) for point in points):
        raise outside_basin(terrain, points[0].x, points[0].y, repr(points[0].name))
    if outside:
        names = ", ".join(repr(point.name) for point in outside[:10])
        names = f"{names} and {len(outside) - 10} more" if len(outside) > 10 else names
        warn(
            f"Dams that lie outside the basin, beyond the divide or below the outlet, are left out: {names}."
        )
    return [(point, cell) for point, cell in zip(points, cells, strict=True) if cell is not None]


def with_dam_gullies(terrain: Terrain, entries: Iterable[CheckDam]) -> Terrain:
    """The terrain with a channel below each dam on a side gully, since only channels can hold a pond."""
    cells = []
    for entry in entries:
        with silence(), suppress(InputError):  # `place_dams` says what there is to say
            cells += [cell for _, cell in _locate_dams(entry, terrain)]
    extended = terrain.with_channels_from(cells)
    if added := int(extended.is_channel.sum() - terrain.is_channel.sum()):
        note(f"{added:,} cells below dams on side gullies are routed as channels, with or without the dams.")
    return extended


def place_dams(entries: Sequence[CheckDam], terrain: Terrain) -> tuple[Dam, ...]:
    dams, problems = [], Problems()
    for entry in entries:
        with problems.gather():
            dams += [dam for dam, _, _ in dams_of(entry, terrain)]
    problems.raise_if_any()
    return tuple(dams)


def dams_of(entry: CheckDam, terrain: Terrain) -> Iterator[tuple[Dam, DamSizes, dict[str, Any]]]:
    """Each dam that an entry stands for, with its sizes and all its attributes."""
    for point, cell in _locate_dams(entry, terrain):
        if not terrain.is_channel[cell]:
            raise InputError(
                f"dam {point.name!r} stands on a side gully that has no channel",
                remedy="List it in the project file, or set channel_area_km2 below "
                f"{terrain.drainage_area[cell] / 1e6:.4g}.",
            )
        sizes = _sizes(point.name, entry, point.attributes)
        yield sized_dam(point.name, cell, sizes), sizes, point.attributes


def _sizes(name: str, entry: CheckDam, attributes: dict[str, Any]) -> DamSizes:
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
        message = found["msg"].removeprefix("Value error, ").replace("Input should", "this should")
        cause = f"{found['loc'][0]} = {found['input']}: {message}"
        raise InputError(cause, file=entry.file, place=place, remedy="Correct the attribute.") from None
    if sizes.storage_m3 is None:
        raise InputError("it has no storage", file=entry.file, place=place, remedy="Give it a storage_m3.")
    # In a file of mixed dams, one column or key serves only those that have such an outlet.
    if "outlet" not in given:
        require_outlets(sizes, entry.file, place)
    return sizes


def unused_sizes(sizes: DamSizes) -> list[str]:
    """The keys that are given for an outlet that the dam lacks."""
    return [key for key in _OUTLETS_WITH if key in sizes.model_fields_set and not _has(sizes, key)]


def require_outlets(sizes: DamSizes, file: Path | None, place: str) -> None:
    for key in unused_sizes(sizes):
        cause = f'it has a {key}, but its outlet is "{sizes.outlet}"'
        raise InputError(cause, file=file, place=place, remedy='Remove it, or set outlet = "both".')


def _has(sizes: DamSizes, key: str) -> bool:
    return sizes.outlet in _OUTLETS_WITH[key]


def sized_dam(name: str, cell: int, sizes: DamSizes) -> Dam:
    assert sizes.storage_m3 is not None
    has_spillway, has_culvert = (_has(sizes, key) for key in _OUTLETS_WITH)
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
