"""Seasonal runoff as a power law of annual runoff and climate indices (Deng et al. 2023, Eq. 2).

ln S = ln k + b0 ln Q + sum of b_i ln C_i, fitted to the baseline years.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from loessmodel.attribution.indices import CLIMATE_INDICES, SIGNATURE_NAMES, SIGNATURES
from loessmodel.attribution.seasons import list_years
from loessmodel.attribution.skill import is_skilful
from loessmodel.base.messages import note, warn
from loessmodel.statistics.scores import nse

_INDICES_CHOSEN = 3
_FEWEST_YEARS = 10  # twice the number of coefficients
_NO_FLOW_MM = 0.01  # the logarithm of anything smaller is noise, and would rule the fit
_LEAST_VARIATION = 0.005  # of an index's logarithm; leap days alone come close to this


@dataclass(frozen=True)
class Regression:
    signature: str
    predictors: list[str]  # annual runoff, then the indices
    terms: pd.DataFrame  # coefficient and p-value, the intercept first
    scores: dict[str, float]
    fitted: pd.Series
    usable: bool


def least_squares(predictors: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Intercept and slopes for predictors (..., years, terms) and a target (..., years)."""
    return (np.linalg.pinv(_with_intercept(predictors)) @ target[..., None])[..., 0]


def _with_intercept(predictors: np.ndarray) -> np.ndarray:
    return np.insert(predictors, 0, 1.0, axis=-1)


def select_stepwise(candidates: np.ndarray, target: np.ndarray) -> list[int]:
    """Column 0 and up to three others.

    Each step adds the column that lowers the residual most, then exchanges chosen columns for others for
    as long as that lowers it further. A column that adds nothing, such as a collinear one, never enters.
    """

    def residual(columns: list[int]) -> float:
        design = _with_intercept(candidates[:, columns])
        return float(np.sum((target - design @ np.linalg.lstsq(design, target)[0]) ** 2))

    def best(current: list[int], stems: list[list[int]]) -> list[int]:
        trials = [[*stem, new] for stem in stems for new in range(candidates.shape[1]) if new not in current]
        winner = min(trials, key=residual, default=current)
        return winner if residual(winner) < residual(current) - 1e-10 else current

    chosen = [0]
    for _ in range(_INDICES_CHOSEN):
        chosen, previous = best(chosen, [chosen]), None
        while chosen != previous:
            stems = [[kept for kept in chosen if kept != dropped] for dropped in chosen[1:]]
            chosen, previous = best(chosen, stems), chosen
    return chosen


def fit_seasons(baseline: pd.DataFrame, changed: pd.DataFrame) -> list[Regression]:
    """A regression for each seasonal signature that the record can support."""
    signatures = [name for name in ("wet", "dry") if SIGNATURES[name] in baseline]
    if signatures and len(baseline) < _FEWEST_YEARS:
        warn(
            f"The Budyko attribution is not carried to the seasons: the regression needs {_FEWEST_YEARS} "
            f"baseline years, and there are {len(baseline)}."
        )
        return []
    return [
        _fit(signature, baseline, changed)
        for signature in signatures
        if _flows_every_year(signature, baseline)
    ]


def _flows_every_year(signature: str, baseline: pd.DataFrame) -> bool:
    flowless = baseline.index[baseline[SIGNATURES[signature]] < _NO_FLOW_MM]
    if len(flowless):
        warn(
            f"The Budyko attribution is not carried to {SIGNATURE_NAMES[signature]}: it is zero (under "
            f"{_NO_FLOW_MM} mm) in {list_years(flowless)}, and the regression takes its logarithm."
        )
    return flowless.empty


def _candidates(baseline: pd.DataFrame, changed: pd.DataFrame) -> list[str]:
    names = []
    for name in baseline.columns.intersection(CLIMATE_INDICES):
        zero = [*baseline.index[~(baseline[name] > 0)], *changed.index[changed[name].isna()]]
        if zero or changed[name].mean() <= 0:
            years = list_years(zero or changed.index)
            note(
                f"The regression does without {name}, which is zero or undefined in {years} and has no "
                "logarithm."
            )
        elif np.log(baseline[name]).std() >= _LEAST_VARIATION:
            names.append(name)
    return names


def _fit(signature: str, baseline: pd.DataFrame, changed: pd.DataFrame) -> Regression:
    names = ["runoff_mm", *_candidates(baseline, changed)]
    observed = baseline[SIGNATURES[signature]].to_numpy()
    candidates, target = np.log(baseline[names].to_numpy(float)), np.log(observed)
    chosen = select_stepwise(candidates, target)
    predictors = [names[column] for column in chosen]
    design, coefficients = (
        _with_intercept(candidates[:, chosen]),
        least_squares(candidates[:, chosen], target),
    )
    fitted = np.exp(design @ coefficients)

    freedom = len(target) - len(coefficients)
    variance = np.sum((target - design @ coefficients) ** 2) / freedom
    with np.errstate(divide="ignore", invalid="ignore"):  # an exact fit, or runoff that never varies
        t_values = coefficients / np.sqrt(variance * np.sum(np.linalg.pinv(design) ** 2, axis=1))
        correlation = np.corrcoef(fitted, observed)[0, 1]
    terms = pd.DataFrame(
        {
            "signature": signature,
            "term": ["intercept", *predictors],
            "coefficient": coefficients,
            "p_value": 2 * stats.t.sf(np.abs(t_values), freedom),
        }
    )
    scores = {
        "r": correlation,
        "bias_percent": 100 * (fitted.mean() / observed.mean() - 1),
        "rmse_mm": np.sqrt(np.mean((fitted - observed) ** 2)),
        "leave_one_out_nse": nse(_predict_each_from_the_rest(candidates, target), target),
    }
    subject = f"The regression of {SIGNATURE_NAMES[signature]}"
    usable = is_skilful(subject, "unseen baseline years", NSE=scores["leave_one_out_nse"])
    for name in predictors[1:]:
        if usable and not baseline[name].min() <= changed[name].mean() <= baseline[name].max():
            warn(f"{subject} is extrapolated: after the break, mean {name} lies beyond all baseline years.")
    return Regression(signature, predictors, terms, scores, pd.Series(fitted, baseline.index), usable)


def _predict_each_from_the_rest(candidates: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The indices are chosen afresh each time: picking 3 of 17 flatters a fit more than fitting them does."""
    predicted = np.empty_like(target)
    for year in range(len(target)):
        others, known = np.delete(candidates, year, axis=0), np.delete(target, year)
        chosen = select_stepwise(others, known)
        predicted[year] = _with_intercept(candidates[year, chosen]) @ least_squares(others[:, chosen], known)
    return predicted
