"""A plan's files: its tables, its maps for a GIS, and the scenario that runs it again."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from loessmodel.base.toml import read_toml
from loessmodel.base.units import KM2
from loessmodel.catchment.places import unused_sizes
from loessmodel.gis.rasters import write_geotiff
from loessmodel.gis.regions import write_regions
from loessmodel.planning.aim import Aim
from loessmodel.planning.candidates import Candidates
from loessmodel.planning.dam_sites import DamSite
from loessmodel.planning.findings import Findings, PlanResult
from loessmodel.project.places import DamSizes
from loessmodel.project.plan import DAMS, NEAR_BEST, PLAN, PLAN_SCENARIO, PlanSettings
from loessmodel.project.values import folder_name
from loessmodel.results.netcdf import maps_dataset, write_maps
from loessmodel.results.output import OutputFolder
from loessmodel.results.writers import write_csv, write_summary
from loessmodel.simulation.maps import MAPS
from loessmodel.simulation.model import Model
from loessmodel.terrain.terrain import Terrain

_TABLES = ("chosen", "curve", "rules", "events")
_HEADER = """\
# The plan as scenarios. `loessmodel scenarios PROJECT --plan THIS_FOLDER` runs them.
# They can also be added to the end of the project file. Paths start from the project's folder.

"""


def _raster_name(measure: str) -> str:
    return f"{folder_name(measure)}.tif"


def file_names(settings: PlanSettings) -> list[str]:
    names = [*(f"{table}.csv" for table in _TABLES), *(_raster_name(each.name) for each in settings.measures)]
    return [*names, "plan.gpkg", "maps.nc", PLAN_SCENARIO, "summary.json", "report.html"]


def priority_of_cells(candidates: Candidates, findings: Findings) -> np.ndarray:
    """0 where nothing is built. A dam has its own cell."""
    of_site = np.zeros(findings.plan.size, np.int32)
    of_site[findings.order] = np.arange(1, findings.order.size + 1)
    priority = np.zeros(candidates.piece_of_cell.size, np.int32)
    for choice in range(1, len(candidates.measures) + 1):
        cells = candidates.cells_of(findings.plan, choice)
        priority[cells] = of_site[candidates.piece_of_cell[cells]]
    priority[[site.dam.cell for site in candidates.dams]] = of_site[candidates.pieces :]
    return priority


def write_plan(
    folder: OutputFolder,
    model: Model,
    candidates: Candidates,
    aim: Aim,
    findings: Findings,
    result: PlanResult,
) -> None:
    terrain, priority = model.terrain, priority_of_cells(candidates, findings)

    def on_grid(values: np.ndarray, kind: type) -> np.ndarray:
        return np.nan_to_num(terrain.to_map(values)).astype(kind)

    for name in _TABLES:
        write_csv(getattr(result, name), folder.path(f"{name}.csv"))
    write_summary(result.summary, folder.path("summary.json"))
    for choice, measure in enumerate(candidates.measures, 1):
        chosen = on_grid(candidates.cells_of(findings.plan, choice), np.uint8)
        write_geotiff(folder.path(_raster_name(measure.name)), chosen, terrain.grid)
    if findings.near_best:
        shares = terrain.to_map(candidates.on_cells(findings.chosen_share))
        write_geotiff(folder.path(_raster_name(NEAR_BEST)), shares, terrain.grid)
    write_regions(folder.path("plan.gpkg"), PLAN, on_grid(priority, np.int32), terrain.grid, result.chosen)

    unit = MAPS["hillslope_loss"].cf_unit + (" year-1" if aim.is_yearly else "")
    maps = {
        "priority": (priority, "Order in which to build; 0 where nothing is", "1"),
        "soil_loss_before": (findings.baseline.soil_loss, "Net loss of soil in the baseline, weighted", unit),
        "soil_loss_after": (findings.result.soil_loss, "Net loss of soil under the plan, weighted", unit),
    }
    layers = {
        name: (terrain.to_map(values), {"long_name": meaning, "units": units})
        for name, (values, meaning, units) in maps.items()
    }
    write_maps(maps_dataset(terrain.grid, layers, {"title": model.title(PLAN)}), folder.path("maps.nc"))
    text = tomli_w.dumps({"scenarios": _scenarios(model, candidates, findings.plan, folder.root)})
    folder.path(PLAN_SCENARIO).write_text(_HEADER + text, encoding="utf-8")


def _scenarios(model: Model, candidates: Candidates, plan: np.ndarray, root: Path) -> list[dict[str, Any]]:
    """Measures keep the words of the project file, so that they mean the same."""
    try:
        folder = Path(os.path.relpath(root.resolve(), model.file.parent.resolve()))
    except ValueError:  # on another drive
        folder = root.resolve()
    parts = [
        {key: value for key, value in written.items() if key != "cost_per_ha"}
        | {
            "name": f"{PLAN} {measure.name}",
            "where": {"area": (folder / _raster_name(measure.name)).as_posix()},
        }
        for choice, (measure, written) in enumerate(
            zip(candidates.measures, read_toml(model.file)[PLAN].get("measures", ()), strict=True), 1
        )
        if (plan == choice).any()
    ]
    if sites := candidates.dams_of(plan):
        parts.append({"name": f"{PLAN} {DAMS}", "dams": [_dam_entry(site, model.terrain) for site in sites]})
    if len(parts) == 1:
        return [parts[0] | {"name": PLAN}]
    return [*parts, {"name": PLAN, "combine": [part["name"] for part in parts]}]


def _dam_entry(site: DamSite, terrain: Terrain) -> dict[str, Any]:
    """The drainage area holds the dam to its very cell."""
    cell, sizes = site.dam.cell, site.sizes
    place = {
        "name": site.dam.name,
        "location": [float(terrain.x[cell]), float(terrain.y[cell])],
        "area_km2": float(terrain.drainage_area[cell] / KM2),
    }
    if terrain.grid.crs and terrain.grid.crs != terrain.dem_crs:
        place["crs"] = terrain.grid.crs
    given = (key for key in DamSizes.model_fields if key in sizes.model_fields_set)
    return place | {key: getattr(sizes, key) for key in given if key not in unused_sizes(sizes)}
