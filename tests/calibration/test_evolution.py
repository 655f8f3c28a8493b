"""One complex of SCE-UA, against the steps of Duan et al. (1992)."""

import numpy as np
import pytest

from loessmodel.calibration.search import complex_count
from loessmodel.calibration.spotpy_adapter import PENALTY, _complex_job, _offspring


def test_the_worst_point_is_reflected_then_contracted_then_drawn_at_random():
    simplex, random = np.array([[0.5, 0.9], [0.3, 0.7], [0.9, 0.4]]), np.random.default_rng(0)
    reflection, contraction, _ = _offspring(simplex, False, random)
    assert reflection == pytest.approx([0.1, 0.8])  # mirrored back from (-0.1, 1.2)
    assert contraction == pytest.approx([0.65, 0.6])
    for all_failed, box in ((False, [[0.3, 0.4], [0.9, 0.9]]), (True, [[0, 0], [1, 1]])):
        drawn = np.array([list(_offspring(simplex, all_failed, random))[2] for _ in range(300)])
        np.testing.assert_allclose([drawn.min(axis=0), drawn.max(axis=0)], box, atol=0.03)


@pytest.mark.parametrize(("loss", "tries"), [(0, 1), (99, 3), pytest.param(PENALTY, 3, id="failed")])
def test_a_complex_takes_every_other_point_and_keeps_its_best(loss, tries):
    population, tried = np.linspace(0.3, 0.8, 6)[:, None], []
    job = (1, population, np.arange(6.0))
    *_, points, losses, _, members, _ = _complex_job(
        job, np.random.default_rng(0), lambda point: tried.append(point) or loss * len(tried)
    )
    assert members.tolist() == [1, 3, 5] and len(tried) == 3 * tries
    assert losses.tolist() == sorted(losses) and losses[0] == min(loss, 1)
    assert loss == 0 or points[0] == pytest.approx(0.4)


def test_a_complex_of_failed_runs_searches_the_whole_cube():
    random, tried = np.random.default_rng(0), []
    _complex_job(
        (0, np.full((3, 1), 0.5), np.full(3, PENALTY)), random, lambda x: tried.append(x[0]) or PENALTY
    )
    assert tried[:2] == [0.5, 0.5] and tried[2] != 0.5


def test_better_points_are_picked_more_often():
    random, first_tries = np.random.default_rng(0), []
    for _ in range(300):
        tried = []
        _complex_job(
            (0, np.array([[0.5], [0.6], [0.7]]), np.arange(3.0)),
            random,
            lambda x, to=tried: to.append(x) or 0,
        )
        first_tries.append(tried[0][0])
    assert np.isclose(first_tries, 0.4).mean() == pytest.approx(2 / 3, abs=0.07)


@pytest.mark.parametrize(
    ("parameters", "runs", "complexes"),
    [(2, 149, 2), (2, 150, 3), (5, 1749, 4), (5, 1750, 5), (1, 10**5, 32)],
)
def test_a_larger_budget_pays_for_more_complexes(parameters, runs, complexes):
    assert complex_count(parameters, runs) == complexes
