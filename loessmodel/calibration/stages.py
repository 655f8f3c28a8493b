"""The two stages of Lu et al. (2023): runoff first, then sediment with runoff held fixed."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from loessmodel.base.messages import warn
from loessmodel.calibration.choices import Choices
from loessmodel.calibration.objective import nse_residuals, overall_score, trial_loss, trial_values
from loessmodel.calibration.polish import ITERATIONS, polish
from loessmodel.calibration.run_log import RunLog
from loessmodel.calibration.search import SearchResult, minimise
from loessmodel.calibration.space import Range, Space
from loessmodel.parallel.workers import Workers
from loessmodel.project.registry import Stage

_SEDIMENT_SHARE = 0.3  # of the runs, when both stages have something to fit
# After a search on a sample: the share of the runs, and of each range around the best point, in each round.
_REFINEMENTS = ((0.25, 0.4), (0.2, 0.15))
_FEWEST_RUNS_TO_REFINE = 40


@dataclass(frozen=True, eq=False)
class StageResult:
    best: dict[str, float]
    score: float
    trials: pd.DataFrame  # of the searches, with their `score`
    runs: int  # the trials, and the runs that checked and polished a sample's best point
    converged: bool


@dataclass
class Stages:
    choices: Choices
    objectives: dict[Stage, str]
    seed: int
    workers: Workers
    log: RunLog
    is_sampled: bool
    on_run: Callable[[], object]
    results: dict[Stage, StageResult] = field(default_factory=dict)
    checks: int = 0  # runs that scored candidates for the near-best sets

    @property
    def best(self) -> dict[str, float]:
        return {name: value for result in self.results.values() for name, value in result.best.items()}

    def run(self, stages: list[Stage], max_runs: int) -> None:
        for stage in stages:
            left = max_runs - sum(result.runs for result in self.results.values())
            budget = left if stage == stages[-1] else left - max(int(_SEDIMENT_SHARE * left), 1)
            refines = self.is_sampled and budget >= _FEWEST_RUNS_TO_REFINE
            # Only the mean NSE is a sum of squares. Its polish may take a third of the runs.
            cost = len(self.choices.ranges[stage]) + 1
            iterations = (
                min(ITERATIONS, budget // (3 * cost)) if refines and self.objectives[stage] == "nse" else 0
            )
            result = (self._search_and_refine if refines else self._search_once)(
                stage, budget - iterations * cost
            )
            self.results[stage] = self._polished(stage, result, iterations) if iterations else result

    def _search(
        self,
        stage: Stage,
        label: str,
        ranges: list[Range],
        start: dict[str, float],
        budget: int,
        corrections: list[np.ndarray] | None = None,
    ) -> SearchResult:
        loss = partial(trial_loss, stage, self.objectives[stage], self.best, corrections)
        found = minimise(
            label,
            loss,
            ranges,
            self.workers,
            self.log,
            max_runs=budget,
            seed=self.seed,
            start=start,
            on_run=self.on_run,
        )
        if found.failures:
            warn(
                f"{found.failures} runs of the {label} search failed and were penalised. The first: "
                f"{found.first_error}"
            )
        return found

    def _search_once(self, stage: Stage, budget: int) -> StageResult:
        found = self._search(stage, stage, self.choices.ranges[stage], self.choices.start, budget)
        return StageResult(
            found.best.values, 1 - found.best.loss, _trials([found]), len(found.runs), found.converged
        )

    def _search_and_refine(self, stage: Stage, budget: int) -> StageResult:
        """Search on the sample; then correct it by the whole basin's hydrograph, and search again nearby."""
        ranges, checks = self.choices.ranges[stage], 2 * len(_REFINEMENTS) + 1
        budgets = [int(share * (budget - checks)) for share, _ in _REFINEMENTS]
        searches = [self._search(stage, stage, ranges, self.choices.start, budget - checks - sum(budgets))]
        best = searches[0].best.values
        whole = self._values(stage, best, on_whole=True)
        score = overall_score(self.choices, stage, whole, self.objectives[stage])
        for number, (runs, (_, width)) in enumerate(zip(budgets, _REFINEMENTS, strict=True), 1):
            corrections = [
                all_ - some
                for all_, some in zip(whole, self._values(stage, best, on_whole=False), strict=True)
            ]
            nearby = [_around(span, best[span.name], width) for span in ranges]
            searches.append(
                self._search(stage, f"{stage} refinement {number}", nearby, best, runs, corrections)
            )
            candidate = self._values(stage, searches[-1].best.values, on_whole=True)
            if (
                candidate_score := overall_score(self.choices, stage, candidate, self.objectives[stage])
            ) > score:
                best, whole, score = searches[-1].best.values, candidate, candidate_score
        trials = _trials(searches)
        return StageResult(best, score, trials, len(trials) + checks, searches[0].converged)

    def _polished(self, stage: Stage, result: StageResult, iterations: int) -> StageResult:
        """On the whole basin, because a sample cannot time a flood's front to the minute."""
        runs = result.runs

        def residuals_of(sets: list[dict[str, float]]) -> list[np.ndarray]:
            nonlocal runs
            found = []
            for simulated in self.workers.map(
                partial(trial_values, stage, True), [self.best | each for each in sets]
            ):
                found.append(nse_residuals(self.choices, stage, simulated))
                runs += 1
                self.on_run()
            return found

        best, loss = polish(residuals_of, Space(self.choices.ranges[stage]), result.best, iterations)
        return replace(result, best=best, score=1 - loss, runs=runs)

    def _values(self, stage: Stage, values: dict[str, float], *, on_whole: bool) -> list[np.ndarray]:
        simulated = self.workers.submit(partial(trial_values, stage, on_whole), self.best | values).result()
        self.on_run()
        return simulated

    def count_check(self) -> None:
        self.checks += 1
        self.on_run()


def _around(span: Range, centre: float, width: float) -> Range:
    share = span.share(centre)
    return Range(
        span.name, span.value(max(share - width / 2, 0)), span.value(min(share + width / 2, 1)), span.log
    )


def _trials(searches: list[SearchResult]) -> pd.DataFrame:
    trials = pd.concat(
        [found.runs.assign(round=number) for number, found in enumerate(searches)], ignore_index=True
    )
    return trials.assign(score=1 - trials.pop("loss"))
