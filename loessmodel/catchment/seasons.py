"""Cover that changes with the season, or grows over years. It is constant within a month."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from loessmodel.base.units import DAY
from loessmodel.gis.map_source import Map

YEAR = 365.25 * DAY
JULY = 6


class Season(NamedTuple):
    """All that the cover of a land depends on."""

    month: int = JULY  # from 0
    ndvi_map: int = 0  # which of the dated ones
    growing_at: int | None = None  # s; left out, all that was planted is grown


@dataclass(frozen=True)
class NdviSeries:
    """One NDVI for each month, or for each of the project's dates."""

    values: tuple[float | Map, ...]
    is_monthly: bool

    def at(self, season: Season) -> float | Map:
        return self.values[season.month if self.is_monthly else season.ndvi_map]

    @property
    def seasons(self) -> list[Season]:
        """One for each value."""
        return [Season(month=n) if self.is_monthly else Season(ndvi_map=n) for n in range(len(self.values))]


class Growth(NamedTuple):
    start: int  # s
    end: int

    def share(self, season: Season) -> float:
        if season.growing_at is None:
            return 1.0
        return min(max((season.growing_at - self.start) / (self.end - self.start), 0.0), 1.0)


def month_of(moment: int) -> tuple[int, int]:
    """Its number from 0, and its first second."""
    month = np.datetime64(int(moment), "s").astype("datetime64[M]")
    return int(month.astype(np.int64) % 12), int(month.astype("datetime64[s]").astype(np.int64))


def month_starts(start: int, end: int) -> np.ndarray:
    first, last = np.array([start, end], "datetime64[s]").astype("datetime64[M]")
    month = np.timedelta64(1, "M")
    return np.arange(first, last + month, month).astype("datetime64[s]").astype(np.int64)
