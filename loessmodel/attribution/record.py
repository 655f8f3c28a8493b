"""From the series as read to the basin's complete water years."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from loessmodel.attribution.breaks import FEWEST_YEARS
from loessmodel.attribution.indices import BALANCE, CLIMATE_INDICES, annual_indices
from loessmodel.attribution.options import Options, PetMethod
from loessmodel.attribution.pet import TEMPERATURES, WEATHER, pet_from_weather
from loessmodel.attribution.seasons import Seasons, list_years, months_from
from loessmodel.attribution.stations import basin_mean, station_weights
from loessmodel.attribution.steps import Step, Stepped, has, on_regular_steps
from loessmodel.base.errors import InputError, Problems
from loessmodel.base.messages import note, warn
from loessmodel.tables.series import LongSeries, SeriesSource, read_series


@dataclass(frozen=True)
class BasinRecord:
    name: str
    files: tuple[Path, ...]
    synthetic: bool
    seasons: Seasons
    pet_method: PetMethod
    station_weights: dict[str, dict[str, float]]  # of the quantities that have several stations
    annual: pd.DataFrame  # signatures and indices, by complete water year
    monthly: pd.DataFrame | None  # from the first complete year to the last; None if a quantity is annual
    left_out: pd.DataFrame  # year and cause


def read_record(source: SeriesSource, options: Options, reading: Mapping[str, Any] | None) -> BasinRecord:
    seasons = Seasons.of(options.wet_season, options.water_year_start)
    series, measured, pet_method = _read_balance(source, options, reading)

    shares, totals, shortfalls, monthly, daily = {}, {}, {}, {}, {}
    for quantity, (by_station, step) in measured.items():
        weights = station_weights(quantity, list(by_station), options)
        if len(weights) > 1:
            shares[quantity] = weights.to_dict()
        values = _in_whole_years(basin_mean(quantity, by_station, weights), step, seasons)
        if step == "day":
            values = daily[quantity] = _fill_short_gaps(values, seasons, options.max_missing_days)
        if step != "year":
            monthly[quantity] = _complete_sums(values, values.index.to_period("M").to_timestamp())
        years = values.index.year.astype(int) if step == "year" else seasons.year_of(values.index)
        totals[quantity] = _complete_sums(values, years)
        absent = values.isna().groupby(years).sum()
        shortfalls[quantity] = absent.map(f"{quantity} lacks {{}} {step}(s)".format)[absent > 0]

    complete, left_out = _complete_years(totals, shortfalls, series.name)
    if not complete["precipitation_mm"].any():
        raise InputError("precipitation_mm is zero throughout", file=series.name, remedy="Check its column.")
    if not shares and (options.basin or options.station_weights):
        warn('Stations are not weighted: the tables hold only one. Several need a column called "station".')
    annual = annual_indices(complete, monthly, daily, seasons)
    if monthly:
        note(seasons.describe())
    _describe_support(annual, {quantity: step for quantity, (_, step) in measured.items()})
    months = None
    if "precipitation_mm" in monthly:
        _check_wet_season(monthly["precipitation_mm"], seasons)
    if len(monthly) == len(BALANCE):
        months = pd.DataFrame(monthly).reindex(_steps_of(annual.index[0], annual.index[-1], "month", seasons))
    return BasinRecord(
        series.name, series.files, series.synthetic, seasons, pet_method, shares, annual, months, left_out
    )


def _read_balance(
    source: SeriesSource, options: Options, reading: Mapping[str, Any] | None
) -> tuple[LongSeries, dict[str, Stepped], PetMethod]:
    """Precipitation, evapotranspiration and runoff. The weather is read only if it is needed."""
    may_be_given = options.pet_method in (None, "given")
    series = read_series(source, [name for name in BALANCE if may_be_given or name != "pet_mm"], reading)
    measured, problems = {}, Problems()
    pet_method: PetMethod = "given"
    with problems.gather():
        measured["precipitation_mm"] = on_regular_steps(series, "precipitation_mm")
    with problems.gather():
        if has(series, "pet_mm") or options.pet_method == "given":
            measured["pet_mm"] = on_regular_steps(series, "pet_mm")
        else:
            weather = read_series(
                source, TEMPERATURES if options.pet_method == "hargreaves" else WEATHER, reading
            )
            if may_be_given and not any(has(weather, name) for name in TEMPERATURES):
                raise InputError(
                    f"{series.obstacles['pet_mm']} Or give tmin_c and tmax_c to compute it from."
                )
            measured["pet_mm"], pet_method = pet_from_weather(weather, options)
    with problems.gather():
        measured["runoff_mm"] = on_regular_steps(series, "runoff_mm")
        if measured["runoff_mm"].values.shape[1] > 1:
            series.require("runoff_mm")
    problems.raise_if_any()
    return series, measured, pet_method


def _steps_of(first_year: int, last_year: int, step: Step, seasons: Seasons) -> pd.DatetimeIndex:
    start, end = seasons.start_of(first_year), seasons.start_of(last_year + 1)
    return pd.date_range(start, end, freq="D" if step == "day" else "MS", inclusive="left")


def _in_whole_years(values: pd.Series, step: Step, seasons: Seasons) -> pd.Series:
    """Padded with NaN to the bounds of its first and last water years."""
    if step == "year":
        return values
    years = seasons.year_of(values.index)
    return values.reindex(_steps_of(years[0], years[-1], step, seasons))


def _complete_sums(values: pd.Series, groups: Any) -> pd.Series:
    return values.groupby(groups).sum().mask(values.isna().groupby(groups).any())


def _fill_short_gaps(daily: pd.Series, seasons: Seasons, most_days: int) -> pd.Series:
    years = seasons.year_of(daily.index)
    short = daily.isna().groupby(years).transform("sum") <= most_days
    filled = daily.fillna(daily.groupby(daily.index.to_period("M")).transform("mean")[short])
    if (added := (filled.notna() & daily.isna()).to_numpy()).any():
        note(
            f"{added.sum()} missing day(s) of {daily.name} take the mean of their month's other days, "
            f"in {list_years(sorted(set(years[added])))}."
        )
    return filled


def _complete_years(
    totals: dict[str, pd.Series], shortfalls: dict[str, pd.Series], name: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The totals of the complete years, and the other years of the runoff record with their causes."""
    table = pd.DataFrame(totals).reindex(totals["runoff_mm"].index)
    causes = {
        year: "; ".join(shortfalls[q].get(year, f"{q} is not recorded") for q in row.index[row.isna()])
        for year, row in table[table.isna().any(axis=1)].iterrows()
    }
    complete = table.dropna()
    if len(complete) < 2 * FEWEST_YEARS:
        examples = "".join(f"; in {year}, {cause}" for year, cause in list(causes.items())[:3])
        raise InputError(
            f"{len(complete)} year(s) are complete, and two periods need {2 * FEWEST_YEARS}{examples}",
            file=name,
            remedy="Use a longer record, or fill short gaps in daily values with --max-missing-days.",
        )
    if causes:
        inner = any(complete.index[0] < year < complete.index[-1] for year in causes)
        (warn if inner else note)(f"Incomplete years are left out: {list_years(causes)}.")
    return complete, pd.DataFrame({"year": list(causes), "cause": list(causes.values())})


def _describe_support(annual: pd.DataFrame, steps: dict[str, Step]) -> None:
    if steps["runoff_mm"] == "year":
        note("Runoff is annual, so the seasons are not analysed.")
    elif lacking := [name for name in CLIMATE_INDICES if name not in annual]:
        note(
            f"The record's time step or its seasons do not give these climate indices: {', '.join(lacking)}."
        )


def _check_wet_season(monthly: pd.Series, seasons: Seasons) -> None:
    normals = monthly.groupby(monthly.index.month).mean()
    if normals[seasons.wet].mean() < 0.9 * normals[seasons.dry].mean():
        wettest = max((months_from(first, 6) for first in range(1, 13)), key=lambda run: normals[run].sum())
        warn(
            "The wet season has less precipitation a month than the dry one. "
            f"For the wettest half of the year give --wet-season {wettest[0]} {wettest[-1]}."
        )
