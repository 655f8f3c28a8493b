"""Values on an unbroken run of days, months or years."""

from typing import Literal, NamedTuple

import pandas as pd

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note
from loessmodel.tables.rows import calendar_period, usual_step
from loessmodel.tables.series import LongSeries
from loessmodel.tables.units import DAY

Step = Literal["day", "month", "year"]


class Stepped(NamedTuple):
    values: pd.DataFrame  # a column for each station; NaN where a value is missing
    step: Step


def has(series: LongSeries, quantity: str) -> bool:
    return quantity in series.values or quantity in series.stations


def on_regular_steps(series: LongSeries, quantity: str) -> Stepped:
    """Depths at a step finer than a day are summed to days."""
    if not has(series, quantity):
        series.require(quantity)
    values = (
        series.stations[quantity] if quantity in series.stations else series.values[quantity].to_frame("")
    )
    values = values.dropna(axis=1, how="all")
    stamps = values.index.to_numpy("datetime64[s]")
    if period := calendar_period(stamps, "day"):
        return Stepped(values.asfreq(f"{period}S"), "month" if period == "M" else "year")
    seconds, share = usual_step(stamps)
    is_depth = quantity.endswith("_mm")
    if share < 0.5 or DAY % seconds or (seconds < DAY and not is_depth):
        raise InputError(
            f"{quantity} does not come in regular "
            f"{'hours, days, months or years' if is_depth else 'days or months'}",
            file=series.name,
            remedy="Convert it to one of these steps, with a row for each.",
        )
    days = values.resample("D")
    if seconds < DAY:
        note(f"{quantity} is summed to days; a day that lacks any of its steps is missing.")
    return Stepped(days.sum().where(days.count() >= DAY / seconds), "day")
