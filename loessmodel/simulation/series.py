"""The output of a run through time."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from loessmodel.forcing.observed import COLUMNS


@dataclass(frozen=True, eq=False)
class OutputSeries:
    """Totals between `edges` (s): rain and ET0 in mm, and what passes each gauge in m3 and kg."""

    edges: np.ndarray
    gauges: list[str]
    rain: np.ndarray
    reference_et: np.ndarray
    passed: np.ndarray  # by gauge, water or sediment, and row
    peaks: np.ndarray | None = None  # likewise: the highest rate within the row, in m3/s and kg/s

    @classmethod
    def empty(cls, edges: np.ndarray, gauges: list[str], *, with_peaks: bool = False) -> Self:
        rows = edges.size - 1
        passed = np.zeros((len(gauges), 2, rows))
        return cls(
            edges, gauges, np.zeros(rows), np.zeros(rows), passed, passed.copy() if with_peaks else None
        )

    def between(self, start: int, end: int) -> Self:
        """A view of the rows between two of the edges."""
        first, last = np.searchsorted(self.edges, (start, end))
        rain, reference_et, passed = (
            part[..., first:last] for part in (self.rain, self.reference_et, self.passed)
        )
        peaks = None if self.peaks is None else self.peaks[..., first:last]
        return type(self)(self.edges[first : last + 1], self.gauges, rain, reference_et, passed, peaks)

    def coarsened(self, most_rows: int) -> Self:
        starts = np.arange(0, self.rain.size, -(-self.rain.size // most_rows))
        parts = (
            np.add.reduceat(part, starts, axis=-1) for part in (self.rain, self.reference_et, self.passed)
        )
        return type(self)(np.append(self.edges[starts], self.edges[-1]), self.gauges, *parts)

    def rate(self, gauge: str, quantity: str) -> np.ndarray:
        """Mean discharge in m3/s, or sediment in kg/s."""
        return self.passed[self.gauges.index(gauge), list(COLUMNS).index(quantity)] / np.diff(self.edges)

    def highest(self, gauge: str, quantity: str) -> np.ndarray:
        """The peak within each row."""
        assert self.peaks is not None
        peaks = self.peaks[self.gauges.index(gauge), list(COLUMNS).index(quantity)]
        return np.maximum(peaks, self.rate(gauge, quantity))  # which rounding may put a hair above

    def _peak_column(self, gauge: str) -> dict[str, np.ndarray]:
        return {"peak_discharge_m3s": self.highest(gauge, "discharge")}

    def _columns(self, gauge: str) -> dict[str, np.ndarray]:
        discharge, sediment = (self.rate(gauge, quantity) for quantity in COLUMNS)
        concentration = np.divide(sediment, discharge, out=np.zeros_like(sediment), where=discharge > 0)
        return {"discharge_m3s": discharge, "sediment_kgs": sediment, "concentration_kgm3": concentration}

    @property
    def _times(self) -> np.ndarray:
        return self.edges[1:].astype("datetime64[s]")

    def outlet_table(self) -> pd.DataFrame:
        columns = {"time": self._times, "rain_mm": self.rain, **self._columns(self.gauges[0])}
        return pd.DataFrame(
            columns | {"pet_mm": self.reference_et} | self._peak_column(self.gauges[0]), copy=False
        )

    def points_table(self) -> pd.DataFrame:
        """Every gauge but the outlet, in order of time."""
        tables = [
            pd.DataFrame(
                {"time": self._times, "point": name, **self._columns(name), **self._peak_column(name)}
            )
            for name in self.gauges[1:]
        ]
        if not tables:
            return pd.DataFrame(
                columns=["time", "point", *COLUMNS.values(), "concentration_kgm3", "peak_discharge_m3s"]
            )
        return pd.concat(tables).sort_values("time", kind="stable", ignore_index=True)
