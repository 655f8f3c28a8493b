"""What every copula offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from loessmodel.base.errors import InputError
from loessmodel.frequency.solvers import Array, Numbers, in_front, inside_unit, invert, unit_quadrature

_NODES, _WEIGHTS = unit_quadrature(24)


@dataclass(frozen=True)
class Copula(ABC):
    """The dependence between variables. Methods take one non-exceedance probability for each variable."""

    theta: Numbers

    family: ClassVar[str]
    dimensions: ClassVar[int]

    @abstractmethod
    def __post_init__(self) -> None:
        """Refuse a parameter that the family does not have."""

    @property
    @abstractmethod
    def tau(self) -> Numbers:
        """Kendall's tau."""

    @abstractmethod
    def cdf(self, *u: ArrayLike) -> Array:
        """C, the probability that no variable exceeds its value."""

    @abstractmethod
    def survival(self, *u: ArrayLike) -> Array:
        """S, the probability that all variables exceed their values."""

    @abstractmethod
    def log_density(self, *u: ArrayLike) -> Array: ...

    @abstractmethod
    def kendall(self, level: ArrayLike) -> Array:
        """Kendall's function, P(C(U) <= level)."""

    @abstractmethod
    def survival_kendall(self, level: ArrayLike) -> Array:
        """P(S(U) <= level)."""

    @abstractmethod
    def rosenblatt(self, *u: ArrayLike) -> Array:
        """Each variable's probability given those before it. They are independent if the copula is right."""

    @abstractmethod
    def draw(self, size: int | tuple[int, ...], seed: int = 0) -> Array:
        """Random probabilities, with the variables along the first axis."""

    def density(self, *u: ArrayLike) -> Array:
        return np.exp(self.log_density(*u))


class PairCopula(Copula):
    """A copula of two variables with C(u, v) = C(v, u). Families give the formulas inside the unit square."""

    dimensions = 2
    thetas: ClassVar[tuple[float, float]]
    taus: ClassVar[tuple[float, float]]

    def __post_init__(self) -> None:
        low, high = self.thetas
        if np.any(self.theta < low) or np.any(self.theta > high):
            raise InputError(
                f"the {self.family} copula has no parameter {self.theta}",
                remedy=f"Give one from {low:g} to {high:g}.",
            )

    @classmethod
    @abstractmethod
    def theta_of(cls, tau: Array) -> Array: ...

    @abstractmethod
    def _cdf(self, u: Array, v: Array) -> Array: ...

    @abstractmethod
    def _log_density(self, u: Array, v: Array) -> Array: ...

    @abstractmethod
    def _conditional(self, u: Array, v: Array) -> Array: ...

    def _conditional_quantile(self, u: Array, probability: Array) -> Array:
        return invert(lambda v: self.conditional(u, v), probability, 0.0, 1.0)

    def _kendall(self, level: Array) -> Array:
        return _integrate_kendall(self.cdf, self.conditional, level + 0 * self.theta)

    @np.errstate(all="ignore")
    def cdf(self, *u: ArrayLike) -> Array:
        first, second = map(inside_unit, u)
        return np.clip(self._cdf(first, second), np.maximum(first + second - 1, 0), np.minimum(first, second))

    def survival(self, *u: ArrayLike) -> Array:
        first, second = map(inside_unit, u)
        return np.maximum(1 - first - second + self.cdf(first, second), 0)

    @np.errstate(all="ignore")
    def log_density(self, *u: ArrayLike) -> Array:
        return self._log_density(*map(inside_unit, u))

    @np.errstate(all="ignore")
    def conditional(self, u: ArrayLike, v: ArrayLike) -> Array:
        """P(V <= v | U = u), which is dC/du."""
        return np.clip(self._conditional(inside_unit(u), inside_unit(v)), 0, 1)

    @np.errstate(all="ignore")
    def kendall(self, level: ArrayLike) -> Array:
        return np.clip(self._kendall(inside_unit(level)), level, 1)

    def survival_kendall(self, level: ArrayLike) -> Array:
        return _integrate_kendall(
            lambda u, v: self.survival(1 - u, 1 - v),
            lambda u, v: 1 - self.conditional(1 - u, 1 - v),
            inside_unit(level) + 0 * self.theta,
        )

    def rosenblatt(self, *u: ArrayLike) -> Array:
        return np.array(np.broadcast_arrays(u[0], self.conditional(*u)))

    @np.errstate(all="ignore")
    def draw(self, size: int | tuple[int, ...], seed: int = 0) -> Array:
        random = np.random.default_rng(seed)
        u = inside_unit(random.random(size))
        return np.array([u, self._conditional_quantile(u, inside_unit(random.random(size)))])


def _integrate_kendall(
    cdf: Callable[[Array, Array], Array], conditional: Callable[[Array, Array], Array], level: Array
) -> Array:
    """K(t) = t + 2 * integral from d to 1 of P(V <= v_t(u) | U = u) du, with C(d, d) = C(u, v_t(u)) = t.

    The square below (d, d) holds t, and by symmetry the two arms of the region hold equal parts.
    """

    def log_cdf(log_u: Array, log_v: Array) -> Array:
        return np.log(inside_unit(cdf(np.exp(log_u), np.exp(log_v))))

    log_level = np.log(level)
    log_corner = invert(lambda x: log_cdf(x, x), log_level, log_level, np.log((1 + level) / 2))
    log_u = log_corner * (1 - in_front(_NODES, level))
    log_v = invert(lambda x: log_cdf(log_u, x), log_level, log_level, log_corner, tolerance=1e-8)
    arm = -log_corner * np.tensordot(_WEIGHTS, conditional(np.exp(log_u), np.exp(log_v)) * np.exp(log_u), 1)
    return np.minimum(level + 2 * arm, 1)
