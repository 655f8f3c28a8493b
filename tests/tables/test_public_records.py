"""Public files as they are. Expected values are from their descriptions, or from pandas told their layout."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from loessmodel.tables.gauges import read_gauges
from loessmodel.tables.records import read_observations, read_rain, read_weather
from loessmodel.tables.series import read_series
from loessmodel.tables.sources import ObservedSource, RainSource, TableSource, WeatherSource

CFS = 0.028316846592


def test_youwuzhen_rain(data):
    path = data / "youwuzhen/climate/pcp_storm_origin.csv"
    record = read_rain(RainSource(file=path, unit="mm/h", stamp="start"))
    plain = pd.read_csv(path, skiprows=1)
    hours = pd.to_datetime(plain["DATETIME"]).diff().dt.total_seconds().to_numpy()[1:] / 3600
    assert_allclose(record.depths[:, 0], plain["81502750"][:-1] * hours)
    assert record.utc_offset == timedelta(hours=8)
    assert not read_gauges(TableSource(file=path.with_name("Sites_P.csv")), record.gauges).is_lon_lat

    path = path.with_name("pcp_daily.csv")
    daily = read_rain(RainSource(file=path, unit="mm", stamp="start"), "+08:00")
    assert daily.edges[0] == np.datetime64("2012-01-01T08:00")
    assert np.nansum(daily.depths) == pytest.approx(pd.read_csv(path, skiprows=1)["81502750"].sum())


def test_youwuzhen_weather_and_floods(data):
    path = data / "youwuzhen/climate/meteo_daily.csv"
    daily = read_weather(WeatherSource(file=path, units={"tmax_c": "C", "tmin_c": "C"}), "+08:00").daily
    assert daily.index.equals(pd.date_range("2010-01-01", "2017-12-31"))
    assert_allclose(daily, pd.read_csv(path, skiprows=1)[["TMAX", "TMIN"]])

    path = data / "youwuzhen/observed/observed_storm_origin.csv"
    units = {"discharge_m3s": "m3/s", "concentration_kgm3": "g/L"}
    values = read_observations(ObservedSource(file=path, units=units)).values
    assert_allclose(values["sediment_kgs"], pd.read_csv(path, skiprows=1).eval("FLOW * SED"))


def test_treynor(data):
    path = data / "treynor/June_20_67_rain_rates_ORIG.txt"
    record = read_rain(
        RainSource(file=path, unit="mm/h", stamp="start", start="1967-06-20T20:57", step="1min")
    )
    assert (len(record.depths), round(record.depths.sum(), 1)) == (174, 155.9)
    path = data / "treynor/June_20_1967_Observed_Discharge.txt"
    source = ObservedSource(file=path, start="1967-06-20", columns={"discharge_m3s": 6})
    flow = read_observations(source).values["discharge_m3s"]
    assert (round(flow.max(), 2), flow.index[-1]) == (12.42, pd.Timestamp("1967-06-21 01:49"))


def test_maumee(data):
    files = [data / "maumee/MaumeeWatervilleDailyQ1975to2019.csv", data / "maumee/00wq_maumeedata.csv"]
    values = read_series(files, ["discharge_m3s", "sediment_kgs"], {"missing": -9}).values
    assert values["discharge_m3s"].index.equals(pd.date_range("1975-01-10", "2019-10-04"))
    assert_allclose(values["discharge_m3s"], pd.read_csv(files[0])["Q_cfs"] * CFS)
    tonnes_a_day = pd.read_csv(files[1], nrows=5).eval("SS_mgL * QCFS * 0.0024466")
    assert_allclose(values["sediment_kgs"].iloc[:5] * 86.4, tonnes_a_day, rtol=1e-4)


def test_pheasant_branch(data):
    files = sorted((data / "pheasant_branch").glob("*.csv"))
    options = {"area_km2": 44.24, "units": {"precipitation_mm": "mm", "pet_mm": "mm"}}
    values = read_series(files, ["runoff_mm", "precipitation_mm", "pet_mm"], options).values
    assert_allclose(values["runoff_mm"], pd.read_csv(files[0])["discharge.cfs"] * CFS * 86.4 / 44.24)
    assert_allclose(
        np.c_[values["precipitation_mm"], values["pet_mm"]], pd.read_csv(files[1])[["prec", "RET"]]
    )


def test_camels(data):
    output, forcing = sorted((data / "camels_01031500").glob("*.txt"))
    options = {"columns": {"runoff_mm": "OBS_RUN"}, "units": {"runoff_mm": "mm/day", "pet_mm": "mm/day"}}
    wanted = ["runoff_mm", "pet_mm", "precipitation_mm", "radiation_mjm2"]
    values = read_series([output, forcing], wanted, options).values
    assert values["runoff_mm"].index.equals(pd.date_range("1980-10-01", "2014-12-31"))
    assert_allclose(
        np.c_[values["runoff_mm"], values["pet_mm"]], pd.read_csv(output, sep=r"\s+")[["OBS_RUN", "PET"]]
    )
    plain = pd.read_csv(forcing, sep=r"\s+", skiprows=3)
    assert_allclose(values["precipitation_mm"], plain["prcp(mm/day)"])
    assert_allclose(values["radiation_mjm2"], plain["srad(W/m2)"] * plain["dayl(s)"] / 1e6)
