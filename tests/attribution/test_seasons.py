import pandas as pd
import pytest

from loessmodel import InputError
from loessmodel.attribution.seasons import Seasons, list_years
from loessmodel.base.messages import collect_messages


def test_the_papers_seasons():
    seasons = Seasons.of((5, 10), None)
    assert (seasons.first_month, seasons.before_wet, seasons.after_wet) == (1, [1, 2, 3, 4], [11, 12])


def test_a_wet_season_across_new_year_stays_in_one_water_year():
    seasons = Seasons.of((11, 4), None)
    assert (seasons.before_wet, seasons.wet, seasons.after_wet) == (
        [8, 9, 10],
        [11, 12, 1, 2, 3, 4],
        [5, 6, 7],
    )
    days = pd.to_datetime(["2000-07-31", "2000-08-01", "2001-04-30"])
    assert seasons.year_of(days).tolist() == [2000, 2001, 2001]
    assert seasons.start_of(2001) == pd.Timestamp("2000-08-01")


def test_only_a_water_year_that_was_asked_for_cuts_the_wet_season():
    with collect_messages() as messages:
        for first in range(2, 13):
            for last in range(1, first - 1):
                Seasons.of((first, last), None)
        assert not messages
        Seasons.of((5, 10), 10)
    assert "inside the wet season" in messages[0].text


def test_a_dry_season_must_be_left():
    with pytest.raises(InputError, match="whole year"):
        Seasons.of((5, 4), None)


def test_runs_of_years_are_shortened():
    assert list_years([1974, 1980, 1981, 1982, 1990]) == "1974, 1980-1982, 1990"
