"""Twin experiments: the records are synthetic, made by the model with known parameters."""

from datetime import timedelta

import pandas as pd

import loessmodel
from tests.building import START, event, storm

TRUTH = {"stable_infiltration": 22.0, "surface_roughness": 0.03, "capacity_discharge_exponent": 1.1}
LATER = START + timedelta(days=1)
EVENTS = [event("first", 2), event("second", 2, LATER)]


def twin(site, truth=TRUTH, events=EVENTS, true_events=None, given=(), shared=(), **calibration):
    """`shared` holds the tables that the true project and its twin both have."""
    site.table(
        "rain.csv",
        pd.concat([storm([1, 3, 6, 9, 6, 4, 2, 1]), storm([4, 2, 1, 0, 3, 5, 3, 3, 1], start=LATER)]),
    )
    results = loessmodel.run(site.project(events=true_events or events, parameters=truth, **dict(shared)))
    site.table(
        "observed.csv",
        pd.concat(result.outlet[["time", "discharge_m3s", "sediment_kgs"]] for result in results.values()),
    )
    tables = {"observed": {"file": "observed.csv"}, "calibration": calibration, "parameters": dict(given)}
    return site.project(events=events, **tables, **dict(shared))
