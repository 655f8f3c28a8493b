"""Independent floods in a discharge record, with their peak, volume and duration (Zhao et al. 2020)."""

from bisect import bisect
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.frequency.options import FloodOptions
from loessmodel.frequency.peaks import PEAK, highest_flows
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
from loessmodel.report.numbers import plain
from loessmodel.tables.units import DAY, HOUR

_TROUGH_SHARE = 2 / 3  # between independent floods, flow falls below this share of the smaller peak
_MOST_FLOODS_A_YEAR = 5
_LEAST_PEAK_SHARE = 0.01  # of the median annual maximum, for a threshold of our choosing
_LEAST_YEAR_SHARE = 0.9
_BASEFLOW_SHARE = 0.02  # of the rise; closer to the trough than this, the flood is over
_PASSED_SHARE = 0.1  # of the peak; a gap at lower flows does not cut the flood
_COLUMNS = ["start", "peak_time", "end", "peak_m3s", "volume_1e6m3", "duration_days", "lower_bound"]


@dataclass(frozen=True)
class Hydrograph:
    """Discharge against seconds. Each gap, and each end of the record, is a point with discharge -1."""

    times: Array
    flow: Array
    highest: Array  # within each row; `flow` is its mean

    @classmethod
    def of(cls, record: RateRecord, highest: Array) -> "Hydrograph":
        places = np.r_[0, np.flatnonzero(record.gaps > record.longest_step) + 1, len(record.values)]
        marks = np.r_[record.starts[0] - 1, record.starts[places[1:] - 1] + 1]
        flows = (np.insert(values, places, -1.0) for values in (record.values, highest))
        return cls(np.insert(record.starts, places, marks), *flows)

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
        candidates, found = signal.find_peaks(self.highest, height=least, prominence=0)
        candidates = candidates[found["prominences"] >= (1 - _TROUGH_SHARE) * self.highest[candidates]]

        def apart(peak: int, higher: int) -> bool:
            first, last = sorted((peak, higher))
            between = self.highest[first : last + 1]  # a gap is no trough
            return bool(
                self.times[last] - self.times[first] >= separation
                and between[between >= 0].min() <= _TROUGH_SHARE * self.highest[peak]
            )

        kept: list[int] = []
        for peak in candidates[np.argsort(-self.highest[candidates], kind="stable")]:
            place = bisect(kept, peak)
            if all(apart(peak, higher) for higher in kept[max(place - 1, 0) : place + 1]):
                kept.insert(place, peak)
        return np.array(kept, dtype=int)

    def _foot(self, peak: int, neighbour: int, reach: float) -> tuple[int, bool]:
        """Where the limb towards the neighbour meets baseflow or a gap, and whether the gap cuts it."""
        way = 1 if neighbour > peak else -1
        steps = abs(int(np.searchsorted(self.times, self.times[peak] + way * reach)) - peak)
        limb = self.flow[peak::way][: min(max(steps, 1), abs(neighbour - peak)) + 1]
        if limb.min() < 0:
            limb = limb[: np.argmin(limb)]
            if limb[-1] == limb.min() > _PASSED_SHARE * limb[0]:
                return peak + way * (len(limb) - 1), True
        return peak + way * int(
            np.argmax(limb <= limb.min() + _BASEFLOW_SHARE * (limb[0] - limb.min()))
        ), False

    def measure(self, peaks: np.ndarray, time_scale: float) -> pd.DataFrame:
        """A row for each peak. Volume lies above the straight line from start to end (eqs. 9 and 10)."""
        rows = []
        crests = peaks + (self.flow[peaks + 1] > self.flow[peaks])  # a late peak fills the next row
        neighbours = np.r_[0, crests], np.r_[crests[1:], len(self.flow) - 1]
        for peak, crest, before, after in zip(peaks, crests, *neighbours, strict=False):
            first, cut_before = self._foot(crest, before, 2 * time_scale)
            last, cut_after = self._foot(crest, after, 3 * time_scale)
            times, flow = self.times[first : last + 1], self.flow[first : last + 1]
            cut = cut_before or cut_after
            base = flow.min() if cut else np.interp(times, times[[0, -1]], flow[[0, -1]])
            volume, duration = np.trapezoid(np.maximum(flow - base, 0), times) / 1e6, np.ptp(times) / DAY
            rows.append([*self.times[[first, peak, last]], self.highest[peak], volume, duration, cut])
        floods = pd.DataFrame(rows, columns=_COLUMNS, dtype=float).astype({"lower_bound": bool})
        return floods.assign(**{name: as_times(floods[name].to_numpy()) for name in _COLUMNS[:3]})


