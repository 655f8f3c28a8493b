"""The year after which runoff changed (Deng et al. 2023, Sect. 2.2.1)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from loessmodel.attribution.indices import SIGNATURE_NAMES, SIGNATURES
from loessmodel.attribution.seasons import list_years
from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.report.numbers import p_equals
from loessmodel.statistics.trends import mann_kendall, pettitt, sequential_mann_kendall

SIGNIFICANCE = 0.05
FEWEST_YEARS = 3  # in a period
_AMPLE_YEARS = 10  # over which a change in storage is small against the means


@dataclass(frozen=True)
class BreakSearch:
    year: int | None  # the last of the baseline
    source: str | None  # "given", "mann-kendall" or "pettitt"
    mann_kendall_year: int | None  # the paper's mean over the signatures
    finding: str
    tests: pd.DataFrame  # one row for each signature
    curves: pd.DataFrame  # UF and UB by signature and year


def find_break(annual: pd.DataFrame, given: int | None) -> BreakSearch:
    """Test every signature, and settle on a break year or on none.

    UF and UB cross in any series, so Pettitt's test decides whether there is a break at all. Where the
    two disagree on its year, the one that separates annual runoff better is taken.
    """
    rows, curves = [], []
    for signature, column in SIGNATURES.items():
        if column in annual:
            forward, backward = sequential_mann_kendall(annual[column])
            rows.append({"signature": signature, **_test(annual[column], forward - backward)})
            curves.append(
                pd.DataFrame({"signature": signature, "year": annual.index, "uf": forward, "ub": backward})
            )
    tests = pd.DataFrame(rows).astype({"mann_kendall_year": "Int64"})
    crossings = tests.loc[tests["significant"], "mann_kendall_year"].dropna()
    mean_year = int(np.floor(crossings.mean() + 0.5)) if len(crossings) else None
    pettitt_year, p_value = int(tests["pettitt_year"][0]), float(tests["pettitt_p"][0])

    year: int | None = None
    source = None
    if given is not None:
        year, source, finding = int(given), "given", f"The break after {given} was given."
        if p_value >= SIGNIFICANCE:
            warn(
                f"Annual runoff has no significant break (Pettitt {p_equals(p_value)}), so the change after "
                f"{given} may be no more than the variation between years. Mind the intervals."
            )
    elif p_value < SIGNIFICANCE:
        year, source, finding = _settle(annual["runoff_mm"], mean_year, pettitt_year, p_value)
        note(finding)
    else:
        finding = _explain_no_break(annual, tests)
    if year is not None:
        _check_periods(annual.index, year)
    return BreakSearch(year, source, mean_year, finding, tests, pd.concat(curves, ignore_index=True))


def _test(values: pd.Series, gap: np.ndarray) -> dict[str, float | None]:
    """`gap` is UF - UB. Of several crossings, the one that separates the values best is kept."""
    step = pettitt(values)
    trend = mann_kendall(values.reindex(range(values.index[0], values.index[-1] + 1)))
    crossings = values.index[:-1][np.diff(gap > 0)]
    return {
        "mann_kendall_year": min(crossings, key=lambda year: _scatter(values, year), default=None),
        "crossings": len(crossings),
        "pettitt_year": values.index[step.index],
        "pettitt_p": step.p_value,
        "significant": step.p_value < SIGNIFICANCE,
        "trend_mm_per_year": trend.slope,
        "trend_p": trend.p_value,
    }


def _scatter(values: pd.Series, year: int) -> float:
    """Squared departures from the two periods' own means; infinite where a period is too short."""
    periods = values.loc[:year], values.loc[year + 1 :]
    if min(map(len, periods)) < FEWEST_YEARS:
        return np.inf
    return sum(period.var(ddof=0) * len(period) for period in periods)


def _settle(
    runoff: pd.Series, mean_year: int | None, pettitt_year: int, p_value: float
) -> tuple[int, str, str]:
    by_pettitt = f"Pettitt's test finds a break in annual runoff after {pettitt_year} ({p_equals(p_value)})"
    if mean_year is None:
        return pettitt_year, "pettitt", f"{by_pettitt}. The Mann-Kendall curves do not cross."
    if mean_year == pettitt_year:
        return mean_year, "mann-kendall", f"{by_pettitt}, and the Mann-Kendall crossings agree."
    year, other = sorted((mean_year, pettitt_year), key=lambda candidate: _scatter(runoff, candidate))
    return (
        year,
        "mann-kendall" if year == mean_year else "pettitt",
        f"{by_pettitt}, and the Mann-Kendall crossings average {mean_year}. The baseline ends in {year}, "
        f"which separates annual runoff better; --break-year {other} takes the other.",
    )


def _explain_no_break(annual: pd.DataFrame, tests: pd.DataFrame) -> str:
    """Say that there is none, and point to any change that annual runoff alone does not show."""
    sentences = [
        f"There is no significant break in annual runoff (Pettitt {p_equals(tests['pettitt_p'][0])} over "
        f"{len(annual)} years), so nothing is attributed."
    ]
    if len(annual) < 2 * _AMPLE_YEARS:
        sentences.append("So short a record shows only a very large change.")
    for test in tests[tests["significant"]].itertuples():
        name = SIGNATURE_NAMES[test.signature].capitalize()
        sentences.append(f"{name} does break, after {test.pettitt_year} ({p_equals(test.pettitt_p)}).")
    # In a dry basin the swings of rain can hide a large change of the land.
    ranks = annual[["precipitation_mm", "runoff_mm"]].rank()
    rain, runoff = (ranks - ranks.mean()).to_numpy().T
    if rain.any():
        hidden = pettitt(runoff - rain * (rain @ runoff) / (rain @ rain))
        if hidden.p_value < SIGNIFICANCE:
            sentences.append(
                "With the effect of each year's precipitation taken out, runoff does break, after "
                f"{annual.index[hidden.index]} ({p_equals(hidden.p_value)})."
            )
    return " ".join([*sentences, "To compare two periods all the same, give --break-year."])


def _check_periods(years: pd.Index, year: int) -> None:
    before, after = int((years <= year).sum()), int((years > year).sum())
    split = f"the break after {year} leaves {before} complete years before it and {after} after"
    if min(before, after) < FEWEST_YEARS:
        raise InputError(
            f"{split}, and each period needs {FEWEST_YEARS} (the record has {list_years(years)})",
            remedy=f"Give a --break-year from {years[FEWEST_YEARS - 1]} to {years[-FEWEST_YEARS - 1]}.",
        )
    if min(before, after) < _AMPLE_YEARS:
        warn(
            f"{split.capitalize()}. Over fewer than {_AMPLE_YEARS}, water gained or lost by soil and "
            "aquifers can pass for a change of the catchment."
        )
