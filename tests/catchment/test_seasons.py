"""Cover that follows the season or grows, and dams with dates, as a project gives them."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest

import loessmodel
from loessmodel import InputError
from loessmodel.base.times import to_seconds
from loessmodel.simulation.load import load_model
from tests.building import event, storm

MAY, JULY = datetime(2020, 5, 20), datetime(2020, 7, 1)
DESIGN = {"design_storm": {"depth_mm": 40, "duration": "1h"}}
EVENTS = [event("may", start=MAY, **DESIGN), event("july", start=JULY, **DESIGN)]


def yields(site, **tables):
    results = loessmodel.run(site.project(format=2, **{"events": EVENTS} | tables))
    return [result.summary["sediment_yield_t"] for result in results.values()]


def field_on(model, day, name="ndvi"):
    values = model.conditions.fields_at(to_seconds(datetime.fromisoformat(day)))[name].values
    return np.broadcast_to(values, model.terrain.size)


@pytest.mark.parametrize(
    "seasons",
    [
        {"ndvi": [0.9] * 4 + [0.21, 0.9, "summer.tif"] + [0.9] * 5},
        {"ndvi": {"2020-07-01": "summer.tif", "2020-05-01": 0.21}},
        {"ndvi": 0.54, "monthly_cover": [1] * 4 + [0.25] + [1] * 7},
        {"ndvi": 0.54, "monthly_cover": {"crop": [1] * 4 + [0.25] + [1] * 7, "grass": [0] * 12}},
    ],
)
def test_each_flood_meets_the_cover_of_its_season(site, seasons):
    site.raster("summer.tif", 0.54)
    spring, summer = (yields(site, catchment={"land_use": "crop", "ndvi": ndvi})[0] for ndvi in (0.21, 0.54))
    assert spring > 2 * summer
    assert yields(site, catchment={"land_use": "crop", **seasons}) == pytest.approx(
        [spring, summer], rel=1e-5
    )


def test_the_season_turns_within_a_run_and_within_its_spin_up(site):
    site.table("rain.csv", pd.concat([storm([20] * 3, start=start) for start in (MAY, JULY)]))
    months = {"ndvi": [0.2] * 6 + [0.5] * 6}
    dated = {"catchment": {"ndvi": 0.2}, "changes": [{"date": JULY, "ndvi": 0.5}]}
    for tables in (
        {"events": [event(start=MAY, hours=43 * 24)]},
        {"events": [event(start=JULY)], "spin_up": {"duration": "45d"}},
    ):
        assert yields(site, catchment=months, **tables) == pytest.approx(
            yields(site, **dated, **tables), rel=1e-6
        )


def test_an_event_outside_the_dated_maps_is_named(site, caplog):
    yields(site, catchment={"ndvi": {"2020-06-15": 0.3}})
    assert "event 'may' reaches beyond" in caplog.text and "event 'july'" not in caplog.text


def test_planted_cover_grows_in_equal_steps_with_the_values_of_its_class(site):
    planting = {"date": datetime(2020, 1, 1), "convert_to": "forest", "growth_years": 4}
    planting["where"] = {"min_slope_degrees": 20}
    model = load_model(site.project(format=2, catchment={"land_use": "crop"}, changes=[planting]))
    steep = np.degrees(np.arctan(model.terrain.land_slope)) >= 20
    for day, grown in (
        ("2019-06-01", 0),
        ("2020-01-15", 0),
        ("2021-01-01", 0.25),
        ("2022-01-31", 0.5),
        ("2030-01-01", 1),
    ):
        for name, crop, forest in (("ndvi", 0.38, 0.62), ("infiltration_factor", 1, 2)):
            expected = np.where(steep, crop + grown * (forest - crop), crop)
            np.testing.assert_allclose(field_on(model, day, name), expected, atol=1e-3)


@pytest.mark.parametrize("is_scenario", [False, True])
def test_a_planting_on_cover_that_is_still_growing_starts_from_the_cover_reached(site, is_scenario):
    forest = {"date": datetime(2020, 1, 1), "convert_to": "forest", "growth_years": 4}
    crop = {"convert_to": "crop", "growth_years": 2, "where": {"min_slope_degrees": 20}}
    crop["planted" if is_scenario else "date"] = datetime(2021, 1, 1)
    project = site.project(format=2, catchment={"land_use": "crop"}, changes=[forest])
    model = loessmodel.load(project).with_changes(**crop)._model
    steep = np.degrees(np.arctan(model.terrain.land_slope)) >= 20
    # The share of the way from crop to forest, where the forest is left and where it is replaced.
    for day, left, replaced in (
        ("2020-07-02", 0.125, 0.125),
        ("2021-01-02", 0.25, 0.25),
        ("2022-01-02", 0.5, 0.25),
        ("2030-01-01", 1, 0),
    ):
        for name, low, high in (("ndvi", 0.38, 0.62), ("infiltration_factor", 1, 2)):
            expected = low + np.where(steep, replaced, left) * (high - low)
            np.testing.assert_allclose(field_on(model, day, name), expected, atol=2e-3)


def test_a_change_of_land_use_ends_the_growth_of_a_planting(site):
    forest = {"date": datetime(2020, 1, 1), "convert_to": "forest", "growth_years": 4}
    at_once = {"date": datetime(2021, 1, 1), "land_use": "forest", "where": {"min_slope_degrees": 20}}
    model = load_model(site.project(format=2, catchment={"land_use": "crop"}, changes=[forest, at_once]))
    expected = np.where(np.degrees(np.arctan(model.terrain.land_slope)) >= 20, 2, 1.5)
    np.testing.assert_allclose(field_on(model, "2022-01-02", "infiltration_factor"), expected, atol=2e-3)


def test_a_scenario_has_no_effect_before_its_planting_and_all_of_it_when_grown(site):
    greening = {"ndvi_change": 0.3, "growth_years": 2}
    dates = {"later": datetime(2021, 1, 1), "young": datetime(2019, 7, 1), "grown": datetime(2000, 1, 1)}
    scenarios = [{"name": name, "planted": date, **greening} for name, date in dates.items()]
    scenarios += [{"name": "half", "ndvi_change": 0.15}, {"name": "whole", "ndvi_change": 0.3}]
    table = loessmodel.compare_scenarios(site.project(format=2, scenarios=scenarios)).scenarios
    change = table.set_index("scenario")["sediment_yield_change_percent"]
    assert change["later"] == 0 and change["whole"] < change["half"] < -20
    assert list(change[["young", "grown"]]) == pytest.approx(list(change[["half", "whole"]]), rel=0.005)


def test_converted_land_follows_the_season_of_its_new_class(site):
    site.halves("use.tif", 1, 2)
    maps = {"2020-05-01": site.halves("may.tif", 0.15, 0.3), "2020-07-01": site.halves("july.tif", 0.4, 0.6)}
    catchment = {"land_use": "use.tif", "land_use_classes": {"crop": 1, "shrub": 2}, "ndvi": maps}
    changes = [{"date": datetime(2019, 1, 1), "convert_to": "shrub"}]
    model = load_model(site.project(format=2, catchment=catchment, changes=changes))
    assert [field_on(model, day).min() for day in ("2020-06-01", "2020-07-02")] == pytest.approx([0.3, 0.6])


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"catchment": {"ndvi": [0.3] * 11}}, "catchment.ndvi.*twelve values"),
        ({"catchment": {"ndvi": {"spring": 0.3}}}, "catchment.ndvi.*write a time"),
        ({"catchment": {"ndvi": {"2020-05-01": "lost.tif"}}}, "lost.tif"),
        ({"catchment": {"monthly_cover": [50] * 12}}, "between 0 and 3"),
        ({"catchment": {"monthly_cover": {"crops": [1] * 12}}}, "Did you mean 'crop'"),
        ({"scenarios": [{"name": "a", "ndvi": 0.5, "growth_years": 5}]}, "both growth_years and planted"),
        ({"changes": [{"date": MAY, "terrace_fraction": 0.5, "growth_years": 5}]}, "goes with ndvi"),
    ],
)
def test_mistakes_are_named(site, tables, message):
    with pytest.raises(InputError, match=message):
        loessmodel.check(site.project(format=2, **tables))


@pytest.fixture
def dam(site):
    terrain = load_model(site.project()).terrain
    return {"name": "lower", "location": [float(terrain.x[-1]), float(terrain.y[-1])], "storage_m3": 1e5}


def test_a_dam_acts_from_the_day_that_it_is_built(site, dam):
    free = yields(site)
    assert yields(site, dams=[dam | {"built": datetime(2020, 6, 1)}]) == [pytest.approx(free[0]), 0]
    assert yields(site, dams=[dam | {"built": 2021}]) == pytest.approx(free)
    site.table("rain.csv", pd.concat([storm([10] * 3, start=start) for start in (MAY, JULY)]))
    project = site.project(
        format=2, dams=[dam | {"built": datetime(2020, 6, 1)}], events=[event(start=MAY, hours=1100)]
    )
    sediment = loessmodel.run(project)["storm"].outlet.set_index("time")["sediment_kgs"]
    assert sediment[:"2020-05-31"].sum() > 0 and sediment["2020-06-02":].sum() == 0


@pytest.mark.parametrize(
    ("keys", "is_overtopped"),
    [
        ({"outlet": "none"}, False),
        ({"outlet": "none", "storage_m3": 5000}, True),
        ({"outlet": "culvert", "storage_m3": 5000, "culvert_diameter_m": 0.3}, True),
        ({"outlet": "culvert", "storage_m3": 5000, "culvert_diameter_m": 2}, False),
        ({"storage_m3": 5000}, False),
        ({"storage_m3": 5000, "freeboard_m": 0.2}, True),
    ],
)
def test_run_and_scenarios_warn_of_a_dam_that_would_be_overtopped(site, dam, caplog, keys, is_overtopped):
    project = site.project(format=2, events=EVENTS[:1], dams=[dam | keys])
    summary = loessmodel.run(project)["may"].summary
    assert (summary["dams"]["lower"]["overtopped_m"] > 0) == is_overtopped
    assert any("would be overtopped" in text for text in summary["warnings"]) == is_overtopped
    scenarios = [{"name": "dammed", "dams": [dam | keys]}]
    loessmodel.compare_scenarios(site.project(format=2, events=EVENTS[:1], scenarios=scenarios))
    assert ("In scenario 'dammed', event 'may', the dam 'lower'" in caplog.text) == is_overtopped


def test_a_size_for_an_outlet_that_the_dam_lacks_is_refused(site, dam):
    with pytest.raises(InputError, match=r'dam \'lower\'.*culvert_diameter_m, but its outlet is "spillway"'):
        loessmodel.check(site.project(dams=[dam | {"culvert_diameter_m": 1}]))
