"""The parts of each change by each method, with bootstrap intervals."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from loessmodel.attribution.budyko import Curve, Method, blend, decompose, percent_shares, within_limits
from loessmodel.attribution.indices import BALANCE, SIGNATURES
from loessmodel.attribution.regression import Regression, least_squares
from loessmodel.base.messages import warn

BUDYKO_METHODS: dict[str, tuple[Method, Curve]] = {
    "complementary": ("complementary", "yang"),
    "differential-fu": ("differential", "fu"),
    "differential-yang": ("differential", "yang"),
}
RESAMPLES = 2000
_PARTS = ["climate_mm", "catchment_mm", "climate_percent", "catchment_percent"]
SHARE_COLUMNS = [
    "signature",
    "method",
    "weight",
    "observed_mm",
    *_PARTS,
    "precipitation_part_mm",
    "pet_part_mm",
]
SHARE_COLUMNS += ["residual_mm", *(f"{part}_{end}" for part in _PARTS for end in ("low", "high"))]


@dataclass(frozen=True)
class Resamples:
    """A period's years drawn with replacement. Draw 0 is the record itself, and gives the estimate."""

    years: pd.DataFrame
    draws: np.ndarray  # row positions, shape (draws, years)

    def values(self, columns: str | list[str]) -> np.ndarray:
        return self.years[columns].to_numpy(float)[self.draws]

    def mean(self, column: str) -> np.ndarray:
        return self.values(column).mean(axis=1)

    def balance(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        precipitation, pet, runoff = map(self.mean, BALANCE)
        return precipitation, pet, runoff


def resample(baseline: pd.DataFrame, changed: pd.DataFrame, seed: int) -> tuple[Resamples, Resamples]:
    """Whole years are drawn, so that a year's weather stays with its runoff."""
    random = np.random.default_rng(seed)

    def draw(years: pd.DataFrame) -> Resamples:
        count = len(years)
        return Resamples(
            years, np.vstack([np.arange(count), random.integers(count, size=(RESAMPLES, count))])
        )

    before, after = draw(baseline), draw(changed)
    possible = within_limits(*before.balance()) & within_limits(*after.balance())
    if possible.mean() < 0.975:
        warn(
            f"{1 - possible.mean():.0%} of the bootstrap resamples fall outside the Budyko limits and are "
            "left out, so the intervals are too narrow. The basin lies close to a limit."
        )
    return Resamples(baseline, before.draws[possible]), Resamples(changed, after.draws[possible])


def budyko_shares(
    before: Resamples, after: Resamples, regressions: Iterable[Regression], weights: Sequence[float]
) -> list[dict[str, Any]]:
    """Rows for annual runoff, and for the seasons by the differential equation (Deng et al. 2023, Eq. 14).

        climate part of dS = b0 (S/Q) (climate part of dQ) + sum of b_i (S/C_i) dC_i

    The ratios of means are blended between the periods with the same weight as the Budyko derivatives.
    """
    exponents = {}
    for regression in regressions:
        predictors, target = (
            before.values(regression.predictors),
            before.values(SIGNATURES[regression.signature]),
        )
        slopes = least_squares(np.log(predictors), np.log(target))[:, 1:]
        exponents[regression.signature] = dict(zip(regression.predictors, slopes.T, strict=True))

    rows = []
    for name, (method, curve) in BUDYKO_METHODS.items():
        for weight in weights:
            parts = decompose(before.balance(), after.balance(), method=method, curve=curve, weight=weight)
            observed = _change(before, after, "runoff_mm")
            rows.append(
                _row("annual", name, weight, observed, parts.climate, parts.catchment)
                | {"precipitation_part_mm": parts.precipitation[0], "pet_part_mm": parts.pet[0]}
                | {"residual_mm": np.round(observed - parts.climate - parts.catchment, 9)[0] + 0.0}
            )
            for signature, terms in exponents.items():
                season = SIGNATURES[signature]
                climate = np.zeros_like(observed)
                for predictor, exponent in terms.items():
                    with np.errstate(divide="ignore", invalid="ignore"):  # a draw of zeros alone gives NaN
                        first, second = (
                            period.mean(season) / period.mean(predictor) for period in (before, after)
                        )
                        shift = (
                            parts.climate if predictor == "runoff_mm" else _change(before, after, predictor)
                        )
                        climate += exponent * blend(first, second, weight) * shift
                change = _change(before, after, season)
                rows.append(_row(signature, name, weight, change, climate, change - climate))
    return rows


def simulated_shares(
    before: Resamples, after: Resamples, method: str, signatures: Iterable[str]
) -> list[dict[str, Any]]:
    """Observed against simulated: a model of the baseline's land changes only with the climate.

    Taking the change in simulated runoff, not its gap to the observed, cancels the model's bias.
    """
    rows = []
    for signature in signatures:
        column = SIGNATURES[signature]
        observed, climate = _change(before, after, column), _change(before, after, f"simulated_{column}")
        rows.append(_row(signature, method, np.nan, observed, climate, observed - climate))
    return rows


def _change(before: Resamples, after: Resamples, column: str) -> np.ndarray:
    return after.mean(column) - before.mean(column)


def _row(
    signature: str,
    method: str,
    weight: float,
    observed: np.ndarray,
    climate: np.ndarray,
    catchment: np.ndarray,
) -> dict[str, Any]:
    row = {"signature": signature, "method": method, "weight": weight, "observed_mm": observed[0]}
    for part, draws in zip(_PARTS, (climate, catchment, *percent_shares(climate, catchment)), strict=True):
        finite = draws[1:][np.isfinite(draws[1:])]
        low, high = np.percentile(finite, [2.5, 97.5]) if finite.size else (np.nan, np.nan)
        row |= {part: draws[0], f"{part}_low": low, f"{part}_high": high}
    # A share turns back at 100%, where the other part changes sign, so percentiles alone never reach it.
    for part, other in (("climate", "catchment"), ("catchment", "climate")):
        share = row[f"{part}_percent"]
        if row[f"{other}_mm_low"] <= 0 <= row[f"{other}_mm_high"] and abs(share) > 50:
            row[f"{part}_percent_{'high' if share > 0 else 'low'}"] = np.copysign(100, share)
    return row
