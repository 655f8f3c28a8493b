"""The events of a draft: the floods in the discharge record, or else the storms in the rain."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from loessmodel.base.toml import UNANSWERED
from loessmodel.drafting.draft import Draft
from loessmodel.forcing.floods import find_floods
from loessmodel.tables.rain import RainRecord
from loessmodel.tables.records import Observations

_MOST_EVENTS = 20
_PAUSE = timedelta(hours=6)  # without rain, between two storms; and the time given to a storm to run off
_LEAD = timedelta(days=1)  # the longest by which a flood's start moves back to that of its storm


class _Span(NamedTuple):
    start: datetime
    end: datetime
    size: float
    remark: str = ""


def draft_events(
    draft: Draft, rain: Draft, observed: Observations | None, readings: list[RainRecord]
) -> None:
    """`readings` are those of the rain record with each stamp that it may have; `rain` is its section."""
    storms = _storms(readings)
    floods = _floods(observed) if observed else []
    spans = list(_with_their_rain(floods, storms)) if readings else floods
    found, what = len(spans), "floods found in the discharge record"
    if rainless := len(floods) - found:
        draft.lines.append("")
        draft.comment(f"{rainless} flood(s) have no rain in the record, and are left out. Check the clocks.")
    if observed and spans and observed.values["discharge_m3s"].min() > 0:
        draft.section("[run]")
        draft.set("baseflow", "observed", "Each flood starts from the first discharge observed in it.")
    if not spans:
        spans = [storm._replace(end=storm.end + _PAUSE) for storm in storms]
        found, what = len(spans), "storms in the rain record"
    spans = sorted(sorted(spans, key=lambda span: -span.size)[:_MOST_EVENTS])
    if not all(_is_covered(span, record) for span in spans for record in readings):
        rain.ask(
            "gaps",
            'The record does not cover all of the events. Was the time that it leaves out "dry"? If it is '
            '"missing", shorten or delete the events that `check` then names.',
        )
    if not spans:
        draft.section("[[events]]")
        draft.set("name", "flood", "No flood could be found. Copy this table for each one.")
        draft.ask("start", "When does it start, before its rain? Write it like 2014-08-19T12:00:00.")
        draft.ask("end", "When does it end?")
        return
    draft.lines.append("")
    draft.comment(f"The {len(spans)} largest of {found} {what}." if found > len(spans) else f"The {what}.")
    days = [span.start.date() for span in spans]
    for span in spans:
        draft.section("[[events]]")
        name = f"{span.start:%Y-%m-%d}" + (f"-{span.start:%H%M}" if days.count(span.start.date()) > 1 else "")
        draft.set("name", name, span.remark)
        draft.lines += [f"start = {span.start.isoformat()}", f"end = {span.end.isoformat()}"]


def draft_design_storm(draft: Draft) -> None:
    draft.section("[[events]]")
    draft.set("name", "design")
    draft.ask(
        "design_storm",
        'No record of rain was found. Add [rain], or give a storm\'s depth and its duration, such as "2h".',
        f'{{ depth_mm = "{UNANSWERED}", duration = "{UNANSWERED}" }}',
    )


def _floods(observed: Observations) -> list[_Span]:
    return [
        _Span(flood.start, flood.end, flood.peak, f"It peaks at {flood.peak_time:%Y-%m-%d %H:%M}.")
        for flood in find_floods(observed.values["discharge_m3s"])
    ]


def _storms(readings: list[RainRecord]) -> list[_Span]:
    """Each is long enough for either stamp. Its size only ranks it, since the unit may be unknown."""
    wet = sorted(
        (record.edges[row].item(), record.edges[row + 1].item(), float(np.nanmean(record.depths[row])))
        for record in readings
        for row in np.flatnonzero((record.depths > 0).any(axis=1))
    )
    storms: list[_Span] = []
    for start, end, depth in wet:
        if storms and start - storms[-1].end < _PAUSE:
            storms[-1] = _Span(storms[-1].start, max(end, storms[-1].end), storms[-1].size + depth)
        else:
            storms.append(_Span(start, end, depth))
    return storms


def _with_their_rain(floods: list[_Span], storms: list[_Span]) -> Iterator[_Span]:
    """The floods that have rain. Each starts with its storm, but not within the flood before."""
    taken_until = datetime.min
    for flood in floods:
        if own := [storm for storm in storms if storm.start < flood.end and storm.end > flood.start - _PAUSE]:
            yield flood._replace(start=min(flood.start, max(own[0].start, flood.start - _LEAD, taken_until)))
            taken_until = flood.end


def _is_covered(span: _Span, record: RainRecord) -> bool:
    start, end = np.datetime64(span.start), np.datetime64(span.end)
    inside = (record.edges[1:] > start) & (record.edges[:-1] < end)
    is_within = record.dry_outside or (record.edges[0] <= start and end <= record.edges[-1])
    return bool(is_within and not np.isnan(record.depths[inside]).all(axis=1).any())
