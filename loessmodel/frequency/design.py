"""Design values: the points to pick from the many that share a return period."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from loessmodel.base.errors import InputError
from loessmodel.frequency.copula import Copula
from loessmodel.frequency.marginals import Marginal
from loessmodel.frequency.return_periods import check_mean_interval, joint_exceedance, return_period
from loessmodel.frequency.solvers import Array, descend, invert, normal_score

# Where a density has a pole at its bound, the likeliest point would pair an extreme with nothing at all.
_EDGE_PROBABILITY = 0.01
_WIDEST_OFFSET = 6.0  # between the normal scores of two variables


@dataclass(frozen=True)
class JointModel:
    """Marginal distributions, their copula, and the mean time between events.

    Design values come with the variables along the first axis. They are NaN for a return period that is no
    longer than the mean time between events.
    """

    marginals: Sequence[Marginal]
    copula: Copula
    mean_interval_years: float
    _diagonals: dict[object, Array] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_mean_interval(self.mean_interval_years)
        if len(self.marginals) != self.copula.dimensions:
            raise InputError(
                f"the copula joins {self.copula.dimensions} variables, not {len(self.marginals)}",
                remedy="Give one marginal distribution for each.",
            )

    def probabilities(self, *values: ArrayLike) -> list[Array]:
        """Each variable's probability of non-exceedance."""
        return [marginal.cdf(value) for marginal, value in zip(self.marginals, values, strict=True)]

    def return_period(self, kind: str, *values: ArrayLike) -> Array:
        """In years, for `or`, `and`, `kendall` or `survival_kendall`."""
        u = self.probabilities(*values)
        return return_period(self.copula, kind, *u, mean_interval_years=self.mean_interval_years)

    def marginal_design(self, years: ArrayLike) -> Array:
        """The value that each variable, taken alone, exceeds once in so many years."""
        return self._values([1 - self._exceedance(years)] * len(self.marginals))

    def same_frequency_design(self, kind: str, years: ArrayLike) -> Array:
        """The point with this joint return period at which all variables are equally rare."""
        return self._values([ndtr(self._diagonal_score(kind, years))] * len(self.marginals))

    def most_likely_design(self, kind: str, years: ArrayLike) -> Array:
        """The point with this joint return period at which the joint density peaks (Salvadori et al. 2011).

        The peak is the one uphill of the same-frequency point. It is NaN where the density only grows
        towards the end of the contour.
        """
        diagonal = self._diagonal_score(kind, years)
        floors = [
            each.zero_probability + (1 - each.zero_probability) * _EDGE_PROBABILITY for each in self.marginals
        ]

        def place(offsets: Array) -> tuple[Array, Array]:
            """The point's probabilities, and how far it is from the edge of the search, in normal scores."""
            scores = self._on_contour(kind, diagonal, offsets)
            room = [score - normal_score(floor) for score, floor in zip(scores, floors, strict=True)]
            return ndtr(scores), np.min([*room, _WIDEST_OFFSET - np.ptp(scores, axis=0)], axis=0)

        def cost(offsets: Array) -> Array:
            u, room = place(offsets)
            densities = [each.log_density(x) for each, x in zip(self.marginals, self._values(u), strict=True)]
            return np.where(room > 0, -self.copula.log_density(*u) - sum(densities), np.inf)

        start = np.zeros((len(self.marginals) - 1, *diagonal.shape))
        u, room = place(descend(cost, start, step=0.1, tolerance=2e-3))
        return np.where(room > 0.01, self._values(u), np.nan)

    def contour(self, kind: str, years: float) -> Array:
        """Points along the line on which two variables have this joint return period."""
        offsets = np.sinh(np.linspace(-8, 8, 161)) * 7 / np.sinh(8)  # dense at the corner
        return self._values(ndtr(self._on_contour(kind, self._diagonal_score(kind, years), offsets[None])))

    def _values(self, u: Sequence[Array] | Array) -> Array:
        return np.array([marginal.quantile(each) for marginal, each in zip(self.marginals, u, strict=True)])

    def _exceedance(self, years: ArrayLike) -> Array:
        return self.mean_interval_years / np.where(np.greater(years, self.mean_interval_years), years, np.nan)

    def _diagonal_score(self, kind: str, years: ArrayLike) -> Array:
        """The normal score that all variables share at the same-frequency point."""

        def rarity(score: Array) -> Array:
            return -normal_score(joint_exceedance(self.copula, kind, *[ndtr(score)] * len(self.marginals)))

        alone = -normal_score(self._exceedance(years))
        key = kind, alone.shape, alone.tobytes()  # both design points start here, and it is the costly part
        if key not in self._diagonals:
            self._diagonals[key] = invert(
                rarity, alone, np.minimum(alone, 0) - 2, alone + 1.5, tolerance=1e-6
            )
        return self._diagonals[key]

    def _on_contour(self, kind: str, diagonal: Array, offsets: Array) -> Array:
        """Normal scores on the contour through the diagonal point, the later ones offset from the first."""
        level = self.copula.cdf if kind in ("or", "kendall") else self.copula.survival
        offsets = np.concatenate([np.zeros_like(offsets[:1]), offsets])
        target = normal_score(level(*[ndtr(diagonal)] * len(offsets)))
        low, high = diagonal - offsets.max(axis=0), diagonal - offsets.min(axis=0)
        return offsets + invert(
            lambda first: normal_score(level(*ndtr(first + offsets))), target, low, high, 1e-6
        )
