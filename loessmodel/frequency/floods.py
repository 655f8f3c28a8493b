"""Independent floods in a discharge record, with their peak, volume and duration (Zhao et al. 2020)."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import signal

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.frequency.records import (
    NEGLIGIBLE,
    YEAR,
    RateRecord,
    as_times,
    gauged_months,
    observed_share,
    whole_months,
    year_of,
)
from loessmodel.frequency.sample import Sample
from loessmodel.frequency.solvers import Array
from loessmodel.tables.units import DAY

_TROUGH_SHARE = 2 / 3  # between independent floods, flow falls below this share of the smaller peak
_MOST_FLOODS_A_YEAR = 5
_LEAST_PEAK_SHARE = 0.01  # of the median annual maximum, for a threshold of our choosing
_LEAST_YEAR_SHARE = 0.9
_BASEFLOW_SHARE = 0.02  # of the rise; closer to the trough than this, the flood is over
_PASSED_SHARE = 0.1  # of the peak; a gap at lower flows does not cut the flood
_COLUMNS = ["start", "peak_time", "end", "peak_m3s", "volume_1e6m3", "duration_days"]


@dataclass(frozen=True)
class Hydrograph:
    """Discharge against seconds. Each gap, and each end of the record, is a point with discharge -1."""

    times: Array
    flow: Array

    @classmethod
    def of(cls, record: RateRecord) -> "Hydrograph":
        places = np.r_[0, np.flatnonzero(record.gaps > record.longest_step) + 1, len(record.values)]
        marks = np.r_[record.starts[0] - 1, record.starts[places[1:] - 1] + 1]
        return cls(np.insert(record.starts, places, marks), np.insert(record.values, places, -1.0))

    def flood_width(self, count: int) -> float:
        """The median seconds for which the `count` most prominent floods stay above half their rise."""
        flow = np.maximum(self.flow, 0)
        peaks, found = signal.find_peaks(flow, height=flow.mean(), prominence=0)
        largest = peaks[np.argsort(-found["prominences"], kind="stable")[:count]]
        crossings = signal.peak_widths(flow, largest, rel_height=0.5)[2:]
        rise, fall = np.interp(crossings, np.arange(len(self.times)), self.times)
        return float(np.median(fall - rise))

    def independent_peaks(self, least: float, separation: float) -> np.ndarray:
        """Positions of the peaks that are far enough from, and dip enough towards, every higher one kept."""
        candidates, found = signal.find_peaks(self.flow, height=least, prominence=0)
        candidates = candidates[found["prominences"] >= (1 - _TROUGH_SHARE) * self.flow[candidates]]

        def apart(peak: int, higher: int) -> bool:
            first, last = sorted((peak, higher))
            between = self.flow[first : last + 1]  # a gap is no trough
            return bool(
                self.times[last] - self.times[first] >= separation
                and between[between >= 0].min() <= _TROUGH_SHARE * self.flow[peak]
            )

        kept: list[int] = []
        for peak in candidates[np.argsort(-self.flow[candidates], kind="stable")]:
            place = bisect(kept, peak)
            if all(apart(peak, higher) for higher in kept[max(place - 1, 0) : place + 1]):
                kept.insert(place, peak)
        return np.array(kept, dtype=int)

    def _foot(self, peak: int, neighbour: int, reach: float) -> int | None:
        """Where the limb towards the neighbour meets baseflow; None if a gap cuts it."""
        way = 1 if neighbour > peak else -1
        steps = abs(int(np.searchsorted(self.times, self.times[peak] + way * reach)) - peak)
        limb = self.flow[peak::way][: min(max(steps, 1), abs(neighbour - peak)) + 1]
        if limb.min() < 0:
            limb = limb[: np.argmin(limb)]
            if limb[-1] == limb.min() > _PASSED_SHARE * limb[0]:
                return None
        return peak + way * int(np.argmax(limb <= limb.min() + _BASEFLOW_SHARE * (limb[0] - limb.min())))

    def measure(self, peaks: np.ndarray, time_scale: float) -> pd.DataFrame:
        """A row for each peak. Volume lies above the straight line from start to end (eqs. 9 and 10)."""
        rows = []
        for before, peak, after in zip(
            np.r_[0, peaks], peaks, np.r_[peaks[1:], len(self.flow) - 1], strict=False
        ):
            first, last = self._foot(peak, before, 2 * time_scale), self._foot(peak, after, 3 * time_scale)
            if first is None or last is None:
                rows.append([*self.times[[peak] * 3], self.flow[peak], np.nan, np.nan])
                continue
            times, flow = self.times[first : last + 1], self.flow[first : last + 1]
            direct = np.maximum(flow - np.interp(times, times[[0, -1]], flow[[0, -1]]), 0)
            volume, duration = np.trapezoid(direct, times) / 1e6, (times[-1] - times[0]) / DAY
            rows.append([*self.times[[first, peak, last]], self.flow[peak], volume, duration])
        floods = pd.DataFrame(rows, columns=_COLUMNS, dtype=float)
        return floods.assign(**{name: as_times(floods[name].to_numpy()) for name in _COLUMNS[:3]})


def flood_sample(
    name: str,
    discharge: pd.Series,
    *,
    annual_maxima: bool,
    threshold_m3s: float | None,
    separation_days: float | None,
    year_start: int,
) -> Sample:
    record = RateRecord.of(discharge)
    if record.step > 1.5 * DAY:
        cause = f"discharge is given every {record.step / DAY:.3g} days, which shows no floods"
        raise InputError(cause, remedy="Give daily or finer values.")
    if not np.ptp(record.values):
        raise InputError("the discharge never changes, so there are no floods", remedy="Check its column.")
    months, edges = whole_months(record.starts[0], record.ends[-1])
    amounts, seconds = record.integrate(edges)
    coverage = pd.Series(seconds / np.diff(edges), months)
    shares = observed_share(pd.Series(amounts, months) / pd.Series(seconds, months), coverage, year_start)
    known = discharge.dropna()
    highest = known.groupby(year_of(known.index, year_start)).idxmax()
    highest = highest[highest.index.isin(shares.index[shares >= _LEAST_YEAR_SHARE])]
    years = seconds.sum() / YEAR * 12 / gauged_months(months[seconds > 0], name)
    if len(gaps := record.gaps[record.gaps > record.longest_step]):
        note(f"{name}: {len(gaps)} gap(s), {gaps.sum() / DAY:.5g} days in all, are not time observed.")

    hydrograph = Hydrograph.of(record)
    time_scale = record.step * max(round(2 * hydrograph.flood_width(max(round(years), 1)) / record.step), 2)
    separation = time_scale if separation_days is None else separation_days * DAY
    peaks = hydrograph.independent_peaks(NEGLIGIBLE * record.values.mean(), separation)
    floods = hydrograph.measure(peaks, max(time_scale, separation))
    details = {"annual_maxima": annual_maxima, "separation_days": separation / DAY}
    if annual_maxima:
        floods, remedy = _annual_maxima(floods, known[highest], year_start), "Use floods over a threshold."
        years, mean_interval, noun = len(floods), 1.0, "annual maxima"
        if partial := [str(year) for year in shares.index.difference(highest.index)]:
            note(f"{name}: {len(partial)} incomplete year(s) are left out: {', '.join(partial)}.")
    else:
        if threshold_m3s is None:
            threshold_m3s = _default_threshold(floods.peak_m3s, known[highest], years)
        floods, remedy, noun = floods[floods.peak_m3s >= threshold_m3s], "Lower --threshold-m3s.", "floods"
        # Month by month, so that gaps in the dry season do not make floods seem more frequent.
        exposure = coverage.groupby(months.month).sum()
        rate = (floods.peak_time.dt.month.value_counts() / exposure[exposure > 0]).sum()
        mean_interval, details["threshold_m3s"] = 1 / rate if rate else np.nan, threshold_m3s
        note(
            f"{name}: {len(floods)} floods reach {threshold_m3s:.4g} m3/s (--threshold-m3s) and lie at least "
            f"{separation / DAY:.3g} days apart (--separation-days)."
        )
    cut = floods[floods.volume_1e6m3.isna()]
    if len(cut):
        largest = cut.loc[cut.peak_m3s.idxmax()]
        warn(
            f"{name}: {len(cut)} flood(s) run into a gap or an end of the record and are not fitted, the "
            f"largest {largest.peak_m3s:.4g} m3/s on {largest.peak_time:%Y-%m-%d}."
        )
    events = floods.drop(cut.index).reset_index(drop=True)
    return Sample(
        name,
        noun,
        events,
        ("peak_m3s", "volume_1e6m3"),
        years,
        mean_interval,
        discharge,
        remedy,
        details=details,
    )


def _default_threshold(peaks: pd.Series, maxima: pd.Series, years: float) -> float:
    """The driest year's maximum, as in the paper, but above the ripples of a year with no real flood."""
    crowded = peaks.nlargest(max(round(_MOST_FLOODS_A_YEAR * years), 1)).min()
    return float(np.nanmax([0, crowded, maxima.min(), _LEAST_PEAK_SHARE * maxima.median()]))


def _annual_maxima(floods: pd.DataFrame, maxima: pd.Series, year_start: int) -> pd.DataFrame:
    """The highest flood of each year. A year with none has its highest flow, and no volume."""
    calm = pd.DataFrame(dict(zip(_COLUMNS, [*[maxima.index] * 3, maxima.to_numpy(), 0.0, 0.0], strict=True)))
    candidates = pd.concat([floods.sort_values("peak_m3s", ascending=False), calm], ignore_index=True)
    year = pd.Index(year_of(pd.DatetimeIndex(candidates.peak_time), year_start))
    return candidates[~year.duplicated() & year.isin(year_of(maxima.index, year_start))].sort_values(
        "peak_time"
    )
