"""The intervals of design values, on synthetic samples."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from loessmodel.frequency.fitting import fit_sample
from loessmodel.frequency.options import FitOptions
from loessmodel.frequency.sediment import Totals
from loessmodel.frequency.uncertainty import matching_parameters, plausible_models


def test_the_months_of_a_year_are_resampled_together():
    """Twelve equal months tell no more than one, so all is as uncertain as with 50 independent values."""
    wetness = stats.lognorm.ppf(stats.qmc.LatinHypercube(2, seed=0).random(50), 0.3).repeat(12, axis=0)
    times = pd.date_range("1960", periods=600, freq="MS")
    rates = pd.DataFrame(wetness, times, ["discharge_m3s", "sediment_kgs"]).div(times.days_in_month, axis=0)
    sample = Totals.of("river", dict(rates.items()), False, 1, 7.0).sample("river")
    given = {"marginal": "lognormal", "copula": "gaussian"}
    fit = fit_sample(sample, FitOptions(rates, resamples=0, **given))
    (model,) = plausible_models(fit, FitOptions(rates, **given)).values()
    assert np.log(model.marginals[0].quantile(0.5)).std() == pytest.approx(0.3 / 50**0.5, rel=0.2)
    assert model.copula.tau.std() == pytest.approx((2 * 105 / (9 * 50 * 49)) ** 0.5, rel=0.2)  # Kendall's


def test_the_interval_of_a_rare_flood_holds_the_truth_nine_times_in_ten():
    random, truth = np.random.default_rng(0), stats.genextreme(-0.15, 100, 40)
    held = []
    for _ in range(200):
        models = matching_parameters(truth.rvs(40, random), "gev", random.random((40, 100)))
        low, high = np.quantile(models.quantile(0.98), [0.05, 0.95], method="weibull")
        held.append(low < truth.ppf(0.98) < high)
    assert np.mean(held) == pytest.approx(0.9, abs=0.045)  # two standard errors
