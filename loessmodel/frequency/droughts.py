"""Droughts in monthly flow, by the theory of runs (Tu et al.)."""

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.base.options import refusal
from loessmodel.frequency.options import DroughtOptions
from loessmodel.frequency.records import gauged_months, month_seconds
from loessmodel.frequency.sample import Sample
from loessmodel.report.numbers import plain
from loessmodel.tables.units import DAY

_VARIABLES = ("duration_months", "severity_1e6m3", "peak_1e6m3")
_DEFAULT_EXCEEDANCE = 0.75
_DRY_SHARE = 0.01  # of the threshold
_ROUNDING = 1e-9
_GOLDEN_STEP = 0.618034  # repeated steps of this size spread evenly over 0 to 1

Threshold = float | list[float]  # m3/s: one for the year, or one for each calendar month


def natural_flow(observed: pd.Series, inflow: pd.Series, outflow: pd.Series) -> pd.Series:
    """The monthly flow without the reservoirs: observed + inflow - outflow."""
    natural = (observed + inflow - outflow).reindex(observed.index)
    if unknown := (natural.isna() & observed.notna()).sum():
        warn(
            f"natural: {unknown} month(s) lack the reservoirs' inflow or outflow, and are left out. "
            "Write 0 for both in the time before the reservoirs."
        )
    if negative := (natural < 0).sum():
        warn(
            f"natural: observed + inflow - outflow is negative in {negative} month(s), and is taken as zero."
        )
    return natural.clip(lower=0)


def given_threshold(options: DroughtOptions) -> Threshold | None:
    given = options.threshold_m3s
    if given is None:
        return None
    if options.monthly_thresholds and np.size(given) == 1:
        raise refusal(options, "threshold_m3s", given, "With --monthly-thresholds give twelve flows or none.")
    if np.size(given) not in (1, 12):
        raise refusal(options, "threshold_m3s", given, "Give one flow, or twelve from January on.")
    return np.squeeze(np.asarray(given, float)).tolist()


def monthly_thresholds(flow: pd.Series) -> Threshold:
    """The flow that each calendar month exceeds in three of four years. A usual dry season is no drought."""
    by_month = flow.groupby(flow.index.month).quantile(1 - _DEFAULT_EXCEEDANCE)
    thresholds = by_month.reindex(range(1, 13)).fillna(0.0).tolist()
    note(
        f"From January on, the drought thresholds are {', '.join(plain(each, 3) for each in thresholds)} "
        f"m3/s, which each month exceeds in {_DEFAULT_EXCEEDANCE:.0%} of the years."
    )
    return thresholds


def default_threshold(flow: pd.Series) -> float:
    """The flow exceeded in three of four months with flow, so that an ephemeral river has one above zero."""
    flowing = flow[flow > 0]
    if flowing.empty:
        raise InputError(
            "no complete month has any flow", remedy="Give a longer record, or raise --max-gap-days."
        )
    threshold = float(flowing.quantile(1 - _DEFAULT_EXCEEDANCE))
    note(
        f"The drought threshold is {plain(threshold)} m3/s, which {_DEFAULT_EXCEEDANCE:.0%} of the months "
        "with flow exceed. Give the flow that is needed with --threshold-m3s."
    )
    return threshold


def threshold_in(months: pd.PeriodIndex | pd.DatetimeIndex, threshold_m3s: Threshold) -> np.ndarray:
    return np.broadcast_to(threshold_m3s, 12)[months.month - 1]


