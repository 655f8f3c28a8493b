"""The `[catchment]` section of a draft, and its dams."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.catchment.legend import read_legend
from loessmodel.drafting.draft import Draft, listed
from loessmodel.drafting.survey import Survey, kind_by_name
from loessmodel.gis.rasters import open_raster
from loessmodel.project.registry import Kind, shipped_classes

_MOST_CELLS = 25_000_000  # a map of a whole province is not read just to draft
_BUILT_IN = 'Or name its legend: "CLCD", "CNLUCC", "GlobeLand30" or "WorldCover".'


def draft_catchment(draft: Draft, survey: Survey) -> None:
    draft.section("[catchment]")
    _terrain(draft, survey)
    _classes(draft, survey, "land_use")
    _classes(draft, survey, "soil")
    if (ndvi := survey.rasters["ndvi"]) and draft.set_file("ndvi", ndvi, "the NDVI of the flood season"):
        values = _values(ndvi[0])
        if (np.abs(values) > 1).any():
            span = f"{np.nanmin(values):g} to {np.nanmax(values):g}"
            draft.ask("ndvi_scale", f"The map holds {span}. Which factor gives the NDVI? Often 0.0001.")
    if terraces := survey.rasters["terraces"] + survey.vectors["terraces"]:
        draft.set_file("terraces", terraces, "the terraces")


def draft_dams(draft: Draft, survey: Survey) -> None:
    for file in survey.vectors["dams"]:
        part = Draft(draft.folder)
        part.section("[[dams]]")
        part.set("file", part.path(file))
        draft.offer(part, "These may be check dams. Each needs a storage_m3, in the file or here.")


def _values(file: Path) -> np.ndarray:
    """Empty if they cannot be had quickly. `check` will read the map, and say what is wrong."""
    with suppress(InputError):
        raster = open_raster(file)
        if raster.shape[0] * raster.shape[1] <= _MOST_CELLS:
            return raster.read(dtype=np.float64)
    return np.empty(0)


def _terrain(draft: Draft, survey: Survey) -> None:
    dems = survey.rasters["dem"] or survey.rasters[""]
    if len(dems) == 1 and not survey.rasters["dem"]:
        draft.comment("This is the only map whose name does not say what it holds. See that it is the DEM.")
    is_known = draft.set_file("dem", dems, "the DEM (for tiles, write a list)")
    if is_known and open_raster(dems[0]).crs is None:
        draft.comment('The DEM has no CRS. If other files have one, add its own, like crs = "EPSG:32649".')
    if outlets := survey.vectors["outlet"]:
        draft.set_file("outlet", outlets, "the outlet")
    elif is_known and _is_clipped(_values(dems[0])):
        draft.comment("The DEM seems to be clipped, so its largest basin is taken. Or add outlet = [x, y].")
    else:
        draft.ask(
            "outlet",
            "Where is the outlet? Write [x, y] in the DEM's coordinates, or name a vector file with one "
            "point. Delete this line to take the largest basin.",
        )


def _is_clipped(elevations: np.ndarray) -> bool:
    """A rectangle that was only reprojected has gaps along its edges, but fewer."""
    return bool(elevations.size and np.isnan(elevations).mean() > 0.2)


def _classes(draft: Draft, survey: Survey, kind: Kind) -> None:
    what, names = kind.replace("_", " "), list(shipped_classes(kind))
    classes = f"The classes are: {', '.join(names)}."
    codes = {file: np.unique(_values(file)) for file in survey.rasters[kind]}
    codes = {file: values[~np.isnan(values)] for file, values in codes.items()}
    if not (maps := [file for file, values in codes.items() if not (values % 1).any()]):
        if kind == "land_use":
            draft.ask(kind, f"No map of land use was found. Name one, or the main class. {classes}")
        else:
            draft.comment(f'No map of soil was found, so it is loess. Or add, say, soil = "loam". {classes}')
        return
    is_known = draft.set_file(kind, maps, f"the {what}")
    if legends := _legend_tables(draft, survey, kind):
        draft.set_file(f"{kind}_classes", legends, f"the classes of {what}")
        return
    held = [f"{code:.0f}" for code in codes[maps[0]]] if is_known else []
    draft.ask(
        f"{kind}_classes",
        f"What do the codes of the map{f' ({listed(held)})' if held else ''} mean? Write it like "
        f"{{ {names[0]} = [1, 2], {names[1]} = 3 }}. {classes} {_BUILT_IN if kind == 'land_use' else ''}",
    )


def _legend_tables(draft: Draft, survey: Survey, kind: Kind) -> list[Path]:
    legends = []
    for file in (found.table.file for found in survey.tables[""]):
        with suppress(InputError):
            if kind_by_name(file.relative_to(draft.folder)) in (kind, "") and read_legend(kind, file):
                legends.append(file)
    return legends
