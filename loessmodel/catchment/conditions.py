"""Everything about a catchment that a scenario can change, and how a change is applied to the land."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from loessmodel.base.times import to_seconds
from loessmodel.catchment.land import Land, Shift
from loessmodel.catchment.places import Dam
from loessmodel.project.changes import DatedChange, LandChange, Where
from loessmodel.project.field import Field
from loessmodel.project.values import ParameterValue


@dataclass(frozen=True, eq=False)
class Conditions:
    lands: tuple[Land, ...]  # before the first date, and from each date on
    dates: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))  # s
    dams: tuple[Dam, ...] = ()
    rain_factor: Field = field(default_factory=lambda: Field(1.0))
    warming: float = 0.0  # degrees C

    @classmethod
    def through(cls, land: Land, changes: Sequence[DatedChange], dams: tuple[Dam, ...]) -> "Conditions":
        changes, lands = sorted(changes, key=lambda change: change.date), [land]
        for change in changes:
            lands.append(apply_change(lands[-1], change))
        return cls(tuple(lands), np.array([to_seconds(change.date) for change in changes], np.int64), dams)

    def era(self, moment: int) -> int:
        """Which of the lands is in force."""
        return int(np.searchsorted(self.dates, moment, "right"))

    def fields(self, era: int) -> dict[str, Field]:
        """Only the first land keeps its fields, so that memory does not grow with the number of dated
        maps."""
        return (replace(self.lands[era]) if era else self.lands[0]).fields


def select(land: Land, where: Where | None) -> np.ndarray | None:
    """The mask of the cells that a rule picks, or None for all."""
    if where is None:
        return None
    degrees = np.degrees(np.arctan(land.maps.terrain.land_slope))
    cells = (degrees >= where.min_slope_degrees) & (degrees < where.max_slope_degrees)
    if where.land_use:
        cells &= land.legends["land_use"].is_any_of(where.land_use)[land.classes["land_use"]]
    if where.area:
        cells &= land.maps.share(where.area) >= 0.5
    return cells


def apply_change(land: Land, change: LandChange, unchanged: Land | None = None) -> Land:
    """Rules look at the `unchanged` land, so that combined measures pick the cells they would pick alone."""
    unchanged = unchanged or land
    cells = select(unchanged, change.where)
    legend = land.legends["land_use"]
    if change.land_use is not None:
        land = _with_land_use(land, land.maps.classes(change.land_use, legend), cells)
    if change.ndvi is not None:
        land = land.with_values({"ndvi": change.ndvi}, cells)
    if change.convert_to is not None:
        position = legend.position(change.convert_to)
        already = legend.is_any_of((change.convert_to,))[unchanged.classes["land_use"]]
        ndvi = (
            unchanged.fields["ndvi"].at(already).mean
            if already.any()
            else legend.entries[position].values["ndvi"]
        )
        converted = ~already if cells is None else cells & ~already
        land = _with_land_use(land, np.int16(position), converted).with_values({"ndvi": ndvi}, converted)
    steps: list[tuple[str, ParameterValue | Shift | None]] = [
        ("ndvi", None if change.ndvi_change is None else Shift(change.ndvi_change)),
        ("terrace_fraction", change.terraces),
        ("terrace_fraction", change.terrace_fraction),
        ("bund_height", change.bund_height),
        ("terrace_intact_share", 0.0 if change.abandon_terraces else None),
    ]
    for name, value in steps:
        if value is not None:
            land = land.with_values({name: value}, cells)
    return land.with_values(change.parameters, cells) if change.parameters else land


def _with_land_use(land: Land, classes: np.ndarray | np.int16, cells: np.ndarray | None) -> Land:
    classes = np.where(True if cells is None else cells, classes, land.classes["land_use"])
    return replace(land, classes=land.classes | {"land_use": classes})
