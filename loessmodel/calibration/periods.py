"""Events as the fitted and validation periods cut them."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from loessmodel.base.times import to_seconds
from loessmodel.base.units import DAY, HOUR
from loessmodel.forcing.events import EventSetup
from loessmodel.project.calibration import Calibration, Span
from loessmodel.simulation.fitted import is_within, part_of


def as_moment(seconds: float) -> datetime:
    moment: datetime = np.datetime64(round(float(seconds)), "s").item()
    return moment


def observed_in(event: EventSetup, period: Span | None) -> EventSetup:
    """The event with only those of its observations that lie in the period."""
    if period is None:
        return event
    start, end = map(to_seconds, period)
    overlaps = start < event.period.end and event.period.start < end
    observed = {
        gauge: {
            quantity: part_of(record, kept)
            for quantity, record in records.items()
            if overlaps and (kept := is_within(record, start, end)).any()
        }
        for gauge, records in event.observed.items()
    }
    return replace(event, observed={gauge: records for gauge, records in observed.items() if records})


def fitted_part(event: EventSetup, period: Span | None) -> EventSetup:
    """The event from its own start, which warms the model up, to just after the fitted period."""
    event, whole = observed_in(event, period), event.period
    if period is None:
        return event
    # A row more, to interpolate in; and on the hour, where a run can stop without changing its steps.
    edges = whole.edges()
    later = edges[(edges >= to_seconds(period[1]) + whole.output_step) & (edges % int(HOUR) == 0)]
    if not later.size or later[0] == whole.start:
        return event
    end = int(later[0])
    days = (end - 1) // int(DAY) - whole.start // int(DAY) + 1
    cut = replace(whole, rain=whole.rain.cut(whole.start, end), reference_et=whole.reference_et[:days])
    return replace(event, period=cut)


def warm_up(events: list[EventSetup], settings: Calibration) -> Span | None:
    """From the start of the fitted events to the first period that is scored."""
    if settings.fitted_period is None:
        return None
    start, end = as_moment(min(event.period.start for event in events)), settings.fitted_period[0]
    if settings.validation_period and settings.validation_period[1] > start:
        end = min(end, settings.validation_period[0])
    return (start, end) if start < end else None
