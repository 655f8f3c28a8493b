"""What a search found, and the tables that say it. Every figure of water or sediment is from a full run."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from loessmodel.base.messages import note, warn
from loessmodel.base.units import HECTARE, KM2, TONNE
from loessmodel.planning.aim import Aim
from loessmodel.planning.candidates import Candidates
from loessmodel.planning.rules import RulePlan
from loessmodel.planning.study import FullRun
from loessmodel.processes.settling import BULK_DENSITY
from loessmodel.project.plan import PlanSettings
from loessmodel.report.numbers import plain
from loessmodel.simulation.model import Model
from loessmodel.simulation.simulate import warn_of_overtopping

# SL 190-2007 on the Loess Plateau: each class and where it begins, in t/km2 a year.
EROSION_CLASSES = {
    "slight": 0,
    "light": 1000,
    "moderate": 2500,
    "strong": 5000,
    "very strong": 8000,
    "severe": 15000,
}
_SHORT_LIFE = 10  # years, or repeats of the events


class NearBest(NamedTuple):
    plan: np.ndarray  # the one that is best under this parameter set
    before: float
    after: float  # with the reported plan


@dataclass(frozen=True, eq=False)
class Findings:
    plan: np.ndarray
    order: np.ndarray  # its sites, by priority
    baseline: FullRun
    result: FullRun
    curve: dict[int, float]  # the value once so many sites are built
    rules: dict[str, tuple[RulePlan, float]]
    trials: int
    near_best: list[NearBest] = field(default_factory=list)

    @property
    def chosen_share(self) -> np.ndarray:
        """By site: the share of the near-best sets under which something is built there."""
        return np.mean([each.plan > 0 for each in self.near_best], axis=0)


@dataclass(frozen=True, eq=False)
class PlanResult:
    chosen: pd.DataFrame  # as chosen.csv
    curve: pd.DataFrame
    rules: pd.DataFrame
    events: pd.DataFrame
    summary: dict[str, Any]


def erosion_class(soil_loss: np.ndarray) -> np.ndarray:
    """The position in `EROSION_CLASSES` of a yearly loss in t/ha."""
    return np.digitize(soil_loss * (KM2 / HECTARE), list(EROSION_CLASSES.values())[1:])


def _benefit(before: float, after: Any) -> dict[str, Any]:
    return {"benefit": before - after, "benefit_percent": 100 * (1 - after / before)}


def _chosen_table(model: Model, candidates: Candidates, findings: Findings) -> pd.DataFrame:
    terrain, sites = model.terrain, findings.order
    choices, pieces = findings.plan[sites], candidates.pieces
    dams = [site.dam for site in candidates.dams]
    x, y = (
        np.append(candidates.site_means(along)[:pieces], along[[dam.cell for dam in dams]])
        for along in (terrain.x, terrain.y)
    )
    table = pd.DataFrame(
        {
            "priority": np.arange(1, sites.size + 1),
            "measure": np.array(candidates.names)[choices],
            "treated_ha": candidates.treated_ha[sites, choices],
            "cost": candidates.cost[sites, choices],
            "cost_so_far": np.cumsum(candidates.cost[sites, choices]),
            "x": x[sites],
            "y": y[sites],
        }
    )
    for name, values in candidates.described.items():
        table[name] = pd.Series(values).convert_dtypes().reindex(sites).array
    if dams:
        table["dam"] = [dams[site - pieces].name if site >= pieces else None for site in sites]
    if findings.near_best:
        table["chosen_share"] = findings.chosen_share[sites]
        table["same_measure_share"] = np.mean([each.plan[sites] == choices for each in findings.near_best], 0)
    return table


def _dam_figures(model: Model, candidates: Candidates, aim: Aim, findings: Findings) -> dict[str, Any]:
    """Each event finds a dam as it was built, so one that soon fills is worth less than the plan counts."""
    for event, held in zip(model.events, findings.result.dams, strict=True):
        warn_of_overtopping(held, f"event {event.name!r}")
    figures = {}
    for dam in (site.dam for site in candidates.dams_of(findings.plan)):
        trapped = float(np.dot(aim.weights, [held[dam.name]["trapped_t"] for held in findings.result.dams]))
        life = dam.storage * (1 - dam.silted_share) * BULK_DENSITY / TONNE / trapped if trapped else np.inf
        figures[dam.name] = {
            "area_km2": model.terrain.drainage_area[dam.cell] / KM2,
            "storage_m3": dam.storage,
            "trapped_t": trapped,
            "years_until_full" if aim.is_yearly else "repeats_until_full": life,
        }
        if life < _SHORT_LIFE and aim.is_yearly:
            warn(f"The dam {dam.name!r} would be full of silt in {life:.1f} years, and then stop helping.")
        elif life < _SHORT_LIFE:
            warn(f"The dam {dam.name!r} would be full of silt after {life:.1f} repeats of the events.")
    return figures


def plan_result(
    model: Model, settings: PlanSettings, candidates: Candidates, aim: Aim, findings: Findings
) -> PlanResult:
    before, after, plan = findings.baseline.value, findings.result.value, findings.plan
    chosen, cost = _chosen_table(model, candidates, findings), candidates.total(candidates.cost, plan)
    counts, values = np.array(list(findings.curve)), np.array(list(findings.curve.values()))
    spent = np.append(0.0, chosen["cost_so_far"])[counts]
    curve = pd.DataFrame({"priority": counts, "cost": spent, aim.outcome: values, **_benefit(before, values)})
    rules = pd.DataFrame(
        {"rule": name, "measure": rule.measure, "cost": candidates.total(candidates.cost, rule.plan)}
        | {aim.outcome: value, **_benefit(before, value)}
        | {"plan_over_rule": (before - after) / (before - value) if value < before else np.inf}
        for name, (rule, value) in findings.rules.items()
    )
    events = pd.DataFrame(
        {"scenario": name, "event": event.name, "weight": weight, **figures}
        for name, run in (("baseline", findings.baseline), ("plan", findings.result))
        for event, weight, figures in zip(model.events, aim.weights, run.events, strict=True)
    )
    if cost < 0.9 * settings.budget:
        note(f"{plain(settings.budget - cost)} of the budget is left: it would buy nothing more that helps.")
    by_measure = chosen.groupby("measure").agg(
        sites=("cost", "size"), treated_ha=("treated_ha", "sum"), cost=("cost", "sum")
    )
    summary = {
        "synthetic": model.project.synthetic,
        "equations": model.project.equations,
        "calibrated": model.is_calibrated("runoff" if aim.is_peak else "sediment"),
        "minimised": aim.outcome,
        "is_yearly": aim.is_yearly,
        "budget": settings.budget,
        "cost": cost,
        "baseline": before,
        "with_plan": after,
        **_benefit(before, after),
        "plan_over_best_rule": float(rules["plan_over_rule"].min()),
        "measures": by_measure.reindex([n for n in candidates.names if n in by_measure.index]).to_dict(
            "index"
        ),
        "dams": _dam_figures(model, candidates, aim, findings),
        "cropland_ha": candidates.cropland_ha - candidates.total(candidates.cropland_lost_ha, plan),
        "cropland_before_ha": candidates.cropland_ha,
        "pieces": candidates.pieces,
        "dam_sites": len(candidates.dams),
        "trials": findings.trials,
        "seed": settings.seed,
    }
    if aim.is_yearly:
        summary["erosion_classes_ha"] = {
            name: _areas_by_class(model, run)
            for name, run in (("baseline", findings.baseline), ("plan", findings.result))
        }
    if findings.near_best:
        percents = [_benefit(*each[1:])["benefit_percent"] for each in findings.near_best]
        percents.append(summary["benefit_percent"])
        summary |= {
            "near_best_sets": len(percents) - 1,
            "benefit_percent_range": [min(percents), max(percents)],
        }
    return PlanResult(chosen, curve, rules, events, summary | {"input_hashes": model.input_hashes})


def _areas_by_class(model: Model, run: FullRun) -> dict[str, float]:
    cells = np.bincount(erosion_class(run.soil_loss), minlength=len(EROSION_CLASSES))
    return dict(zip(EROSION_CLASSES, (cells * model.terrain.cell_area / HECTARE).tolist(), strict=True))
