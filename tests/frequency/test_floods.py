import numpy as np
import pandas as pd
import pytest

from loessmodel.base.errors import InputError
from loessmodel.base.messages import collect_messages
from loessmodel.frequency.floods import flood_sample
from loessmodel.frequency.options import FloodOptions


def river(floods, base=0.0, end="2003-12-31"):
    """Daily flow: a steady base, plus the flows that start on each date."""
    flow = pd.Series(base, pd.date_range("2000-01-01", end))
    for date, values in floods.items():
        flow[pd.date_range(date, periods=len(values))] += values
    return flow


def find(flow, peaks=None, **given):
    return flood_sample("river", flow, peaks, FloodOptions(flow, **given))


@pytest.mark.parametrize("step", ["D", "h", "uneven"])
def test_a_triangle_above_baseflow(step):
    flow = river({"2001-07-01": [6, 12, 9, 6, 3]}, base=2.0)
    if step != "D":
        flow = flow.resample("h").interpolate()
    if step == "uneven":
        flow = flow[(flow.index.hour == 0) | ((flow > 2) & (flow.index.hour % 5 == 0))]
    flood = find(flow).events.squeeze()
    assert (flood.peak_time, flood.peak_m3s) == (pd.Timestamp("2001-07-02"), 14)
    # At a fine step the cut lies up to 2% of the rise above the base.
    assert flood.duration_days == pytest.approx(6, rel=0.021 * (step == "h"))
    assert flood.volume_1e6m3 == pytest.approx(12 * 6 / 2 * 0.0864, rel=0.041 * (step == "h") + 1e-9)


def test_volume_lies_above_the_line_from_start_to_end():
    flow = river({"2001-07-01": [20, 10]}, base=1.0)
    flow["2001-07-03":] = 3.0
    trapezoid = (1 / 2 + 21 + 11 + 3 / 2) - 3 * (1 + 3) / 2
    assert find(flow).events.volume_1e6m3.item() == pytest.approx(trapezoid * 0.0864)


def test_floods_of_one_day_in_a_dry_bed_keep_their_water():
    events = find(
        river({"2000-07-01": [5], "2000-07-03": [3], "2002-08-01": [8]}, base=1e-20), threshold_m3s=1
    ).events
    assert events.volume_1e6m3.tolist() == pytest.approx([5 * 0.0864, 3 * 0.0864, 8 * 0.0864])


@pytest.mark.parametrize(
    ("flows", "separation_days", "peaks", "water"),
    [
        ([9, 1, 1, 6], 3, [9, 6], 14),
        ([9, 1, 1, 6], 4, [9], 17),
        ([9, 5, 5, 6], 3, [9], 25),
        ([9, 8, 8, 9], 2, [9], 34),
    ],
    ids=["independent", "too close", "trough too high", "equal twins"],
)
def test_independence(flows, separation_days, peaks, water):
    events = find(river({"2001-07-01": flows}), threshold_m3s=1, separation_days=separation_days).events
    assert events.peak_m3s.tolist() == peaks
    assert events.volume_1e6m3.sum() == pytest.approx(water * 0.0864)


def test_the_threshold_is_the_driest_years_maximum():
    peaks = {
        "2000-07-01": 9,
        "2000-08-01": 3,
        "2001-07-01": 4,
        "2002-07-01": 7,
        "2002-08-01": 5,
        "2003-07-01": 6,
    }
    sample = find(river({date: [peak] for date, peak in peaks.items()}))
    assert sample.events.peak_m3s.tolist() == [9, 4, 7, 5, 6]
    assert sample.mean_interval_years == pytest.approx(4 / 5)


def test_a_flood_cut_by_a_gap_enters_as_a_lower_bound():
    flow = river({"2000-07-01": [5, 3], "2001-08-01": [4, 9, 7, 3]})
    flow["2001-08-03":"2001-08-04"] = np.nan
    with collect_messages() as said:
        sample = find(flow, threshold_m3s=1)
    assert sample.events.peak_m3s.tolist() == [5, 9]
    assert sample.seen.lower_bound.tolist() == [False, True]
    assert sample.seen.volume_1e6m3[1] == pytest.approx((4 + 9 / 2) * 0.0864)
    assert sample.events.volume_1e6m3[1] == pytest.approx(9 / 5 * 8 * 0.0864)  # the whole one, to scale
    assert sample.mean_interval_years == pytest.approx(2, rel=0.01)
    assert "largest 9 m3/s on 2001-08-02" in said[-1].text


def test_peaks_come_from_their_column_and_volumes_from_the_means():
    """The second flood peaks just before midnight, so most of its water falls in the next row."""
    flow = river({"2000-07-01": [5, 2], "2001-07-01": [0.1, 3, *[0.5] * 9], "2002-07-01": [4]})
    peaks = river({"2000-07-01": [20, 3], "2001-07-01": [50, 49, *[0.5] * 9], "2002-07-01": [9]})
    events = find(flow, peaks, threshold_m3s=10).events
    assert events.peak_m3s.tolist() == [20, 50]
    assert events.volume_1e6m3.tolist() == pytest.approx([7 * 0.0864, (3 - 0.5 * 2 / 3) * 0.0864])
    assert find(flow, peaks, annual_maxima=True).events.peak_m3s.tolist() == [20, 50, 9, 0]


def test_a_row_without_a_usable_peak_takes_its_mean_with_a_warning():
    flow = river({"2000-07-01": [5], "2001-07-01": [4]})
    peaks = river({"2000-07-01": [np.nan], "2001-07-01": [1]})
    with collect_messages() as said:
        assert find(flow, peaks, threshold_m3s=1).events.peak_m3s.tolist() == [5, 4]
    assert any("in 2 row(s), the first 2000-07-01" in message.text for message in said)


def test_a_gauge_that_runs_in_summer_only_has_whole_years():
    flow = river({f"{year}-07-01": [5] for year in range(2000, 2004)})
    assert find(flow[flow.index.month.isin([6, 7, 8])]).mean_interval_years == pytest.approx(1)


@pytest.mark.parametrize(("last", "maxima"), [(2, [9, 0, 4]), (80, [9, 0, 4, 80])])
def test_annual_maxima_keep_dry_years_and_an_incomplete_one_with_a_large_flood(last, maxima):
    flow = river({"2000-03-01": [9], "2000-11-01": [3], "2002-03-05": [4], "2003-03-09": [last]})
    flow["2003-03-15":"2003-04-30"] = np.nan
    events = find(flow, annual_maxima=True).events
    assert events.peak_m3s.tolist() == maxima
    assert events.lower_bound.sum() == len(maxima) - 3
    assert find(flow, annual_maxima=True, year_start=10).events.peak_m3s.tolist()[:3] == [9, 3, 4]


def test_monthly_values_are_refused():
    with pytest.raises(InputError, match="daily or finer"):
        find(river({"2001-07-01": [5]}).resample("MS").mean())
