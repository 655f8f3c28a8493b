"""Records and their scores, on series short enough to work out by hand."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from loessmodel.forcing.observed import ObservedRecord, records_in

HOUR, DAY = 3600, 86400


def record(times, values, span=0.0):
    return ObservedRecord(np.array(times, float), np.array(values, float), span)


def test_volumes_of_instants_are_trapezoids_and_those_of_means_are_sums():
    edges, means = 60 * np.arange(5), np.array([4, 4, 2, 6.0])
    instants = record([30, 90, 210], [0, 2, 4]).scores(edges, means)
    assert instants["volume_error_percent"] == pytest.approx(100 * ((4 + 2 * 5) / (1 + 2 * 3) - 1))
    of_means = record([60, 180], [0.1, 0.4], 120).scores(edges, means / 10 + [0, 0, 0, 0.2], peaks=9 * means)
    assert of_means["volume_error_percent"] == pytest.approx(80)
    assert of_means["peak_error_percent"] == pytest.approx(25) and of_means["peak_time_error_min"] == 0


def test_the_simulated_peak_is_sought_within_the_record():
    edges, means = 60 * np.arange(8), np.array([9, 3, 1, 1, 1, 2, 9.0])
    assert record([120, 200, 300], [1, 2, 1]).scores(edges, means)["peak_error_percent"] == 50
    assert record([150, 200, 300], [1, 4, 1]).scores(edges, means)["peak_error_percent"] == -50
    assert record([90, 150, 210], [1, 2, 1], 60).scores(edges, means)["peak_time_error_min"] == -1


def test_an_error_in_percent_of_nothing_is_blank():
    scores = record([30, 90, 150], [0, 0, 0]).scores(60 * np.arange(4), np.ones(3))
    assert np.isnan([scores["peak_error_percent"], scores["volume_error_percent"]]).all()


@pytest.mark.parametrize(("day", "is_met"), [(8, False), (9, True), (13, True), (14, False), (30, False)])
def test_in_a_long_run_the_peak_is_sought_within_a_day_of_the_upper_half_of_the_flood(day, is_met):
    observed, simulated = np.full(40, 4.0), np.ones(40)
    observed[[9, 10, 11, 12, 13, 30]] = 7, 8, 10, 7.5, 6, 9
    simulated[day] = 5
    daily = record(DAY * (np.arange(40) + 0.5), observed, DAY)
    error = daily.scores(DAY * np.arange(41), simulated)["peak_error_percent"]
    assert error == pytest.approx(-50 if is_met else -90)


@pytest.mark.parametrize(("days", "error"), [(31, -50), (32, -90)])
def test_in_a_single_flood_the_peak_is_sought_everywhere(days, error):
    edges, observed, simulated = DAY * (10_000 + np.arange(days + 1)), np.zeros(days), np.ones(days)
    observed[3], simulated[20] = 10, 5
    scores = record(edges[1:] - DAY / 2, observed, DAY).scores(edges, simulated)
    assert scores["peak_error_percent"] == pytest.approx(error)


def test_a_gap_ends_the_flood_in_which_the_peak_is_sought():
    simulated = np.where(np.arange(40) == 12, 5, 1.0)
    gappy = record(DAY * (np.array([2, 9, 10, 12, 20]) + 0.5), [0, 9, 10, 9, 0], DAY)
    assert gappy.scores(DAY * np.arange(41), simulated)["peak_error_percent"] == pytest.approx(-90)


def test_a_score_needs_three_values_that_differ():
    cases = ([0, 0.5, 0], [0, 1], [2, 2, 2])
    assert [record(range(len(values)), values).can_score for values in cases] == [True, False, False]


def test_a_part_of_a_record_includes_its_ends():
    assert record(range(5), range(5)).between(1, 3).values.tolist() == [1, 2, 3]


@pytest.mark.parametrize(
    ("stamp", "step", "offset", "row", "middles", "values", "span", "said"),
    [
        (None, DAY, 0, HOUR, [1.5, 2.5], [1, 2], DAY, "mean of its day"),
        (None, DAY, 0.25, HOUR, [1.25, 2.25], [1, 2], 0, ""),
        (None, HOUR, 0, HOUR, [1.5, 2.5], [2, 3], HOUR, "row by row"),
        (None, HOUR, 0.5, HOUR, [1.5, 2.5], [1, 2], 0, ""),
        (None, HOUR, 0, 300, [1, 2, 3], [1, 2, 3], 0, ""),
        ("instant", DAY, 0, DAY, [1, 2, 3], [1, 2, 3], 0, ""),
        ("start", HOUR, 0, HOUR, [1.5, 2.5], [1, 2], HOUR, ""),
        ("end", DAY, 0, HOUR, [1.5, 2.5], [2, 3], DAY, ""),
    ],
)
def test_what_a_stamp_means(caplog, stamp, step, offset, row, middles, values, span, said):
    caplog.set_level("INFO", "loessmodel")
    times = pd.to_datetime(step * (np.arange(5) + offset), unit="s")
    table = pd.DataFrame({"discharge_m3s": np.arange(5.0), "sediment_kgs": np.nan}, times)
    period = SimpleNamespace(start=step, end=3 * step, output_step=row)
    settings = SimpleNamespace(stamp=stamp, area_km2=None, file=Path("flow.csv"))
    (found,) = records_in(period, table, settings, 7.0).values()
    assert ((found.times / step).tolist(), found.values.tolist(), found.span) == (middles, values, span)
    assert said in caplog.text and bool(said) == bool(caplog.text)
    settings.area_km2 = 2.0
    assert records_in(period, table, settings, 7.0)["discharge"].values.tolist() == [3.5 * v for v in values]
    assert "scaled by 3.5" in caplog.text


@pytest.mark.parametrize(
    ("stamp", "start", "end", "values"),
    [
        ("end", 10, 290, [2, 3, 4]),
        ("start", 10, 290, [1, 2, 3]),
        ("end", 0, 60, [1]),
        ("instant", 10, 60, [1]),
    ],
)
def test_only_whole_intervals_count_and_their_length_is_that_within_the_event(stamp, start, end, values):
    times = pd.to_datetime([*range(0, 360, 60), *range(1000, 20_000, 1000)], unit="s")
    table = pd.DataFrame({"discharge_m3s": np.arange(times.size)}, times)
    period = SimpleNamespace(start=start, end=end, output_step=300)
    found = records_in(period, table, SimpleNamespace(stamp=stamp, area_km2=None), 1.0)["discharge"]
    assert (found.values.tolist(), found.span) == (values, 0 if stamp == "instant" else 60)


def test_a_record_with_a_time_between_the_rows_is_of_instants():
    table = pd.DataFrame({"discharge_m3s": 1.0}, pd.to_datetime([0, 60, 120, 180, 200], unit="s"))
    period = SimpleNamespace(start=0, end=240, output_step=60)
    assert records_in(period, table, SimpleNamespace(stamp=None, area_km2=None), 1.0)["discharge"].span == 0


@pytest.mark.parametrize("day", [0, 39])
def test_the_peak_of_a_long_record_may_lie_at_its_end(day):
    flow = np.where(np.arange(40) == day, 9, 1.0)
    scores = record(DAY * (np.arange(40) + 0.5), flow, DAY).scores(DAY * np.arange(41), flow)
    assert scores["peak_error_percent"] == pytest.approx(0)
