"""Droughts in monthly flow, by the theory of runs (Tu et al.)."""

import numpy as np
import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.frequency.records import gauged_months, month_seconds
from loessmodel.frequency.sample import Sample
from loessmodel.tables.units import DAY

_VARIABLES = ("duration_months", "severity_1e6m3", "peak_1e6m3")
_DEFAULT_EXCEEDANCE = 0.75
_DRY_SHARE = 0.01  # of the threshold
_ROUNDING = 1e-9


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


def default_threshold(flow: pd.Series) -> float:
    """The flow exceeded in three of four months with flow, so that an ephemeral river has one above zero."""
    flowing = flow[flow > 0]
    if flowing.empty:
        raise InputError(
            "no complete month has any flow", remedy="Give a longer record, or raise --max-gap-days."
        )
    threshold = float(flowing.quantile(1 - _DEFAULT_EXCEEDANCE))
    note(
        f"The drought threshold is {threshold:.4g} m3/s, which {_DEFAULT_EXCEEDANCE:.0%} of the months with "
        "flow exceed. Give the flow that is needed with --threshold-m3s."
    )
    return threshold


def drought_sample(name: str, flow: pd.Series, threshold_m3s: float) -> Sample:
    """A drought is a run of months below the threshold; severity is its deficit, peak its worst month's."""
    below = flow < threshold_m3s * (1 - _ROUNDING)
    above = flow.notna() & ~below
    months = pd.DataFrame(
        {
            "start": flow.index.to_timestamp(),
            "end": (flow.index + 1).to_timestamp(),
            "flow": flow,
            "deficit": (threshold_m3s - flow) * month_seconds(flow.index) / 1e6,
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
            duration_months=("flow", "size"),
            severity_1e6m3=("deficit", "sum"),
            peak_1e6m3=("deficit", "max"),
            lowest=("flow", "min"),
            begins=("begins", "first"),
            ends=("ends", "last"),
        )
    )
    whole = runs.begins & runs.ends
    if not whole.all():
        warn(
            f"{name}: {(~whole).sum()} drought(s) run into a gap or an end of the record and are not fitted, "
            f"the longest of at least {runs.duration_months[~whole].max()} month(s)."
        )
    events, years = runs[whole], flow.count() / gauged_months(flow.dropna().index, name)
    return Sample(
        name,
        "droughts",
        events[["start", "end", *_VARIABLES]].reset_index(drop=True),
        _varying(name, events, threshold_m3s),
        years,
        years / runs.begins.sum() if runs.begins.any() else np.nan,
        flow.to_timestamp(),
        "Raise --threshold-m3s." if below.sum() < above.sum() else "Lower --threshold-m3s.",
        steps={"duration_months": 1.0},
        details={"threshold_m3s": threshold_m3s, "zero_flow_months": int((flow == 0).sum())},
    )


def _varying(name: str, events: pd.DataFrame, threshold_m3s: float) -> tuple[str, ...]:
    """The variables that tell one drought from another."""
    if (events.lowest < _DRY_SHARE * threshold_m3s).mean() > 0.5:
        warn(
            f"{name}: the river runs dry in most droughts, so their peak deficit is just the threshold. "
            "Only duration and severity are modelled."
        )
        return _VARIABLES[:2]
    if len(events) > 1 and events.duration_months.nunique() == 1:
        warn(f"{name}: all droughts last equally long. Only severity and peak are modelled.")
        return _VARIABLES[1:]
    return _VARIABLES


def check_peaks(design_values: pd.DataFrame, threshold_m3s: float) -> None:
    """A fitted distribution does not know that no month can lack more than the whole threshold."""
    limit = threshold_m3s * 31 * DAY / 1e6
    beyond = design_values[(design_values.variable == _VARIABLES[2]) & (design_values.value > limit)]
    if len(beyond):
        warn(
            f"From {beyond.return_period_years.min():g} years on, some design peaks exceed "
            f"{limit:.4g} million m3, the deficit of a month with no flow. Read them as that."
        )
