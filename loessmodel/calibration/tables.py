"""The tables that a calibration ends with."""

from collections.abc import Mapping

import pandas as pd

from loessmodel.calibration.choices import Choices
from loessmodel.calibration.periods import observed_in
from loessmodel.forcing.observed import COLUMNS
from loessmodel.project.registry import PARAMETERS
from loessmodel.simulation.fitted import WETNESS_OF, extent, split_record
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


def score_table(fitted: Model, series: Mapping[str, OutputSeries]) -> pd.DataFrame:
    """A row for each observed event, gauge and period, like Table 2 of Lu et al. (2023)."""
    settings, rows = fitted.project.calibration, []
    for event in (event for event in fitted.events if event.name in series):
        edges = series[event.name].edges
        predicted = (
            event
            if event.name in settings.validation_events
            else observed_in(event, settings.validation_period)
        )
        for period, kind, part in (("calibration", "fit", event), ("validation", "prediction", predicted)):
            for gauge, records in part.observed.items():
                peaks: dict[str, float] = {}
                scores: dict[str, float] = {}
                for quantity in records:
                    if record := split_record(fitted, part, gauge, quantity).get(kind):
                        rate = series[event.name].rate(gauge, quantity)
                        first, last = extent(record)
                        is_whole = record.times.size == event.observed[gauge][quantity].times.size
                        shown = rate if is_whole else rate[(edges[1:] > first) & (edges[:-1] <= last)]
                        peaks[f"simulated_peak_{COLUMNS[quantity]}"] = shown.max(initial=0.0)
                        peaks[f"observed_peak_{COLUMNS[quantity]}"] = record.values.max()
                        found = record.scores(edges, rate)
                        scores |= {f"{quantity}_{name}": score for name, score in found.items()}
                if scores:
                    rows.append({"event": event.name, "gauge": gauge, "period": period} | peaks | scores)
    return pd.DataFrame(rows).sort_values("period", kind="stable", ignore_index=True)


def median_scores(scores: pd.DataFrame) -> dict[str, dict[str, float]]:
    columns = [name for name in scores if name.endswith(("_nse", "_kge"))]
    medians = scores.groupby("period")[columns].median()
    return {
        period: {f"median_{name}": value for name, value in row.dropna().items()}
        for period, row in medians.iterrows()
    }
