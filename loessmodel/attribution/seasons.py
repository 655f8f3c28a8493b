"""The water year and its seasons, in whole months."""

from calendar import month_name
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Self

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import warn


def months_from(first: int, count: int) -> list[int]:
    return [(first - 1 + offset) % 12 + 1 for offset in range(count)]


@dataclass(frozen=True)
class Seasons:
    """The dry season is the rest of the water year, before and after the wet one."""

    wet: list[int]
    first_month: int

    @classmethod
    def of(cls, wet_season: tuple[int, int], water_year_start: int | None) -> Self:
        """Unless told, the year starts in January, or in mid dry season if the wet one crosses New Year."""
        first, last = wet_season
        wet = months_from(first, (last - first) % 12 + 1)
        if len(wet) == 12:
            raise InputError(
                "the wet season covers the whole year", remedy="Leave a month for the dry season."
            )
        if water_year_start is None:
            water_year_start = 1 if first <= last else (last + first + 1) // 2
        if water_year_start in wet[1:]:
            warn(
                f"The water year starts in {month_name[water_year_start]}, inside the wet season, so each "
                "year joins the end of one wet season to the start of the next. Move either to keep "
                "seasons whole."
            )
        return cls(wet, water_year_start)

    @property
    def dry(self) -> list[int]:
        return [month for month in range(1, 13) if month not in self.wet]

    @property
    def before_wet(self) -> list[int]:
        year = months_from(self.first_month, 12)
        return [month for month in year[: year.index(self.wet[0])] if month not in self.wet]

    @property
    def after_wet(self) -> list[int]:
        return [month for month in self.dry if month not in self.before_wet]

    def year_of(self, times: pd.DatetimeIndex) -> np.ndarray:
        """A water year is named after the calendar year in which it ends."""
        return np.asarray(times.year + ((times.month >= self.first_month) & (self.first_month > 1)), int)

    def start_of(self, year: int) -> pd.Timestamp:
        return pd.Timestamp(year - (self.first_month > 1), self.first_month, 1)

    def describe(self) -> str:
        year = "Years are calendar years"
        if self.first_month > 1:
            year = f"Water years start in {month_name[self.first_month]} and are named by their end"
        return f"{year}; the wet season is {month_name[self.wet[0]]} to {month_name[self.wet[-1]]}."


def list_years(years: Iterable[int]) -> str:
    """Years in order, with runs shortened: "1974, 1980-1983"."""
    runs = ([year for _, year in run] for _, run in groupby(enumerate(years), lambda pair: pair[1] - pair[0]))
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
