"""What the workers hold, and their two jobs: a trial for the search, and a full run for the figures."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from loessmodel.calibration.run_log import LoggedRun, RunLog
from loessmodel.engine.engine import Engine
from loessmodel.parallel.workers import Workers
from loessmodel.planning.aim import Aim
from loessmodel.planning.candidates import Candidates
from loessmodel.planning.search import Score
from loessmodel.planning.trials import PlanTrials
from loessmodel.scenarios.comparison import outcomes_of
from loessmodel.simulation.changed import with_measures
from loessmodel.simulation.model import Model
from loessmodel.simulation.simulate import simulate


@dataclass(frozen=True, eq=False)
class PlanStudy:
    model: Model
    candidates: Candidates
    aim: Aim
    trials: PlanTrials
    engine: Engine  # of the full runs
    threads: int

    @classmethod
    def prepare(cls, model: Model, candidates: Candidates, aim: Aim, threads: int) -> Self:
        engine = model.engine_with([site.dam.cell for site in candidates.dams])
        return cls(model, candidates, aim, PlanTrials(model, candidates, aim), engine, threads)


class EventOutcome(NamedTuple):
    figures: dict[str, float]  # as in scenarios.csv
    dams: dict[str, dict[str, float]]
    soil_loss: np.ndarray  # t/ha, by cell
    surface_runoff: float  # mm


@dataclass(frozen=True, eq=False)
class FullRun:
    """Of one plan, through every event."""

    value: float
    events: list[dict[str, float]]
    surface_runoff: list[float]
    dams: list[dict[str, dict[str, float]]]
    soil_loss: np.ndarray  # t/ha, as a weighted sum


def _run_event(study: PlanStudy, job: tuple[np.ndarray, int]) -> EventOutcome:
    plan, model = job[0], replace(study.model, events=[study.model.events[job[1]]])
    model = with_measures(model, study.candidates.steps(plan, model))
    event = model.events[0]
    simulation = simulate(study.engine, event, model.conditions, model.gauges, threads=study.threads)
    loss, runoff = (simulation.cells[name] for name in ("hillslope_loss", "surface_runoff"))
    return EventOutcome(outcomes_of(simulation, event), simulation.dams, loss, float(runoff.mean()))


def full_runs(study: PlanStudy, pool: Workers, plans: Sequence[np.ndarray]) -> list[FullRun]:
    aim, runs = study.aim, []
    jobs = [(plan, event) for plan in plans for event in range(len(aim.weights))]
    outcomes = pool.map(_run_event, jobs, queued_per_worker=2)
    for _ in plans:
        figures, dams, losses, runoff = zip(*(next(outcomes) for _ in aim.weights), strict=True)
        value = aim.value([each[aim.outcome] for each in figures])
        loss = np.tensordot(aim.weights, losses, 1).astype(np.float32)
        runs.append(FullRun(value, list(figures), list(runoff), list(dams), loss))
    return runs


def _trial(study: PlanStudy, plan: np.ndarray) -> float:
    return study.trials.value(plan)


def logged_score(pool: Workers, log: RunLog, label: str, on_trial: Callable[[float], None]) -> Score:
    """No plan is tried twice, so a search that is begun again soon stands where it was stopped.

    `label` tells the parameter sets apart.
    """

    def score(plans: Sequence[np.ndarray]) -> np.ndarray:
        names = [f"{label} {hashlib.sha256(plan.tobytes()).hexdigest()[:24]}" for plan in plans]
        new = {name: plan for name, plan in zip(names, plans, strict=True) if not log.find(name, {})}
        on_trial(len(plans) - len(new))
        for name, value in zip(new, pool.map(_trial, new.values()), strict=True):
            log.append(name, LoggedRun({}, value, {}))
            on_trial(1)
        return np.array([run.loss for name in names if (run := log.find(name, {}))])

    return score
