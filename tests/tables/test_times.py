from datetime import timedelta

import pandas as pd
import pytest

from loessmodel import InputError
from loessmodel.tables.records import read_observations
from loessmodel.tables.sources import ObservedSource


@pytest.fixture
def observed(write):
    """Adds a column of discharge to the header and rows of a time."""

    def read(header, *rows, clock=None, above="", **settings):
        body = "".join(f"{row},{index + 1}\n" for index, row in enumerate(rows))
        path = write(f"{above}{header},discharge_m3s\n{body}")
        return read_observations(ObservedSource(file=path, **settings), clock)

    return read


def stamps(observations):
    return [f"{stamp:%Y-%m-%d %H:%M:%S}".removesuffix(":00") for stamp in observations.values.index]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        *(
            ("time", text)
            for text in (
                "2014-08-19T14:05:00",
                "2014-08-19 14:04:59.999",
                "2014/8/19 14:05",
                "2014.8.19 14:05",
                "2014年8月19日 14时5分",
                "2014年8月19日14：05",
                "19/08/2014 14:05",
                "19.8.2014 14:05",
                "8/19/2014 2:05 PM",
                "8/19/14 14:05",
                "19-Aug-2014 14:05",
                '"August 19, 2014 14:05"',
                "201408191405",
                "41870.586806",
                "41870.5868",
            )
        ),
        ("Date,Time", "2014-08-19,14:05"),
        ("date,time", "2014-08-19 00:00:00,1405"),
        ("date,time", "41870,0.586806"),
        ("date,when", "20140819,14:05"),
        ("date,hour,min", "2014-08-19,14,5"),
        ("Year,Month,Day,Hour,Minute", "2014,8,19,14,5"),
        ("YYYY,MM,DD,HHMM", "2014,08,19,1405"),
        ("year,month,day,time", "2014,Aug,19,14:05"),
        ("year,doy,time", "2014,231,14:05"),
        ("年,月,日,时,分", "2014,8,19,14,5"),
        ("年,月,日,时分", "2014年,8月,19日,14:05"),
        ("sampled", "2014-08-19 14:05"),
    ],
)
def test_spellings_of_one_time(observed, header, row):
    assert stamps(observed(header, row)) == ["2014-08-19 14:05"]


def test_midnight_and_noon(observed):
    rows = ["12/31/2014 12:00 AM", "12/31/2014 12:00 PM", "12/31/2014 24:00"]
    assert stamps(observed("time", *rows)) == ["2014-12-31 00:00", "2014-12-31 12:00", "2015-01-01 00:00"]


def test_day_or_month_first_is_decided_by_the_file_or_asked_for(observed):
    assert stamps(observed("date", "01/02/2014", "13/02/2014"))[0] == "2014-02-01 00:00"
    assert stamps(observed("date", "01/02/2014", "01/13/2014"))[0] == "2014-01-02 00:00"
    with pytest.raises(InputError, match=r"line 2.*2014-02-01.*2014-01-02.*date_order"):
        observed("date", "01/02/2014", "01/03/2014")
    assert stamps(observed("date", "01/02/2014", date_order="dmy")) == ["2014-02-01 00:00"]
    assert stamps(observed("date", "14/08/19", date_order="ymd")) == ["2014-08-19 00:00"]


def test_two_digit_years_run_across_the_century(observed, said):
    rows = [f"12/31/{year % 100:02}" for year in range(1965, 2020)]
    assert list(observed("date", *rows).values.index.year) == list(range(1965, 2020))
    assert "1965 to 2019" in said()


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("年,月,日,时分", ["2014,8,31,22:00", ",,,23:30", ",9,1,0:12", ",,,0:30"]),
        ("年,月,日,时,分", ["2014,8,31,22,0", ",,,23,30", ",9,1,0,12", ",,,,30"]),
        ("日期,时间", ["2014-08-31,22:00", ",23:30", "2014-09-01,0:12", ",0:30"]),
        ("时间", ["2014-08-31 22:00", "23:30", "2014-09-01 0:12", "0:30"]),
        ("月,日,时分", ["8,31,22:00", ",,23:30", "9,1,0:12", ",,0:30"]),
    ],
)
def test_flood_rows_give_the_date_only_when_it_changes(observed, header, rows):
    expected = ["2014-08-31 22:00", "2014-08-31 23:30", "2014-09-01 00:12", "2014-09-01 00:30"]
    assert stamps(observed(header, *rows, start="2014-01-01" if header[0] == "月" else None)) == expected


