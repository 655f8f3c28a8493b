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
