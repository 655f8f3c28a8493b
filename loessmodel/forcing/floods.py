"""The independent floods of an observed discharge record, as periods to simulate or to score."""

from datetime import datetime
from typing import NamedTuple

import numpy as np
import pandas as pd

from loessmodel.base.units import DAY, HOUR, MINUTE

_LEAST_SHARE = 0.05  # of the largest flood's rise above the low flow
_LEAST_RISE = 0.25  # of the low flow; less is the noise of a gauge
_FALL_BETWEEN = 0.5  # of the lower flood's rise: the flow must fall this far between two floods
_FOOT = 0.03  # of a limb's height; closer to its trough than this, the flood is over
_LONGEST_LIMB = 8  # times the time that the flood spends above half its height


class FoundFlood(NamedTuple):
    start: datetime  # early enough for its rain
    end: datetime
    peak_time: datetime
    peak: float


def find_floods(discharge: pd.Series, most: int | None = None) -> list[FoundFlood]:
    """All floods, or the `most` highest, in order of time. They do not overlap, and span no long gap.

    The series is indexed by time, at any intervals, and may hold NaN.
    """
    known = discharge.dropna().sort_index()
    times, flow = known.index.to_numpy("datetime64[s]").astype(np.int64), known.to_numpy(float)
    if times.size < 3:
        return []
    step = float(np.median(np.diff(times)))
    cuts = np.flatnonzero(np.diff(times) > max(10 * step, DAY)) + 1
    stretches = list(zip(np.split(times, cuts), np.split(flow, cuts), strict=True))
    least = _LEAST_SHARE * max(np.ptp(values) for _, values in stretches)
    floods: list[FoundFlood] = []
    for moments, values in stretches:
        peaks = _independent_peaks(values, least)
        bounds = [0, *peaks, values.size - 1]
        for before, peak, after in zip(bounds, peaks, bounds[2:], strict=False):
            rise, fall = np.arange(peak, before - 1, -1), np.arange(peak, after + 1)
            width = _time_to(0.5, moments[rise], values[rise]) + _time_to(0.5, moments[fall], values[fall])
            rising, falling = (
                min(_time_to(_FOOT, moments[limb], values[limb]), _LONGEST_LIMB * width, longest)
                for limb, longest in ((rise, 10 * DAY), (fall, 19 * DAY))
            )
            start = (moments[peak] - rising - np.clip(max(rising, step), HOUR, DAY)) // HOUR * HOUR
            end = -(-(moments[peak] + falling) // MINUTE) * MINUTE
            first, last, top = np.array([start, end, moments[peak]], np.int64).astype("M8[s]").tolist()
            floods.append(
                FoundFlood(max(first, floods[-1].end) if floods else first, last, top, values[peak])
            )
    return sorted(sorted(floods, key=lambda flood: -flood.peak)[:most])


def _independent_peaks(flow: np.ndarray, least: float) -> list[int]:
    """A highest value at either end of the stretch is not known to be a peak."""
    from scipy.signal import find_peaks

    rise = flow - flow.min()
    # Of two equal peaks the first is the higher, or each would count as independent of the other.
    padded = np.pad(rise * (1 - 1e-12 * np.arange(rise.size)), 1)
    peaks, _ = find_peaks(
        padded, height=max(least, _LEAST_RISE * flow.min()), prominence=_FALL_BETWEEN * padded
    )
    return [peak - 1 for peak in peaks.tolist() if 1 < peak < flow.size]


def _time_to(share: float, times: np.ndarray, limb: np.ndarray) -> float:
    """How long a limb takes, from its peak, to come down to this share of its height."""
    return float(abs(times[np.argmax(limb <= limb.min() + share * (limb[0] - limb.min()))] - times[0]))
