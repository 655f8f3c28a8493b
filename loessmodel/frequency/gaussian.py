"""The Gaussian copula of two and of three variables."""

from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, owens_t

from loessmodel.base.errors import InputError
from loessmodel.frequency.copula import Copula, PairCopula
from loessmodel.frequency.solvers import (
    Array,
    Numbers,
    in_front,
    inside_unit,
    normal_score,
    off_zero,
    unit_quadrature,
)

PAIRS = tuple(combinations(range(3), 2))
_NODES, _WEIGHTS = unit_quadrature(16)
_ALONG = np.linspace(-6, 6, 25)  # standard deviations along a ray
_LEAST_EIGENVALUE = 1e-5


def _bivariate_normal(h: Array, k: Array, rho: Numbers) -> Array:
    """P(X <= h, Y <= k) through Owen's T function (Owen 1956)."""
    h, k, root = off_zero(h, 1e-30), off_zero(k, 1e-30), np.sqrt(1 - rho**2)
    wedges = owens_t(h, (k / h - rho) / root) + owens_t(k, (h / k - rho) / root)
    return (ndtr(h) + ndtr(k) - (h * k < 0)) / 2 - wedges


class Gaussian(PairCopula):
    """Theta is the correlation of the normal scores."""

    family, thetas, taus = "gaussian", (-1 + 1e-12, 1 - 1e-12), (-1.0, 1.0)

    @property
    def tau(self) -> Numbers:
        return 2 / np.pi * np.arcsin(self.theta)

    @classmethod
    def theta_of(cls, tau: Array) -> Array:
        return np.sin(np.pi / 2 * tau)

    def _cdf(self, u: Array, v: Array) -> Array:
        return _bivariate_normal(normal_score(u), normal_score(v), self.theta)

    def survival(self, *u: ArrayLike) -> Array:
        return self.cdf(*(1 - inside_unit(each) for each in u))

    def _residual(self, u: Array, v: Array) -> Array:
        return (normal_score(v) - self.theta * normal_score(u)) / np.sqrt(1 - self.theta**2)

    def _log_density(self, u: Array, v: Array) -> Array:
        return (normal_score(v) ** 2 - self._residual(u, v) ** 2 - np.log1p(-(self.theta**2))) / 2

    def _conditional(self, u: Array, v: Array) -> Array:
        return ndtr(self._residual(u, v))

    def _conditional_quantile(self, u: Array, probability: Array) -> Array:
        return ndtr(self.theta * normal_score(u) + np.sqrt(1 - self.theta**2) * normal_score(probability))

    def survival_kendall(self, level: ArrayLike) -> Array:
        return self.kendall(level)


def _matrix(correlations: Array) -> Array:
    """Correlation matrices, along the last two axes."""
    matrix = np.ones((*correlations.shape[1:], 3, 3))
    for (i, j), correlation in zip(PAIRS, correlations, strict=True):
        matrix[..., i, j] = matrix[..., j, i] = correlation
    return matrix


def make_consistent(correlations: Array) -> Array:
    """Shrink correlations that were fitted pair by pair until they do not contradict each other."""
    least = np.linalg.eigvalsh(_matrix(correlations))[..., 0]
    return correlations * (1 - _LEAST_EIGENVALUE) / (1 - np.minimum(least, _LEAST_EIGENVALUE))


