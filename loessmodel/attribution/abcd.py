"""The ABCD monthly water balance of Thomas (1981), and its calibration."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from loessmodel.base.errors import InputError
from loessmodel.statistics.scores import kge, nse

Objective = Literal["kge", "nse"]
Parameters = tuple[ArrayLike, ArrayLike, ArrayLike, ArrayLike]
OBJECTIVES = {"kge": kge, "nse": nse}

_SOIL_MEMORY_MONTHS = 60
# The search runs on log10(1 - a), log10(b), c and log10(d): runoff is most sensitive to a close to 1.
_SEARCH_BOUNDS = [(-4, np.log10(0.9)), (1, np.log10(2000)), (0, 1), (-3, 0)]


class AbcdParameters(NamedTuple):
    """Numbers, or arrays of one length that hold many parameter sets."""

    a: ArrayLike  # 1 means no runoff until the soil is full
    b: ArrayLike  # upper limit of soil water plus evapotranspiration, mm
    c: ArrayLike  # share of the surplus that recharges groundwater
    d: ArrayLike  # share of groundwater that drains in a month


class WaterBalance(NamedTuple):
    """In mm, with one row a month. The stores are those at the month's end."""

    runoff: np.ndarray
    evapotranspiration: np.ndarray
    soil: np.ndarray
    groundwater: np.ndarray


def simulate_abcd(
    precipitation: ArrayLike,
    pet: ArrayLike,
    parameters: Parameters,
    stores: tuple[ArrayLike, ArrayLike] | None = None,
) -> WaterBalance:
    """Run the model on monthly totals in mm, with parameters (a, b, c, d) (Deng et al. 2023, Eqs. 17-20).

        W = P + S                 Y = (W + b)/(2a) - sqrt(((W + b)/(2a))^2 - W b/a)
        S' = Y exp(-E0/b)         G' = (G + c (W - Y))/(1 + d)        Q = (1 - c)(W - Y) + d G'

    `stores` is the soil water S and groundwater G at the start. Without it they are those that
    the series would leave behind if it were repeated for ever.
    """
    precipitation, pet = np.asarray(precipitation, float), np.asarray(pet, float)
    if precipitation.ndim != 1 or precipitation.shape != pet.shape or not precipitation.size:
        raise InputError(
            "precipitation and pet are not two series of one length", remedy="Give one value a month."
        )
    if not np.all((precipitation >= 0) & np.isfinite(precipitation + pet)):
        raise InputError(
            "precipitation or pet has a gap or a negative rain", remedy="Fill or cut those months."
        )
    a, b, c, d = np.broadcast_arrays(*(np.asarray(value, float) for value in parameters))
    if not np.all((a > 0) & (a <= 1) & (b > 0) & (c >= 0) & (c <= 1) & (d > 0) & (d <= 1)):
        raise InputError(
            "an ABCD parameter is out of range", remedy="Keep 0 < a <= 1, b > 0, 0 <= c <= 1 and 0 < d <= 1."
        )
    if stores is None:
        stores = spin_up(precipitation, pet, (a, b, c, d))
    soil, groundwater = (np.asarray(store, float) for store in stores)

    balance = np.empty((4, precipitation.size, *a.shape))
    for month, (rain, demand) in enumerate(zip(precipitation, pet, strict=True)):
        available = rain + soil
        half_sum, product = (available + b) / (2 * a), available * b / a
        # Y is the smaller root of a quadratic; this form of it does not cancel.
        retained = product / (half_sum + np.sqrt(np.maximum(half_sum**2 - product, 0)))
        surplus = np.maximum(available - retained, 0)
        soil = retained * np.exp(-demand / b)
        groundwater = (groundwater + c * surplus) / (1 + d)
        balance[:, month] = (1 - c) * surplus + d * groundwater, retained - soil, soil, groundwater
    return WaterBalance(*balance)


def spin_up(
    precipitation: np.ndarray, pet: np.ndarray, parameters: Parameters
) -> tuple[np.ndarray, np.ndarray]:
    """The soil water and groundwater at which the series, in whole years, ends as it began.

    The soil forgets its start within a few years. A slow aquifer would take centuries, but it is linear:
    over n months G0 decays to G0/(1 + d)^n, so the start that recurs can be solved for.
    """
    months = precipitation.size // 12 * 12 or precipitation.size
    last_years = slice(max(months - _SOIL_MEMORY_MONTHS, 0), months)
    _, b, _, d = map(np.asarray, parameters)
    soil = simulate_abcd(precipitation[last_years], pet[last_years], parameters, (b / 2, 0)).soil[-1]
    cycle = simulate_abcd(precipitation[:months], pet[:months], parameters, (soil, 0))
    return cycle.soil[-1], cycle.groundwater[-1] / (1 - (1 + d) ** -float(months))


def _from_search_space(point: np.ndarray) -> AbcdParameters:
    return AbcdParameters(1 - 10 ** point[0], 10 ** point[1], point[2], 10 ** point[3])


def calibrate_abcd(
    precipitation: ArrayLike,
    pet: ArrayLike,
    runoff: ArrayLike,
    *,
    objective: Objective = "nse",
    seed: int = 0,
) -> AbcdParameters:
    """The parameters that fit monthly runoff best, by differential evolution.

    Months whose runoff is NaN are simulated but not scored: mark warm-up and validation months that way.
    """
    from scipy.optimize import differential_evolution

    if objective not in OBJECTIVES:
        raise InputError(f"there is no objective {objective!r}", remedy='Choose "kge" or "nse".')
    score, runoff = OBJECTIVES[objective], np.asarray(runoff, float)
    if not runoff.shape == np.shape(precipitation) == np.shape(pet):
        raise InputError("the three series differ in length", remedy="Give one value a month for each.")
    scored = np.flatnonzero(np.isfinite(runoff))
    observed = runoff[scored]
    if np.isnan(score(observed, observed)):
        raise InputError("monthly runoff does not vary in the calibration period", remedy="Use a longer one.")

    def losses(population: np.ndarray) -> np.ndarray:
        simulated = simulate_abcd(precipitation, pet, _from_search_space(population)).runoff[scored]
        return np.array([1 - score(member, observed) for member in simulated.T])

    search = differential_evolution(
        losses,
        _SEARCH_BOUNDS,
        recombination=0.9,
        maxiter=300,
        tol=1e-4,
        atol=1e-9,
        seed=seed,
        polish=False,
        updating="deferred",
        vectorized=True,
    )
    return AbcdParameters(*np.array(_from_search_space(search.x)).tolist())
