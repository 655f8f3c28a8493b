"""The default routing step against a converged run, from 0.3 to 719 km2.

The reference takes a fixed step of about a tenth of the default on hillslopes, or less.
Usage: python benchmarks/accuracy.py EQUATIONS [KM2...]
"""

import sys

import pandas as pd
from basins import PAPER_KM2, STORMS, basin

import loessmodel

FIGURES = ["peak_discharge_m3s", "sediment_yield_t"]
FINE_STEP = {0.3: 0.5, 5: 1, 50: 2, PAPER_KM2: 4}  # s


def figures(equations: str, area: float, roughness: float, step: str) -> pd.DataFrame:
    tables = {"run": {"routing_step": step}, "parameters": {"surface_roughness": roughness}}
    results = loessmodel.run(basin(area, "accuracy", tuple(STORMS), hours=9, equations=equations, **tables))
    return pd.DataFrame({name: result.summary for name, result in results.items()}).T[FIGURES].astype(float)


if __name__ == "__main__":
    equations, *areas = sys.argv[1:]
    for area in map(float, areas or FINE_STEP):
        for roughness in (0.02, 0.05118, 0.1):
            converged = figures(equations, area, roughness, f"{FINE_STEP[area]}s")
            errors = 100 * (figures(equations, area, roughness, "auto") / converged - 1)
            peaks, yields = (" ".join(f"{error:+5.1f}" for error in errors[name]) for name in FIGURES)
            print(
                f"{area:5g} km2, n = {roughness:<7}  peak error % {peaks}   yield error % {yields}",
                flush=True,
            )
