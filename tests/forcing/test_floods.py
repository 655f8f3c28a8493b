"""Finding floods in records made of triangles, whose corners are known."""

import numpy as np
import pandas as pd
import pytest

from loessmodel.forcing.floods import find_floods

ZERO = pd.Timestamp(2020, 7, 1)
# Hours and m3/s: a flood with two equal peaks, a ripple, and a lower flood.
CORNERS = {0: 0, 24: 0, 25: 10, 26: 7, 27: 10, 31: 0, 60: 0, 61: 0.2, 62: 0, 100: 0, 102: 4, 108: 0, 200: 0}


def record(hours, baseflow=0.0):
    flow = baseflow + np.interp(hours, list(CORNERS), list(CORNERS.values()))
    return pd.Series(flow, ZERO + pd.to_timedelta(hours, "h"))


def in_hours(floods):
    return [[(time - ZERO) / pd.Timedelta(hours=1) for time in flood[:3]] for flood in floods]


@pytest.mark.parametrize("baseflow", [0, 8])
@pytest.mark.parametrize("hours", [np.arange(0, 200, 0.25), [24, 25, 26, 27, 31, 100, 102, 108]])
def test_floods_run_from_before_their_rise_to_the_end_of_their_fall(hours, baseflow):
    floods = find_floods(record(hours, baseflow))
    assert in_hours(floods) == [[pytest.approx(22.5, abs=0.5), 31, 25], [98, 108, 102]]
    assert [flood.peak for flood in floods] == [10 + baseflow, 4 + baseflow]
    assert find_floods(record(hours, baseflow), most=1) == floods[:1]


def test_a_flood_whose_peak_lies_in_a_gap_is_left_out():
    flow = record(np.arange(0, 200, 0.25))
    flow[ZERO + pd.Timedelta(hours=101) : ZERO + pd.Timedelta(hours=150)] = np.nan
    assert [flood.peak for flood in find_floods(flow)] == [10]


def test_steady_noisy_or_empty_records_have_no_flood():
    flow = record(np.arange(200.0))
    noise = 5 + np.random.default_rng(0).uniform(-0.2, 0.2, flow.size)
    assert [find_floods(0 * flow + level) for level in (0, 3, noise, np.nan)] == [[]] * 4


def floods_of(corners, step=0.25):
    hours = np.arange(0, max(corners) + step, step)
    flow = np.interp(hours, list(corners), list(corners.values()))
    return find_floods(pd.Series(flow, ZERO + pd.to_timedelta(hours, "h")))


@pytest.mark.parametrize(
    ("low", "first", "trough", "second", "count"),
    [
        (0, 100, 0, 5.1, 2),  # a twentieth of the largest rise
        (0, 100, 0, 4.9, 1),
        (8, 12, 8, 10.1, 2),  # a quarter of the low flow
        (8, 12, 8, 9.9, 1),
        (2, 20, 5.9, 10, 2),  # halfway from the lower peak to the low flow
        (2, 20, 6.1, 10, 1),
    ],
)
def test_what_counts_as_a_second_flood(low, first, trough, second, count):
    floods = floods_of({0: low, 9: low, 12: first, 14: trough, 16: second, 18: low, 30: low})
    assert [flood.peak for flood in floods] == [first, second][:count]
    assert floods[-1].start == floods[0].end or count == 1


@pytest.mark.parametrize(
    ("corners", "step", "expected"),
    [
        ({0: 0, 50: 0, 50.25: 9, 50.5: 0, 99: 0}, 0.25, [49, 50.5, 50.25]),  # an hour for its rain
        ({0: 0, 100: 0, 200: 100, 300: 0, 400: 0}, 1, [79, 297, 200]),  # a day for it, and feet at 3%
        ({0: 0, 50: 0, 51: 10, 52: 4, 252: 0}, 1, [49, 67, 51]),  # a tail of eight times its width
        ({0: 0, 2400: 10, 4800: 0}, 24, [2400 - 11 * 24, 2400 + 19 * 24, 2400]),  # at most 30 days in all
        ({0: 0, 6: 5, 12: 0}, 6, [-6, 12, 6]),
    ],
)
def test_where_a_flood_begins_and_ends(corners, step, expected):
    assert in_hours(floods_of(corners, step)) == [expected]


def test_the_highest_value_at_an_end_of_the_record_is_no_flood():
    assert floods_of({0: 9, 5: 0, 10: 9}) == []


@pytest.mark.parametrize(("step", "gap", "count"), [(1, 24, 1), (1, 25, 0), (6, 60, 1), (6, 66, 0)])
def test_a_gap_is_long_beyond_a_day_and_ten_steps(step, gap, count):
    hours = step * np.arange(8) + (gap - step) * (np.arange(8) > 3)
    assert len(find_floods(pd.Series([0, 0, 1, 5, 1, 0, 0, 0], ZERO + pd.to_timedelta(hours, "h")))) == count
