import numpy as np
import pytest
from scipy import stats

from loessmodel.base.errors import InputError
from loessmodel.frequency import Marginal, fit_marginal, rank_marginals
from loessmodel.frequency.marginal_ranking import spread_ties
from loessmodel.frequency.marginals import fit_columns


def in_scipy(family, location, scale, shape):
    """The same distribution in SciPy. With a negative shape, glo is log-logistic and gno is lognormal."""
    if family in ("glo", "gno"):
        kind, exponent = (stats.fisk, -1 / shape) if family == "glo" else (stats.lognorm, -shape)
        return kind(exponent, location + scale / shape, -scale / shape)
    if family == "gpa":
        return stats.genpareto(-shape, location, scale)
    names = {"gev": "genextreme", "weibull": "weibull_min", "lognormal": "lognorm"}
    return getattr(stats, names.get(family, family))(shape, location, scale)


TYPICAL = [
    ("pearson3", 100, 20, 1.4),
    ("gev", 100, 20, 0.1),
    ("glo", 100, 10, -0.1),
    ("gno", 100, 20, -0.6),
    ("gpa", 100, 20, 0.2),
    ("weibull", 0, 20, 1.7),
    ("lognormal", 0, 20, 0.5),
    ("gamma", 0, 20, 2.5),
]
AWKWARD = [
    ("pearson3", 5, 2, -0.8),
    ("pearson3", 5, 2, 3.0),
    ("gev", 5, 2, 0.0),
    ("gev", 5, 2, -0.6),
    ("gpa", 5, 2, 0.0),
    ("gpa", 5, 2, -0.7),
    ("weibull", 0, 2, 0.4),
    ("gamma", 0, 2, 0.1),
]


def drawn(case, count, seed=1):
    return in_scipy(*case).rvs(count, random_state=seed)


@pytest.mark.parametrize("case", TYPICAL + AWKWARD, ids=str)
def test_functions_agree_with_scipy(case):
    ours, theirs = Marginal(*case), in_scipy(*case)
    u = np.array([1e-3, 0.1, 0.5, 0.9, 1 - 1e-6])
    x = np.r_[theirs.ppf(u), -1e3, 1e6]
    assert ours.quantile(u) == pytest.approx(theirs.ppf(u), rel=1e-7)
    assert ours.cdf(x) == pytest.approx(theirs.cdf(x), rel=1e-7)
    assert ours.density(x) == pytest.approx(theirs.pdf(x), rel=1e-6)


@pytest.mark.parametrize(
    ("family", "limit"), [("gno", stats.norm), ("pearson3", stats.norm), ("glo", stats.logistic)]
)
def test_shape_zero_is_the_symmetric_limit(family, limit):
    x = np.linspace(-3, 3, 7)
    assert Marginal(family, 0, 1, 0).cdf(x) == pytest.approx(limit.cdf(x), abs=1e-5)


@pytest.mark.parametrize("method", ["lmoments", "moments", "likelihood"])
@pytest.mark.parametrize("case", TYPICAL, ids=str)
def test_a_stratified_sample_gives_its_parameters_back(case, method):
    sample = in_scipy(*case).ppf(stats.qmc.LatinHypercube(1, seed=1).random(4000).ravel())
    fitted = fit_marginal(sample, case[0], method)
    assert [fitted.location, fitted.scale] == pytest.approx(case[1:3], rel=0.04)
    assert fitted.shape == pytest.approx(case[3], rel=0.06, abs=0.015)


