"""The figures that sum up a run."""

from typing import Any

import numpy as np

from loessmodel.base.units import KM2, MM, TONNE
from loessmodel.forcing.events import EventSetup
from loessmodel.project.schema import OUTLET
from loessmodel.simulation.model import Model
from loessmodel.simulation.series import OutputSeries
from loessmodel.simulation.simulate import Simulation


def gauge_figures(series: OutputSeries, event: EventSetup, gauge: str, area: float) -> dict[str, Any]:
    """Totals, peaks and any scores at a gauge that drains `area` m2."""
    water, sediment = series.passed[series.gauges.index(gauge)].sum(axis=1)
    discharge = series.rate(gauge, "discharge")
    figures = {
        "area_km2": float(area / KM2),
        "runoff_mm": float(water / (area * MM)),
        "peak_discharge_m3s": float(discharge.max()),
        "peak_time": np.datetime64(int(series.edges[discharge.argmax() + 1]), "s").item(),
        "sediment_yield_t": float(sediment / TONNE),
        "peak_sediment_kgs": float(series.rate(gauge, "sediment").max()),
    }
    for quantity, record in event.observed.get(gauge, {}).items():
        scores = record.scores(series.edges, series.rate(gauge, quantity))
        figures |= {f"{quantity}_{name}": score for name, score in scores.items()}
    return figures


def summarise(model: Model, event: EventSetup, simulation: Simulation) -> dict[str, Any]:
    series, area = simulation.series, model.terrain.drainage_area
    figures = {name: gauge_figures(series, event, name, area[cell]) for name, cell in model.gauges.items()}
    start, end = series.edges[[0, -1]].astype("datetime64[s]").tolist()
    return {
        "event": event.name,
        "synthetic": model.project.synthetic,
        "equations": model.project.equations,
        "start": start,
        "end": end,
        **figures.pop(OUTLET),
        **simulation.balance,
        **simulation.sources,
        "terraces_breached_ha": simulation.breached_ha,
        "scores_are": model.fit_or_prediction(event) if event.observed else None,
        "initial_state": event.initial_state,
        "outlet_moved_m": model.terrain.outlet_moved_m,
        "cells": model.terrain.size,
        "output_step_s": event.period.output_step,
        "routing_step_s": {"land": event.period.step_rules.land, "channel": event.period.step_rules.channel},
        "points": figures,
        "dams": simulation.dams,
        "parameters": simulation.parameters,
        "input_hashes": model.input_hashes,
    }
