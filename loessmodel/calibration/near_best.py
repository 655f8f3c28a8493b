"""Parameter sets that fit nearly as well as the best one, and are as unlike each other as can be found."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from loessmodel.calibration.objective import Models, stage_scores
from loessmodel.calibration.space import Space
from loessmodel.calibration.stages import StageResult, Stages
from loessmodel.calibration.trials import attempt
from loessmodel.project.registry import PARAMETERS, Stage

TOLERANCE = 0.02  # in the objective of each stage
RUNS_FOR_EACH = 5  # four tries, and a run of every event for the report


def near_best(stages: Stages, best_scores: Mapping[Stage, float], count: int) -> list[dict[str, float]]:
    """Each set is scored as a whole, on the whole basin, since its runoff changes its sediment.

    One that misses the tolerance is moved halfway to the best and tried again. A fitted wetness stays
    at its best value, as it does when the sets are used.
    """
    spaces = {
        stage: Space(ranges)
        for stage in stages.results
        if (ranges := [span for span in stages.choices.ranges[stage] if span.name in PARAMETERS])
    }
    by_stage = [_spread_out(stages.results[stage], space, count) for stage, space in spaces.items()]
    candidates = [
        stages.best
        | {name: value for sets in by_stage if sets for name, value in sets[number % len(sets)].items()}
        for number in range(max(map(len, by_stage), default=0))
    ]
    objectives = {stage: stages.objectives[stage] for stage in stages.results}
    score_of: Callable[..., tuple[dict[Stage, float] | None, str | None]]
    score_of = partial(attempt, partial(_scores, objectives))
    kept = []
    for _ in range(RUNS_FOR_EACH - 1):
        missed = []
        for values, (scores, _) in zip(candidates, stages.workers.map(score_of, candidates), strict=True):
            stages.count_check()
            if scores and all(scores[stage] >= best - TOLERANCE for stage, best in best_scores.items()):
                kept.append(values)
            else:
                missed.append(dict(values))
        for values in missed:
            for space in spaces.values():
                values |= space.values((space.point(values) + space.point(stages.best)) / 2)
        candidates = missed
    return kept


def _scores(objectives: Mapping[Stage, str], models: Models, values: dict[str, float]) -> dict[Stage, float]:
    series = models.whole.simulate(values, with_sediment="sediment" in objectives)
    return stage_scores(models.whole.choices, objectives, series)


def _spread_out(result: StageResult, space: Space, count: int) -> list[dict[str, float]]:
    """Of a stage's good trials, each time the one that is furthest from those already taken."""
    trials = result.trials
    best_of_round = trials.groupby("round")["score"].transform("max")
    candidates = trials.loc[trials["score"] >= best_of_round - TOLERANCE, space.names].to_dict("records")
    points = np.array([space.point(values) for values in candidates])
    distance = np.linalg.norm(points - space.point(result.best), axis=1)
    chosen: list[dict[str, float]] = []
    while len(chosen) < count and distance.max() > 0:
        furthest = int(distance.argmax())
        chosen.append(candidates[furthest])
        distance = np.minimum(distance, np.linalg.norm(points - points[furthest], axis=1))
    return chosen
