from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from loessmodel import InputError, drought_frequency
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


def test_droughts_of_unknown_length_are_marked():
    with collect_messages() as said:
        sample = drought_sample("river", monthly(5, 12, 5, np.nan, 5, 12, 5, 12, 5), 10)
    assert sample.seen.lower_bound.tolist() == [True, True, True, False, True]
    assert "4 drought(s) run into a gap" in said[0].text
    assert sample.mean_interval_years == pytest.approx(8 / 12 / 3)  # three were seen to begin


def test_lower_bounds_give_the_distribution_of_kaplan_and_meier():
    random = np.random.default_rng(0)
    lengths, limits = random.geometric(0.3, 400), random.geometric(0.2, 400)
    cut, seen = limits <= lengths, np.minimum(lengths, limits)
    runs = [[12, *[5] * months, np.nan if gap else 12] for months, gap in zip(seen, cut, strict=True)]
    durations = drought_sample("river", monthly(*np.concatenate(runs)), 10).events.duration_months
    reference = stats.ecdf(stats.CensoredData.right_censored(seen - 0.5 * cut, cut)).sf
    for months in range(1, 7):
        assert (durations > months).mean() == pytest.approx(reference.evaluate(months), abs=0.02)


def test_the_longest_droughts_count_although_gaps_cut_them():
    """Synthetic: one drought a year for 40 years. Those of 7, 8, 7 and 9 months end in a missing month."""
    flow = Path(__file__).with_name("long_droughts.csv")
    tables = drought_frequency(flow, threshold_m3s=10, resamples=0).tables
    assert tables["events"].query("lower_bound").duration_months.tolist() == [7, 8, 7, 9]
    design = tables["design_values"].query("kind == 'marginal' and variable == 'duration_months'")
    assert design.set_index("return_period_years").value[100] >= 9


def test_each_calendar_month_can_have_its_own_threshold(tmp_path):
    times = pd.date_range("1981", periods=480, freq="MS")
    usual = np.tile([2.0, 2, 4, 8, 20, 50, 90, 80, 40, 10, 4, 2], 40)
    flow = usual * np.random.default_rng(0).lognormal(0, 0.3, 480)
    river, given = pd.DataFrame({"time": times, "discharge_m3s": flow}), {"resamples": 0}
    result = drought_frequency(river, monthly_thresholds=True, out=tmp_path, **given)
    assert result.summary["threshold_m3s"] == pytest.approx(np.quantile(flow.reshape(40, 12), 0.25, axis=0))
    assert result.tables["events"].duration_months.sum() == 120

    events = drought_frequency(river, threshold_m3s=0.8 * usual[:12], **given).tables["events"]
    deficit = np.maximum(0.8 * usual - flow, 0) * times.days_in_month.to_numpy() * 0.0864
    assert events.severity_1e6m3.sum() == pytest.approx(deficit.sum())
    with pytest.raises(InputError, match="one flow, or twelve"):
        drought_frequency(river, threshold_m3s=[1, 2])


def test_an_ephemeral_river_has_a_threshold_above_zero_and_no_peak_to_model():
    flow = monthly(4, 0, 0, 0, 8, 0, 12, 0, 0, 16, 0, 20)
    assert default_threshold(flow) == 8
    assert drought_sample("river", flow, 3).variables == ("duration_months", "severity_1e6m3")


def test_natural_flow_gives_back_what_the_reservoirs_held():
    with collect_messages() as said:
        natural = natural_flow(monthly(10, 10, 10, 10), monthly(8, 1, 0), monthly(3, 5, 12))
    assert natural.tolist() == pytest.approx([15, 6, 0, np.nan], nan_ok=True)
    assert [message.level for message in said] == ["warning", "warning"]
