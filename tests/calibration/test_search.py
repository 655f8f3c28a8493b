import itertools
import math
import random
import threading
import time

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from loessmodel import InputError
from loessmodel.calibration.run_log import RunLog
from loessmodel.calibration.search import minimise
from loessmodel.calibration.space import Range
from loessmodel.parallel.workers import open_workers

RANGES = [Range("x", -2, 2), Range("y", 0.01, 10, log=True)]


def rosenbrock(calls, values):
    calls.append(values)
    x, y = values["x"], values["y"]
    return (1 - x) ** 2 + 100 * (y - x * x) ** 2, {"sum": x + y}


@pytest.fixture
def search(tmp_path):
    """Returns the result, and the values with which the function was really called."""
    fresh = itertools.count()

    def run(function=rosenbrock, ranges=RANGES, *, workers=2, log=None, stage="runoff", seed=1, **options):
        calls = []
        with (
            RunLog(log or tmp_path / f"{next(fresh)}.jsonl", "problem") as opened_log,
            open_workers(calls, workers) as opened,
        ):
            return minimise(stage, function, ranges, opened, opened_log, seed=seed, **options), calls

    return run


def assert_same(one, other):
    pd.testing.assert_frame_equal(one.runs, other.runs, check_exact=True)
    assert one.best == other.best


def test_finds_the_minimum_in_silence(search, capfd):
    result, _ = search(max_runs=600)
    assert result.best.values == pytest.approx({"x": 1, "y": 1}, abs=0.02)
    assert result.best.loss == result.runs["loss"].min()
    assert list(result.runs) == ["x", "y", "loss", "sum", "failed"]
    assert capfd.readouterr() == ("", "")


