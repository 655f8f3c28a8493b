"""Joint probabilities and return periods, from a copula and non-exceedance probabilities."""

import numpy as np
from numpy.typing import ArrayLike

from loessmodel.base.errors import InputError, check_choice
from loessmodel.frequency.copula import Copula
from loessmodel.frequency.solvers import Array, Numbers

KINDS = ("or", "and", "kendall", "survival_kendall")


def check_mean_interval(mean_interval_years: float) -> None:
    if not 0 < mean_interval_years < np.inf:
        raise InputError(
            f"the mean time between events is {mean_interval_years} years", remedy="Give a positive number."
        )


def joint_exceedance(copula: Copula, kind: str, *u: ArrayLike) -> Array:
    """The probability that an event is worse than u, in the sense of `kind`."""
    check_choice("kind of return period", kind, KINDS)
    if kind in ("or", "kendall"):
        level = copula.cdf(*u)
        return 1 - (level if kind == "or" else copula.kendall(level))
    level = copula.survival(*u)
    return level if kind == "and" else copula.survival_kendall(level)


@np.errstate(divide="ignore", over="ignore")
def return_period(copula: Copula, kind: str, *u: ArrayLike, mean_interval_years: float) -> Array:
    """The mean number of years between events worse than the non-exceedance probabilities u.

    With mu the mean time between events, C the copula and S the probability that all variables exceed:
    `or` is mu/(1 - C), `and` is mu/S, `kendall` is mu/P(C(U) > C), and `survival_kendall` is mu/P(S(U) <= S).
    """
    check_mean_interval(mean_interval_years)
    if len(u) != copula.dimensions or any(np.any(np.less(each, 0) | np.greater(each, 1)) for each in u):
        raise InputError(
            "these are not the probabilities of an event",
            remedy=f"Give {copula.dimensions}, each from 0 to 1.",
        )
    return mean_interval_years / joint_exceedance(copula, kind, *u)


def conditional_exceedance(copula: Copula, u: ArrayLike, v: ArrayLike) -> Array:
    """P(V > v | U > u) = (1 - u - v + C)/(1 - u) (Zhao et al. 2020, eq. 6)."""
    return np.minimum(copula.survival(u, v) / np.subtract(1, u), 1)


def encounter_probabilities(
    copula: Copula,
    first_cuts: tuple[float, float] = (0.25, 0.75),
    second_cuts: tuple[float, float] = (0.25, 0.75),
) -> Array:
    """The chances of low, normal and high in the first variable (rows) with those in the second (columns)."""
    grid = copula.cdf(np.array([0, *first_cuts, 1])[:, None], np.array([0, *second_cuts, 1]))
    return np.maximum(np.diff(np.diff(grid, axis=0), axis=1), 0)


def relative_change(value: Numbers, reference: Numbers) -> Array:
    """100 (value - reference)/reference, in percent (Tu et al., eq. 15). NaN where the reference is zero."""
    return 100 * (value - reference) / np.where(np.equal(reference, 0), np.nan, reference)
