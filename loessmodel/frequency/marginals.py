"""The distribution of one variable, and its fit to a sample."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from loessmodel.base.errors import InputError, check_choice
from loessmodel.frequency.distributions import FAMILIES, Family, Pareto
from loessmodel.frequency.solvers import Array, Numbers, descend, invert

MARGINAL_METHODS = ("lmoments", "moments", "likelihood")
FEWEST_VALUES = 10


@dataclass(frozen=True)
class Marginal:
    """F(x) = p0 + (1 - p0) G((x - location)/scale), where p0 is the probability of exactly zero.

    For `pearson3` the parameters are mean, standard deviation and skewness. `gev`, `glo`, `gno` and `gpa`
    take Hosking's shape, which is negative for a heavy upper tail. For `weibull`, `lognormal` and `gamma`,
    scale and shape are SciPy's, and fits leave the location at zero.
    """

    family: str
    location: Numbers
    scale: Numbers
    shape: Numbers
    zero_probability: Numbers = 0.0

    def __post_init__(self) -> None:
        check_choice("marginal distribution", self.family, FAMILIES)
        if np.any(self.scale <= 0) or (FAMILIES[self.family].parameters == 2 and np.any(self.shape <= 0)):
            raise InputError(
                f"{self} is no distribution", remedy="Give a positive scale and a shape in range."
            )

    def _standardise(self, x: ArrayLike) -> Array:
        return (np.asarray(x, dtype=float) - self.location) / self.scale

    @np.errstate(all="ignore")
    def cdf(self, x: ArrayLike) -> Array:
        above_zero = FAMILIES[self.family].cdf(self._standardise(x), self.shape)
        mixed = self.zero_probability + (1 - self.zero_probability) * above_zero
        return np.where(
            (self.zero_probability > 0) & np.less_equal(x, 0), self.zero_probability * np.equal(x, 0), mixed
        )[()]

    @np.errstate(all="ignore")
    def quantile(self, probability: ArrayLike) -> Array:
        share = (np.asarray(probability, dtype=float) - self.zero_probability) / (1 - self.zero_probability)
        x = self.location + self.scale * FAMILIES[self.family].quantile(share, self.shape)
        return np.where((self.zero_probability > 0) & ((share <= 0) | (x < 0)), 0.0, x)[()]

    @np.errstate(all="ignore")
    def log_density(self, x: ArrayLike) -> Array:
        """Of the continuous part."""
        standard = FAMILIES[self.family].log_density(self._standardise(x), self.shape)
        return np.where(np.isnan(standard), -np.inf, standard) + np.log(
            (1 - self.zero_probability) / self.scale
        )

    def density(self, x: ArrayLike) -> Array:
        return np.exp(self.log_density(x))


def continuous_part(values: ArrayLike) -> Array:
    """The sorted sample without its zeros. Zero is a state of its own unless some values are negative."""
    sample = np.sort(np.asarray(values, dtype=float), axis=0)
    if sample.ndim != 1 or not np.isfinite(sample).all():
        raise InputError("the sample is not a row of finite numbers", remedy="Leave the missing values out.")
    part = sample if np.any(sample < 0) else sample[sample > 0]
    if len(part) < FEWEST_VALUES or len(np.unique(part)) < 3:
        raise InputError(
            f"a distribution needs {FEWEST_VALUES} values other than zero, three of them different; "
            f"there are {len(part)}, and {len(np.unique(part))} different",
            remedy="Use a longer record.",
        )
    return part


def fit_marginal(values: ArrayLike, family: str, method: str = "lmoments") -> Marginal:
    """Fit a family by `lmoments`, `moments` or `likelihood`. Zeros get a probability of their own."""
    check_choice("marginal distribution", family, FAMILIES)
    check_choice("way to fit a marginal distribution", method, MARGINAL_METHODS)
    part = continuous_part(values)
    if FAMILIES[family].parameters == 2 and part[0] < 0:
        raise InputError(f"{family} cannot hold negative values", remedy="Choose another distribution.")
    fitted = fit_columns(part[:, None], family, method)
    location, scale, shape = (np.asarray(p).item() for p in (fitted.location, fitted.scale, fitted.shape))
    if not np.isfinite([location, scale, shape]).all():
        raise InputError(f"{family} cannot be fitted to this sample", remedy="Choose another distribution.")
    return Marginal(family, location, scale, shape, 1 - len(part) / np.size(values))


def shape_limits(family: Family, method: str) -> tuple[float, float]:
    return {
        "lmoments": family.shapes,
        "moments": family.moment_shapes,
        "likelihood": family.likelihood_shapes,
    }[method]


@np.errstate(all="ignore")
def fit_columns(samples: Array, name: str, method: str) -> Marginal:
    """One fit for each column. NaN pads columns that are short; a column with no spread gets NaN."""
    family = FAMILIES[name]
    low, high = shape_limits(family, method)
    if method == "moments":
        observed, expected = _moments(samples), family.moments
    else:
        observed, expected = l_moments(samples), family.l_moments
        low, high = max(low, family.shapes[0]), min(high, family.shapes[1])
    mean, spread, skewness = observed
    spread = np.where(spread > 1e-12 * np.abs(mean), spread, np.nan)
    if family.parameters == 3:
        shape = invert(lambda shape: expected(shape)[2], skewness, low, high)
        scale = spread / expected(shape)[1]
        fitted = Marginal(name, mean - scale * expected(shape)[0], scale, shape)
    else:

        def variation(log_shape: Array) -> Array:
            first, second = expected(np.exp(log_shape))
            return np.log(second / first)

        shape = np.exp(invert(variation, np.log(spread / mean), np.log(low), np.log(high)))
        fitted = Marginal(name, np.zeros_like(mean), mean / expected(shape)[0], shape)
    return _maximise_likelihood(samples, fitted) if method == "likelihood" else fitted


def _moments(samples: Array) -> tuple[Array, Array, Array]:
    """Mean, standard deviation and skewness, with the usual corrections for the sample's size."""
    n = np.isfinite(samples).sum(axis=0)
    mean = np.nansum(samples, axis=0) / n
    deviation = np.sqrt(np.nansum((samples - mean) ** 2, axis=0) / (n - 1))
    return mean, deviation, n / ((n - 1) * (n - 2)) * np.nansum(((samples - mean) / deviation) ** 3, axis=0)


