"""Budyko curves, and the split of a change in mean runoff into climate and catchment.

Equation numbers are those of Deng et al. (2023). P is precipitation, E0 potential evapotranspiration and
Q runoff, all long-term means in one unit. Arguments are numbers or arrays that broadcast.
"""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from loessmodel.base.errors import InputError

Curve = Literal["fu", "yang"]
Method = Literal["complementary", "differential"]
Means = tuple[ArrayLike, ArrayLike, ArrayLike]  # P, E0, Q

_PARAMETER_RANGE = {"fu": (1.0, 1e4), "yang": (1e-2, 1e4)}


class Factors(NamedTuple):
    """One value for each thing that mean runoff depends on."""

    precipitation: np.ndarray
    pet: np.ndarray
    catchment: np.ndarray

    @property
    def climate(self) -> np.ndarray:
        return self.precipitation + self.pet


def _check_curve(curve: Curve) -> None:
    if curve not in _PARAMETER_RANGE:
        raise InputError(f"there is no Budyko curve {curve!r}", remedy='Choose "fu" or "yang".')


def _norm(precipitation: ArrayLike, pet: ArrayLike, parameter: ArrayLike) -> np.ndarray:
    """(P^w + E0^w)^(1/w), in a form that a large w cannot overflow."""
    larger, power = np.maximum(precipitation, pet), np.asarray(parameter, float)
    return larger * (1 + (np.minimum(precipitation, pet) / larger) ** power) ** (1 / power)


def budyko_runoff(
    precipitation: ArrayLike, pet: ArrayLike, parameter: ArrayLike, curve: Curve = "yang"
) -> np.ndarray:
    """Mean runoff on a curve (Eqs. 3, 4).

    Fu: Q = (P^w + E0^w)^(1/w) - E0, with w > 1.
    Choudhury-Yang: Q = P - P E0/(P^n + E0^n)^(1/n), with n > 0.
    """
    _check_curve(curve)
    norm = _norm(precipitation, pet, parameter)
    return norm - pet if curve == "fu" else np.multiply(precipitation, 1 - np.divide(pet, norm))


def within_limits(precipitation: ArrayLike, pet: ArrayLike, runoff: ArrayLike) -> np.ndarray:
    """Whether a curve passes through the means: max(0, P - E0) < Q < P."""
    least = np.maximum(np.subtract(precipitation, pet), 0)
    return np.greater(runoff, least) & np.less(runoff, precipitation)


def breach_of_limits(precipitation: float, pet: float, runoff: float) -> tuple[str, str]:
    """The cause and the remedy, for means that are not `within_limits`."""
    if runoff >= precipitation:
        return (
            f"mean runoff ({runoff:.5g} mm) is not below mean precipitation ({precipitation:.5g} mm), "
            "which leaves nothing to evaporate and lies outside the Budyko limits",
            "Check the basin's area and the units, and whether melting ice or a transfer feeds the river.",
        )
    if runoff <= 0:
        return (
            f"mean runoff is {runoff:.5g} mm, on or beyond the water limit, which no Budyko curve reaches",
            "Check whether zeros stand for missing values; each period needs some flow.",
        )
    return (
        f"precipitation less runoff ({precipitation - runoff:.5g} mm) is not below potential "
        f"evapotranspiration ({pet:.5g} mm), so the means lie beyond the Budyko energy limit",
        "Check the basin's area and the units, and whether water is diverted or leaves underground.",
    )


def budyko_parameter(
    precipitation: ArrayLike, pet: ArrayLike, runoff: ArrayLike, curve: Curve = "yang"
) -> np.ndarray:
    """The w or n whose curve passes through the means. Means outside the Budyko limits are an error."""
    _check_curve(curve)
    means = np.broadcast_arrays(precipitation, pet, runoff)
    if not np.isfinite(means).all():
        raise InputError("a mean is not a finite number", remedy="Leave gaps out of the means.")
    outside = ~within_limits(*means)
    if outside.any():
        cause, remedy = breach_of_limits(*(float(mean[outside][0]) for mean in means))
        raise InputError(cause, remedy=remedy)
    # Runoff falls as the parameter grows. Bisection solves every bootstrap resample at once.
    low, high = (np.full(outside.shape, bound) for bound in _PARAMETER_RANGE[curve])
    for _ in range(60):
        middle = np.sqrt(low * high)
        too_wet = budyko_runoff(precipitation, pet, middle, curve) > runoff
        low, high = np.where(too_wet, middle, low), np.where(too_wet, high, middle)
    return np.sqrt(low * high)


