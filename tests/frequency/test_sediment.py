import numpy as np
import pandas as pd
import pytest

from loessmodel.base.errors import InputError
from loessmodel.frequency.coupling import mean_period
from loessmodel.frequency.periods import find_changes, split_years
from loessmodel.frequency.sediment import Totals

DAYS = pd.date_range("2001-01-01", "2003-12-31")
FLOW = pd.Series(np.random.default_rng(0).uniform(1, 9, len(DAYS)), DAYS)


def totals(annual=False, **measured):
    return Totals.of("river", {"discharge_m3s": FLOW} | measured, annual, 1, 7.0)


def test_totals_are_million_cubic_metres_and_tonnes():
    events = totals(sediment_kgs=3 * FLOW).sample("river").events
    days = FLOW.resample("MS").sum().to_numpy()
    assert events.runoff_1e6m3.to_numpy() == pytest.approx(days * 0.0864)
    assert events.sediment_t.to_numpy() == pytest.approx(3 * days * 86.4)


def test_samples_of_concentration_are_interpolated_and_meet_the_daily_flow():
    hours = np.cumsum(np.random.default_rng(1).integers(20, 150, 330)) - 200
    samples = pd.Series(2.0, DAYS[0] + pd.to_timedelta(hours, "h"))
    load = totals(
        concentration_kgm3=samples.drop(samples["2002-05-10":"2002-05-20"].index)
    ).monthly.sediment_t
    expected = 2 * 86.4 * FLOW.resample("MS").sum().mask(load.index == "2002-05")
    assert load.to_numpy() == pytest.approx(expected.to_numpy(), nan_ok=True)


def test_an_impossible_concentration_does_not_fill_a_gap_in_the_load():
    load = (2 * FLOW).mask(DAYS == "2002-05-10")
    concentration = (load / FLOW).mask(DAYS == "2002-05-09", 1e200)
    monthly = totals(sediment_kgs=load, concentration_kgm3=concentration).monthly
    assert monthly.sediment_t["2002-05"] == pytest.approx(2 * 86.4 * FLOW["2002-05"].sum())


def test_vanishing_loads_count_as_zero():
    load = FLOW.where(DAYS.month == 7, 1e-20)
    assert (totals(sediment_kgs=load).monthly.sediment_t == 0).sum() == 33


def test_annual_values_serve_only_an_annual_analysis():
    load = pd.Series([1.0, 2, 3], pd.date_range("2001", periods=3, freq="YS"))
    events = totals(annual=True, sediment_kgs=load).sample("river").events
    assert events.sediment_t.tolist() == pytest.approx([31536, 63072, 94608])
    with pytest.raises(InputError, match="less than one value a month"):
        totals(sediment_kgs=load)


@pytest.mark.parametrize(("levels", "breaks"), [((9, 5, 1), [1979, 1999]), ((5, 5, 5), [])])
def test_changes_are_found_where_they_were_put(levels, breaks):
    noise = np.random.default_rng(0).normal(size=(60, 2)) / 2
    annual = pd.DataFrame(
        noise + np.outer(np.repeat(levels, 20), [0, 1]), range(1960, 2020), ["runoff", "load"]
    )
    changes = find_changes(annual)
    assert sorted(changes.break_year[changes.splits]) == breaks


def test_periods_end_in_their_break_years():
    years = pd.RangeIndex(1960, 2020)
    assert split_years(years, [1999, 1979]) == [(1960, 1979), (1980, 1999), (2000, 2019)]
    with pytest.raises(InputError, match="from 1960 to 2019"):
        split_years(years, [2019])


def test_the_mean_period_of_a_sine():
    assert mean_period(np.sin(2 * np.pi * np.arange(200) / 13.5 + 1)) == pytest.approx(13.5, rel=1e-3)
