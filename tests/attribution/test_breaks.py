"""All series here are synthetic."""

import numpy as np
import pandas as pd
import pytest

from loessmodel import InputError
from loessmodel.attribution.breaks import find_break
from loessmodel.base.messages import collect_messages

YEARS = np.arange(1981, 2021)


def step(last_year, size=40, seed=0):
    return 100 - size * (last_year < YEARS) + np.random.default_rng(seed).normal(0, 8, len(YEARS))


def table(**columns):
    return pd.DataFrame({"precipitation_mm": 500.0, **columns}, index=YEARS)


@pytest.mark.parametrize("seed", range(6))
def test_a_planted_step_is_found(seed):
    assert find_break(table(runoff_mm=step(2000, seed=seed)), None).year == 2000


def test_the_crossings_are_averaged_over_the_signatures_that_break():
    # A straight line has UF_k = UB_(n+1-k), so its curves cross in the middle.
    annual = table(runoff_mm=YEARS * 1.0, runoff_wet_mm=step(1990), runoff_dry_mm=step(1990, size=0))
    search = find_break(annual, None)
    crossings = search.tests["mann_kendall_year"]
    assert search.tests["significant"].tolist() == [True, True, False]
    assert crossings[0] == 2000
    assert abs(search.mann_kendall_year - (crossings[0] + crossings[1]) / 2) <= 0.5
    assert search.mann_kendall_year < 2000
    assert (search.year, search.source) == (2000, "pettitt")
    assert f"--break-year {search.mann_kendall_year}" in search.finding


def test_steady_records_seldom_break():
    found = [find_break(table(runoff_mm=step(2000, 0, seed)), None).year for seed in range(100)]
    assert found.count(None) >= 95


def test_a_break_in_one_season_is_pointed_out_but_not_taken():
    search = find_break(table(runoff_mm=step(2000, 0), runoff_dry_mm=step(2000)), None)
    assert search.year is None
    assert "no significant break" in search.finding
    assert "Dry-season runoff does break, after 2000" in search.finding


def test_a_break_hidden_by_the_rain_is_pointed_out():
    rain = 450 + 130 * np.sin(2.4 * YEARS)
    search = find_break(table(precipitation_mm=rain, runoff_mm=0.3 * rain - 70 - 12 * (YEARS > 2000)), None)
    assert search.year is None
    assert "precipitation taken out, runoff does break, after 2000" in search.finding


def test_a_given_year_is_kept_with_its_caveats():
    with collect_messages() as messages:
        search = find_break(table(runoff_mm=step(2000, 0)), 1985)
    assert (search.year, search.source) == (1985, "given")
    assert "no significant break" in messages[0].text
    assert "5 complete years before it" in messages[1].text


@pytest.mark.parametrize("year", [1900, 1982, 2018])
def test_a_given_year_must_leave_two_periods(year):
    with pytest.raises(InputError, match="from 1983 to 2017"):
        find_break(table(runoff_mm=step(2000)), year)
