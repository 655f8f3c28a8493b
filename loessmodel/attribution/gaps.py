"""Which gaps in a record are filled, so that their year can stay."""

import pandas as pd

from loessmodel.attribution.seasons import Seasons, list_years
from loessmodel.attribution.steps import Step
from loessmodel.base.messages import note

_TRIFLE = 0.01  # of the year's total
_STORM = 0.02  # of a mean year's total, in one day


def storm_days(daily: list[pd.Series]) -> pd.DatetimeIndex:
    """The days of heavy rain or high flow, and the day on each side. Gauges tend to fail on these."""
    days = pd.DatetimeIndex([])
    for values in daily:
        heavy = values > _STORM * 365 * values.mean()
        days = days.union(values.index[heavy.rolling(3, center=True, min_periods=1).max() > 0])
    return days


def fill_gaps(
    values: pd.Series, step: Step, seasons: Seasons, most_days: int | None, storms: pd.DatetimeIndex
) -> pd.Series:
    """Fill the years whose gaps are a trifle, and those that lack up to `most_days`. With 0, fill none."""
    years, missing = seasons.year_of(values.index), values.isna()
    usual = values.groupby(values.index.month).transform("mean")
    own_month = values.groupby(values.index.to_period("M")).transform("mean")
    estimate = own_month.fillna(usual)

    def by_year(each: pd.Series) -> pd.Series:
        return each.groupby(years).transform("sum")

    at_stake = by_year(estimate.clip(lower=usual)[missing].reindex(values.index))
    unknowable = missing & (estimate.isna() | values.index.isin(storms))
    trifling = (at_stake <= _TRIFLE * by_year(values)) & (by_year(unknowable) == 0)
    trifling &= by_year(~missing) > by_year(missing)
    filled = values if most_days == 0 else values.fillna(estimate[trifling])
    if step == "day" and most_days:
        filled = filled.fillna(own_month[by_year(missing) <= most_days])
    if (added := (filled.notna() & missing).to_numpy()).any():
        source = "their month's other days" if step == "day" else "their calendar month"
        share = (by_year(filled[added].reindex(values.index)) / by_year(filled)).fillna(0).max()
        note(
            f"{added.sum()} missing {step}(s) of {values.name} take the mean of {source}, in "
            f"{list_years(sorted(set(years[added])))}. That is at most {share:.2%} of a year's total."
        )
    return filled
