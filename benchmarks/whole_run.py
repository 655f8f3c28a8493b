"""The `run` command on the paper's basin: against NumPy, on two threads, for longer, and with
`--large` on ten times the cells."""

import shutil
import sys
import tempfile
from functools import partial

import numpy as np
from basins import PAPER_KM2, basin
from measure import best_of, command

from loessmodel.base.cache import cache_folder
from loessmodel.simulation.load import load_model
from loessmodel.simulation.simulate import simulate

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as out:
        project = basin(PAPER_KM2)
        model = load_model(project)
        values = np.random.default_rng(0).uniform(0.1, 10, model.terrain.size)

        def powers() -> None:
            for _ in range(24 * 60):
                values**0.6

        run = partial(command, "run", project, "--out", out)
        memory = run()[1]
        numpy_time, run_time, help_time = best_of(3, powers, run, partial(command, "--help"))
        print(
            f"24-hour flood: {run_time:.2f} s, {run_time / numpy_time:.2f}x NumPy's {numpy_time:.2f} s; "
            f"{memory:.2f} GB"
        )
        print(f"--help: {help_time:.2f} s")

        flood = partial(simulate, model.engine, model.events[0], model.conditions, model.gauges)
        one, two = best_of(3, partial(flood, threads=1), partial(flood, threads=2))
        print(f"The simulation alone: {one:.2f} s on one thread, {two:.2f} s on two ({one / two:.2f}x)")

        elapsed, memory = command("run", basin(PAPER_KM2, "long", hours=31 * 24), "--out", out)
        print(f"31 days with four storms: {elapsed:.1f} s, {memory:.2f} GB")

        if "--large" not in sys.argv:
            sys.exit()
        costs = []
        for project in (basin(PAPER_KM2), basin(10 * PAPER_KM2)):
            shutil.rmtree(cache_folder() / "terrain")
            costs.append(command("run", project, "--out", out))
        (small_time, small_memory), (large_time, large_memory) = costs
        print(
            f"With terrain preparation: {small_time:.1f} s and {small_memory:.2f} GB; ten times the cells "
            f"{large_time:.1f} s ({large_time / small_time:.1f}x) and {large_memory:.2f} GB "
            f"({large_memory / small_memory:.1f}x)"
        )
