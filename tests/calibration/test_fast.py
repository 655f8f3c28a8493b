import math

import numpy as np
import pandas as pd
import pytest

from loessmodel import InputError
from loessmodel.base.messages import collect_messages
from loessmodel.calibration.fast import _indices, fast_indices, fast_runs
from loessmodel.calibration.space import Range
from loessmodel.parallel.workers import open_workers

# The partial variances of the Ishigami function with a = 7 and b = 0.1.
V1, V2, V13 = (1 + 0.1 * math.pi**4 / 5) ** 2 / 2, 49 / 8, 0.01 * math.pi**8 * 8 / 225
UNIT = [Range("x", 0, 1), Range("y", 0, 1)]


def ishigami(context, values):
    x1, x2, x3 = values["x1"], values["x2"], values["x3"]
    return {"f": math.sin(x1) + 7 * math.sin(x2) ** 2 + 0.1 * x3**4 * math.sin(x1)}


def analyse(function, ranges, workers=1, seed=0, **options):
    with open_workers(None, workers) as opened:
        return fast_indices(function, ranges, opened, seed=seed, **options)


def ishigami_errors(dummies, seed, samples=None):
    names = np.random.default_rng(seed).permutation([f"x{i + 1}" for i in range(3 + dummies)])
    table = analyse(
        ishigami, [Range(str(name), -math.pi, math.pi) for name in names], 1, seed, samples=samples
    )
    table = table.set_index("parameter").sort_index()
    exact = np.array([[V1, V1 + V13], [V2, V2], [0, V13]] + [[0, 0]] * dummies) / (V1 + V2 + V13)
    return (table[["first_order", "total"]] - exact).abs().max(axis=1), table["converged"]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("dummies", [0, 6])
def test_ishigami(dummies, seed):
    errors, converged = ishigami_errors(dummies, seed)
    assert errors.max() < 0.02
    assert converged.all()


@pytest.mark.parametrize(("dummies", "samples"), [(0, 258), (0, 514), (6, 258), (6, 514)])
def test_wrong_indices_of_a_small_sample_are_flagged(dummies, samples):
    errors, converged = map(
        pd.concat, zip(*(ishigami_errors(dummies, s, samples) for s in range(4)), strict=True)
    )
    assert errors.max() > 0.05
    assert not converged[errors > 0.05].any()


def test_skewed_output_is_flagged_where_a_plain_one_is_not():
    def model(context, values):
        return {"sum": sum(values.values()), "product": math.prod(values.values())}

    table = analyse(model, [Range(name, 1, 100, log=True) for name in "abcde"]).set_index("output")
    # Independent factors with moments m1 and m2 give S = (m2 / m1^2 - 1) / ((m2 / m1^2)^5 - 1).
    ratio = (9999 / (2 * math.log(100))) / (99 / math.log(100)) ** 2
    assert table.loc["sum", "first_order"].to_numpy() == pytest.approx(0.2, abs=0.02)
    assert table.loc["sum", "converged"].all()
    assert (table.loc["product", "total"] - (ratio - 1) * ratio**4 / (ratio**5 - 1)).abs().max() > 0.05
    assert not table.loc["product", "converged"].any()


def test_cost_is_as_announced_and_workers_do_not_matter():
    calls, before = [], np.random.get_state()[1:3]  # noqa: NPY002

    def model(context, values):
        return {"f": values["x"] + 2 * values["y"]}

    one = analyse(model, UNIT, samples=401, on_run=lambda: calls.append(1))
    assert len(calls) == fast_runs(2, 401) == 2 * 402
    assert one["first_order"].to_numpy() == pytest.approx([0.2, 0.8], abs=0.005)
    pd.testing.assert_frame_equal(one, analyse(model, UNIT, workers=3, samples=401), check_exact=True)
    np.testing.assert_equal(np.random.get_state()[1:3], before)  # noqa: NPY002


def test_single_parameter():
    table = analyse(lambda context, values: {"f": values["x"] ** 2}, UNIT[:1])
    assert table.loc[0, ["first_order", "total"]].tolist() == pytest.approx([1, 1], abs=0.005)


def test_constant_output_is_named_and_gets_no_indices():
    with collect_messages() as said:
        table = analyse(lambda context, values: {"water": values["x"], "sediment": 0.0}, UNIT, samples=114)
    assert set(table["output"]) == {"water"}
    assert "sediment is 0 in every run" in said[0].text
    with pytest.raises(InputError, match=r"no output changes.*sediment"):
        analyse(lambda context, values: {"sediment": 0.1}, UNIT, samples=114)


@pytest.mark.parametrize(
    "bad",
    [lambda: {"f": 1 / 0}, lambda: {"f": math.nan}, lambda: {"f": math.inf}, dict, lambda: {"f": 1, "g": 1}],
)
def test_failed_or_incomplete_run_is_refused(bad):
    with pytest.raises(InputError, match=r"run \d+ of 228 \(x = 0\.9.*FAST needs every run"):
        analyse(
            lambda context, values: bad() if values["x"] > 0.98 else {"f": values["y"]}, UNIT, samples=114
        )


def test_too_few_samples():
    with pytest.raises(InputError, match="at least 114"):
        fast_runs(3, 65)


@pytest.mark.parametrize(("parameters", "samples"), [(3, 1026), (7, 1906), (8, 2130)])
def test_the_default_curve_has_room_for_a_slow_frequency_for_each_other_parameter(parameters, samples):
    # Six odd frequencies within a factor of three are 7 to 17, and seven are 7 to 19. Each takes 8 * 14.
    assert fast_runs(parameters) == parameters * samples


def test_a_curve_that_cannot_fit_in_memory_is_refused():
    with pytest.raises(InputError, match="Give fewer --samples"):
        fast_runs(9, 10**12)


@pytest.mark.parametrize(
    ("frequency", "total", "borderline"), [(5, 0, 0), (18, 0, 0), (19, 0, 1), (31, 1, 1), (32, 1, 0)]
)
def test_variance_near_half_the_frequency_is_uncertain(frequency, total, borderline):
    angle = 2 * np.pi * np.arange(402) / 402
    curve = 3 * np.sin(50 * angle) + np.sin(frequency * angle)  # a tenth of the variance is in the second
    found = _indices(np.array([curve, curve]))
    expected = {"first_order": 0.9, "total": 0.9 + total / 10, "uncertainty": borderline / 10}
    assert {name: found[name][0] for name in expected} == pytest.approx(expected, abs=1e-9)
    # Variances of 1 and 4 differ from their mean by 60%.
    doubt = _indices(np.array([curve, 2 * curve]))["uncertainty"][0] - borderline / 10
    assert doubt == pytest.approx(0.6 * math.sqrt(0.1 * expected["total"]) / 2)


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_rounding_errors_are_no_change_whatever_the_unit(size):
    def model(context, values):
        return {"real": size * values["x"], "rounded": size * (1 + 1e-14 * values["y"])}

    assert set(analyse(model, UNIT, samples=114)["output"]) == {"real"}
