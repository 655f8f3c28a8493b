"""Rank tests for a trend and for a break in an evenly spaced series.

NaN marks a missing value: it is skipped and keeps its place. All tests assume independent values.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from loessmodel.base.errors import InputError

_FEWEST_VALUES = 3


@dataclass(frozen=True)
class Trend:
    tau: float  # S over the number of pairs
    z: float
    p_value: float  # two-sided
    slope: float  # Sen's, per step


@dataclass(frozen=True)
class Break:
    index: int  # position of the last value before the break
    statistic: float
    p_value: float  # two-sided


def _present(values: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    series = np.asarray(values, dtype=float)
    positions = np.flatnonzero(np.isfinite(series))
    if len(positions) < _FEWEST_VALUES:
        raise InputError(
            f"a test for trends or breaks needs {_FEWEST_VALUES} values, and there are {len(positions)}",
            remedy="Use a longer record.",
        )
    return positions, series[positions]


def _running_score(values: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Kendall's S = sum over i < j of sgn(x_j - x_i), and its variance, for each start of the series.

    Var S = (g(n) - sum of g(t) over groups of t equal values)/18, with g(t) = t(t - 1)(2t + 5).
    The t-th member of a group adds g(t) - g(t - 1) = 6(t^2 - 1).
    """
    signs = [np.sign(value - values[:count]).sum() for count, value in enumerate(values)]
    place_in_tie = np.array([np.sum(values[: count + 1] == value) for count, value in enumerate(values)])
    place = np.arange(1.0, len(values) + 1)
    return np.cumsum(signs), np.cumsum(place**2 - place_in_tie**2) / 3


def mann_kendall(values: ArrayLike) -> Trend:
    """The Mann-Kendall test, z = (S - sgn S)/sqrt(Var S), with Sen's median slope."""
    positions, present = _present(values)
    score, variance = (running[-1] for running in _running_score(present))
    z = (score - np.sign(score)) / np.sqrt(variance) if variance > 0 else 0.0
    earlier, later = np.triu_indices(len(present), 1)
    slopes = (present[later] - present[earlier]) / (positions[later] - positions[earlier])
    return Trend(
        float(score / len(slopes)), float(z), float(2 * stats.norm.sf(abs(z))), float(np.median(slopes))
    )


def pettitt(values: ArrayLike) -> Break:
    """Pettitt's test: K = max |U_t|, with U_t the sum of sgn(x_i - x_j) over i <= t < j.

    p = min(1, 2 exp(-6 K^2/(n^3 + n^2))), which errs on the large side for short or tied series.
    """
    positions, present = _present(values)
    count = len(present)
    contrast = np.abs(np.cumsum(2 * stats.rankdata(present) - (count + 1)))[:-1]
    last = int(np.argmax(contrast))
    p_value = min(1.0, 2 * np.exp(-6 * contrast[last] ** 2 / (count**3 + count**2)))
    return Break(int(positions[last]), float(contrast[last]), float(p_value))


def sequential_mann_kendall(values: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The curves UF and UB, one value for each of the series.

    UF_k = S_k/sqrt(Var S_k) for the first k values. UB is the same for the reversed series, with its sign
    changed and put back in order. A change begins near where they cross.
    """
    positions, present = _present(values)

    def forward(series: NDArray[np.float64]) -> NDArray[np.float64]:
        score, variance = _running_score(series)
        return np.divide(score, np.sqrt(variance), out=np.zeros(len(series)), where=variance > 0)

    curves = np.full((2, np.size(values)), np.nan)
    curves[:, positions] = forward(present), 0.0 - forward(present[::-1])[::-1]
    return curves[0], curves[1]
