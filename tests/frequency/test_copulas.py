import numpy as np
import pytest
import pyvinecopulib as vine
from scipy import stats

from loessmodel.base.errors import InputError
from loessmodel.frequency import copula_from_tau, fit_copula, make_copula, rank_copulas

IN_VINE = [
    ("gumbel", 3.0),
    ("clayton", 2.5),
    ("frank", 8.0),
    ("frank", -6.0),
    ("gaussian", 0.8),
    ("gaussian", -0.6),
]
TYPICAL = [*IN_VINE, ("amh", 0.8), ("amh", -0.7)]
EXTREME = [
    *[("gumbel", 1), ("gumbel", 200), ("clayton", 0), ("clayton", 400), ("amh", 1), ("amh", -1)],
    *[("frank", 0), ("frank", 900), ("frank", -900), ("gaussian", 0.9999), ("gaussian", -0.9999)],
]
TRIPLES = [(0.863, 0.689, 0.941), (0.3, -0.4, 0.2), (0.99, 0.98, 0.99)]
POINTS = np.random.default_rng(0).uniform(0.002, 0.998, (40, 3))
U, V = POINTS.T[:2]


def in_vine(family, theta):
    return vine.Bicop(family=getattr(vine.BicopFamily, family), parameters=np.array([[theta]]))


def matrix(a, b, c):
    return np.array([[1, a, b], [a, 1, c], [b, c, 1]])


@pytest.mark.parametrize("case", IN_VINE, ids=str)
def test_functions_agree_with_pyvinecopulib(case):
    ours, theirs, points = make_copula(*case), in_vine(*case), np.asfortranarray(POINTS[:, :2])
    assert ours.cdf(U, V) == pytest.approx(theirs.cdf(points), rel=1e-7)
    assert ours.density(U, V) == pytest.approx(theirs.pdf(points), rel=1e-7)
    assert ours.rosenblatt(U, V)[1] == pytest.approx(theirs.hfunc1(points), abs=1e-9)
    assert ours.tau == pytest.approx(theirs.tau, abs=1e-6)


@pytest.mark.parametrize("theta", [-1, 0.6, 1])
def test_ali_mikhail_haq_follows_from_its_definition(theta):
    def cdf(u, v):
        return u * v / (1 - theta * (1 - u) * (1 - v))

    copula, h = make_copula("amh", theta), 1e-5
    assert copula.cdf(U, V) == pytest.approx(cdf(U, V))
    assert copula.rosenblatt(U, V)[1] == pytest.approx((cdf(U + h, V) - cdf(U - h, V)) / (2 * h), rel=1e-4)
    mixed = cdf(U + h, V + h) - cdf(U + h, V - h) - cdf(U - h, V + h) + cdf(U - h, V - h)
    assert copula.density(U, V) == pytest.approx(mixed / (4 * h**2), rel=1e-3)


@pytest.mark.parametrize("theta", TRIPLES, ids=str)
def test_the_gaussian_of_three_agrees_with_scipy(theta):
    copula, scores = make_copula("gaussian", theta), stats.norm.ppf(POINTS[:8])
    normal = stats.multivariate_normal(cov=matrix(*theta), seed=0)
    assert copula.cdf(*POINTS[:8].T) == pytest.approx(normal.cdf(scores), abs=2e-5)
    assert copula.survival(*POINTS[:8].T) == pytest.approx(normal.cdf(-scores), abs=2e-5)
    assert copula.log_density(*POINTS[:8].T) == pytest.approx(
        normal.logpdf(scores) - stats.norm.logpdf(scores).sum(1)
    )


@pytest.mark.parametrize(
    "case", TYPICAL + [("gumbel", 50)] + [("gaussian", theta) for theta in TRIPLES], ids=str
)
def test_kendall_functions_agree_with_counting(case):
    copula, count = make_copula(*case), 100_000
    u = copula.draw(count, seed=2)
    shares = np.array([0.002, 0.05, 0.5, 0.95, 0.998])
    for function, levels in (
        (copula.kendall, copula.cdf(*u)),
        (copula.survival_kendall, copula.survival(*u)),
    ):
        errors = function(np.quantile(levels, shares)) - shares
        assert np.all(np.abs(errors) < 4 * np.sqrt(shares * (1 - shares) / count))


def test_kendall_functions_of_independent_variables():
    t = np.array([1e-5, 1e-3, 0.1, 0.9, 0.99])
    for function in (make_copula("gaussian", 0).kendall, make_copula("gumbel", 1).survival_kendall):
        assert function(t) == pytest.approx(t - t * np.log(t), rel=1e-6)
        assert 1 - function(t) == pytest.approx(1 - t + t * np.log(t), rel=1e-4)
    triple = t * (1 - np.log(t) + np.log(t) ** 2 / 2)
    assert make_copula("gaussian", (0, 0, 0)).kendall(t) == pytest.approx(triple, rel=0.02)


