"""Continuous runs of the demo: time and memory against duration, and the cost of dry weather."""

import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from measure import best_of, command

import loessmodel
from loessmodel.forcing.clock import StepRules
from loessmodel.simulation.load import load_model
from loessmodel.simulation.simulate import simulate

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        project = Path(folder, "continuous.toml")
        for years in (3, 3, 30):  # the first prepares the terrain
            loessmodel.example(folder, years=years)
            elapsed, memory = command("run", project)
            print(f"{years} years: {elapsed:.1f} s, {memory:.3f} GB")

        loessmodel.example(folder, years=1)
        model = load_model(project)
        event = model.events[0]
        period, rain = event.period, event.period.rain

        def year(depth_mm: float, step_rules: StepRules):
            steady = replace(rain, edges=rain.edges[[0, -1]], depths=np.array([[depth_mm]]))
            changed = replace(
                event, period=replace(period, rain=steady, step_rules=step_rules), baseflow=0.01
            )
            return partial(simulate, model.engine, changed, model.conditions, model.gauges, with_maps=False)

        dry, stormy = best_of(
            1, year(0.0, period.step_rules), year(500.0, replace(period.step_rules, is_fixed=True))
        )
        print(
            f"A dry year: {dry:.3f} s, {dry / stormy:.2%} of the {stormy:.0f} s of a year at the storm step"
        )
