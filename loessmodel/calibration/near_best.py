"""Parameter sets that fit nearly as well as the best one, and are as unlike each other as can be found."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from loessmodel.calibration.objective import Models, at_observations, series_loss, stage_scores
from loessmodel.calibration.space import Space
from loessmodel.calibration.stages import StageResult, Stages
from loessmodel.calibration.trials import SeriesJob, logged_runs
from loessmodel.project.calibration import ParameterFile
from loessmodel.project.registry import PARAMETERS, Stage
from loessmodel.simulation.load import with_parameters
from loessmodel.simulation.runner import EventRunner
from loessmodel.simulation.series import OutputSeries

TOLERANCE = 0.02  # in the objective of each stage
RUNS_FOR_EACH = 5

Values = dict[str, float]
SeriesByEvent = dict[str, OutputSeries]


def near_best(
    stages: Stages, best: SeriesByEvent, count: int, file_of: Callable[[Values], ParameterFile]
) -> list[tuple[Values, SeriesByEvent]]:
    """Each set with its run of the observed events, whose run with the best set is `best`.

    A set is scored as a whole, on the whole basin, since its runoff changes its sediment. One that misses the
    tolerance is moved halfway to the best and tried again. A fitted wetness stays at its best value, as it
    does when the sets are used.
    """
    choices, objectives = stages.choices, {stage: stages.objectives[stage] for stage in stages.results}
    spaces = {
        stage: Space(ranges)
        for stage in stages.results
        if (ranges := [span for span in choices.ranges[stage] if span.name in PARAMETERS])
    }
    by_stage = [_spread_out(stages.results[stage], space, count) for stage, space in spaces.items()]
    candidates = [
        stages.best
        | {name: value for sets in by_stage if sets for name, value in sets[number % len(sets)].items()}
        for number in range(max(map(len, by_stage), default=0))
    ]
    best_scores = stage_scores(choices, objectives, best)

    def tried(label: str, job: SeriesJob, sets: list[Values]) -> list[np.ndarray | None]:
        runs = [run.series for run in logged_runs(stages.workers, stages.log, label, job, sets)]
        for _ in runs:
            stages.count_check()
        return runs

    def halfway(values: Values) -> Values:
        for space in spaces.values():
            values = values | space.values((space.point(values) + space.point(stages.best)) / 2)
        return values

    tries = RUNS_FOR_EACH - 1
    if stages.is_sampled and candidates:  # two tries on the corrected sample spare most of those on the whole
        on_sample = partial(tried, "near-best on the sample", partial(_on_sample, list(objectives)))
        whole = [at_observations(choices, stage, best) for stage in objectives]
        (at_best,), tries = on_sample([stages.best]), tries - 2
        for _ in range(0 if at_best is None else 2):
            for number, series in enumerate(on_sample(candidates)):
                if series is None or any(
                    1 - series_loss(choices, stage, objectives[stage], own + change)
                    < best_scores[stage] - 0.7 * TOLERANCE
                    for stage, own, change in zip(
                        objectives, whole, _like(whole, series - at_best), strict=True
                    )
                ):
                    candidates[number] = halfway(candidates[number])

    kept = []
    for _ in range(tries):
        missed = []
        for values, passed in zip(
            candidates, tried("near-best", partial(_on_whole, file_of), candidates), strict=True
        ):
            series = {} if passed is None else _unpacked(passed, best)
            scores = stage_scores(choices, objectives, series) if series else {}
            if scores and all(scores[stage] >= score - TOLERANCE for stage, score in best_scores.items()):
                kept.append((values, series))
            else:
                missed.append(halfway(values))
        candidates = missed
    return kept


def _on_sample(stages: list[Stage], models: Models, values: Values) -> np.ndarray:
    series = models.quick.simulate(values, with_sediment="sediment" in stages)
    return np.concatenate([at_observations(models.quick.choices, stage, series) for stage in stages])


def _on_whole(file_of: Callable[[Values], ParameterFile], models: Models, values: Values) -> np.ndarray:
    """What passes the gauges in every observed event, as one array for the log."""
    model = with_parameters(models.model, file_of(values))
    runner = EventRunner(model.engine, model.conditions, model.gauges, lands={})
    runs = (runner.flows(event, threads=models.whole.threads) for event in model.events if event.observed)
    return np.concatenate([run.passed.ravel() for run in runs])


def _like(parts: list[np.ndarray], whole: np.ndarray) -> list[np.ndarray]:
    """One array, cut into the shapes of the parts."""
    pieces = np.split(whole, np.cumsum([part.size for part in parts])[:-1])
    return [piece.reshape(part.shape) for piece, part in zip(pieces, parts, strict=True)]


def _unpacked(passed: np.ndarray, best: Mapping[str, OutputSeries]) -> SeriesByEvent:
    parts = _like([series.passed for series in best.values()], passed)
    return {
        name: replace(best[name], passed=part, peaks=None) for name, part in zip(best, parts, strict=True)
    }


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
