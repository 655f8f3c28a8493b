"""Scenarios as sets of single steps, so that any subset of their measures can be run."""

from dataclasses import dataclass, replace

import numpy as np

from loessmodel.base.errors import InputError, Problems
from loessmodel.base.messages import warn
from loessmodel.catchment.conditions import Conditions, apply_change, select
from loessmodel.catchment.places import Dam, place_dams, require_apart
from loessmodel.project.changes import Scenario
from loessmodel.project.field import Field
from loessmodel.simulation.model import Model

_KEYS = [
    key for key in Scenario.model_fields if key not in ("name", "where", "combine", "growth_years", "planted")
]
_TERRACE_SETTINGS = (
    "terrace_intact_share",
    "bund_height",
    "terrace_drain_rate",
    "terrace_length",
    "breach_depth",
    "repair_time",
)

MeasureSteps = frozenset[int]  # positions in `Catalogue.steps`


@dataclass(frozen=True, eq=False)
class MeasureStep:
    key: str
    change: Scenario  # with that one key
    dams: tuple[Dam, ...] = ()


@dataclass(frozen=True, eq=False)
class Catalogue:
    steps: list[MeasureStep]
    measures: dict[str, dict[str, MeasureSteps]]  # by scenario and measure

    def steps_of(self, scenario: str) -> MeasureSteps:
        return frozenset().union(*self.measures[scenario].values())

    def apply(self, baseline: Conditions, chosen: MeasureSteps) -> Conditions:
        """Steps go by kind and then as the file defines them, whatever order a combination lists them in."""
        conditions = baseline
        for position in sorted(
            chosen, key=lambda position: (_KEYS.index(self.steps[position].key), position)
        ):
            step = self.steps[position]
            change = step.change
            if change.rain_factor is not None:
                cells = select(baseline.lands[0], change.where)
                factor = change.rain_factor if cells is None else np.where(cells, change.rain_factor, 1.0)
                conditions = replace(conditions, rain_factor=Field.of(conditions.rain_factor.values * factor))
            elif change.temperature_change is not None:
                conditions = replace(conditions, warming=conditions.warming + change.temperature_change)
            elif step.dams:
                conditions = replace(conditions, dams=conditions.dams + step.dams)
            else:
                pairs = zip(conditions.lands, baseline.lands, strict=True)
                conditions = replace(
                    conditions,
                    lands=tuple(apply_change(land, change, change.planted, before) for land, before in pairs),
                )
        return conditions


def prepare_scenarios(model: Model) -> Catalogue:
    """Reads every file that the scenarios name, and reports all that is wrong with them."""
    steps: list[MeasureStep] = []
    own: dict[str, dict[str, MeasureSteps]] = {}
    problems = Problems(model.file)
    for scenario in model.project.scenarios:
        own[scenario.name] = {}
        for key in (key for key in _KEYS if getattr(scenario, key) is not None):
            change = scenario.model_copy(update={other: None for other in _KEYS if other != key})
            with problems.gather():
                steps.append(MeasureStep(key, change, place_dams(change.dams or (), model.terrain)))
                own[scenario.name][key] = frozenset({len(steps) - 1})
    measures = {
        scenario.name: {part: frozenset().union(*own[part].values()) for part in scenario.combine}
        | own[scenario.name]
        for scenario in model.project.scenarios
    }
    catalogue = Catalogue(steps, measures)
    for scenario in model.project.scenarios:
        try:
            _try_out(model, scenario, catalogue.apply(model.conditions, catalogue.steps_of(scenario.name)))
        except InputError as error:
            for part in error.parts or [error]:
                place = ", ".join(filter(None, (f"scenario {scenario.name!r}", part.place)))
                problems.add(InputError(part.cause, file=part.file, place=place, remedy=part.remedy))
    problems.raise_if_any()
    return catalogue


def _try_out(model: Model, scenario: Scenario, conditions: Conditions) -> None:
    require_apart(conditions.dams)
    conditions.validate()
    for event in model.events:
        event.under(conditions, model.weather)
    cells = select(model.conditions.lands[-1], scenario.where)
    if cells is not None and not cells.any():
        warn(f"The rule of scenario {scenario.name!r} picks no cell, so it changes nothing.")


def treated_cells(model: Model, baseline: Conditions, changed: Conditions, moment: int) -> float:
    """How many cells' worth of land differs; NaN if climate or dams have a part in the effect."""
    if changed.warming or changed.rain_factor is not baseline.rain_factor or changed.dams != baseline.dams:
        return np.nan
    before, after = (conditions.fields_at(moment) for conditions in (baseline, changed))
    treated = np.zeros(model.terrain.size)
    for name in before:
        difference = np.abs(after[name].values - before[name].values)
        differs = difference > 1e-6 * abs(before[name].largest)
        if name == "terrace_fraction":
            treated = np.maximum(treated, difference * ~model.terrain.is_channel)
        elif name in _TERRACE_SETTINGS:
            treated = np.maximum(
                treated, differs * after["terrace_fraction"].values * ~model.terrain.is_channel
            )
        else:
            treated = np.maximum(treated, differs)
    return float(treated.sum())