def test_times_counted_from_a_start(observed):
    expected = ["1967-06-20 20:57", "1967-06-21 01:30"]
    assert stamps(observed("time", "2057", "2530", start="1967-06-20")) == expected
    elapsed = {"start": "1967-06-20T20:00", "step": "1h", "time_column": "t"}
    assert stamps(observed("t", "0.95", "5.5", **elapsed)) == expected


@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        ("time", ["2014-02-28", "2014-02-30"], "line 3: there is no date"),
        ("time", ["2014-08-19 25:00"], "past 24:00"),
        ("time", ["2014-08-19 12:61"], "not a time of day"),
        ("time", ["2014-08-19 12:00-13:00"], "span of time"),
        ("time", ["13/01/2014", "01/13/2014"], "not a date in the order"),
        ("time", ["2014-08-19", "", "2014-08-21"], "line 3: the row has no date"),
        ("time", ["2014-08-19 22:00", "23:00", "1:00"], "line 4: the row takes its date from above"),
        ("time", ["2014-08-19", "41871", "2014-08-21"], "line 3.*not written like the other"),
        ("time", ["2014-08-19 12:00Z", "2014-08-19 13:00"], "line 3.*no UTC offset"),
        ("date,time", ["2014-08-19,14.30"], "decimal hours"),
        ("date,time", ["2014-08-19,14:30", "2014-08-19,"], "line 3.*no time of day"),
        ("sampled,analysed", ["2014-08-19,2014-08-25"], "both sampled and analysed.*time_column"),
        ("month,day", ["8,19"], "no column gives the year"),
        ("time", ["2014-08-19", "2014-08-19"], "line 3.*also on line 2"),
    ],
)
def test_doubtful_times_are_refused(observed, header, rows, message):
    with pytest.raises(InputError, match=message):
        observed(header, *rows)


@pytest.mark.parametrize(
    ("header", "row", "settings"),
    [
        ("time", "2014-08-19 04:00", {"above": "#UTCTIME\n"}),
        ("time", "2014-08-19 12:00", {"above": "#LOCALTIME 8\n"}),
        ("time", "2014-08-19 05:00", {"above": "Time zone: UTC+1\n"}),
        ("time (UTC)", "2014-08-19 04:00", {}),
        ("time", "2014-08-19T04:00:00Z", {}),
        ("time", "2014-08-18T22:30-05:30", {}),
        ("time", "2014-08-18 23:00", {"time_zone": "America/Chicago"}),
    ],
)
@pytest.mark.parametrize("clock", ["+08:00", "Asia/Shanghai"])
def test_zones_are_converted_to_the_project_clock(observed, header, row, settings, clock):
    observations = observed(header, row, clock=clock, **settings)
    assert stamps(observations) == ["2014-08-19 12:00"]
    assert observations.utc_offset == timedelta(hours=8)


def test_without_a_project_clock_the_file_keeps_its_own(observed):
    marked = observed("time", "2014-08-19 04:00", above="#LOCALTIME -6\n")
    assert (stamps(marked), marked.utc_offset) == (["2014-08-19 04:00"], timedelta(hours=-6))
    assert observed("time", "2014-08-19 04:00", clock="+08:00").utc_offset is None


def test_daylight_saving_neither_skips_nor_repeats_an_hour(observed):
    rows = [f"2014-11-02 {hour}:30" for hour in (0, 1, 1, 2)]
    index = observed("time", *rows, time_zone="America/Chicago").values.index
    assert list(index) == list(pd.date_range("2014-11-01 23:30", periods=4, freq="h"))
    with pytest.raises(InputError, match="fixed offset"):
        observed("time", *rows, time_zone="America/Chicago", clock="America/Chicago")
    with pytest.raises(InputError, match=r"line 2.*skipped or repeated"):
        observed("time", "2014-03-09 02:30", time_zone="America/Chicago")