def drought_sample(name: str, flow: pd.Series, threshold_m3s: Threshold) -> Sample:
    """A drought is a run of months below the threshold; severity is its deficit, peak its worst month's."""
    needed = threshold_in(flow.index, threshold_m3s)
    below = flow < needed * (1 - _ROUNDING)
    above = flow.notna() & ~below
    months = pd.DataFrame(
        {
            "start": flow.index.to_timestamp(),
            "end": (flow.index + 1).to_timestamp(),
            "dry": flow < _DRY_SHARE * needed,
            "deficit": (needed - flow) * month_seconds(flow.index) / 1e6,
            "begins": above.shift(1, fill_value=False),
            "ends": above.shift(-1, fill_value=False),
        }
    )
    runs = (
        months[below]
        .groupby((~below).cumsum()[below])
        .agg(
            start=("start", "first"),
            end=("end", "last"),
            duration_months=("deficit", "size"),
            severity_1e6m3=("deficit", "sum"),
            peak_1e6m3=("deficit", "max"),
            dry=("dry", "any"),
            begins=("begins", "first"),
            ends=("ends", "last"),
        )
    )
    seen = runs[["start", "end", *_VARIABLES]].assign(lower_bound=~(runs.begins & runs.ends))
    seen, years = seen.reset_index(drop=True), flow.count() / gauged_months(flow.dropna().index, name)
    if len(cut := seen[seen.lower_bound]):
        longest = cut.loc[cut.duration_months.idxmax()]
        warn(
            f"{name}: {len(cut)} drought(s) run into a gap or an end of the record and enter the fit as "
            f"lower bounds, the longest of at least {longest.duration_months} month(s) from "
            f"{longest.start:%Y-%m}. events.csv marks them."
        )
    return Sample(
        name,
        "droughts",
        _completed(seen, runs.ends.to_numpy()),
        _varying(name, runs, np.ptp(needed) == 0),
        years,
        years / runs.begins.sum() if runs.begins.any() else np.nan,
        flow.to_timestamp(),
        "Raise --threshold-m3s." if below.sum() < above.sum() else "Lower --threshold-m3s.",
        steps={"duration_months": 1.0},
        details={"threshold_m3s": threshold_m3s, "zero_flow_months": int((flow == 0).sum())},
        as_seen=seen,
    )


def _completed(seen: pd.DataFrame, ended: np.ndarray) -> pd.DataFrame:
    """Each drought not seen to end takes the size of one that lasted at least as long, if that is larger.

    Going from the longest down, with the choices spread evenly, this is Kaplan and Meier's estimate.
    One that only begins in a gap stays as seen, since gaps tend to hit the long ones anyway.
    """
    events, known, sizes = seen.copy(), pd.Series(ended, copy=True), list(_VARIABLES)
    for turn, row in enumerate(seen[~known].sort_values(sizes, ascending=False).index):
        longer = events[known & (events.duration_months >= seen.duration_months[row])].sort_values(sizes)
        if len(longer):
            like = longer.index[int((0.5 + turn * _GOLDEN_STEP) % 1 * len(longer))]
            for size in sizes:
                events.loc[row, size] = events.loc[[row, like], size].max()
        known[row] = True
    return events


def _varying(name: str, events: pd.DataFrame, one_threshold: bool) -> tuple[str, ...]:
    """The variables that tell one drought from another."""
    if one_threshold and events.dry.mean() > 0.5:
        warn(
            f"{name}: the river runs dry in most droughts, so their peak deficit is just the threshold. "
            "Only duration and severity are modelled."
        )
        return _VARIABLES[:2]
    if len(events) > 1 and events.duration_months.nunique() == 1:
        warn(f"{name}: all droughts last equally long. Only severity and peak are modelled.")
        return _VARIABLES[1:]
    return _VARIABLES


def check_peaks(design_values: pd.DataFrame, threshold_m3s: Threshold) -> None:
    """A fitted distribution does not know that no month can lack more than the whole threshold."""
    limit = np.max(threshold_m3s) * 31 * DAY / 1e6
    beyond = design_values[(design_values.variable == _VARIABLES[2]) & (design_values.value > limit)]
    if len(beyond):
        warn(
            f"From {beyond.return_period_years.min():g} years on, some design peaks exceed "
            f"{plain(limit)} million m3, the deficit of a month with no flow. Read them as that."
        )
