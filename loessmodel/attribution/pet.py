"""Reference evapotranspiration at each station, from its daily or monthly weather."""

import numpy as np
import pandas as pd

from loessmodel.attribution.options import Options, PetMethod
from loessmodel.attribution.stations import locate
from loessmodel.attribution.steps import Stepped, has, on_regular_steps
from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.processes import reference_et
from loessmodel.tables.series import LongSeries

TEMPERATURES = ["tmin_c", "tmax_c"]
# Penman-Monteith also needs one quantity of each group.
_GROUPS = [["wind_ms"], ["radiation_mjm2", "sunshine_h"], ["vapour_pressure_kpa", "humidity_percent"]]
WEATHER = TEMPERATURES + [quantity for group in _GROUPS for quantity in group]


def pet_from_weather(weather: LongSeries, options: Options) -> tuple[Stepped, PetMethod]:
    """Penman-Monteith where the weather allows it, else Hargreaves, unless the options choose."""
    lacking = [" or ".join(group) for group in _GROUPS if not any(has(weather, name) for name in group)]
    method = options.pet_method or ("hargreaves" if lacking else "penman-monteith")
    if method == "penman-monteith" and lacking:
        raise InputError(
            f"Penman-Monteith lacks {', and '.join(lacking)}",
            file=weather.name,
            remedy="Name the columns with --column and --unit, or use --pet-method hargreaves.",
        )
    coldest, step = on_regular_steps(weather, "tmin_c")
    days = pd.date_range(coldest.index[0], coldest.index[-1] + pd.offsets.MonthEnd(0))
    tmin, tmax = (_by_day(weather, name, days, coldest.columns) for name in TEMPERATURES)
    if (swapped := tmin > tmax).any():
        warn(
            f"tmin_c exceeds tmax_c on {swapped.sum()} day(s), first "
            f"{days[swapped.any(axis=1)][0]:%Y-%m-%d}; they count as missing."
        )
        tmin = np.where(swapped, np.nan, tmin)
    latitude, day_of_year = _latitudes(coldest.columns, options), days.day_of_year.to_numpy()[:, None]

    if method == "hargreaves":
        radiation = reference_et.extraterrestrial_radiation(latitude, day_of_year)
        pet = reference_et.hargreaves(tmin, tmax, (tmin + tmax) / 2, radiation)
        note("pet_mm is computed by Hargreaves from tmin_c and tmax_c.")
    else:
        if options.elevation is None:
            raise InputError(
                "Penman-Monteith needs the stations' elevation",
                remedy="Give it in metres with --elevation, or use --pet-method hargreaves.",
            )
        used = [_fullest(weather, group) for group in _GROUPS]
        wind, sun, moisture = (_by_day(weather, name, days, coldest.columns) for name in used)
        if "sunshine_h" in used:
            sun = reference_et.radiation_from_sunshine(sun, latitude, day_of_year)
        if "humidity_percent" in used:
            moisture = reference_et.vapour_pressure_from_humidity(tmin, tmax, moisture)
        pet = reference_et.penman_monteith(
            tmin,
            tmax,
            vapour_pressure=moisture,
            wind_speed=wind,
            solar_radiation=sun,
            latitude_degrees=latitude,
            day_of_year=day_of_year,
            elevation=options.elevation,
            wind_height=options.wind_height,
        )
        note(
            f"pet_mm is computed by FAO-56 Penman-Monteith from {', '.join(TEMPERATURES + used)}, "
            f"with the wind measured at {options.wind_height:g} m (--wind-height)."
        )
    daily = pd.DataFrame(pet, days, coldest.columns)
    return Stepped(daily if step == "day" else daily.resample("MS").sum(min_count=1), step), method


def _fullest(weather: LongSeries, alternatives: list[str]) -> str:
    """One source for the whole record: a switch between two could pass for a change of climate."""
    present = [name for name in alternatives if has(weather, name)]
    return max(present, key=lambda name: on_regular_steps(weather, name).values.count().sum())


def _by_day(weather: LongSeries, quantity: str, days: pd.DatetimeIndex, stations: pd.Index) -> np.ndarray:
    """Shape (days, stations). A month's mean stands for each of its days, and a lone station for all."""
    values, step = on_regular_steps(weather, quantity)
    if step == "year":
        raise InputError(
            f"annual means of {quantity} cannot give evapotranspiration",
            file=weather.name,
            remedy="Give daily or monthly weather, or a column of pet_mm.",
        )
    if step == "month":
        if quantity == "sunshine_h" and values.max(axis=None) > 24:
            note("sunshine_h exceeds 24, so it is read as each month's total.")
            values = values.div(values.index.days_in_month.to_numpy(), axis=0)
        days = days.to_period("M").to_timestamp()
    if values.shape[1] == 1 and len(stations) > 1:
        note(f"{quantity} is measured at one station, which stands for all.")
    return values.reindex(index=days, columns=stations if values.shape[1] > 1 else None).to_numpy()


def _latitudes(names: pd.Index, options: Options) -> np.ndarray:
    if options.latitude is not None:
        return np.array(options.latitude)
    if options.stations and all(names) and (gauges := locate(options.stations, names)).is_lon_lat:
        return gauges.y
    raise InputError(
        "evapotranspiration from weather needs the latitude",
        remedy="Give it in degrees north with --latitude, or give lon and lat in the --stations table.",
    )
