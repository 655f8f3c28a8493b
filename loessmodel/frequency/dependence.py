"""Copulas by name, their fit to a sample, and how well they fit. All of it rests on ranks alone."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from loessmodel.base.errors import InputError, check_choice
from loessmodel.frequency.archimedean import AliMikhailHaq, Clayton, Frank, Gumbel
from loessmodel.frequency.copula import Copula, PairCopula
from loessmodel.frequency.gaussian import PAIRS, Gaussian, GaussianTriple, make_consistent
from loessmodel.frequency.marginal_ranking import bootstrap_p_value, kolmogorov_smirnov, plotting_position
from loessmodel.frequency.marginals import FEWEST_VALUES
from loessmodel.frequency.solvers import Array, descend, inside_unit, normal_score

COPULAS: dict[str, type[PairCopula]] = {
    "gumbel": Gumbel,
    "clayton": Clayton,
    "frank": Frank,
    "amh": AliMikhailHaq,
    "gaussian": Gaussian,
}
COPULA_METHODS = ("tau", "likelihood")
STRONGEST_TAU = 0.99  # perfect dependence has no density


def _family(name: str, dimensions: int = 2) -> type[PairCopula]:
    check_choice("copula", name, COPULAS)
    if dimensions != 2 and (dimensions, name) != (3, "gaussian"):
        raise InputError(
            f"there is no {name} copula of {dimensions} variables", remedy="Use two, or three with gaussian."
        )
    return COPULAS[name]


def make_copula(family: str, theta: ArrayLike) -> Copula:
    """A copula from its parameter. Three correlations (1-2, 1-3, 2-3) give the Gaussian of three."""
    parameters = np.asarray(theta, dtype=float)
    if parameters.shape == (3,):
        _family(family, dimensions=3)
        return GaussianTriple(parameters)
    if parameters.size != 1 or not np.isfinite(parameters).all():
        raise InputError(
            f"{parameters} is no copula's parameter", remedy="Give one number, or three correlations."
        )
    return _family(family)(parameters.item())


def _check_reach(kind: type[PairCopula], tau: float) -> None:
    low, high = kind.taus
    if not low <= tau <= high:
        raise InputError(
            f"{kind.family} cannot reach a tau of {tau:.3f}, only {low:.3g} to {high:.3g}",
            remedy="Choose another copula; frank and gaussian reach any tau.",
        )


def _theta_within_reach(kind: type[PairCopula], tau: ArrayLike) -> Array:
    return kind.theta_of(np.clip(tau, max(kind.taus[0], -STRONGEST_TAU), min(kind.taus[1], STRONGEST_TAU)))


def copula_from_tau(family: str, tau: float) -> Copula:
    """The member of a family with this Kendall's tau. Beyond 0.99 either way, tau counts as 0.99."""
    kind = _family(family)
    _check_reach(kind, tau)
    return kind(float(_theta_within_reach(kind, tau)))


def _variables(sample: ArrayLike) -> Array:
    """A table with one column for each variable, turned so that the variables come first."""
    table = np.asarray(sample, dtype=float)
    if table.ndim != 2 or table.shape[1] not in (2, 3) or not np.isfinite(table).all():
        raise InputError(
            "the sample is not a table of two or three columns", remedy="Leave out rows with gaps."
        )
    if len(table) < FEWEST_VALUES or not np.ptp(table, axis=0).all():
        raise InputError(
            f"a copula needs {FEWEST_VALUES} rows in which each variable varies",
            remedy="Use a longer record.",
        )
    return table.T


def fit_copula(sample: ArrayLike, family: str, method: str = "tau") -> Copula:
    """Fit a family to a table's columns, by Kendall's `tau` (tau-b) or by the `likelihood` of the ranks."""
    check_choice("way to fit a copula", method, COPULA_METHODS)
    variables = _variables(sample)
    kind = _family(family, len(variables))
    _check_reach(kind, stats.kendalltau(variables[0], variables[1]).statistic)
    return make_copula(family, np.asarray(fit_replicates(variables[..., None], family, method).theta)[..., 0])


def fit_replicates(samples: Array, family: str, method: str) -> Copula:
    """One fit for each replicate, as near as the family can come. The axes: variable, event, replicate.

    NaN pads replicates that are short. Three variables are fitted pair by pair.
    """
    if len(samples) == 3:
        pairs = [fit_replicates(samples[list(pair)], family, method).theta for pair in PAIRS]
        return GaussianTriple(make_consistent(np.array(pairs)))
    kind = COPULAS[family]
    taus = [
        stats.kendalltau(*pair[np.isfinite(pair[:, 0])].T, method="asymptotic").statistic
        for pair in samples.T
    ]
    theta = _theta_within_reach(kind, np.nan_to_num(taus))
    return kind(_maximise_likelihood(kind, samples, theta) if method == "likelihood" else theta)