def flood_sample(name: str, discharge: pd.Series, peaks: pd.Series | None, options: FloodOptions) -> Sample:
    """`peaks` is the highest discharge within each row, where that is known."""
    threshold_m3s, year_start = options.threshold_m3s, options.year_start
    record = RateRecord.of(discharge)
    if record.step > 1.5 * DAY:
        cause = f"discharge is given every {plain(record.step / DAY, 3)} days, which shows no floods"
        raise InputError(cause, remedy="Give daily or finer values.")
    if not np.ptp(record.values):
        raise InputError("the discharge never changes, so there are no floods", remedy="Check its column.")
    months, edges = whole_months(record.starts[0], record.ends[-1])
    amounts, seconds = record.integrate(edges)
    coverage = pd.Series(seconds / np.diff(edges), months)
    shares = observed_share(pd.Series(amounts, months) / pd.Series(seconds, months), coverage, year_start)
    known = highest_flows(name, discharge.dropna(), peaks)
    maxima = known[known.groupby(year_of(known.index, year_start)).idxmax()]
    complete = shares.reindex(year_of(maxima.index, year_start)).to_numpy() >= _LEAST_YEAR_SHARE
    years = seconds.sum() / YEAR * 12 / gauged_months(months[seconds > 0], name)
    if len(gaps := record.gaps[record.gaps > record.longest_step]):
        note(f"{name}: {len(gaps)} gap(s), {gaps.sum() / DAY:.5g} days in all, are not time observed.")

    hydrograph = Hydrograph.of(record, known.to_numpy(float))
    width = hydrograph.flood_width(max(round(years), 1))
    if peaks is None and (record.step >= DAY or width < 2 * record.step):
        warn(
            f"{name}: flood peaks are understated. They come from values {plain(record.step / HOUR, 3)} "
            "hours apart, and a mean over that time hides the peak, most of all in a small catchment. Add "
            f"a column {PEAK} with the highest discharge in each row; a new run of the model writes one."
        )
    time_scale = record.step * max(round(2 * width / record.step), 2)
    separation = time_scale if options.separation_days is None else options.separation_days * DAY
    places = hydrograph.independent_peaks(NEGLIGIBLE * record.values.mean(), separation)
    floods = hydrograph.measure(places, max(time_scale, separation))
    details: dict[str, Any] = {
        "annual_maxima": options.annual_maxima,
        "separation_days": separation / DAY,
        "instantaneous_peaks": peaks is not None,
    }
    if options.annual_maxima:
        floods = _annual_maxima(name, floods, maxima, complete, year_start)
        remedy = "Use floods over a threshold."
        years, mean_interval, noun = len(floods), 1.0, "annual maxima"
    else:
        if threshold_m3s is None:
            threshold_m3s = _default_threshold(floods.peak_m3s, maxima[complete], years)
        floods, remedy, noun = floods[floods.peak_m3s >= threshold_m3s], "Lower --threshold-m3s.", "floods"
        # Month by month, so that gaps in the dry season do not make floods seem more frequent.
        exposure = coverage.groupby(months.month).sum()
        rate = (floods.peak_time.dt.month.value_counts() / exposure[exposure > 0]).sum()
        mean_interval, details["threshold_m3s"] = 1 / rate if rate else np.nan, threshold_m3s
        note(
            f"{name}: {len(floods)} floods reach {plain(threshold_m3s)} m3/s (--threshold-m3s) and lie at "
            f"least {plain(separation / DAY, 3)} days apart (--separation-days)."
        )
    seen = floods.reset_index(drop=True)
    if len(cut := seen[seen.lower_bound]):
        largest = cut.loc[cut.peak_m3s.idxmax()]
        warn(
            f"{name}: {len(cut)} flood(s) are cut by a gap or an end of the record and enter the fit as "
            f"lower bounds, the largest {plain(largest.peak_m3s)} m3/s on {largest.peak_time:%Y-%m-%d}. "
            "events.csv marks them."
        )
    variables, events = ("peak_m3s", "volume_1e6m3"), _completed(seen)
    return Sample(
        name, noun, events, variables, years, mean_interval, known, remedy, details=details, as_seen=seen
    )


def _completed(seen: pd.DataFrame) -> pd.DataFrame:
    """A cut flood keeps its peak, and holds at least the water that is usual for such a peak."""
    events, whole = seen.copy(), seen[~seen.lower_bound & (seen.volume_1e6m3 > 0)]
    for flood in seen[seen.lower_bound].itertuples() if len(whole) else ():
        like = whole.loc[(whole.peak_m3s - flood.peak_m3s).abs().nsmallest(5).index]
        usual = flood.peak_m3s * (like.volume_1e6m3 / like.peak_m3s).median()
        events.loc[flood.Index, "volume_1e6m3"] = max(flood.volume_1e6m3, usual)
    return events


def _default_threshold(peaks: pd.Series, maxima: pd.Series, years: float) -> float:
    """The driest year's maximum, as in the paper, but above the ripples of a year with no real flood."""
    crowded = peaks.nlargest(max(round(_MOST_FLOODS_A_YEAR * years), 1)).min()
    return float(np.nanmax([0, crowded, maxima.min(), _LEAST_PEAK_SHARE * maxima.median()]))


def _annual_maxima(
    name: str, floods: pd.DataFrame, maxima: pd.Series, complete: np.ndarray, year_start: int
) -> pd.DataFrame:
    """The highest flood of each year. A year with none has its highest flow, and no volume.

    An incomplete year stays, as a lower bound, if what was seen of it beats most complete years.
    """
    years, kept = year_of(maxima.index, year_start), complete | (maxima > maxima[complete].median())
    if not kept.all():
        note(
            f"{name}: {(~kept).sum()} incomplete year(s) are left out: {', '.join(map(str, years[~kept]))}. "
            f"The highest flow seen in them is {plain(maxima[~kept].max())} m3/s."
        )
    calm = dict(zip(_COLUMNS, [*[maxima.index] * 3, maxima.to_numpy(), 0.0, 0.0, False], strict=True))
    candidates = pd.concat([floods.sort_values("peak_m3s", ascending=False), pd.DataFrame(calm)])
    year = pd.Index(year_of(pd.DatetimeIndex(candidates.peak_time), year_start))
    candidates["lower_bound"] |= year.isin(years[~complete])
    return candidates[~year.duplicated() & year.isin(years[kept])].sort_values("peak_time")
