"""The highest discharge within each row, which a series may hold beside the row's mean."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, silence, warn
from loessmodel.tables.series import SeriesSource, read_series

PEAK = "peak_discharge_m3s"
_FLOW = "discharge_m3s"
_ROUNDING = 0.01


def read_peaks(source: SeriesSource, reading: Mapping[str, Any] | None) -> pd.Series | None:
    """The column of peaks, read in the way of discharge; None if no table has it."""
    as_flow = dict(reading or {}) | {"columns": {_FLOW: PEAK}, "units": {_FLOW: "m3/s"}}
    try:
        with silence():  # the first reading said how the tables were understood
            return read_series(source, [_FLOW], as_flow).values.get(_FLOW)
    except InputError as error:
        if error.cause == f"there is no column {PEAK!r}":
            return None
        raise


def highest_flows(name: str, means: pd.Series, peaks: pd.Series | None) -> pd.Series:
    """For each row with a mean, its peak if that is known, and else the mean."""
    if peaks is None:
        return means
    peaks = peaks.reindex(means.index)
    note(f"{name}: flood peaks come from {PEAK}, and volumes from {_FLOW}.")
    if (unusable := ~(peaks >= (1 - _ROUNDING) * means)).any():
        warn(
            f"{name}: {PEAK} is missing, or below the mean, in {unusable.sum()} row(s), the first "
            f"{unusable.idxmax():%Y-%m-%d}. The mean stands in, which understates any peak there."
        )
    return peaks.fillna(means).clip(lower=means)