@pytest.mark.parametrize("case", TYPICAL, ids=str)
def test_each_method_does_what_its_name_says(case):
    sample = drawn(case, 80)

    def fitted(method):
        marginal = fit_marginal(sample, case[0], method)
        return in_scipy(case[0], marginal.location, marginal.scale, marginal.shape)

    matched = 3 if case[1] else 2
    mean, variance, skewness = fitted("moments").stats("mvs")
    moments = [sample.mean(), sample.var(ddof=1), stats.skew(sample, bias=False)]
    assert [mean, variance, skewness][:matched] == pytest.approx(moments[:matched], rel=1e-6)
    population = fitted("lmoments").ppf((np.arange(50_000) + 0.5) / 50_000)
    assert stats.lmoment(population)[:matched] == pytest.approx(stats.lmoment(sample)[:matched], rel=2e-3)
    best = fitted("likelihood")
    rival = best.dist(*best.dist.fit(sample, **({} if case[1] else {"floc": 0})))
    assert best.logpdf(sample).sum() >= rival.logpdf(sample).sum() - 1e-3


@pytest.mark.parametrize("case", TYPICAL, ids=str)
def test_the_family_a_sample_came_from_is_usually_chosen(case):
    winners = [rank_marginals(drawn(case, 5000, seed), resamples=0).family[0] for seed in range(5)]
    assert winners.count(case[0]) >= 3, winners


def test_statistics_agree_with_scipy():
    sample = drawn(TYPICAL[5], 100)
    row = rank_marginals(sample, resamples=0).set_index("family").loc["weibull"]
    known = {"c": row["shape"], "loc": 0, "scale": row.scale}
    for name in ("ks", "ad"):
        theirs = stats.goodness_of_fit(
            stats.weibull_min, sample, known_params=known, statistic=name, n_mc_samples=2
        )
        assert row[name] == pytest.approx(theirs.statistic)
    counts, _ = np.histogram(stats.weibull_min.cdf(sample, **known), 13, (0, 1))
    assert row.chi_square == pytest.approx(stats.chisquare(counts).statistic)


def test_p_values_allow_for_the_fit():
    """They are uniform for the right family; p-values from tables would be far too large."""
    tables = [rank_marginals(drawn(TYPICAL[1], 50, seed), resamples=40, seed=seed) for seed in range(40)]
    p_values = np.array([table[table.family == "gev"].filter(like="p_value") for table in tables])
    assert p_values.mean(axis=0).ravel() == pytest.approx([0.5] * 3, abs=0.14)


def test_a_wrong_family_is_rejected():
    table = rank_marginals(drawn(("lognormal", 0, 1, 1.5), 300)).set_index("family")
    assert table.filter(like="p_value").loc["gamma"].max() < 0.01


def test_zeros_get_their_own_probability():
    wet = drawn(TYPICAL[7], 60)
    mixed, plain = fit_marginal(np.r_[np.zeros(40), wet], "gamma"), fit_marginal(wet, "gamma")
    assert mixed.cdf([-1, 0, 30]) == pytest.approx([0, 0.4, 0.4 + 0.6 * plain.cdf(30)])
    assert mixed.quantile([0.3, 0.7]) == pytest.approx([0, plain.quantile(0.5)])


def test_ties_are_spread_over_their_step():
    assert spread_ties(np.array([2.0, 1, 1, 5]), 1.0) == pytest.approx([0.75, 1.25, 2, 5])


@pytest.mark.parametrize("method", ["lmoments", "moments", "likelihood"])
def test_a_padded_column_is_fitted_like_a_sample_of_its_own(method):
    columns = drawn(TYPICAL[1], (60, 2))
    columns[::3, 1] = np.nan
    alone = fit_marginal(columns[:, 1][np.isfinite(columns[:, 1])], "gev", method)
    assert fit_columns(columns, "gev", method).shape[1] == pytest.approx(alone.shape)


@pytest.mark.parametrize(
    ("values", "family", "message"),
    [
        (np.arange(1, 6), "gev", "needs 10 values"),
        (np.ones(30), "gev", "1 different"),
        (np.r_[np.arange(30), np.nan], "gev", "finite"),
        (np.arange(-3, 30), "gamma", "negative"),
        (np.arange(30), "cauchy", "Choose from pearson3"),
    ],
)
def test_refusals(values, family, message):
    with pytest.raises(InputError, match=message):
        fit_marginal(values, family)
