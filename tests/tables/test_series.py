import subprocess
import sys
from typing import Any

import pandas as pd
import pytest
import typer
from numpy import nan
from numpy.testing import assert_allclose
from typer.testing import CliRunner

from loessmodel import InputError
from loessmodel.cli.series_options import with_series_options
from loessmodel.tables.series import SeriesOptions, read_series

AREA = {"area_km2": 86.4}  # 1 m3/s is then 1 mm a day


@pytest.mark.parametrize(
    ("header", "rows", "starts", "days"),
    [
        ("date", ["2016-02-01 12:00", "2016-02-02 12:00"], ["2016-02-01", "2016-02-02"], [1, 1]),
        ("time", ["2016-02-01 00:00", "2016-02-01 06:00"], ["2016-02-01", "2016-02-01 06:00"], [0.25, 0.25]),
        ("year,month", ["2016,2", ",3"], ["2016-02", "2016-03"], [29, 31]),
        ("month", ["2016-02", "2016-03"], ["2016-02", "2016-03"], [29, 31]),
        ("date", ["2016-02-29", "2016-03-31"], ["2016-02", "2016-03"], [29, 31]),
        ("年份", ["2015", "2016"], ["2015", "2016"], [365, 366]),
    ],
)
def test_discharge_and_runoff_follow_from_each_other(write, header, rows, starts, days):
    path = write(f"{header},discharge_m3s\n" + "".join(f"{row},2\n" for row in rows))
    runoff = read_series(path, ["runoff_mm"], AREA).values["runoff_mm"]
    assert list(runoff.index) == list(map(pd.Timestamp, starts))
    assert_allclose(runoff / 2, days)
    series = read_series(runoff.to_frame(), ["discharge_m3s"], SeriesOptions(**AREA))
    assert_allclose(series.values["discharge_m3s"], 2)


def test_annual_totals_of_a_bulletin(write):
    path = write("年份,径流量(亿m3),输沙量(万t),PET (mm/day)\n2015,3.1536,3.1536,2\n", encoding="gbk")
    values = read_series(path, ["discharge_m3s", "sediment_kgs", "concentration_kgm3", "pet_mm"]).values
    assert_allclose([series.iloc[0] for series in values.values()], [10, 1, 0.1, 730])


def test_quantities_spread_over_files(write):
    flow = write("Date,Abfluss\n2014-08-19,2000\n2014-08-20,4000\n", "flow.csv")
    later = write("Date,Abfluss\n2014-08-21,1000\n", "later.csv")
    samples = write("day,SS_mgL,rain_mm,Rs (W/m2)\n2014-08-20,500,3,100\n2014-08-22,100,0,200\n", "b.csv")
    options = {"columns": {"discharge_m3s": "abfluss"}, "units": {"discharge_m3s": "L/s"}}
    wanted = ["discharge_m3s", "sediment_kgs", "precipitation_mm", "rain_mm", "radiation_mjm2", "wind_ms"]
    series = read_series([flow, later, samples], wanted, options)
    assert (series.name, series.files, list(series.values)) == ("flow", (flow, later, samples), wanted[:-1])
    for name, expected in zip(wanted, [[2, 4, 1], [2, nan], [3, 0], [3, 0], [8.64, 17.28]], strict=False):
        assert_allclose(series.values[name], expected)
    with pytest.raises(InputError, match="no column 'Flow'"):
        read_series([flow, samples], wanted, {"columns": {"discharge_m3s": "Flow"}})


def test_files_on_different_clocks_are_aligned(write):
    flow = write("#LOCALTIME 8\ntime,discharge_m3s\n2014-08-19 08:00,2\n2014-08-19 09:00,3\n", "flow.csv")
    samples = write("time,concentration_kgm3\n2014-08-19T01:00Z,10\n")
    load = read_series([flow, samples], ["sediment_kgs"]).values["sediment_kgs"]
    assert load.to_dict() == {pd.Timestamp("2014-08-19 09:00"): 30}


def test_stations_are_kept_apart(write):
    series = read_series(
        write("站名,年,降水量(mm)\n甲,1990,400\n乙,1990,500\n甲,1991,450\n"), ["precipitation_mm"]
    )
    assert list(series.stations["precipitation_mm"]) == ["甲", "乙"]
    assert_allclose(series.stations["precipitation_mm"], [[400, 500], [450, nan]])
    with pytest.raises(InputError, match="several stations"):
        series.require("precipitation_mm")


def test_require_says_how_to_supply_each_quantity(write):
    path = write("date,discharge_m3s,PET\n2014-08-19,1,2\n")
    series = read_series(path, ["discharge_m3s", "runoff_mm", "pet_mm", "tmax_c"])
    series.require("discharge_m3s")
    with pytest.raises(InputError, match=r"--area-km2.*\n.*--unit pet_mm=mm.*\n.*--column tmax_c=HEADER"):
        series.require("runoff_mm", "pet_mm", "tmax_c")


@pytest.mark.parametrize(
    ("header", "options", "message"),
    [
        ("runoff_mm", {"date_order": "us"}, "--date-order.*'dmy'"),
        ("runoff_mm", {"area_km2": -1}, "--area-km2"),
        ("runoff_mm", {"units": {"runof_mm": "mm"}}, "Did you mean runoff_mm"),
        ("runoff (mm/yr)", {}, "one row for each year"),
    ],
)
def test_bad_options(write, header, options, message):
    with pytest.raises(InputError, match=message):
        read_series(write(f"date,{header}\n2014-08-19,1\n2014-08-20,1\n"), ["runoff_mm"], options)


def test_the_results_of_a_run(write, tmp_path):
    def event(name):
        write('{"area_km2": 86.4, "synthetic": true}', f"out/{name}/summary.json")
        rows = "time,rain_mm,discharge_m3s\n2015-01-01T00:00:00,5,1\n2015-01-02T00:00:00,0,2\n"
        return write(rows, f"out/{name}/outlet.csv")

    outlet = event("first")
    for source in (tmp_path / "out", outlet.parent, outlet):
        series = read_series(source, ["runoff_mm", "precipitation_mm"])
        assert (series.name, series.area_km2, series.synthetic) == ("first", 86.4, True)
        assert list(series.values["precipitation_mm"].index.year) == [2014, 2015]
        assert_allclose(series.values["runoff_mm"], [1, 2])
    event("second")
    with pytest.raises(InputError, match=r"several events \(first, second\)"):
        read_series(tmp_path / "out", ["runoff_mm"])
    event("continuous")
    assert read_series(tmp_path / "out", ["runoff_mm"]).name == "continuous"


def test_a_command_takes_all_options_at_once():
    app, received = typer.Typer(), []

    @app.command()
    @with_series_options
    def command(series: str, reading: dict[str, Any], year: int = 0) -> None:
        received.extend([series, year, SeriesOptions(**reading)])

    flags = "a.csv --year 3 --column pet_mm=RET --unit pet_mm=mm/day --missing -9 --missing M --area-km2 4"
    assert CliRunner().invoke(app, flags).exit_code == 0
    expected = SeriesOptions(
        columns={"pet_mm": "RET"}, units={"pet_mm": "mm/day"}, missing=["-9", "M"], area_km2=4
    )
    assert received == ["a.csv", 3, expected]
    assert "is not a pair" in str(CliRunner().invoke(app, "a.csv --unit mm").exception)


@pytest.mark.parametrize(
    ("module", "heavy"), [("cli.series_options", "pydantic"), ("tables.sources", "numpy")]
)
def test_settings_import_nothing_heavy(module, heavy):
    script = f"import sys, loessmodel.{module}; sys.exit(bool({{'pandas', '{heavy}'}} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
