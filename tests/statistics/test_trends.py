import numpy as np
import pymannkendall
import pytest

from loessmodel.base.errors import InputError
from loessmodel.statistics.trends import mann_kendall, pettitt, sequential_mann_kendall


def rising(decimals):
    return np.round(np.random.default_rng(1).normal(size=40) + 0.03 * np.arange(40), decimals)


@pytest.mark.parametrize("decimals", [8, 0], ids=["distinct", "tied"])
def test_mann_kendall_agrees_with_pymannkendall(decimals):
    values = rising(decimals)
    values[[4, 20]] = np.nan
    ours, theirs = mann_kendall(values), pymannkendall.original_test(values)
    assert [ours.tau, ours.z, ours.p_value, ours.slope] == pytest.approx(
        [theirs.Tau, theirs.z, theirs.p, theirs.slope]
    )


@pytest.mark.parametrize("decimals", [8, 0], ids=["distinct", "tied"])
def test_pettitt_agrees_with_its_double_sum(decimals):
    values = rising(decimals)
    sums = [abs(np.sign(values[:t, None] - values[t:]).sum()) for t in range(1, 40)]
    found = pettitt(values)
    assert (found.index, found.statistic) == (np.argmax(sums), max(sums))
    assert found.p_value == pytest.approx(2 * np.exp(-6 * max(sums) ** 2 / (40**3 + 40**2)))


def test_a_missing_value_keeps_its_place():
    assert pettitt([1, np.nan, 2, 1, 9, 8, 9]).index == 3
    assert np.isnan(sequential_mann_kendall([1, np.nan, 2, 3])).tolist() == [[False, True, False, False]] * 2


def test_sequential_curves_follow_the_counting_form():
    def counted(values):
        k = np.arange(2, 41)
        larger = np.cumsum([np.sum(values[i] > values[:i]) for i in range(1, 40)])
        return np.r_[0, (larger - k * (k - 1) / 4) / np.sqrt(k * (k - 1) * (2 * k + 5) / 72)]

    values = rising(8)
    forward, backward = sequential_mann_kendall(values)
    assert forward == pytest.approx(counted(values))
    assert backward == pytest.approx(-counted(values[::-1])[::-1])


def test_a_constant_series_has_no_trend_and_no_break():
    assert mann_kendall(np.ones(12)).p_value == pettitt(np.ones(12)).p_value == 1
    assert not np.any(sequential_mann_kendall(np.ones(12)))


def test_too_few_values_are_refused():
    with pytest.raises(InputError, match="needs 3 values"):
        pettitt([1, np.nan, 2])
