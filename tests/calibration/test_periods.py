"""One continuous record: a warm-up, a fitted period and a validation period."""

from datetime import timedelta

import pandas as pd
import pytest

import loessmodel
from loessmodel import InputError
from loessmodel.calibration.choices import choose
from loessmodel.simulation.load import load_model
from tests.building import START, event, storm

DAYS = [START + timedelta(days=day) for day in range(5)]
SETTINGS = {"parameters": ["stable_infiltration"], "fitted_period": DAYS[1:3]}


def record(site, **calibration):
    """Four storms on a soil that fills. The gauge reads right only on the two middle days."""
    site.table("rain.csv", pd.concat(storm([3, 6, 9, 4], start=day + timedelta(hours=5)) for day in DAYS[:4]))
    shared = {"events": [event("all", 96)], "run": {"output_step": "30min"}}
    soil = {"deficit_sensitivity": 3.0, "storage_capacity": 60.0}
    flow = loessmodel.run(site.project(parameters=soil | {"stable_infiltration": 12.0}, **shared))[
        "all"
    ].outlet
    flow.loc[flow["time"] <= DAYS[1], "discharge_m3s"] *= 5
    flow.loc[flow["time"] > DAYS[3], "discharge_m3s"] *= 2
    observed = {"file": site.table("observed.csv", flow[["time", "discharge_m3s"]])}
    return site.project(parameters=soil, observed=observed, calibration=SETTINGS | calibration, **shared)


def test_only_the_fitted_period_is_fitted_and_the_state_carries_through(site):
    result = loessmodel.calibrate(
        record(site, validation_period=DAYS[2:4]), out=site.folder / "o", max_runs=70
    )
    assert result.summary["parameters"]["stable_infiltration"] == pytest.approx(12, rel=0.01)
    assert result.scores["period"].tolist() == ["calibration", "validation"]
    assert result.scores["discharge_nse"].min() > 0.999
    assert result.runs["score"].max() == pytest.approx(result.scores["discharge_nse"][0], abs=1e-9)


def test_what_follows_the_fitted_period_is_predicted_but_not_the_warm_up(site):
    result = loessmodel.calibrate(record(site, fitted_period=[DAYS[1], DAYS[3]]), max_runs=39)
    assert result.scores["discharge_volume_error_percent"].tolist() == pytest.approx([0, -50], abs=2)


def test_trials_stop_after_the_fitted_period(site):
    (fitted,) = choose(load_model(record(site))).events
    assert fitted.period.end - fitted.period.start == 49 * 3600


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"validation_period": [DAYS[0], DAYS[2]]}, "overlap"),
        ({"fitted_period": [DAYS[2], DAYS[1]]}, "before it has begun"),
        ({"fitted_period": DAYS[1]}, "a start and an end"),
        ({"fitted_period": ["2030-01-01", "2031-01-01"]}, "no event to fit reaches"),
    ],
)
def test_periods_that_cannot_be_used(site, settings, message):
    with pytest.raises(InputError, match=message):
        loessmodel.calibrate(record(site, **settings))
