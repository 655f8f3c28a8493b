"""Calibration: two workers against one, and a twin experiment on the paper's basin.

python benchmarks/calibration.py demo
python benchmarks/calibration.py twin [OBJECTIVE [EQUATIONS]]
"""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import pandas as pd
from basins import PAPER_KM2, STORMS, basin
from measure import best_of, seconds

import loessmodel

TRUTH = {"stable_infiltration": 16.0, "storage_capacity": 120.0, "surface_roughness": 0.035}
TRUTH_BY_EQUATIONS = {
    "loess": TRUTH | {"capacity_discharge_exponent": 1.3, "capacity_factor": 0.7},
    "lu2023": TRUTH
    | {"groundwater_time": 100.0, "capacity_discharge_exponent": 1.2, "capacity_slope_exponent": 0.4},
}


def demo() -> None:
    with tempfile.TemporaryDirectory() as folder:
        calibrate = partial(loessmodel.calibrate, loessmodel.example(folder))
        runs = calibrate().summary["runs"]
        one, two = best_of(2, partial(calibrate, workers=1), partial(calibrate, workers=2))
        print(f"The demo's {runs} runs: {one:.1f} s on one worker, {two:.1f} s on two ({one / two:.2f}x)")


def twin(objective: str = "nse", equations: str = "loess") -> None:
    project = partial(basin, PAPER_KM2, "twin", tuple(STORMS), equations=equations)
    truth = loessmodel.load(file := project(parameters=TRUTH_BY_EQUATIONS[equations]))
    synthetic = pd.concat(result.outlet for result in truth.run().values())
    synthetic[["time", "discharge_m3s", "sediment_kgs"]].to_csv(file.parent / "twin.csv", index=False)
    evaluation = seconds(truth.run)
    del truth

    with tempfile.TemporaryDirectory() as out:
        fitted = project(observed={"file": "twin.csv"}, calibration={"objective": objective})
        calibrate, began = partial(loessmodel.calibrate, fitted, out=out, workers=2), time.perf_counter()
        result = calibrate()
        elapsed, logged = time.perf_counter() - began, Path(out, "runs.jsonl").stat().st_size
        again = seconds(calibrate)
        is_unchanged = Path(out, "runs.jsonl").stat().st_size == logged
    print(f"One evaluation of four floods on two threads: {evaluation:.1f} s")
    print(
        f"{objective}, {result.summary['runs']} runs, {result.summary['near_best_sets']} near-best sets: "
        f"{elapsed:.0f} s, or {elapsed / evaluation:.0f} evaluations. "
        f"Resumed at its end: {again:.0f} s, with {'no' if is_unchanged else 'SOME'} trial made again."
    )
    print(result.scores[["event", "discharge_nse", "sediment_nse"]].round(4).to_string(index=False))
    print({name: round(value, 3) for name, value in result.summary["parameters"].items()})


if __name__ == "__main__":
    {"demo": demo, "twin": twin}[sys.argv[1]](*sys.argv[2:])
