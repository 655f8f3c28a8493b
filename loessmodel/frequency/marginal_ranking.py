"""How well each family of distribution fits a sample."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from loessmodel.base.errors import InputError, check_choice
from loessmodel.frequency.distributions import FAMILIES
from loessmodel.frequency.marginals import (
    MARGINAL_METHODS,
    Marginal,
    continuous_part,
    fit_columns,
    fit_marginal,
    shape_limits,
)
from loessmodel.frequency.solvers import Array

_CENSORED_SHARE = 0.05


def plotting_position(rank: ArrayLike, count: int) -> Array:
    """Gringorten's probability of not exceeding the value with this rank, counted from 1."""
    return (np.asarray(rank) - 0.44) / (count + 0.12)


def kolmogorov_smirnov(probabilities: Array) -> Array:
    """The largest distance of each column from the uniform distribution."""
    count = len(probabilities)
    middles = (np.arange(count)[:, None] + 0.5) / count
    return np.abs(np.sort(probabilities, axis=0) - middles).max(axis=0) + 0.5 / count


def bootstrap_p_value(observed: Array, simulated: Array) -> float:
    simulated = simulated[np.isfinite(simulated)]
    return float((1 + np.sum(simulated >= observed)) / (1 + len(simulated)))


def spread_ties(samples: Array, step: float) -> Array:
    """Sort values that were counted in whole steps, and spread equal ones evenly over their step."""
    ordered = np.sort(samples, axis=0)
    if not step:
        return ordered
    place = np.arange(len(ordered)).reshape(-1, *[1] * (ordered.ndim - 1))
    first = np.maximum.accumulate(np.where(ordered != np.roll(ordered, 1, axis=0), place, 0), axis=0)
    ends = np.where(ordered != np.roll(ordered, -1, axis=0), place, len(ordered) - 1)
    last = np.minimum.accumulate(ends[::-1], axis=0)[::-1]
    return ordered + step * ((place - first + 0.5) / (last - first + 1) - 0.5)


def _distances(ordered: Array, fitted: Marginal) -> dict[str, Array]:
    """Chi-square over equally likely classes, Kolmogorov-Smirnov and Anderson-Darling, for each column."""
    count = len(ordered)
    # A value beyond the fitted bound must weigh heavily, not infinitely.
    u = np.clip(fitted.cdf(ordered), 1e-3 / count, 1 - 1e-3 / count)
    classes = max(3, min(count // 5, round(2 * count**0.4)))
    member = np.floor(u * classes)
    counts = np.array([np.sum(member == number, axis=0) for number in range(classes)])
    weights = (2 * np.arange(count)[:, None] + 1) / count
    return {
        "chi_square": np.sum(counts**2, axis=0) * classes / count - count,
        "ks": kolmogorov_smirnov(u),
        "ad": -count - np.sum(weights * (np.log(u) + np.log1p(-u[::-1])), axis=0),
    }


@np.errstate(divide="ignore")
def _aic(ordered: Array, fitted: Marginal) -> float:
    """2k - 2 ln L. The smallest values count only as small, so that they cannot veto a family."""
    cut = ordered[int(_CENSORED_SHARE * len(ordered))]
    above = ordered[ordered > cut]
    log_likelihood = fitted.log_density(above).sum() + (len(ordered) - len(above)) * np.log(fitted.cdf(cut))
    return float(2 * FAMILIES[fitted.family].parameters - 2 * log_likelihood)


@np.errstate(invalid="ignore")  # a degenerate fit has equal quantiles, and so no PPCC
def _judge(
    ordered: Array, name: str, method: str, step: float, resamples: int, seed: int
) -> dict[str, float | str]:
    fitted, family, count = fit_marginal(ordered, name, method), FAMILIES[name], len(ordered)
    expected = fitted.quantile(plotting_position(np.arange(1, count + 1), count))
    row: dict[str, float | str] = {
        "location": float(fitted.location),
        "scale": float(fitted.scale),
        "shape": float(fitted.shape),
        "rmse": float(np.sqrt(np.mean((expected - ordered) ** 2))),
        "ppcc": float(np.corrcoef(expected, ordered)[0, 1]),
        "aic": _aic(ordered, fitted),
    }
    simulated = {}
    if resamples:
        random = np.random.default_rng(seed)
        drawn = fitted.location + fitted.scale * family.draw(fitted.shape, (count, resamples), random)
        drawn = spread_ties(step * np.maximum(np.round(drawn / step), 1) if step else drawn, step)
        simulated = _distances(drawn, fit_columns(drawn, name, method))
    for test, distance in _distances(ordered[:, None], fitted).items():
        row[test] = distance.item()
        row[f"{test}_p_value"] = bootstrap_p_value(distance, simulated[test]) if resamples else np.nan
    row["remark"] = ""
    if np.isinf(row["aic"]):
        row["remark"] = "some values lie beyond its bound"
    elif np.isclose(fitted.shape, shape_limits(family, method), rtol=1e-3, atol=0).any():
        row["remark"] = "the shape is at its limit for this method"
    return row


def rank_marginals(
    values: ArrayLike, method: str = "lmoments", *, step: float = 0.0, resamples: int = 200, seed: int = 0
) -> pd.DataFrame:
    """Every family's fit to the values other than zero, with the least AIC first.

    P-values come from `resamples` samples of the fitted distribution, each fitted anew, so they allow for
    the fitting. Give a `step` for values counted in whole steps, such as months.
    """
    check_choice("way to fit a marginal distribution", method, MARGINAL_METHODS)
    ordered = continuous_part(spread_ties(np.asarray(values, dtype=float), step))
    rows = []
    for name in FAMILIES:
        try:
            rows.append({"family": name, **_judge(ordered, name, method, step, resamples, seed)})
        except InputError as error:
            rows.append({"family": name, "remark": error.cause})
    return pd.DataFrame(rows).sort_values(["aic", "ad"], ignore_index=True)
