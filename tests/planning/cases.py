"""Small synthetic planning problems, whose plans can all be tried."""

import itertools
import json

import numpy as np

from loessmodel.planning.aim import with_aim
from loessmodel.planning.candidates import find_candidates
from loessmodel.simulation.load import load_model

TERRACES = {"name": "terraces", "cost_per_ha": 10.0, "terrace_fraction": 1.0}
GRASS = {"name": "grass", "cost_per_ha": 8.0, "convert_to": "grass"}
DAMS = {"cost": 100.0, "storage_m3": 3000.0, "min_area_km2": 0.15, "max_area_km2": 1.0}


def polygons(site, name, boxes):
    """Boxes are (west, south, east, north), as shares of the grid."""
    west, south, east, north = site.grid.bounds

    def feature(box):
        x, y = west + np.array(box[::2]) * (east - west), south + np.array(box[1::2]) * (north - south)
        ring = [[x[i], y[j]] for i, j in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))]
        return {"type": "Feature", "properties": {}, "geometry": {"type": "Polygon", "coordinates": [ring]}}

    collection = {"type": "FeatureCollection", "features": [feature(box) for box in boxes]}
    (site.folder / name).write_text(json.dumps(collection))
    return name


def strips(site, edges=(0, 0.3, 0.42, 0.65, 1)):
    """Parcels one above the other on the slopes on both sides of the main gully."""
    return polygons(site, "parcels.geojson", [(0, low, 1, high) for low, high in itertools.pairwise(edges)])


def project(site, plan, catchment=(), **tables):
    land = {"land_use": "crop", "channel_area_km2": 0.05, **dict(catchment)}
    return site.project(catchment=land, format=2, plan={"budget": 250, **plan}, **tables)


def prepared(path):
    model = load_model(path)
    model, aim = with_aim(model, model.project.plan)
    return model, find_candidates(model, model.project.plan), aim


def every_plan(candidates):
    choices = (np.flatnonzero(np.isfinite(row)) for row in candidates.cost)
    return [np.array(each, np.int8) for each in itertools.product(*choices)]
