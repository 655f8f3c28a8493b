"""The default steps against a converged run, on basins of 0.3 to 719 km2.

The reference takes far shorter steps, and is run again with half of those, to show that it has converged.
Usage: python benchmarks/accuracy.py EQUATIONS [KM2 [ROUGHNESS...]]
"""

import sys
from dataclasses import replace

import numpy as np
from basins import PAPER_KM2, STORMS, basin

from loessmodel.base.units import DAY
from loessmodel.forcing.clock import StepRules
from loessmodel.scenarios.comparison import outcomes_of
from loessmodel.simulation.load import load_model
from loessmodel.simulation.simulate import simulate

FINE_STEPS = {0.3: (1, 0.5), 5: (2, 1), 50: (6, 2), PAPER_KM2: (20, 2)}  # s, on hillslopes and in channels


def figures(model, steps: np.ndarray | None) -> np.ndarray:
    """The peak and the yield of each storm."""
    rows = []
    for event in model.events:
        if steps is not None:
            event = replace(
                event, period=replace(event.period, step_rules=StepRules(*steps, DAY, is_fixed=True))
            )
        run = simulate(model.engine, event, model.conditions, model.gauges, threads=2, with_maps=False)
        assert max(abs(run.balance[f"{name}_balance_error"]) for name in ("water", "sediment")) < 1e-6
        rows.append([outcomes_of(run, event)[name] for name in ("peak_discharge_m3s", "sediment_yield_t")])
    return np.array(rows).T


if __name__ == "__main__":
    equations, *numbers = sys.argv[1:]
    for area in map(float, numbers[:1] or FINE_STEPS):
        for roughness in map(float, numbers[1:] or (0.02, 0.05118, 0.1)):
            tables = {"equations": equations, "parameters": {"surface_roughness": roughness}}
            model, fine = (
                load_model(basin(area, "accuracy", tuple(STORMS), 9, **tables)),
                np.array(FINE_STEPS[area]),
            )
            converged = figures(model, fine / 2)
            errors, moved = (100 * (figures(model, steps) / converged - 1) for steps in (None, fine))
            peaks, yields = (" ".join(f"{error:+5.1f}" for error in row) for row in errors)
            print(
                f"{area:5g} km2, n = {roughness:<7}  peak error % {peaks}   yield error % {yields}   "
                f"halving moves the reference by {np.abs(moved).max():.2f}% at most",
                flush=True,
            )
