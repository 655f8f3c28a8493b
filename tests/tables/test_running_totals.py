import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from loessmodel import InputError


def series(values, step="1h", start="2021-07-09 12:00", header="time,A"):
    times = pd.date_range(start, periods=len(values), freq=step)
    return "\n".join([header, *(f"{time},{value}" for time, value in zip(times, values, strict=True))])


@pytest.mark.parametrize(
    ("values", "step", "total"),
    [
        ([0, 10, 35, 40], "1h", 40),
        ([0, 0, 10, 35, 40, 40, 40], "30min", 40),
        ([0, 0, 10, 35, 35], "5min", 35),
        ([0, 0, 40, 40, 40, 40, 40, 40, 40], "1h", 40),
        ([0, 1, 3, 7, 11, 14, 14, 16, 19, 20], "5min", 20),
        ([1523, 1523, 1533, 1558, 1563, 1563], "1h", 40),
        ([9989, 9999, 10024, 10029, 10029], "1h", 40),
        ([0, 10, 35, 40, 40, 40, 40, 40, 40, 0, 0], "1h", 40),
        ([0, 0, 0, 0, 0, 0, 0, 10, 35, 5, 8, 8, 8, 8], "1h", 43),  # it starts again at 20:00, in the storm
        ([0, 1, 3, 7, 11, 14, 15, 0, 2, 5, 9, 12, 13, 14, 0], "5min", 29),
    ],
)
def test_totals_are_refused_and_the_advice_reads_them(rain, values, step, total):
    with pytest.raises(InputError, match=r"running total.*`cumulative = true`"):
        rain(series(values, step), stamp="end")
    assert rain(series(values, step), stamp="end", cumulative=True).depths.sum() == pytest.approx(total)


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([0, 1, 2, 3, 4, 5, 6, 7, 8], "10min"),
        ([0, 1, 2, 4, 7, 10, 12, 13, 0], "1h"),
        ([0, 0, 5, 7, 11, 17], "30min"),
        ([0, 0, *[7.5] * 24], "5min"),
        ([0, 0, 3, *[7.5] * 12], "5min"),
        ([10] * 24, "1h"),
        ([0, 0, *np.repeat([2, 4, 8, 12, 16], 6), 0], "10min"),
        (np.sin(np.linspace(0, np.pi, 300)).round(2), "1min"),
        ([0, 0.1, 0.2, 0.3, 0.3, 0.3, 0.3, 0.3, 0], "1h"),
    ],
)
def test_growing_and_steady_storms_are_not_refused(rain, values, step):
    assert rain(series(values, step)).depths.sum() == pytest.approx(sum(values))


def test_a_storm_that_only_grows_is_warned_of_until_the_user_says(rain, said):
    assert rain(series([0, 10, 35, 40]), cumulative=False).depths.sum() == 85
    assert "warning" not in said()
    rain(series([0, 2, 4, 6]))
    assert "like a running total" in said()


def test_each_rise_falls_between_its_readings(rain):
    content = "time,累计雨量(mm)\n2020-07-01 00:00,0\n2020-07-01 00:04,1\n2020-07-01 00:09,7\n"
    with pytest.raises(InputError, match="running total"):
        rain(content, stamp="end")
    record = rain(content, stamp=None, cumulative=True)
    assert np.diff(record.edges).astype(int).tolist() == [240, 300]
    assert record.depths[:, 0].tolist() == [1, 6]


def test_a_daily_reset_is_found_even_where_the_total_does_not_fall(rain):
    hourly = np.zeros(96)
    hourly[[3, 30, 68, 69]] = [12, 7, 3, 10]  # the third day ends at 08:00, between the last two
    totals = pd.Series(hourly).groupby((np.arange(96) + 3) // 24).cumsum()
    assert_allclose(rain(series(totals), stamp="end", cumulative=True).depths[:, 0], hourly[1:])


def test_a_stated_reset_is_on_the_files_clock(rain):
    content = series([0, 3, 10, 12], start="2021-07-09 07:00")
    settings = {"stamp": "end", "cumulative": True, "time_zone": "+08:00"}
    assert rain(content, "UTC", **settings).depths.sum() == 12
    assert rain(content, "UTC", **settings, reset_time="08:00").depths.sum() == 15


def test_a_reset_just_before_the_reading_is_not_counted_twice(rain):
    content = series([0, 9, 2, 5], start="2021-07-09 06:00")
    assert rain(content, stamp="end", cumulative=True, reset_time="08:00").depths.sum() == 14


def test_drift_adds_no_rain_and_a_doubtful_fall_is_refused(rain):
    drifting = series([100, 110, 109.8, 110, 109.9, 112])
    assert rain(drifting, stamp="end", cumulative=True).depths.sum() == pytest.approx(12)
    with pytest.raises(InputError, match=r"14:00: .* falls from 110 to 101"):
        rain(series([100, 110, 101, 112]), stamp="end", cumulative=True)


def test_a_missing_reading_keeps_the_total(rain, said):
    assert rain(series([0, 1, "NA", 9, 9, 9]), stamp="end", cumulative=True).depths.sum() == 9
    assert "spread evenly" in said()


def test_totals_beside_the_rain_point_to_gauges(rain):
    content = series(["0,0", "10,10", "25,35", "5,40", "0,40"], header="time,A,so far")
    with pytest.raises(InputError, match=r"'so far' looks like a running total.*choose them with `gauges`"):
        rain(content)
    assert rain(content, gauges="A").depths.sum() == 40
