import numpy as np
import pandas as pd
import pytest

from loessmodel.base.messages import collect_messages
from loessmodel.frequency.droughts import default_threshold, drought_sample, natural_flow


def monthly(*flows):
    return pd.Series(flows, pd.period_range("2001-01", periods=len(flows), freq="M"), dtype=float)


def test_runs_below_the_threshold():
    sample = drought_sample("river", monthly(12, 7, 4, 10, 9, 12, 12, 12, 12, 12, 12, 12), 10)
    assert sample.events.start.dt.month.tolist() == [2, 5]
    assert sample.events.duration_months.tolist() == [2, 1]
    assert sample.events.severity_1e6m3.tolist() == pytest.approx([(3 * 28 + 6 * 31) * 0.0864, 31 * 0.0864])
    assert sample.events.peak_1e6m3.tolist() == pytest.approx([6 * 31 * 0.0864, 31 * 0.0864])
    assert sample.mean_interval_years == 0.5


def test_droughts_of_unknown_length_are_not_fitted():
    with collect_messages() as said:
        sample = drought_sample("river", monthly(5, 12, 5, np.nan, 5, 12, 5, 12, 5), 10)
    assert sample.events.start.dt.month.tolist() == [7]
    assert "4 drought(s) run into a gap" in said[0].text
    assert sample.mean_interval_years == pytest.approx(8 / 12 / 3)  # three were seen to begin


def test_an_ephemeral_river_has_a_threshold_above_zero_and_no_peak_to_model():
    flow = monthly(4, 0, 0, 0, 8, 0, 12, 0, 0, 16, 0, 20)
    assert default_threshold(flow) == 8
    assert drought_sample("river", flow, 3).variables == ("duration_months", "severity_1e6m3")


def test_natural_flow_gives_back_what_the_reservoirs_held():
    with collect_messages() as said:
        natural = natural_flow(monthly(10, 10, 10, 10), monthly(8, 1, 0), monthly(3, 5, 12))
    assert natural.tolist() == pytest.approx([15, 6, 0, np.nan], nan_ok=True)
    assert [message.level for message in said] == ["warning", "warning"]