def test_finds_a_minimum_on_the_bounds(search):
    def slope(calls, values):
        return sum((value - 0.4 * int(name) + 0.5) ** 2 for name, value in values.items()), {}

    result, _ = search(slope, [Range(str(i), 0, 1) for i in range(6)], max_runs=1000)
    assert list(result.best.values.values()) == pytest.approx([0, 0, 0.3, 0.7, 1, 1], abs=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_synthetic_runoff_twin_of_seven_parameters(search, seed):
    rain = np.random.default_rng(0).gamma(0.7, 8, 300) * (np.arange(300) % 60 < 15)

    def flow(loss, final, initial, decay, seepage, quick, slow):
        wet = np.cumsum(rain)
        capacity = final + initial * np.exp(-wet / decay)
        net = np.clip(wet - loss, 0, rain)
        surface = np.maximum(net - capacity, 0)
        below = lfilter([slow], [1, slow - 1], seepage * (net - surface))
        return lfilter([quick**2], np.poly([1 - quick] * 2), surface + below)

    ends = {"loss": (1, 50), "final": (0.5, 40), "initial": (1, 80), "decay": (10, 500)}
    ends |= {"seepage": (0.01, 1), "quick": (0.05, 0.95), "slow": (0.005, 0.3)}
    observed = flow(loss=12, final=4, initial=20, decay=120, seepage=0.3, quick=0.4, slow=0.04)

    def misfit(calls, values):
        simulated = flow(*values.values())
        return np.mean((simulated - observed) ** 2) / observed.var(), {}

    ranges = [Range(f"{name}_value", *pair, log=True) for name, pair in ends.items()]
    result, _ = search(misfit, ranges, max_runs=1000, seed=seed)
    assert 1 - result.best.loss > 0.99
    assert result.best.values["quick_value"] == pytest.approx(0.4, rel=0.05)


@pytest.mark.parametrize("max_runs", [1, 2, 9, 10, 11, 12, 20, 57, 200])
def test_budget_counts_real_runs(search, max_runs):
    ticks = []
    result, calls = search(max_runs=max_runs, on_run=lambda: ticks.append(threading.current_thread()))
    assert len(calls) == len(result.runs) == max_runs
    assert ticks == [threading.current_thread()] * max_runs
    assert not result.converged


@pytest.mark.parametrize("loss", [lambda x: (x - 0.3) ** 2, lambda x: x, lambda x: 1.0, round])
def test_stops_when_there_is_nothing_to_gain(search, loss):
    result, _ = search(lambda calls, values: (loss(values["x"]), {}), [Range("x", 0, 1)], max_runs=5000)
    assert result.converged and len(result.runs) < 5000
    assert result.best.loss == pytest.approx(min(loss(0), loss(0.3)), abs=1e-5)


def test_start_is_the_first_run(search):
    result, _ = search(max_runs=10, start={"x": 1.0, "y": 1.0, "fixed": 3.0})
    assert result.best.values == {"x": 1.0, "y": 1.0} and result.runs.loc[0, "loss"] == 0
    result, _ = search(max_runs=10, start={"x": 7.0, "y": 0.0})
    assert result.runs.loc[0, ["x", "y"]].tolist() == [2, 0.01]


def test_only_the_seed_decides(search):
    def erratic(calls, values):
        time.sleep(random.random() * np.random.random() / 500)  # noqa: NPY002
        return rosenbrock(calls, values)

    before = random.getstate(), np.random.get_state()  # noqa: NPY002
    one, _ = search(workers=1, max_runs=333)
    np.testing.assert_equal((random.getstate(), np.random.get_state()), before)  # noqa: NPY002
    for workers in (2, 7):
        assert_same(search(erratic, workers=workers, max_runs=333)[0], one)
    assert search(max_runs=333, seed=2)[0].best != one.best


def test_complexes_evolve_at_the_same_time(search):
    both, counter = threading.Barrier(2, timeout=30), itertools.count()

    def meeting(calls, values):
        if next(counter) in (10, 11):  # the first runs after the sample of two complexes
            both.wait()
        return rosenbrock(calls, values)

    assert search(meeting, max_runs=40)[0].failures == 0


def test_resumes_from_any_point_of_the_log(search, tmp_path):
    log = tmp_path / "runs.jsonl"
    whole, _ = search(log=log, max_runs=150)
    content = log.read_bytes()
    for length in [*range(100, len(content), 997), len(content)]:
        log.write_bytes(content[:length])
        resumed, calls = search(log=log, max_runs=150, workers=3)
        assert_same(resumed, whole)
        assert len(calls) == 150 - (content[:length].count(b"\n") - 1)


@pytest.mark.parametrize("after", [3, 60])
def test_resumes_after_an_interrupt(search, tmp_path, after):
    log, counter = tmp_path / "runs.jsonl", itertools.count(1)

    def interrupt():
        if next(counter) == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(log=log, max_runs=150, on_run=interrupt)
    resumed, calls = search(log=log, max_runs=150)
    assert 0 < len(calls) <= 150 - after
    assert_same(resumed, search(max_runs=150)[0])


def test_stages_share_a_log_but_no_runs(search, tmp_path):
    log = tmp_path / "runs.jsonl"
    counts = [len(search(log=log, stage=stage, max_runs=30)[1]) for stage in ["runoff", "sediment"] * 2]
    assert counts == [30, 30, 0, 0]


@pytest.mark.parametrize("bad", [lambda: 1 / 0, lambda: math.nan, lambda: -math.inf])
def test_failed_runs_are_counted_and_never_best(search, tmp_path, bad):
    def mostly_failing(calls, values):
        return (bad() if values["x"] < 1.6 else (values["x"] - 1.7) ** 2), {"nse": -math.inf}

    result, _ = search(mostly_failing, log=tmp_path / "log", max_runs=400)
    assert result.runs["failed"].equals(result.runs["x"] < 1.6)
    assert result.failures == result.runs["failed"].sum() > 0 and result.first_error
    assert result.best.values["x"] == pytest.approx(1.7, abs=0.005)
    replayed, _ = search(mostly_failing, log=tmp_path / "log", max_runs=400)
    pd.testing.assert_frame_equal(replayed.runs, result.runs, check_exact=True)


def test_the_first_failure_is_the_one_that_is_named(search):
    def failing(calls, values):
        calls.append(values)
        if len(calls) > 1:
            raise InputError(f"run {len(calls)}")
        return 0, {}

    assert search(failing, workers=1, max_runs=4)[0].first_error == "run 2"


def test_all_runs_failing(search):
    with pytest.raises(InputError, match="all 50 runs of the runoff search failed, the first with: KeyError"):
        search(lambda calls, values: values["z"], max_runs=50)


def test_lack_of_memory_is_no_fault_of_the_values(search):
    def greedy(calls, values):
        if len(calls) > 20:
            raise MemoryError
        return rosenbrock(calls, values)

    with pytest.raises(InputError, match="fewer workers"):
        search(greedy, max_runs=100)


@pytest.mark.parametrize(("options", "message"), [({"max_runs": 0}, "max-runs"), ({"seed": -1}, "seed")])
def test_bad_options(search, options, message):
    with pytest.raises(InputError, match=message):
        search(**{"max_runs": 10} | options)