def _maximise_likelihood(kind: type[PairCopula], samples: Array, start: Array) -> Array:
    """A tied value lies somewhere within the ranks of its tie, so it enters by probability, not density."""
    present = np.isfinite(samples[0])
    first, last = (stats.rankdata(np.where(present, samples, np.inf), way, axis=1) for way in ("min", "max"))
    slots = present.sum(axis=0) + 1
    middle, low, high = (first + last) / 2 / slots, (first - 0.5) / slots, (last + 0.5) / slots
    tied = last > first
    replicate = np.broadcast_to(np.arange(len(start)), present.shape)
    limits = np.arcsinh(_theta_within_reach(kind, [-1.0, 1.0]))

    def theta_at(point: Array) -> Array:
        return np.clip(np.sinh(np.clip(point[0], *limits)), *kind.thetas)

    def cost(point: Array) -> Array:
        theta = theta_at(point)
        terms = kind(theta).log_density(*middle)
        for exact, vague in ((0, 1), (1, 0)):
            rows = present & tied[vague] & ~tied[exact]
            edges = np.array([low[vague][rows], high[vague][rows]])
            below, above = kind(theta[replicate[rows]]).conditional(middle[exact][rows], edges)
            terms[rows] = np.log(np.maximum(above - below, 1e-15))
        rows = present & tied[0] & tied[1]
        u, v = (np.array([low[i][rows], high[i][rows]]) for i in (0, 1))
        corners = kind(theta[replicate[rows]]).cdf(u[:, None], v)
        terms[rows] = np.log(np.maximum(np.diff(np.diff(corners, axis=0), axis=1)[0, 0], 1e-15))
        beyond = np.abs(point[0] - np.clip(point[0], *limits))
        return beyond - terms.sum(axis=0, where=present)

    return theta_at(descend(cost, np.arcsinh(start)[None], step=-0.1, tolerance=1e-5))


def empirical_and_fitted(sample: ArrayLike, copula: Copula) -> tuple[Array, Array]:
    """Each row's joint probability of non-exceedance: by counting, and by the copula at the row's ranks."""
    variables = _variables(sample)
    count = variables.shape[1]
    below = [np.all(variables <= row[:, None], axis=0).sum() for row in variables.T]
    return plotting_position(below, count), copula.cdf(
        *plotting_position(stats.rankdata(variables, "max", axis=1), count)
    )


def information_criteria(rmse: float, count: int, parameters: int = 1) -> tuple[float, float]:
    """AIC = n ln(MSE) + 2k and BIC = n ln(MSE) + k ln n (Xue et al. 2022, eqs. 19 and 20)."""
    misfit = 2 * count * np.log(inside_unit(rmse))
    return float(misfit + 2 * parameters), float(misfit + parameters * np.log(count))


def _rosenblatt_distance(samples: Array, copula: Copula) -> Array:
    """The squared normal scores of the transform add up to a chi-square variable (Dobric and Schmid 2007)."""
    u = stats.rankdata(samples, axis=1) / (samples.shape[1] + 1)
    squares = np.sum(normal_score(copula.rosenblatt(*u)) ** 2, axis=0)
    return kolmogorov_smirnov(special.chdtr(len(samples), squares))


def _judge(sample: ArrayLike, family: str, method: str, resamples: int, seed: int) -> list[object]:
    copula, variables = fit_copula(sample, family, method), _variables(sample)
    count = variables.shape[1]
    rmse = float(np.sqrt(np.mean(np.subtract(*empirical_and_fitted(sample, copula)) ** 2)))
    aic, bic = information_criteria(rmse, count, np.size(copula.theta))
    distance, p_value = _rosenblatt_distance(variables[..., None], copula), np.nan
    if resamples:
        # Each replicate takes the sample's own values in the drawn order, and so has the sample's ties.
        order = copula.draw((count, resamples), seed).argsort(axis=1).argsort(axis=1)
        drawn = np.take_along_axis(np.sort(variables)[..., None], order, axis=1)
        p_value = bootstrap_p_value(
            distance, _rosenblatt_distance(drawn, fit_replicates(drawn, family, method))
        )
    theta, remark = copula.theta, ""
    if copula.dimensions == 3:
        theta, remark = np.nan, f"correlations {', '.join(f'{each:.4f}' for each in np.ravel(theta))}"
    return [theta, rmse, aic, bic, distance.item(), p_value, remark]


def rank_copulas(
    sample: ArrayLike, method: str = "tau", *, resamples: int = 200, seed: int = 0
) -> pd.DataFrame:
    """Every family's fit to the columns of a table, with the least AIC first.

    The p-value is that of a Kolmogorov-Smirnov test on the Rosenblatt transform, from `resamples` samples of
    the fitted copula, each fitted anew. A family that cannot reach the sample's tau has a remark and no fit.
    """
    check_choice("way to fit a copula", method, COPULA_METHODS)
    rows = []
    for family in COPULAS if len(_variables(sample)) == 2 else ["gaussian"]:
        try:
            rows.append([family, *_judge(sample, family, method, resamples, seed)])
        except InputError as error:
            rows.append([family, *[np.nan] * 6, error.cause])
    columns = ["family", "theta", "rmse", "aic", "bic", "ks", "ks_p_value", "remark"]
    return pd.DataFrame(rows, columns=columns).sort_values("aic", kind="stable", ignore_index=True)
