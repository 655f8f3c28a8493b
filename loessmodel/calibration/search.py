"""The search for the parameters of least loss: SCE-UA within a budget of runs, resumable from a log.

The path of a search depends on its seed and on the losses alone. Each complex has its own generator and,
between two shuffles, its own share of the remaining runs, so it cannot matter which run finishes first.
To resume is to walk the same path again, taking from the log the runs that it holds.
"""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue
from typing import Any

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.calibration.run_log import LoggedRun, RunLog
from loessmodel.calibration.space import Range, Space
from loessmodel.calibration.spotpy_adapter import PENALTY, Loss, OutOfRuns, complex_size, sce_ua
from loessmodel.calibration.trials import attempt, logged_runs, seeded
from loessmodel.parallel.workers import Workers

Objective = Callable[[Any, dict[str, float]], tuple[float, dict[str, float]]]


@dataclass(frozen=True)
class SearchResult:
    runs: pd.DataFrame  # a row for each run: the parameters, "loss" (NaN if failed), the details, "failed"
    best: LoggedRun
    failures: int
    first_error: str | None
    converged: bool  # it stopped before the runs were used up


def complex_count(parameter_count: int, max_runs: int) -> int:
    """As many complexes as can converge within the budget. It is also the most workers a search can use.

    More complexes are safer against local minima but slower. In trials on rainfall-runoff twins and
    curved valleys, each needed about 4 n^2 + 30 n + 100 runs for n parameters. Three complexes keep two
    workers busier than two do.
    """
    affordable = max_runs // (4 * parameter_count**2 + 30 * parameter_count + 100)
    fewest = 3 if max_runs >= 30 * complex_size(parameter_count) else 2
    return min(max(affordable, fewest), 32)


def minimise(
    stage: str,
    function: Objective,
    ranges: Sequence[Range],
    workers: Workers,
    log: RunLog,
    *,
    max_runs: int,
    seed: int,
    start: Mapping[str, float] | None = None,
    on_run: Callable[[], object] | None = None,
    planned_runs: int | None = None,
    enough_runs: int | None = None,
) -> SearchResult:
    """Minimise the loss of `function(context, values) -> (loss, details)` in at most `max_runs` runs.

    `start`, brought within the ranges, is the first run. `on_run()` is called in the caller's thread after
    each run, also one taken from the log. Details must not be named like a parameter, "loss" or "failed".
    It ends at the first shuffle after `enough_runs`. Searches with equal `planned_runs` take one path.
    """
    if max_runs < 1:
        raise InputError(f"{max_runs} runs are left for the {stage} search", remedy="Raise --max-runs.")
    space, random = Space(ranges), seeded(seed)
    enough, on_run = min(enough_runs or max_runs, max_runs), on_run or (lambda: None)
    search = _Search(stage, function, space, workers, log, max_runs, enough, random, start, on_run)
    converged = sce_ua(search, len(ranges), complex_count(len(ranges), planned_runs or max_runs), random)

    good = [run for run in search.runs if run.error is None]
    errors = [run.error for run in search.runs if run.error is not None]
    if not good:
        raise InputError(
            f"all {len(errors)} runs of the {stage} search failed, the first with: {errors[0]}",
            remedy=f"Check the ranges and the observations. To try the same runs again, delete {log.path}.",
        )
    table = pd.DataFrame([run.values | {"loss": run.loss} | run.details for run in search.runs])
    table["failed"] = table["loss"].isna()
    return SearchResult(
        runs=table.rename_axis("run"),
        best=min(good, key=lambda run: run.loss),
        failures=len(errors),
        first_error=errors[0] if errors else None,
        converged=converged and len(table) < enough,
    )


def _make_run(function: Objective, context: Any, values: dict[str, float]) -> LoggedRun:
    """What a worker does."""
    outcome, error = attempt(function, context, values)
    if outcome is None:
        return LoggedRun(values, math.nan, {}, error)
    loss, details = outcome
    details = {name: float(number) if math.isfinite(number) else math.nan for name, number in details.items()}
    if not math.isfinite(loss):
        return LoggedRun(values, math.nan, details, f"the loss is {loss}")
    return LoggedRun(values, float(loss), details)


def _penalised_loss(run: LoggedRun) -> float:
    return PENALTY if run.error is not None else min(run.loss, PENALTY / 4)


@dataclass
class _Search:
    """Makes, counts and logs the runs that SCE-UA asks for."""

    stage: str
    function: Objective
    space: Space
    workers: Workers
    log: RunLog
    max_runs: int
    enough_runs: int
    random: np.random.Generator
    start: Mapping[str, float] | None
    on_run: Callable[[], object]

    def __post_init__(self) -> None:
        self.runs: list[LoggedRun] = []  # by shuffle, then by complex, then by step
        self.known: dict[tuple[float, ...], LoggedRun] = {}  # a point that is visited again costs no run
        self.make_run = partial(_make_run, self.function)
        self.abandoned = threading.Event()

    def sample(self, size: int) -> tuple[np.ndarray, list[float]]:
        """A Latin hypercube, smaller than asked for if that is all the budget allows."""
        from scipy.stats import qmc

        points = qmc.LatinHypercube(len(self.space.names), seed=self.random).random(min(size, self.max_runs))
        sets = [self.space.values(point) for point in points]
        if self.start is not None:
            sets[0] = {axis.name: axis.clip(self.start[axis.name]) for axis in self.space.ranges}
            points[0] = self.space.point(sets[0])
        for run in logged_runs(self.workers, self.log, self.stage, self.make_run, sets):
            self._count(run)
            self.on_run()
        if len(points) < size:
            raise OutOfRuns
        return points, [_penalised_loss(run) for run in self.runs]

    def evolve(self, complexes: Sequence[Callable[[Loss], Any]]) -> list[Any]:
        """A thread steers each complex, and sleeps while a worker makes its run."""
        if len(self.runs) >= self.enough_runs:
            raise OutOfRuns
        share, spare = divmod(self.max_runs - len(self.runs), len(complexes))
        results: dict[int, Any] = {}
        made: list[dict[tuple[float, ...], LoggedRun]] = [{} for _ in complexes]
        news: SimpleQueue[str | BaseException] = SimpleQueue()

        def loss(number: int, point: np.ndarray) -> float:
            values = self.space.values(point)
            key = tuple(values.values())
            run = self.known.get(key) or made[number].get(key)
            if run is None:
                if len(made[number]) == share + (number < spare) or self.abandoned.is_set():
                    raise OutOfRuns
                run = made[number][key] = self._find_or_make(values)
                news.put("run")
            return _penalised_loss(run)

        def steer(number: int) -> None:
            try:
                results[number] = complexes[number](partial(loss, number))
                news.put("end")
            except BaseException as error:
                news.put(error)

        try:
            for number in range(len(complexes)):
                threading.Thread(target=steer, args=(number,), daemon=True).start()
            for _ in complexes:
                for event in iter(news.get, "end"):
                    if isinstance(event, BaseException):
                        raise event
                    self.on_run()
        except BaseException:
            self.abandoned.set()
            raise
        for runs in made:
            for run in runs.values():
                self._count(run)
        return [results[number] for number in range(len(complexes))]

    def _find_or_make(self, values: dict[str, float]) -> LoggedRun:
        run = self.log.find(self.stage, values)
        if run is None:
            run = self.workers.submit(self.make_run, values).result()
            self.log.append(self.stage, run)
        return run

    def _count(self, run: LoggedRun) -> None:
        self.runs.append(run)
        self.known[tuple(run.values[name] for name in self.space.names)] = run
