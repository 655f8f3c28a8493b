"""What a plan minimises: one figure at the outlet, weighted over the events."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note
from loessmodel.catchment.seasons import YEAR
from loessmodel.project.plan import PlanSettings
from loessmodel.project.values import suggestion
from loessmodel.simulation.model import Model

_NEARLY_A_YEAR = 0.997 * YEAR  # 365 days, or 1 January to 31 December


@dataclass(frozen=True)
class Aim:
    is_peak: bool
    weights: tuple[float, ...]  # by event
    is_yearly: bool  # so weighted sums are amounts in a year

    @property
    def outcome(self) -> str:
        """Its column in scenarios.csv."""
        return "peak_discharge_m3s" if self.is_peak else "sediment_yield_t"

    def value(self, by_event: Sequence[float]) -> float:
        return float(np.dot(self.weights, by_event) / (sum(self.weights) if self.is_peak else 1.0))


def with_aim(model: Model, settings: PlanSettings) -> tuple[Model, Aim]:
    """The model with only the events that count."""
    key = "times_per_year" if settings.times_per_year else "weights"
    given, names = getattr(settings, key), [event.name for event in model.events]
    for name in (name for name in given if name not in names):
        cause = f"there is no event {name!r}"
        raise InputError(cause, file=model.file, place=f"plan.{key}", remedy=suggestion(name, names))
    if given and (left_out := [repr(name) for name in names if name not in given]):
        note(f"Events that plan.{key} does not list do not count: {', '.join(left_out)}.")
    events = [event for event in model.events if event.name in (given or names)]
    spans = [event.period.end - event.period.start for event in events]
    spans_years = not given and min(spans) >= _NEARLY_A_YEAR
    weights = tuple(given.get(event.name, YEAR / sum(spans) if spans_years else 1.0) for event in events)
    aim = Aim(settings.minimise == "peak_discharge", weights, spans_years or bool(settings.times_per_year))
    return replace(model, events=events), aim
