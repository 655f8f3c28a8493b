"""A gauge's record during one event, and the scores of a simulation against it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from loessmodel.base.messages import note
from loessmodel.base.units import DAY, MINUTE
from loessmodel.forcing.period import Period
from loessmodel.project.events import LONGEST_FLOOD
from loessmodel.project.places import Observed
from loessmodel.statistics.scores import kge, nse

COLUMNS = {"discharge": "discharge_m3s", "sediment": "sediment_kgs"}
_LONGEST_FLOOD = LONGEST_FLOOD.total_seconds()


@dataclass(frozen=True, eq=False)
class ObservedRecord:
    """Values at `times` (s). With a `span`, each is the mean over that many s around its time."""

    times: np.ndarray
    values: np.ndarray
    span: float = 0.0

    def sample(self, edges: np.ndarray, means: np.ndarray) -> np.ndarray:
        """The simulated values that compare with these, from the means between `edges`."""
        if not self.span:
            return np.interp(self.times, (edges[:-1] + edges[1:]) / 2, means)
        passed = np.append(0.0, np.cumsum(means * np.diff(edges)))
        before, after = (np.interp(self.times + side * self.span / 2, edges, passed) for side in (-1, 1))
        return (after - before) / self.span

    @property
    def _around_peak(self) -> tuple[float, float]:
        """While the flow is above half of its highest rise, and a day either side."""
        top = int(self.values.argmax())
        is_low = self.values <= (self.values[top] + self.values.min()) / 2
        stretch = np.cumsum(is_low | (np.diff(self.times, prepend=self.times[0]) > 1.5 * max(DAY, self.span)))
        high = self.times[(stretch == stretch[top]) & (~is_low | is_low[top])]
        margin = max(DAY, self.span)
        return max(high[0] - margin, self.times[0]), min(high[-1] + margin, self.times[-1])

    @property
    def can_score(self) -> bool:
        return self.values.size > 2 and bool(np.ptp(self.values) > 0)

    def between(self, start: float, end: float) -> Self:
        kept = (self.times >= start) & (self.times <= end)
        return replace(self, times=self.times[kept], values=self.values[kept])

    def scores(
        self, edges: np.ndarray, means: np.ndarray, peaks: np.ndarray | None = None
    ) -> dict[str, float]:
        """Errors are simulated minus observed. Instants are compared with the rows' `peaks`, if given.

        The simulated peak is the highest within the record's span; in a continuous run, within the flood
        that was observed to be the highest.
        """
        simulated = self.sample(edges, means)
        first, last = self.times[[0, -1]] if edges[-1] - edges[0] <= _LONGEST_FLOOD else self._around_peak
        if self.span:
            within = (self.times >= first) & (self.times <= last)
            times, series = self.times[within], simulated[within]
        else:
            within = (edges[1:] >= first) & (edges[:-1] <= last)
            times, series = (edges[:-1] + edges[1:])[within] / 2, (means if peaks is None else peaks)[within]
        volumes = [
            part.sum() if self.span else np.trapezoid(part, self.times) for part in (simulated, self.values)
        ]
        return {
            "nse": nse(simulated, self.values),
            "kge": kge(simulated, self.values),
            "peak_error_percent": _percent_error(series.max(), self.values.max()),
            "peak_time_error_min": float(times[series.argmax()] - self.times[self.values.argmax()]) / MINUTE,
            "volume_error_percent": _percent_error(*volumes),
        }


def _percent_error(simulated: float, observed: float) -> float:
    return float(100 * (simulated / observed - 1)) if observed > 0 else np.nan


def records_in(
    period: Period, table: pd.DataFrame, settings: Observed, area_km2: float
) -> dict[str, ObservedRecord]:
    """The discharge and sediment that were observed in the period, where there are any."""
    times = table.index.to_numpy("datetime64[s]").astype(np.int64)
    inside = (times >= period.start) & (times <= period.end)
    if not inside.any():
        return {}
    shift, span = _meaning_of_stamps(times[inside], period, settings)
    middles = times + shift
    inside = (middles - span / 2 >= period.start) & (middles + span / 2 <= period.end)
    scale = area_km2 / settings.area_km2 if settings.area_km2 else 1.0
    if settings.area_km2:
        note(
            f"{settings.file.name} is scaled by {scale:.4g}, "
            f"from {settings.area_km2:g} km2 to the basin's area."
        )
    records = {}
    for quantity, column in COLUMNS.items():
        if column in table and (known := inside & table[column].notna().to_numpy()).any():
            records[quantity] = ObservedRecord(
                middles[known], scale * table[column].to_numpy(float)[known], span
            )
    return records


def _meaning_of_stamps(times: np.ndarray, period: Period, settings: Observed) -> tuple[float, float]:
    """How far each value's middle lies from its stamp, and how long a time it is the mean of."""
    step = float(np.median(np.diff(times))) if times.size > 1 else 0.0
    stamp = settings.stamp
    if stamp is None and step == DAY and not (times % DAY).any():
        stamp = "start"
        note(f"{settings.file.name}: each value is taken as the mean of its day. Set `stamp` if it is not.")
    elif stamp is None and step == period.output_step and not ((times - period.start) % step).any():
        stamp = "end"
        note(
            f"{settings.file.name} has the rows of outlet.csv, and is compared with it row by row. "
            'Set stamp = "instant" if its values are not means.'
        )
    return {"start": (step / 2, step), "end": (-step / 2, step)}.get(stamp or "instant", (0.0, 0.0))
