"""Trials against full runs, and the search against every possible plan."""

from datetime import timedelta

import numpy as np
import pytest

import loessmodel
from loessmodel.parallel.workers import open_workers
from loessmodel.planning.rules import rule_plans
from loessmodel.planning.search import Limits
from loessmodel.planning.study import PlanStudy, full_runs
from loessmodel.planning.trials import PlanTrials
from tests.building import START, event
from tests.planning.cases import DAMS, GRASS, TERRACES, every_plan, prepared, project, strips

LATER = START + timedelta(minutes=20)
GROWING = GRASS | {"growth_years": 2, "planted": START - timedelta(days=365)}


@pytest.mark.parametrize(
    ("plan", "tables"),
    [
        ({"weights": {"storm": 0.5, "design": 3}}, {}),
        ({"minimise": "peak_discharge", "weights": {"storm": 0.5, "design": 3}}, {"equations": "lu2023"}),
        ({"minimise": "peak_discharge", "proposed_dams": []}, {"run": {"baseflow": 0.01}}),
        (
            {"measures": [TERRACES, GROWING], "proposed_dams": [DAMS | {"built": LATER}]},
            {"changes": [{"date": LATER, "ndvi_change": 0.1}], "dams": "at the outlet"},
        ),
    ],
)
def test_an_exact_trial_equals_the_full_run_whatever_was_tried_before(site, plan, tables):
    events = [event(), {"name": "design", "design_storm": {"depth_mm": 40, "duration": "1h"}}]
    plan = {
        "measures": [TERRACES | {"where": {"max_slope_degrees": 20}}, GRASS],
        "proposed_dams": [DAMS],
        **plan,
    }
    if "dams" in tables:
        terrain = prepared(project(site, plan))[0].terrain
        dam = {
            "name": "old",
            "location": [terrain.x[-1], terrain.y[-1]],
            "storage_m3": 900,
            "silted_share": 0.5,
        }
        tables = tables | {"dams": [dam]}
    model, candidates, aim = prepared(project(site, plan, events=events, **tables))
    random, trials = np.random.default_rng(1), PlanTrials(model, candidates, aim, is_exact=True)
    first = np.array([random.choice(np.flatnonzero(np.isfinite(row))) for row in candidates.cost], np.int8)
    first[candidates.pieces :: 2] = len(candidates.names) - 1
    plans = [first, candidates.empty_plan()]
    for changed in (np.flatnonzero(first)[[0]], np.arange(candidates.pieces, first.size)):
        plans.append(first.copy())
        plans[-1][changed] = 0
    study = PlanStudy.prepare(model, candidates, aim, 1)
    with open_workers(study, 1) as pool:
        expected = [run.value for run in full_runs(study, pool, plans)]
    assert expected[0] < 0.8 * expected[1]
    assert list(map(trials.value, plans)) == pytest.approx(expected, rel=1e-6)
    assert list(map(study.trials.value, plans)) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize(("minimise", "cropland"), [("sediment_yield", 0.0), ("peak_discharge", 40.0)])
def test_the_plan_is_within_two_percent_of_the_best_of_all(site, minimise, cropland):
    dams = DAMS | {"storage_m3": 2000, "cost": 90}
    plan = {"parcels": strips(site), "measures": [TERRACES, GRASS], "proposed_dams": [dams]}
    path = project(site, plan | {"minimise": minimise, "min_cropland_ha": cropland})
    model, candidates, aim = prepared(path)
    trials, plans = PlanTrials(model, candidates, aim, is_exact=True), np.array(every_plan(candidates))
    benefit = trials.value(plans[0]) - np.array(list(map(trials.value, plans)))
    sites = np.arange(plans.shape[1])
    cost, lost = (table[sites, plans].sum(axis=1) for table in (candidates.cost, candidates.cropland_lost_ha))

    alone = np.zeros(candidates.cost.shape)
    for single, gain in zip(plans, benefit, strict=True):
        if np.count_nonzero(single) == 1:
            alone[single.argmax(), single.max()] = gain
    if_nothing_interacted = []
    for budget in (290, 420, 480):
        is_open = (cost <= budget) & (model.terrain.area_km2 * 100 - lost >= cropland)
        summary = loessmodel.plan(path, budget=budget, workers=1).summary
        assert 0.98 <= summary["benefit"] / benefit[is_open].max() <= 1 + 1e-6
        assert summary["cost"] <= budget and summary["cropland_ha"] >= cropland
        blind = np.where(is_open, alone[sites, plans].sum(axis=1), 0).argmax()
        if_nothing_interacted.append(benefit[blind] / benefit[is_open].max())
    assert min(if_nothing_interacted) < 0.98


def test_rules_of_thumb_take_sites_in_their_order_and_pass_over_what_is_too_dear(site):
    path = project(site, {"parcels": strips(site), "measures": [TERRACES, GRASS]})
    candidates = prepared(path)[1]
    hectares, piece = candidates.treated_ha[:, 2], candidates.piece_of_cell
    largest, smallest = hectares.argmax(), hectares.argmin()
    second = next(each for each in range(4) if each not in (largest, smallest))
    slope = 3.0 * (piece == second) + 2.0 * (piece == largest) + 1.0 * (piece == smallest)
    limits = Limits(8 * (hectares[second] + hectares[smallest]) + 0.01, np.inf)

    def score(plans):
        return np.array([-np.sum(plan == 2) for plan in plans])

    rules = rule_plans(candidates, limits, score, slope, 1.0 * (piece == largest), 0)
    assert rules["steepest first"].measure == "grass"
    assert set(np.flatnonzero(rules["steepest first"].plan)) == {second, smallest}
    assert rules["most eroded first"].plan[largest] == 2


def test_a_dam_catches_the_pieces_that_drain_through_it(site):
    model, candidates, _ = prepared(project(site, {"measures": [GRASS], "proposed_dams": [DAMS]}))
    terrain = model.terrain
    through = np.zeros((len(candidates.dams), terrain.size), bool)
    for caught, each in zip(through, candidates.dams, strict=True):
        for cell in range(each.dam.cell, -1, -1):
            caught[cell] = cell == each.dam.cell or caught[terrain.downstream[cell]]
        assert 0.15 <= caught.sum() * terrain.cell_area / 1e6 <= 1.0
    assert len(through) > 2
    means = candidates.site_means(terrain.land_slope)[candidates.pieces :]
    assert means == pytest.approx([terrain.land_slope[caught].mean() for caught in through], rel=1e-5)