def _derivatives(precipitation: np.ndarray, pet: np.ndarray, parameter: np.ndarray, curve: Curve) -> Factors:
    """The partial derivatives of Q by P, by E0 and by the curve's parameter."""
    norm = _norm(precipitation, pet, parameter)
    water, energy = precipitation / norm, pet / norm
    log_norm_slope = (water**parameter * np.log(water) + energy**parameter * np.log(energy)) / parameter
    if curve == "fu":
        return Factors(water ** (parameter - 1), energy ** (parameter - 1) - 1, norm * log_norm_slope)
    evaporation = precipitation * energy
    return Factors(1 - energy ** (parameter + 1), -(water ** (parameter + 1)), evaporation * log_norm_slope)


def elasticities(
    precipitation: ArrayLike, pet: ArrayLike, runoff: ArrayLike, curve: Curve = "yang"
) -> Factors:
    """(dQ/Q)/(dx/x) for x = P, E0 and the curve's parameter. The first two sum to 1 (Eq. 10)."""
    state = _state((precipitation, pet, runoff), curve)
    slopes = _derivatives(*state, curve)
    return Factors(*(slope * value / runoff for slope, value in zip(slopes, state, strict=True)))


def _state(means: Means, curve: Curve) -> Factors:
    return Factors(np.asarray(means[0], float), np.asarray(means[1], float), budyko_parameter(*means, curve))


def decompose(
    baseline: Means,
    changed: Means,
    *,
    method: Method = "complementary",
    curve: Curve = "yang",
    weight: float = 0.5,
) -> Factors:
    """The change in mean runoff due to each factor, between two periods given as (P, E0, Q).

    With a the weight of the baseline, Q_x a partial derivative and d the change between the periods:

        precipitation, pet       (a Q_x1 + (1 - a) Q_x2) dx                              Eq. 8
        catchment, differential  (a Q_w1 + (1 - a) Q_w2) dw                              Eq. 9
        catchment, complementary (a P2 + (1 - a) P1) dQ_P + (a E02 + (1 - a) E01) dQ_E0  Eq. 12

    The complementary parts sum to the observed change; the total differential leaves a residual.
    """
    if method not in ("complementary", "differential"):
        raise InputError(f"there is no method {method!r}", remedy='Choose "complementary" or "differential".')
    if not 0 <= weight <= 1:
        raise InputError(f"a weight of {weight} is not between 0 and 1", remedy="The usual one is 0.5.")
    before, after = _state(baseline, curve), _state(changed, curve)
    slopes_before, slopes_after = _derivatives(*before, curve), _derivatives(*after, curve)
    factors = list(zip(before, after, slopes_before, slopes_after, strict=True))
    parts = Factors(*(blend(slope1, slope2, weight) * (x2 - x1) for x1, x2, slope1, slope2 in factors))
    if method == "differential":
        return parts
    by_water, by_energy = (
        blend(x2, x1, weight) * (slope2 - slope1) for x1, x2, slope1, slope2 in factors[:2]
    )
    return parts._replace(catchment=by_water + by_energy)


def blend(first: np.ndarray, second: np.ndarray, weight: float) -> np.ndarray:
    return weight * first + (1 - weight) * second


def percent_shares(climate: ArrayLike, catchment: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """100 part/(|climate| + |catchment|) for each part (Eq. 16): signed, and NaN where nothing changed."""
    total = np.abs(climate) + np.abs(catchment)
    total = np.where(total > 1e-9, total, np.nan)  # below that, the parts are rounding errors
    return 100 * np.divide(climate, total), 100 * np.divide(catchment, total)
