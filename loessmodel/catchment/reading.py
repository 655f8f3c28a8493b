"""From the maps that a project names to its land."""

from typing import Any

import numpy as np

from loessmodel.base.errors import Problems
from loessmodel.base.messages import note
from loessmodel.catchment.land import Land
from loessmodel.catchment.legend import Legend, read_legend
from loessmodel.catchment.maps import Maps
from loessmodel.catchment.seasons import NdviSeries
from loessmodel.gis.map_source import Map
from loessmodel.project.catchment import Catchment
from loessmodel.project.registry import DEFAULT_CLASS, KINDS, Equations
from loessmodel.terrain.terrain import Terrain


def read_land(catchment: Catchment, terrain: Terrain, equations: Equations) -> Land:
    maps, problems = Maps(terrain, catchment.ndvi_scale, catchment.ndvi_offset), Problems()
    legends, classes = {}, {}
    for kind in KINDS:
        if getattr(catchment, kind) is None:
            note(f"No {kind.replace('_', ' ')} is given, so the whole basin is {DEFAULT_CLASS[kind]}.")
        with problems.gather():
            legends[kind] = read_legend(kind, getattr(catchment, f"{kind}_classes"))
            classes[kind] = maps.classes(getattr(catchment, kind) or DEFAULT_CLASS[kind], legends[kind])
            if isinstance(getattr(catchment, kind), Map):
                _describe(legends[kind], classes[kind])
    ndvi = catchment.ndvi
    series = None
    if isinstance(ndvi, tuple | dict):
        is_monthly = isinstance(ndvi, tuple)
        series = NdviSeries(tuple(ndvi.values() if isinstance(ndvi, dict) else ndvi), is_monthly)
    for name, sources in (
        ("ndvi", series.values if series else [ndvi]),
        ("terrace_fraction", [catchment.terraces]),
    ):
        for path in (source for source in sources if isinstance(source, Map)):
            with problems.gather():
                maps.parameter(name, path)
    if catchment.land_use and ndvi is None:
        note("No NDVI is given, so each land use takes the value in its table.")
    problems.raise_if_any()
    land = Land(equations, maps, legends, classes, series, catchment.monthly_cover)
    given: dict[str, Any] = {"ndvi": series or ndvi, "terrace_fraction": catchment.terraces}
    return land.with_values({name: value for name, value in given.items() if value is not None})


def _describe(legend: Legend, classes: np.ndarray) -> None:
    shares: dict[str, float] = {}
    for entry, count in zip(legend.entries, np.bincount(classes), strict=False):
        shares[entry.name] = shares.get(entry.name, 0.0) + count / classes.size
    listed = ", ".join(
        f"{name} {100 * share:.1f}%"
        for name, share in sorted(shares.items(), key=lambda item: -item[1])
        if share
    )
    note(f"{legend.kind.replace('_', ' ').capitalize()}: {listed}.")
