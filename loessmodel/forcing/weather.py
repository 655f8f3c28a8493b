"""Daily reference evapotranspiration, one series for the basin."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import warn
from loessmodel.base.units import DAY
from loessmodel.processes.reference_et import extraterrestrial_radiation, hargreaves

_LONGEST_GAP = 5  # days that are interpolated, with a warning


@dataclass(frozen=True, eq=False)
class Weather:
    daily: pd.DataFrame  # any of tmax_c, tmin_c, tmean_c and pet_mm
    latitude: float | None
    file: Path

    def __post_init__(self) -> None:
        if "pet_mm" not in self.daily:
            self._require_temperatures("Evapotranspiration needs pet_mm, or")

    def _require_temperatures(self, purpose: str) -> None:
        if not {"tmax_c", "tmin_c"} <= set(self.daily):
            raise InputError(
                "it has no daily extremes of temperature",
                file=self.file,
                remedy=f"{purpose} tmax_c and tmin_c.",
            )
        if self.latitude is None:
            cause = "evapotranspiration needs the latitude, and the DEM has no CRS"
            raise InputError(cause, file=self.file, remedy="Set crs or latitude under [catchment].")

    def _hargreaves(self, days: pd.DataFrame, warming: float) -> pd.Series:
        assert self.latitude is not None
        middle = (days["tmax_c"] + days["tmin_c"]) / 2
        mean = days["tmean_c"].fillna(middle) if "tmean_c" in days else middle
        radiation = extraterrestrial_radiation(self.latitude, days.index.day_of_year.to_numpy())
        low, high, mean = (series.to_numpy() + warming for series in (days["tmin_c"], days["tmax_c"], mean))
        return pd.Series(hargreaves(low, high, mean, radiation), days.index)

    def reference_et(self, start: int, end: int, purpose: str, warming: float = 0.0) -> np.ndarray:
        """mm on each day from that of `start` to that of `end`.

        Warming scales a given ET0 as it would Hargreaves'.
        """
        first, last = start // int(DAY), (end - 1) // int(DAY)
        margin = _LONGEST_GAP + 1
        days = self.daily.reindex(
            np.arange(first - margin, last + margin + 1).astype("datetime64[D]").astype("datetime64[s]")
        )
        if "pet_mm" not in days:
            values = self._hargreaves(days, warming)
        elif warming:
            self._require_temperatures("temperature_change needs")
            before = self._hargreaves(days, 0.0)
            values = days["pet_mm"] * (self._hargreaves(days, warming) / before).where(before != 0, 1.0)
        else:
            values = days["pet_mm"]
        is_missing = values.isna()
        gap_length = is_missing.groupby((~is_missing).cumsum()).transform("sum")
        wanted = slice(margin, -margin)
        if (lost := values.index[wanted][(is_missing & (gap_length > _LONGEST_GAP))[wanted]]).size:
            raise InputError(
                f"{purpose} needs the weather of {lost.size} days that the record does not hold, "
                f"the first on {lost[0]:%Y-%m-%d}",
                file=self.file,
                remedy='If rows shorter than a day end at their times, set stamp = "end" under [weather]. '
                "Otherwise add the days, change the period, or leave [weather] out for no evaporation.",
            )
        if count := int(is_missing[wanted].sum()):
            warn(
                f"{self.file.name} lacks {count} days of {purpose}. Their evapotranspiration is interpolated."
            )
            values = values.interpolate()
        return np.maximum(values.to_numpy(float)[wanted], 0.0)
