"""The seasonal regression and its differential equation, on synthetic years."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from loessmodel.attribution import budyko_runoff
from loessmodel.attribution.indices import CLIMATE_INDICES
from loessmodel.attribution.regression import fit_seasons, select_stepwise
from loessmodel.attribution.shares import budyko_shares, resample
from loessmodel.base.messages import collect_messages

LAW = {"runoff_mm": 1.1, "precipitation_ratio": -0.3, "pet_post_mm": 0.5, "rainless_days": -0.8}


def years(seed=0, count=30, noise=0.0, n=2.0, **factors):
    """Wet-season runoff follows LAW; `factors` scale climate indices."""
    random = np.random.default_rng(seed)
    table = pd.DataFrame(
        800 * random.lognormal(0, 0.1, (count, 17)), range(1971, 1971 + count), CLIMATE_INDICES
    )
    table *= pd.Series(factors).reindex(CLIMATE_INDICES).fillna(1.0).astype(float)
    table["runoff_mm"] = budyko_runoff(table["precipitation_mm"], table["pet_mm"], n)
    table["runoff_mm"] *= random.lognormal(0, 0.1, count)
    table["runoff_wet_mm"] = 20 * (table[list(LAW)] ** pd.Series(LAW)).prod(axis=1)
    table["runoff_wet_mm"] *= random.lognormal(0, noise, count)
    return table


def shares(baseline, changed, regressions=()):
    rows = pd.DataFrame(budyko_shares(*resample(baseline, changed, 0), regressions, [0.5]))
    return rows[rows["method"] == "complementary"].set_index("signature")


def test_a_known_law_is_picked_out_of_17_indices():
    (regression,) = fit_seasons(years(), years())
    found = regression.terms.set_index("term")["coefficient"].to_dict()
    assert found == pytest.approx({"intercept": np.log(20), **LAW})
    assert regression.scores["leave_one_out_nse"] == pytest.approx(1)


def test_coefficients_and_p_values_match_scipy():
    table = years(count=12, noise=0.3)[["runoff_mm", "runoff_wet_mm"]]
    terms = fit_seasons(table, table)[0].terms
    expected = stats.linregress(*np.log(table).to_numpy().T)
    assert terms["coefficient"].tolist() == pytest.approx([expected.intercept, expected.slope])
    assert terms["p_value"][1] == pytest.approx(expected.pvalue)


def test_an_index_that_entered_first_is_exchanged_when_others_do_better():
    columns = np.random.default_rng(0).normal(size=(40, 5))
    target = columns[:, 2:].sum(axis=1)
    columns[:, 1] = target + 0.5 * columns[:, 1]  # the best single predictor, yet no part of the law
    assert sorted(select_stepwise(columns, target)) == [0, 2, 3, 4]


@pytest.mark.parametrize(
    ("change", "climate"), [({"precipitation_mm": 0.9, "precipitation_ratio": 1.15}, -100), ({"n": 2.5}, 0)]
)
def test_the_differential_equation_carries_the_cause_to_the_season(change, climate):
    baseline, changed = years(), years(**change)
    wet = shares(baseline, changed, fit_seasons(baseline, changed)).loc["wet"]
    assert wet["climate_percent"] == pytest.approx(climate, abs=3)
    assert wet["climate_mm"] + wet["catchment_mm"] == pytest.approx(wet["observed_mm"])


def test_intervals_cover_the_true_part_and_match_its_spread():
    truth = shares(years(1, 2000), years(1, 2000, n=2.5)).loc["annual", "catchment_mm"]
    trials = pd.DataFrame(
        shares(years(2 * seed), years(2 * seed + 1, n=2.5)).loc["annual"] for seed in range(80)
    )
    covered = (trials["catchment_mm_low"] < truth) & (truth < trials["catchment_mm_high"])
    assert covered.mean() >= 0.88
    width = (trials["catchment_mm_high"] - trials["catchment_mm_low"]).mean()
    assert width == pytest.approx(2 * 1.96 * trials["catchment_mm"].std(), rel=0.25)


def test_a_zero_leaves_out_the_index_or_the_season_and_names_the_year():
    baseline = years().assign(runoff_dry_mm=5.0)
    baseline.loc[1975, "runoff_dry_mm"] = 1e-7
    baseline.loc[1980, "precipitation_post_mm"] = 0
    with collect_messages() as messages:
        regressions = fit_seasons(baseline, years())
    assert [regression.signature for regression in regressions] == ["wet"]
    assert "precipitation_post_mm, which is zero or undefined in 1980" in messages[0].text
    assert "dry-season runoff: it is zero (under 0.01 mm) in 1975" in messages[1].text


def test_a_fit_to_noise_looks_good_but_is_not_used():
    baseline = years(count=12, noise=3)
    with collect_messages() as messages:
        (regression,) = fit_seasons(baseline, baseline)
    assert regression.scores["r"] > 0.5
    assert not regression.usable
    assert "left out" in messages[0].text


def test_short_baselines_and_extrapolation_are_named():
    with collect_messages() as messages:
        assert fit_seasons(years(count=9), years()) == []
        fit_seasons(years(), years(pet_post_mm=2))
    assert "needs 10 baseline years, and there are 9" in messages[0].text
    assert "mean pet_post_mm lies beyond" in messages[1].text