@pytest.mark.parametrize("case", EXTREME, ids=str)
@pytest.mark.filterwarnings("error")
def test_extreme_parameters_stay_sound_in_the_tails(case):
    copula = make_copula(*case)
    edge = np.array([1e-200, 1e-12, 1e-4, 0.3, 0.5, 0.7, 1 - 1e-4, 1 - 1e-12])
    grid = copula.cdf(edge[:, None], edge)
    assert np.diff(np.diff(grid, axis=0), axis=1).min() > -1e-12
    assert np.isfinite(copula.log_density(edge[:, None], edge)).all()
    assert np.diff(copula.kendall(edge)).min() > -1e-6
    assert stats.kendalltau(*copula.draw(4000)).statistic == pytest.approx(copula.tau, abs=0.03)


def test_limits_of_dependence_in_the_tails():
    small = 1e-8
    assert make_copula("gumbel", 3).survival(1 - small, 1 - small) / small == pytest.approx(2 - 2 ** (1 / 3))
    assert make_copula("clayton", 300).cdf(small, small) / small == pytest.approx(2 ** (-1 / 300))
    assert make_copula("frank", 900).cdf(0.5, 0.5) == pytest.approx(0.5 - np.log(2) / 900)
    assert make_copula("frank", -900).cdf(0.5, 0.5) == pytest.approx(np.log(2) / 900)


@pytest.mark.parametrize("case", TYPICAL, ids=str)
def test_a_sample_gives_its_family_and_parameter_back(case):
    truth = make_copula(*case)
    sample = in_vine(*case).sample(3000, seeds=[1]) if case in IN_VINE else truth.draw(3000, seed=1).T
    assert copula_from_tau(case[0], truth.tau).theta == pytest.approx(case[1])
    for method in ("tau", "likelihood"):
        assert fit_copula(sample, case[0], method).theta == pytest.approx(case[1], rel=0.06, abs=0.06)
    # With weak negative dependence the families are too alike to tell apart.
    if case != ("amh", -0.7):
        assert rank_copulas(sample, resamples=0).family[0] == case[0]


@pytest.mark.parametrize("case", IN_VINE, ids=str)
def test_likelihood_agrees_with_pyvinecopulib(case):
    theirs = in_vine(*case)
    sample = theirs.sample(200, seeds=[2])
    theirs.fit(vine.to_pseudo_obs(sample))
    assert fit_copula(sample, case[0], "likelihood").theta == pytest.approx(
        theirs.parameters.item(), rel=1e-3
    )


def test_likelihood_sees_through_ties():
    sample = in_vine("gumbel", 3.0).sample(3000, seeds=[3])
    dry = np.where(sample < [0.4, 0.7], 0, sample)
    assert fit_copula(dry, "gumbel", "likelihood").theta == pytest.approx(3, rel=0.05)


def test_three_correlations_come_back():
    sample = np.random.default_rng(0).multivariate_normal(np.zeros(3), matrix(*TRIPLES[0]), 2000)
    for method in ("tau", "likelihood"):
        assert fit_copula(sample, "gaussian", method).theta == pytest.approx(TRIPLES[0], abs=0.02)
    assert rank_copulas(sample[:200], resamples=50).ks_p_value.item() > 0.05


def test_the_rosenblatt_test_holds_its_level_with_ties():
    def p_value(seed):
        sample = in_vine("gaussian", 0.8).sample(60, seeds=[seed])
        sample[:, 0] = np.ceil(5 * sample[:, 0] ** 2)
        return rank_copulas(sample, resamples=19, seed=seed).set_index("family").ks_p_value["gaussian"]

    assert np.mean([p_value(seed) for seed in range(30)]) == pytest.approx(0.5, abs=0.16)


def test_the_rosenblatt_test_rejects_a_wrong_family():
    table = rank_copulas(in_vine("gumbel", 4.0).sample(600, seeds=[1]), resamples=99).set_index("family")
    assert table.ks_p_value["clayton"] < 0.05 < table.ks_p_value["gumbel"]


def test_families_that_cannot_reach_the_tau_say_so():
    sample = in_vine("frank", -6.0).sample(200, seeds=[1])
    table = rank_copulas(sample, resamples=0)
    unable = table[table.remark.str.contains("cannot reach")]
    assert set(unable.family) == {"gumbel", "clayton", "amh"}
    assert unable.theta.isna().all()
    with pytest.raises(InputError, match=r"amh cannot reach a tau of 0\.790"):
        copula_from_tau("amh", 0.79)


@pytest.mark.parametrize(
    "case",
    [("gumbel", 0.5), ("gaussian", 1), ("gaussian", (0.9, -0.9, 0.9)), ("frank", (1, 2, 3)), ("joe", 2)],
    ids=str,
)
def test_impossible_parameters_are_refused(case):
    with pytest.raises(InputError):
        make_copula(*case)