class GaussianTriple(Copula):
    """Theta holds the correlations of variables 1 and 2, 1 and 3, and 2 and 3."""

    theta: Array
    family, dimensions = "gaussian", 3

    def __post_init__(self) -> None:
        if not np.all(np.linalg.eigvalsh(_matrix(self.theta)) > 0):
            raise InputError(
                f"no three variables have the correlations {self.theta}",
                remedy="Give those of a positive definite matrix.",
            )

    @property
    def tau(self) -> Numbers:
        return Gaussian(self.theta).tau

    def _normal_cdf(self, x: Array, y: Array, z: Array) -> Array:
        """Plackett's integral along a path that starts with x independent of the others (Genz 2004)."""
        angle_xy, angle_xz, yz = np.arcsin(self.theta[0]), np.arcsin(self.theta[1]), self.theta[2]
        path = 1 - in_front(_NODES, x, y, z, yz)
        xy, xz = np.sin(path * angle_xy), np.sin(path * angle_xz)
        determinant = np.maximum(1 - xy**2 - xz**2 - yz**2 + 2 * xy * xz * yz, 1e-300)

        def slope(partner: Array, third: Array, with_partner: Array, with_third: Array) -> Array:
            rest = 1 - with_partner**2
            given = (
                third * rest
                + x * (with_partner * yz - with_third)
                + partner * (with_partner * with_third - yz)
            )
            pair = np.exp(-((x - with_partner * partner) ** 2 / rest + partner**2) / 2)
            return pair * ndtr(given / np.sqrt(rest * determinant))

        change = np.tensordot(_WEIGHTS, angle_xy * slope(y, z, xy, xz) + angle_xz * slope(z, y, xz, xy), 1)
        return np.clip(ndtr(x) * _bivariate_normal(y, z, yz) + change / (2 * np.pi), 0, 1)

    def cdf(self, *u: ArrayLike) -> Array:
        return self._normal_cdf(*map(normal_score, u))

    def survival(self, *u: ArrayLike) -> Array:
        return self._normal_cdf(*(-normal_score(each) for each in u))

    @cached_property
    def _cholesky(self) -> Array:
        return np.moveaxis(np.linalg.cholesky(_matrix(self.theta)).astype(float), (-2, -1), (0, 1))

    def _independent_scores(self, *u: ArrayLike) -> list[Array]:
        scores: list[Array] = []
        for i, (each, row) in enumerate(zip(u, self._cholesky, strict=True)):
            scores.append((normal_score(each) - sum(row[j] * scores[j] for j in range(i))) / row[i])
        return scores

    def log_density(self, *u: ArrayLike) -> Array:
        scores = self._independent_scores(*u)
        terms = [
            (normal_score(u[i]) ** 2 - scores[i] ** 2) / 2 - np.log(self._cholesky[i, i]) for i in range(3)
        ]
        return terms[0] + terms[1] + terms[2]

    def rosenblatt(self, *u: ArrayLike) -> Array:
        return ndtr(np.broadcast_arrays(*self._independent_scores(*u)))

    def draw(self, size: int | tuple[int, ...], seed: int = 0) -> Array:
        scores = np.random.default_rng(seed).standard_normal((3, *np.atleast_1d(size)))
        return ndtr(np.tensordot(self._cholesky, scores, 1))

    @cached_property
    def _rays(self) -> tuple[Array, Array]:
        """The normal score of C along parallel rays on which all variables rise, and each ray's probability.

        The position along a ray is standard normal, and independent of the two that say which ray it is.
        The rays follow the first principal axis if that rises in all variables, or else the diagonal.
        """
        matrix = _matrix(self.theta)
        principal = np.linalg.eigh(matrix)[1][..., -1:]
        principal = principal * np.sign(principal.sum(axis=-2, keepdims=True))
        along = np.where(principal.min(axis=-2, keepdims=True) > 0.2, principal, 1.0)
        along = along / np.sqrt(np.sum(along * np.linalg.solve(matrix, along), axis=-2, keepdims=True))
        variances, axes = np.linalg.eigh(matrix - along * np.swapaxes(along, -1, -2))
        across = axes[..., 1:] * np.sqrt(np.maximum(variances[..., None, 1:], 0))
        nodes, weights = np.polynomial.hermite_e.hermegauss(9)
        weights = np.outer(weights, weights).ravel() / (2 * np.pi)
        matter = weights > 1e-6
        offsets = np.einsum(
            "...vk,kr->vr...", across, np.reshape(np.meshgrid(nodes, nodes), (2, -1))[:, matter]
        )
        direction = np.moveaxis(along[..., 0], -1, 0)[:, None]
        scores = [normal_score(self._normal_cdf(*(offsets + position * direction))) for position in _ALONG]
        # Rounding leaves noise where C is all but zero; it must not hide the rise that follows.
        return np.minimum.accumulate(scores[::-1])[::-1], weights[matter] / weights[matter].sum()

    def kendall(self, level: ArrayLike) -> Array:
        """The mean over the rays of the probability of falling short of where C reaches the level."""
        scores, weights = self._rays
        target = normal_score(level) + 0 * self.theta[0]
        scores = np.expand_dims(scores, tuple(range(2, 4 + target.ndim - scores.ndim)))
        after = np.clip(np.sum(scores < target, axis=0, keepdims=True), 1, len(_ALONG) - 1)
        low, high = np.take_along_axis(scores, after - 1, 0), np.take_along_axis(scores, after, 0)
        share = (target - low) / np.maximum(high - low, 1e-12)
        return np.tensordot(weights, ndtr(_ALONG[after - 1] + share * (_ALONG[1] - _ALONG[0]))[0], 1)[()]

    def survival_kendall(self, level: ArrayLike) -> Array:
        return self.kendall(level)
