"""The tables that a calibration ends with."""

from collections.abc import Mapping

import pandas as pd

from loessmodel.calibration.choices import WETNESS_OF, Choices
from loessmodel.forcing.observed import COLUMNS
from loessmodel.project.registry import PARAMETERS
from loessmodel.simulation.model import Model
from loessmodel.simulation.series import OutputSeries

_AT_BOUND = 0.01  # of the range


def parameter_table(
    choices: Choices, best: Mapping[str, float], near_best: list[dict[str, float]]
) -> pd.DataFrame:
    rows = []
    for stage, ranges in choices.ranges.items():
        for span in (span for span in ranges if span.name in best):
            share = span.share(best[span.name])
            others = [values[span.name] for values in (best, *near_best)]
            rows.append(
                {
                    "parameter": span.name,
                    "stage": stage,
                    "unit": "-" if span.name.startswith(WETNESS_OF) else PARAMETERS[span.name].unit,
                    "value": best[span.name],
                    "start": choices.start[span.name],
                    "low": span.low,
                    "high": span.high,
                    "on_bound": "low" if share < _AT_BOUND else "high" if share > 1 - _AT_BOUND else "",
                    "near_best_low": min(others),
                    "near_best_high": max(others),
                }
            )
    return pd.DataFrame(rows)


def score_table(model: Model, choices: Choices, series: Mapping[str, OutputSeries]) -> pd.DataFrame:
    """A row for each observed event and gauge, like Table 2 of Lu et al. (2023)."""
    fitted, rows = {event.name for event in choices.events}, []
    for event in (event for event in model.events if event.name in series):
        for gauge, records in event.observed.items():
            is_fit = event.name in fitted and gauge in choices.gauges
            row = {"event": event.name, "gauge": gauge, "period": "calibration" if is_fit else "validation"}
            peaks: dict[str, float] = {}
            scores: dict[str, float] = {}
            for quantity, record in records.items():
                rate = series[event.name].rate(gauge, quantity)
                peaks[f"simulated_peak_{COLUMNS[quantity]}"] = rate.max()
                peaks[f"observed_peak_{COLUMNS[quantity]}"] = record.values.max()
                found = record.scores(series[event.name].edges, rate)
                scores |= {f"{quantity}_{name}": score for name, score in found.items()}
            rows.append(row | peaks | scores)
    return pd.DataFrame(rows).sort_values("period", kind="stable", ignore_index=True)


def median_scores(scores: pd.DataFrame) -> dict[str, dict[str, float]]:
    columns = [name for name in scores if name.endswith(("_nse", "_kge"))]
    medians = scores.groupby("period")[columns].median()
    return {
        period: {f"median_{name}": value for name, value in row.items()} for period, row in medians.iterrows()
    }
