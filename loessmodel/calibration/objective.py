"""What workers compute for the search and for the sensitivity analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from loessmodel.base.messages import note
from loessmodel.calibration.choices import QUANTITY_OF, Choices
from loessmodel.calibration.trial_model import TrialModel
from loessmodel.project.registry import Stage
from loessmodel.simulation.model import Model
from loessmodel.simulation.series import OutputSeries
from loessmodel.statistics.scores import bounded_nse, kge, nse

_SAMPLE_ABOVE, _SAMPLED_CELLS = 100_000, 15_000
OBJECTIVES: dict[str, tuple[Callable[..., float], Callable[..., Any]]] = {
    "nse": (nse, np.mean),
    "kge": (kge, np.mean),
    "bounded_nse": (bounded_nse, np.mean),
    "median_nse": (nse, np.median),
}


@dataclass(frozen=True)
class Models:
    """What each worker holds."""

    whole: TrialModel
    sample: TrialModel | None

    @classmethod
    def prepare(cls, model: Model, choices: Choices, threads: int) -> "Models":
        whole, wanted = TrialModel(model, choices, threads), model.project.calibration.sampled_cells
        if wanted == "auto":
            wanted = _SAMPLED_CELLS if whole.cells > _SAMPLE_ABOVE else "all"
        if (
            not isinstance(wanted, int)
            or wanted >= whole.cells
            or any(event.saved for event in choices.events)
        ):
            return cls(whole, None)
        sample = TrialModel(model, choices, threads, wanted)
        note(
            f"Trial runs use a sample of {sample.cells:,} of the {whole.cells:,} cells, "
            "weighted to keep the area."
        )
        return cls(whole, sample)

    @property
    def quick(self) -> TrialModel:
        return self.sample or self.whole


def at_observations(choices: Choices, stage: Stage, series: Mapping[str, OutputSeries]) -> list[np.ndarray]:
    """For each of the stage's targets, the simulated values that compare with its record."""
    quantity = QUANTITY_OF[stage]
    return [
        event.observed[gauge][quantity].sample(
            series[event.name].edges, series[event.name].rate(gauge, quantity)
        )
        for event, gauge in choices.targets(stage)
    ]


def overall_score(choices: Choices, stage: Stage, simulated: list[np.ndarray], objective: str) -> float:
    score, average = OBJECTIVES[objective]
    records = (event.observed[gauge][QUANTITY_OF[stage]] for event, gauge in choices.targets(stage))
    return float(
        average([score(values, record.values) for values, record in zip(simulated, records, strict=True)])
    )


def stage_scores(
    choices: Choices, objectives: Mapping[Stage, str], series: Mapping[str, OutputSeries]
) -> dict[Stage, float]:
    return {
        stage: overall_score(choices, stage, at_observations(choices, stage, series), objective)
        for stage, objective in objectives.items()
    }


def nse_residuals(choices: Choices, stage: Stage, simulated: list[np.ndarray]) -> np.ndarray:
    """Weighted so that their squares sum to one minus the mean NSE."""
    records = [event.observed[gauge][QUANTITY_OF[stage]].values for event, gauge in choices.targets(stage)]
    pairs = zip(simulated, records, strict=True)
    return np.concatenate(
        [(ours - seen) / np.sqrt(seen.var() * seen.size * len(records)) for ours, seen in pairs]
    )


def trial_values(stage: Stage, on_whole: bool, models: Models, values: dict[str, float]) -> list[np.ndarray]:
    trial = models.whole if on_whole else models.quick
    return at_observations(trial.choices, stage, trial.simulate(values, with_sediment=stage == "sediment"))


def trial_loss(
    stage: Stage,
    objective: str,
    fixed: dict[str, float],
    corrections: list[np.ndarray] | None,
    models: Models,
    values: dict[str, float],
) -> tuple[float, dict[str, float]]:
    """One minus the score.

    `corrections` are the whole basin's hydrographs minus the sample's, at a nearby point.
    """
    simulated = trial_values(stage, False, models, fixed | values)
    if corrections:
        simulated = [part + correction for part, correction in zip(simulated, corrections, strict=True)]
    return 1 - overall_score(models.whole.choices, stage, simulated, objective), {}


def trial_responses(stage: Stage, models: Models, values: dict[str, float]) -> dict[str, float]:
    """What the sensitivity analysis looks at: bounded or logarithmic, so that a few wild runs do not rule
    it."""
    choices, quantity = models.quick.choices, QUANTITY_OF[stage]
    series = models.quick.simulate(values, with_sediment=stage == "sediment")
    rates = []
    for each in series.values():
        is_scored = (each.edges[1:] > choices.period[0]) & (each.edges[:-1] < choices.period[1])
        rates.append((each.rate(choices.gauges[0], quantity)[is_scored], np.diff(each.edges)[is_scored]))
    total = float(np.mean([rate @ lengths for rate, lengths in rates]))
    if stage == "runoff":
        responses = {
            "runoff_volume": total,
            "peak_discharge": float(np.mean([rate.max() for rate, _ in rates])),
        }
    else:
        responses = {"log_sediment_yield": float(np.log1p(total))}
    if choices.targets(stage):
        responses[f"{quantity}_fit"] = overall_score(
            choices, stage, at_observations(choices, stage, series), "bounded_nse"
        )
    return responses
