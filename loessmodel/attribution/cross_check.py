"""The ABCD model fitted to the baseline and run through the whole record (Deng et al. 2023, Sect. 3.4)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from loessmodel.attribution.abcd import (
    OBJECTIVES,
    AbcdParameters,
    Objective,
    calibrate_abcd,
    simulate_abcd,
    spin_up,
)
from loessmodel.attribution.indices import BALANCE, SIGNATURE_NAMES, SIGNATURES, annual_indices
from loessmodel.attribution.record import BasinRecord
from loessmodel.attribution.seasons import list_years
from loessmodel.attribution.skill import is_skilful
from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.report.numbers import plain

_FEWEST_YEARS = 6  # one to warm up, three to calibrate, two to validate
_CALIBRATION_SHARE = 0.75  # of the baseline, as in the paper
MONTHLY_COLUMNS = ["time", "period", *BALANCE, "simulated_runoff_mm"]


@dataclass(frozen=True)
class CrossCheck:
    parameters: AbcdParameters
    scores: pd.DataFrame  # one row for each of calibration, validation and the changed period
    monthly: pd.DataFrame
    annual: pd.DataFrame  # the simulated signatures
    signatures: list[str]  # those that the model is good enough to attribute


def cross_check(record: BasinRecord, break_year: int, objective: Objective, seed: int) -> CrossCheck | None:
    """None, with the reason said, where the record cannot support the model."""
    years = record.annual.index
    baseline = years[years <= break_year]
    if record.monthly is None:
        note("The ABCD cross-check is left out: it needs monthly or daily values of all three quantities.")
        return None
    if len(baseline) < _FEWEST_YEARS:
        warn(
            f"The ABCD cross-check is left out: warm-up, calibration and validation need {_FEWEST_YEARS} "
            f"baseline years, and there are {len(baseline)}."
        )
        return None

    split = min(round(_CALIBRATION_SHARE * len(baseline)), len(baseline) - 2)
    periods = {
        "warm-up": baseline[:1],
        "calibration": baseline[1:split],
        "validation": baseline[split:],
        "changed": years[len(baseline) :],
    }
    monthly = record.monthly.copy()
    year_of_month = record.seasons.year_of(monthly.index)
    in_period = [np.isin(year_of_month, members) for members in periods.values()]
    monthly["period"] = np.select(in_period, list(periods), "left out")
    precipitation, pet = (_bridge_gaps(monthly[name]).to_numpy() for name in ("precipitation_mm", "pet_mm"))
    before = year_of_month <= baseline[-1]
    target = monthly["runoff_mm"].where(monthly["period"] == "calibration")[before]
    try:
        parameters = calibrate_abcd(
            precipitation[before], pet[before], target, objective=objective, seed=seed
        )
    except InputError as error:
        warn(f"The ABCD cross-check is left out: {error.cause}.")
        return None
    # Stores out of balance with the baseline would drift, and the drift would pass for a change of climate.
    stores = spin_up(precipitation[before], pet[before], parameters)
    monthly["simulated_runoff_mm"] = simulate_abcd(precipitation, pet, parameters, stores).runoff
    simulated = monthly["simulated_runoff_mm"]

    scores = pd.DataFrame(
        {"period": period, "years": list_years(members), **_score(monthly[monthly["period"] == period])}
        for period, members in periods.items()
        if period != "warm-up"
    )
    validation = scores.set_index("period").loc["validation"]
    usable = is_skilful(
        "The ABCD model", "the validation months", NSE=validation["nse"], KGE=validation["kge"]
    )
    totals = simulated.groupby(year_of_month).sum()[years].to_frame("runoff_mm")
    annual = annual_indices(totals, {"runoff_mm": simulated}, {}, record.seasons).add_prefix("simulated_")
    means = record.annual.join(annual).loc[baseline].mean()
    signatures = [name for name in SIGNATURES if usable and _has_the_right_size(name, means)]
    return CrossCheck(
        parameters, scores, monthly.reset_index(names="time")[MONTHLY_COLUMNS], annual, signatures
    )


def _has_the_right_size(signature: str, means: pd.Series) -> bool:
    """A fit to the floods of the wet season can miss a nearly dry season many times over."""
    observed, simulated = means[SIGNATURES[signature]], means[f"simulated_{SIGNATURES[signature]}"]
    if observed / 2 < simulated < observed * 2:
        return True
    warn(
        f"The ABCD shares of {SIGNATURE_NAMES[signature]} are left out: the model's baseline mean "
        f"({plain(simulated, 3)} mm) is not within a factor of two of the record's ({plain(observed, 3)} mm)."
    )
    return False


def _bridge_gaps(forcing: pd.Series) -> pd.Series:
    if forcing.isna().any():
        note(
            "To carry its stores through the years left out, the ABCD model takes the calendar month's "
            f"mean for {forcing.isna().sum()} missing months of {forcing.name}. Those years are neither "
            "scored nor compared."
        )
    return forcing.fillna(forcing.groupby(forcing.index.month).transform("mean"))


def _score(months: pd.DataFrame) -> dict[str, float]:
    simulated, observed = months["simulated_runoff_mm"], months["runoff_mm"]
    bias = 100 * (simulated.sum() / observed.sum() - 1) if observed.any() else np.nan
    return {name: score(simulated, observed) for name, score in OBJECTIVES.items()} | {"bias_percent": bias}
