"""Attribution by the distributed model: each period's weather on each period's land."""

from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

from loessmodel.attribution.budyko import percent_shares
from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.base.times import stamp, to_seconds
from loessmodel.base.units import DAY, KM2, MM, TONNE
from loessmodel.forcing.events import EventSetup
from loessmodel.simulation.model import Model
from loessmodel.simulation.simulate import simulate
from loessmodel.statistics.shapley import shapley

_YEAR = 365.25 * DAY


def cross_periods(model: Model, changed_from: datetime, threads: int) -> pd.DataFrame:
    """Mean annual runoff and sediment under the four pairings, and the parts of their change.

    The whole record is run twice, on the land in the middle of each period. A part is the mean of a cause's
    effect with the other cause at either period, so the two parts sum to the simulated change.
    """
    split = to_seconds(changed_from)
    event = _spanning_event(model, split)
    start, end = event.period.start, event.period.end
    eras = [model.conditions.era(middle) for middle in ((start + split) // 2, (split + end) // 2)]
    if eras[0] == eras[1]:
        warn(
            f"{model.file.name} has no [[changes]] between the two periods, "
            "so the model gives the land no part."
        )
    if model.conditions.dams:
        note(
            "The dams are there in both periods, so their silting up counts as part of the climate's effect."
        )

    means = []
    for era in eras:
        conditions = replace(
            model.conditions, lands=(model.conditions.lands[era],), dates=np.empty(0, np.int64)
        )
        series = simulate(
            model.engine, event, conditions, model.gauges, threads=threads, with_maps=False
        ).series
        row = int(np.searchsorted(series.edges, split))
        years = np.diff(series.edges[[0, row, -1]]) / _YEAR
        means.append(np.add.reduceat(series.passed[0], [0, row], axis=1) / years)
    units = {"runoff_mm": model.terrain.area_km2 * KM2 * MM, "sediment_yield_t": TONNE}
    by_quantity = np.array(means).transpose(1, 2, 0)  # quantity, weather, land
    return pd.DataFrame(
        [_parts(name, table / unit) for (name, unit), table in zip(units.items(), by_quantity, strict=True)]
    )


def _spanning_event(model: Model, split: int) -> EventSetup:
    for event in model.events:
        if event.period.start + 365 * DAY <= split <= event.period.end - 365 * DAY:
            return event
    cause = f"no event runs from at least a year before the break ({stamp(split)}) to a year after it"
    raise InputError(cause, file=model.file, remedy="Add an event that covers both periods.")


def _parts(quantity: str, table: np.ndarray) -> dict[str, Any]:
    parts = shapley(
        ("climate", "catchment"),
        lambda changed: table[int("climate" in changed), int("catchment" in changed)],
    )
    climate, catchment = percent_shares(parts["climate"], parts["catchment"])
    return {
        "quantity": quantity,
        **{
            f"weather_{weather + 1}_land_{land + 1}": value
            for (weather, land), value in np.ndenumerate(table)
        },
        "climate_part": parts["climate"],
        "catchment_part": parts["catchment"],
        "climate_percent": float(climate),
        "catchment_percent": float(catchment),
    }
