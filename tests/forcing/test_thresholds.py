"""Each check of rain, flow and weather, just inside its limit and just beyond."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from loessmodel import InputError
from loessmodel.forcing.checks import check_flow, check_rain, require_possible
from loessmodel.forcing.events import reference_et
from loessmodel.forcing.observed import ObservedRecord
from loessmodel.forcing.rain import Rainfall, Spreader
from loessmodel.forcing.weather import Weather
from tests.building import chain

HOUR, DAY, NAN = 3600, 86400, np.nan


def rainfall(*gauges, hours=None, **keys):
    edges = HOUR * np.array(hours or range(len(gauges[0]) + 1))
    depths, names = np.array(gauges, float).T, list("abc"[: len(gauges)])
    return Rainfall(edges, depths, names, Spreader(chain(2)), Path("rain.csv"), **keys)


@pytest.fixture
def said(caplog):
    def said(record, first=0, last=None):
        rain = record.between(first * HOUR, record.edges[-1] if last is None else last * HOUR, "the event")
        caplog.clear()
        check_rain(record, rain, "the event")
        return caplog.text

    return said


@pytest.mark.parametrize(
    ("one", "other", "outcome"),
    [
        ([10, NAN], [10, 0], ""),
        ([10, NAN], [NAN, 0.14], ""),
        ([10, NAN], [NAN, 0.16], "gets 10.2 mm, but no gauge caught more than 10.0 mm"),
        ([10, NAN], [NAN, 9], "stand in for each other"),
        ([5, NAN, 5], [NAN, 1.9, NAN], "stand in for each other"),
        ([5, NAN, 5], [NAN, 2.1, NAN], "refused"),
        ([5, NAN, NAN, 5], [NAN, 2, 2, 5], "stand in for each other"),
        ([NAN, 10, NAN], [4, 0, 4], "stand in for each other"),
    ],
)
def test_gauges_that_stand_in_for_each_other(said, one, other, outcome):
    if outcome == "refused":
        with pytest.raises(InputError, match="take turns"):
            said(rainfall(one, other))
    else:
        assert outcome in (text := said(rainfall(one, other))) and bool(text) == bool(outcome)


@pytest.mark.parametrize(
    ("hours", "depth", "wet", "warns"),
    [
        ((0, 2), 0, 0.5, True),
        ((4, 6), 0, 5, True),
        ((0, 3), 0, 5, False),
        ((3, 6), 0, 5, False),
        ((0, 2), 1, 5, False),
        ((0, 2), 0, 0, False),
    ],
)
def test_a_dry_gauge_is_doubted_outside_its_rows(said, hours, depth, wet, warns):
    spans = HOUR * np.array([(0, 6), hours])
    text = said(rainfall([0, 0, wet, 0, 0, 0], [0, 0, depth, 0, 0, 0], spans=spans), 2, 4)
    assert ("Gauge 'b' counts as dry" in text) == warns and "'a'" not in text


@pytest.mark.parametrize(
    ("first", "last", "words"),
    [
        (2, 3, "nearest rain is at 1970-01-01 00:00"),
        (5, 8, "nearest rain is at 1970-01-01 09:00"),
        (11, 12, "outside the record, 1970-01-01 00:00"),
        (-2, 1, ""),
        (-3, 0, "to 1970-01-01 11:00"),
    ],
)
def test_a_dry_event_is_told_where_the_rain_is(said, first, last, words):
    text = said(rainfall([0.5, *[0] * 8, 0.5, 0], [0] * 11, dry_outside=True), first, last)
    assert words in text and bool(text) == bool(words)


@pytest.mark.parametrize(("hours", "depth", "warns"), [(6, 10.1, True), (6, 10, False), (5, 30, False)])
def test_rain_is_coarse_if_most_falls_in_intervals_of_six_hours(said, hours, depth, warns):
    record = rainfall([4, 6, depth / 2, depth / 2], hours=[0, 1, 2, 2 + hours, 2 + 2 * hours])
    assert ("six hours or more" in said(record)) == warns


def test_impossible_rain_at_one_gauge_is_named_with_its_time():
    with pytest.raises(InputError, match="9,000 mm") as refusal:
        require_possible(rainfall([1, 9000, 1], [1, 1, 1]))
    assert "01:00 to 1970-01-01 02:00" in str(refusal.value)


def test_the_first_hole_in_the_rain_is_named_with_its_remedy():
    record = rainfall([1, NAN, NAN, 1, NAN, 1])
    for keys, remedy in (({}, 'set gaps = "dry"'), ({"dry_outside": True}, "write 0 for it")):
        with pytest.raises(InputError, match=remedy) as refusal:
            replace(record, **keys).between(0, 6 * HOUR, "it")
        assert "01:00 to 1970-01-01 03:00, which" in str(refusal.value)


def test_one_missing_pixel_is_a_hole_in_a_grid():
    grid = replace(rainfall([1, 1], [1, NAN]), spreader=Spreader(chain(2), pixel_of_cell=np.arange(2)))
    with pytest.raises(InputError, match="Fill the pixels"):
        grid.between(0, 2 * HOUR, "it")


def test_a_cut_interval_keeps_its_intensity_and_dry_ones_are_merged():
    rain = rainfall([8, 0, 0, 0, 6], hours=[0, 4, 5, 6, 7, 10]).between(3 * HOUR, 8 * HOUR, "it")
    assert (rain.edges / HOUR).tolist() == [3, 4, 7, 8] and rain.depths[:, 0] == pytest.approx([2, 0, 2])


def test_a_long_interval_becomes_a_triangle_in_its_middle():
    rain = rainfall([0.5, 3, 0], [0, 3, 0], hours=[0, 30, 40, 70]).in_storms(10 * HOUR)
    assert (rain.edges / HOUR).tolist() == [0, *range(10, 21), 30, 40, 70]
    assert 100 * rain.depths[:, 0] == pytest.approx([0, 1, 3, 5, 7, 9, 9, 7, 5, 3, 1, 0, 300, 0])


@pytest.mark.parametrize("span", [0, HOUR])
@pytest.mark.parametrize(
    ("millimetres_an_hour", "warns"),
    [
        ([1, 6, 6.05, 1], False),
        ([1, 6, 6.15, 1], True),
        ([1, 0, 11.15, 1], True),
        ([4] * 4, False),
        ([7] * 4, True),
    ],  # the baseflow is 50 mm a day at most
)
def test_runoff_above_the_baseflow_is_held_against_the_rain(caplog, span, millimetres_an_hour, warns):
    flow = ObservedRecord(HOUR * (np.arange(4) + 0.5), np.array(millimetres_an_hour) * 2 / 3.6, span)
    check_flow(rainfall([10, 0, 0, 0]), flow, 2, "here", is_flood=False)
    assert ("More runoff" in caplog.text) == warns


@pytest.mark.parametrize(
    ("early_rain", "peak", "span", "is_flood", "warns"),
    [
        (0.4, 2.1, 0, True, True),
        (0.6, 2.1, 0, True, False),
        (0.4, 2, 0, True, False),
        (0.4, 2.1, HOUR, True, False),
        (0.4, 2.1, 3000, True, True),
        (0.4, 2.1, 0, False, False),
    ],
)
def test_a_flood_before_its_rain(caplog, early_rain, peak, span, is_flood, warns):
    flow = ObservedRecord(HOUR * (np.arange(4) + 0.5), np.array([1, peak, 0, 0]), span)
    check_flow(rainfall([early_rain, 0, 10 - early_rain, 0]), flow, 100, "here", is_flood=is_flood)
    assert ("comes before its rain" in caplog.text) == warns


def test_a_flood_with_no_rain_does_not_come_before_it(caplog):
    flow = ObservedRecord(HOUR * np.arange(3.0), np.array([0, 0.01, 0]))
    for depth in (0, 1):
        check_flow(rainfall([depth], hours=[5, 6]), flow, 100, "here", is_flood=True)
        assert ("comes before its rain" in caplog.text) == bool(depth)


def weather(latitude=37.0, **columns):
    return Weather(pd.DataFrame(columns, pd.date_range("1970-01-01", periods=20)), latitude, Path("w.csv"))


def test_five_missing_days_of_weather_are_interpolated_and_six_refused(caplog):
    rising = np.arange(20.0) - 1
    assert weather(pet_mm=rising).reference_et(0, 3 * DAY, "it").tolist() == [0, 0, 1] and not caplog.text
    rising[5:10] = NAN
    assert weather(pet_mm=rising).reference_et(8 * DAY, 10 * DAY + 1, "it").tolist() == [7, 8, 9]
    assert "lacks 2 days" in caplog.text
    rising[4] = NAN
    with pytest.raises(InputError, match=r"of 2 days.*first on 1970-01-09"):
        weather(pet_mm=rising).reference_et(8 * DAY, 11 * DAY, "it")


@pytest.mark.parametrize(("keys", "mean"), [({}, 20), ({"tmean_c": 12.0}, 12), ({"tmean_c": NAN}, 20)])
def test_warming_scales_a_given_evaporation_as_in_hargreaves_formula(keys, mean):
    warmer = weather(pet_mm=4.0, tmax_c=28.0, tmin_c=12.0, **keys).reference_et(0, DAY, "it", 3)
    assert warmer == pytest.approx([4 * (mean + 3 + 17.8) / (mean + 17.8)])


def test_warming_leaves_a_given_evaporation_alone_where_hargreaves_gives_none():
    assert weather(pet_mm=4.0, tmax_c=9.0, tmin_c=9.0).reference_et(0, DAY, "it", 3).tolist() == [4]


def test_weather_that_cannot_give_the_evaporation_is_refused():
    with pytest.raises(InputError, match="needs pet_mm, or tmax_c and tmin_c"):
        weather(tmax_c=20.0)
    with pytest.raises(InputError, match="needs the latitude"):
        weather(None, tmax_c=20.0, tmin_c=10.0)
    with pytest.raises(InputError, match="temperature_change needs"):
        weather(pet_mm=3.0).reference_et(0, DAY, "it", 1)


@pytest.mark.parametrize(("hours", "days"), [([48, 72], 1), ([47, 73], 3)])
def test_without_weather_each_day_has_no_evaporation(hours, days):
    assert reference_et(None, rainfall([1], hours=hours), "it").tolist() == [0] * days
