"""Calibration: two workers against one, time outside the engine, and a twin experiment on the paper's
basin."""

import tempfile
import time
from functools import partial

import pandas as pd
from basins import PAPER_KM2, STORMS, basin
from measure import best_of, seconds

import loessmodel
from loessmodel.engine import run as engine_run
from loessmodel.simulation.load import load_model
from loessmodel.simulation.simulate import simulate

MAX_RUNS = 400
TRUTH = {
    "stable_infiltration": 16.0,
    "storage_capacity": 120.0,
    "surface_roughness": 0.035,
    "groundwater_time": 100.0,
    "capacity_discharge_exponent": 1.2,
    "capacity_slope_exponent": 0.4,
}


def demo() -> None:
    with tempfile.TemporaryDirectory() as folder:
        calibrate = partial(loessmodel.calibrate, loessmodel.example(folder))
        calibrate(max_runs=10)
        one, two = best_of(1, partial(calibrate, workers=1), partial(calibrate, workers=2))
        print(f"The demo's 1,500 runs: {one:.1f} s on one worker, {two:.1f} s on two ({one / two:.2f}x)")

        in_kernels = []

        def timed(kernel, *arguments):
            began = time.perf_counter()
            kernel(*arguments)
            in_kernels.append(time.perf_counter() - began)

        kernels = {name: getattr(engine_run, name) for name in ("sweep_land", "sweep_channels")}
        vars(engine_run).update({name: partial(timed, kernel) for name, kernel in kernels.items()})
        total = seconds(partial(calibrate, workers=1))
        vars(engine_run).update(kernels)
        print(f"Outside the compiled kernels: {1 - sum(in_kernels) / total:.1%} of the whole calibration")


def paper_basin() -> None:
    project = partial(basin, PAPER_KM2, "twin", tuple(STORMS), equations="lu2023")
    model = load_model(project(parameters=TRUTH))
    runs = [
        partial(simulate, model.engine, event, model.conditions, model.gauges, threads=2, with_maps=False)
        for event in model.events
    ]
    synthetic = pd.concat(run().series.outlet_table() for run in runs)
    synthetic[["time", "discharge_m3s", "sediment_kgs"]].to_csv(model.file.parent / "twin.csv", index=False)
    evaluation = sum(best_of(2, *runs))

    began = time.perf_counter()
    result = loessmodel.calibrate(project(observed={"file": "twin.csv"}), workers=2, max_runs=MAX_RUNS)
    elapsed = time.perf_counter() - began
    print(f"One evaluation of four floods on two threads: {evaluation:.1f} s")
    print(
        f"Calibration, {result.summary['runs']} runs: {elapsed:.0f} s, "
        f"or {elapsed / evaluation:.0f} evaluations"
    )
    print(result.scores[["event", "discharge_nse", "sediment_nse"]].to_string(index=False))
    print({name: round(value, 3) for name, value in result.summary["parameters"].items()})


if __name__ == "__main__":
    demo()
    paper_basin()
