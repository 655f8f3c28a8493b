"""How runs are shared out, refined and polished, and which sets count as near the best."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from loessmodel.calibration.choices import Choices
from loessmodel.calibration.near_best import near_best
from loessmodel.calibration.objective import nse_residuals, overall_score, trial_responses
from loessmodel.calibration.polish import ITERATIONS, polish
from loessmodel.calibration.run_log import RunLog
from loessmodel.calibration.space import Range, Space
from loessmodel.calibration.stages import StageResult, Stages, _around
from loessmodel.calibration.tables import parameter_table
from loessmodel.forcing.observed import ObservedRecord
from loessmodel.parallel.workers import open_workers
from loessmodel.simulation.series import OutputSeries

WATER, SILT = "initial_wetness", "failure_share"
EDGES, SHAPE = 60 * np.arange(5), np.array([0, 2, 0, 2.0])  # its variance is 1, and its mean square 2


def choices_with(*events, period=(-np.inf, np.inf)):
    """Each event is the shape, times a number."""
    records = [ObservedRecord(EDGES[1:] - 30, size * SHAPE) for size in events]
    setups = [
        SimpleNamespace(name=number, observed={"outlet": {"discharge": record, "sediment": record}})
        for number, record in enumerate(records)
    ]
    ranges = {"runoff": [Range(WATER, 0, 1)], "sediment": [Range(SILT, 0, 1)]}
    return Choices(setups, period, ["outlet"], ranges, {WATER: 0.9, SILT: 0.9}, {}, {}, False)


class Toy:
    """Stands in for the model: discharge is the shape times one value, and sediment times both."""

    def __init__(self, choices, bias=0.0):
        self.choices, self.bias, self.calls = choices, bias, 0

    def simulate(self, values, *, with_sediment):
        self.calls += 1
        water = values[WATER] + self.bias
        passed = 60 * np.outer([water, water + values.get(SILT, 0) if with_sediment else 0], SHAPE)
        series = OutputSeries(EDGES, ["outlet"], SHAPE, SHAPE, passed[None])
        return {event.name: series for event in self.choices.events}


def models_of(choices, bias=0.0):
    whole = Toy(choices)
    return SimpleNamespace(whole=whole, quick=Toy(choices, bias) if bias else whole)


def staged(tmp_path, max_runs, bias=0.0, objective="nse", events=(0.5,)):
    choices, counted = choices_with(*events), []
    models, objectives = models_of(choices, bias), dict.fromkeys(choices.ranges, objective)
    with open_workers(models, 1) as workers, RunLog(tmp_path / "log", "") as log:
        stages = Stages(choices, objectives, 0, workers, log, bool(bias), lambda: counted.append(1))
        stages.run(list(objectives), max_runs)
    assert len(counted) == sum(result.runs for result in stages.results.values()) <= max_runs
    assert len(counted) == sum(toy.calls for toy in {models.whole, models.quick})
    return stages.results


@pytest.mark.parametrize(
    ("max_runs", "bias", "runs"), [(2, 0, [1, 1]), (30, 0, [21, 9]), (55, 0.1, [39, 16])]
)
def test_sediment_gets_three_tenths_of_the_runs(tmp_path, max_runs, bias, runs):
    results = staged(tmp_path, max_runs, bias)
    assert [result.runs for result in results.values()] == runs
    runoff = results["runoff"]
    assert runoff.trials["score"][0] == pytest.approx(1 - 8 * (0.4 + bias) ** 2)
    assert runoff.score == runoff.trials["score"].max() and set(runoff.trials["round"]) == {0}


def test_refinements_search_near_the_best_point_and_correct_the_sample(tmp_path):
    runoff = staged(tmp_path, 92, 0.1, "bounded_nse")["runoff"]
    rounds = [trials for _, trials in runoff.trials.groupby("round")]
    assert [len(trials) for trials in rounds] == [33, 15, 12]
    for before, trials, width in zip(rounds, rounds[1:], (0.4, 0.15), strict=False):
        offsets = trials[WATER] - before[WATER][before["score"].idxmax()]
        assert -width / 2 <= offsets.min() < -width / 5 and width / 5 < offsets.max() <= width / 2
    assert runoff.best[WATER] == pytest.approx(0.5, abs=0.02)
    nse = 1 - 8 * (runoff.best[WATER] - 0.5) ** 2
    assert runoff.score == pytest.approx(nse / (2 - nse))


@pytest.mark.parametrize(("centre", "ends"), [(100, (10, 1000)), (2, (1, 20)), (5000, (500, 10_000))])
def test_a_refinement_stays_within_the_range(centre, ends):
    nearby = _around(Range("x", 1, 10_000, log=True), centre, 0.5)
    assert (nearby.low, nearby.high) == pytest.approx(ends) and nearby.log


def test_least_squares_end_a_search_on_a_sample(tmp_path):
    runoff, sediment = staged(tmp_path, 92, 0.1, events=(0.25, 0.5)).values()
    # The mean NSE is 1 - (4 x - 1)^2 - (2 x - 1)^2, which is highest at 0.3.
    assert (runoff.best[WATER], runoff.score) == pytest.approx((0.3, 0.8), abs=1e-4)
    assert sediment.best[SILT] < 0.15 and sediment.score > 0.3
    assert len(runoff.trials) == 65 - 5 - 8 * 2


@pytest.mark.parametrize(("start", "mean"), [(0, 0.5), (0.4, 0.5), (1, 0.5), (0, 0)])
def test_polish_finds_the_mean_from_either_bound(start, mean):
    def residuals(sets):
        return [values["x"] - mean + np.array([0.3, -0.3]) for values in sets]

    best, squares = polish(residuals, Space([Range("x", 0, 1)]), {"x": start}, ITERATIONS)
    assert (best["x"], squares) == pytest.approx((mean, 0.18), abs=1e-3)


def test_polish_starts_at_the_best_point_of_the_search():
    space, start = Space([Range("x", 0, 1), Range("y", 0, 1)]), {"x": 0.01, "y": 0.6}
    best, _ = polish(lambda sets: [space.point(values) - 0.3 for values in sets], space, start, 1)
    assert best == pytest.approx(start)


def test_objectives_average_over_the_events():
    choices, simulated = choices_with(1, 2, 4), [SHAPE] * 3  # the NSE is 1, 0.5 and -0.125
    assert overall_score(choices, "runoff", simulated, "nse") == pytest.approx(1.375 / 3)
    assert overall_score(choices, "runoff", simulated, "median_nse") == 0.5
    assert np.sum(nse_residuals(choices, "runoff", simulated) ** 2) == pytest.approx(1 - 1.375 / 3)


@pytest.mark.parametrize(("period", "volume"), [((-np.inf, np.inf), 120), ((120, 999), 60), ((0, 180), 60)])
def test_sensitivity_looks_at_the_fitted_period(period, volume):
    models, values = models_of(choices_with(1, 1, period=period)), {WATER: 0.5, SILT: 0.5}
    assert trial_responses("runoff", models, values) == pytest.approx(
        {"runoff_volume": volume, "peak_discharge": 1, "discharge_fit": 0.5 / 1.5}
    )
    assert trial_responses("sediment", models, values) == pytest.approx(
        {"log_sediment_yield": np.log(1 + 2 * volume), "sediment_fit": 1}
    )


def test_near_best_sets_lie_far_apart_and_are_drawn_in_until_they_fit():
    choices, tried = (
        choices_with(0.5),
        {0.5: 1, 0.51: 0.999, 0.54: 0.99, 0.38: 0.981, 0.0: 0.979, 0.455: 0.99},
    )
    trials = pd.DataFrame({WATER: list(tried), "score": list(tried.values()), "round": 0})
    with open_workers(models_of(choices), 1) as workers:
        stages = Stages(choices, {"runoff": "nse"}, 0, workers, None, False, lambda: None)
        stages.results["runoff"] = StageResult({WATER: 0.5}, 1, trials, 6, True)
        # The NSE is within 0.02 of 1 where the value is within 0.05 of 0.5.
        assert [each[WATER] for each in near_best(stages, {"runoff": 1}, 3)] == pytest.approx(
            [0.455, 0.54, 0.47]
        )
        assert stages.checks == 3 + 1 + 1
        assert len(near_best(stages, {"runoff": 1}, 10)) == 4


@pytest.mark.parametrize(("value", "bound"), [(0.009, "low"), (0.011, ""), (0.989, ""), (0.991, "high")])
def test_a_value_in_the_last_hundredth_of_its_range_is_on_its_bound(value, bound):
    (row,) = parameter_table(choices_with(1), {WATER: value}, [{WATER: 0.5}]).itertuples()
    assert (row.on_bound, row.start, row.low, row.high) == (bound, 0.9, 0, 1)
    assert [row.near_best_low, row.near_best_high] == sorted([value, 0.5])