def l_moments(samples: Array) -> tuple[Array, Array, Array]:
    """l1, l2 and t3, from unbiased probability-weighted moments (Hosking 1990)."""
    ordered, n = np.sort(samples, axis=0), np.isfinite(samples).sum(axis=0)
    below = np.arange(len(samples))[:, None]
    weights = (1, below / (n - 1), below * (below - 1) / ((n - 1) * (n - 2)))
    b0, b1, b2 = (np.nansum(weight * ordered, axis=0) / n for weight in weights)
    return b0, 2 * b1 - b0, (6 * b2 - 6 * b1 + b0) / (2 * b1 - b0)


def _maximise_likelihood(samples: Array, start: Marginal) -> Marginal:
    family = FAMILIES[start.family]
    low, high = family.likelihood_shapes
    present = np.isfinite(samples)
    if isinstance(family, Pareto):  # its likelihood rises with the location, right up to the smallest value
        start = replace(start, location=np.fmin.reduce(samples, axis=0))
    free_location = family.parameters == 3 and not isinstance(family, Pareto)

    def moved(by: Array) -> tuple[Numbers, Array, Array]:
        location = start.location + start.scale * by[2] if free_location else start.location
        shape = start.shape + by[1] if family.parameters == 3 else start.shape * np.exp(by[1])
        return location, start.scale * np.exp(by[0]), shape

    def cost(by: Array) -> Array:
        location, scale, shape = moved(by)
        terms = family.log_density((samples - location) / scale, shape) - np.log(scale)
        return np.where((low <= shape) & (shape <= high), -terms.sum(axis=0, where=present), np.inf)

    # A fit by L-moments may leave values outside its support. Shape zero has no bound to cross.
    by = np.zeros((2 + free_location, samples.shape[1]))
    if family.parameters == 3:
        by[1] = np.where(np.isfinite(cost(by)), 0, -start.shape)
    return Marginal(start.family, *moved(descend(cost, by, step=0.1, tolerance=1e-4)))
