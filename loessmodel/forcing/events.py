"""An event made ready to run: its forcing, where its initial state comes from, and its observations."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.units import DAY
from loessmodel.catchment.conditions import Conditions
from loessmodel.forcing.observed import ObservedRecord
from loessmodel.forcing.period import Period
from loessmodel.forcing.rain import Rainfall
from loessmodel.forcing.weather import Weather
from loessmodel.results.state_file import SavedState


@dataclass(frozen=True, eq=False)
class EventSetup:
    name: str
    period: Period
    is_continuous: bool = False
    is_design_storm: bool = False
    rows_hide_peaks: bool = False  # so peaks are taken from within the rows
    spin_up: tuple[Period, ...] = ()
    saved: SavedState | None = None
    wetness: float | None = None  # stated for this event; it stands in for the spin-up
    wetness_is_fitted: bool = False
    baseflow: float | None = None  # m3/s
    baseflow_is_observed: bool = False
    observed: dict[str, dict[str, ObservedRecord]] = field(default_factory=dict)  # by gauge and quantity
    floods: tuple[tuple[str, int, int], ...] = ()  # observed in a continuous run: gauge, start and end

    @property
    def initial_state(self) -> str:
        """Where it comes from, in words."""
        if self.saved:
            return "saved state"
        if self.wetness is not None:
            soil = (
                "wetness fitted to this event" if self.wetness_is_fitted else "wetness stated for this event"
            )
        else:
            soil = "spun up" if self.spin_up else "the initial_wetness parameter"
        if self.baseflow is None:
            return soil
        source = "from the first observed discharge" if self.baseflow_is_observed else "stated"
        return f"{soil}; baseflow {source}"

    def with_fitted_wetness(self, by_event: Mapping[str, float]) -> Self:
        if self.name not in by_event:
            return self
        return replace(self, wetness=by_event[self.name], wetness_is_fitted=True, spin_up=())

    def under(self, conditions: Conditions, weather: Weather | None) -> Self:
        """The event with the rain and the temperature of a scenario."""

        def changed(period: Period) -> Period:
            if conditions.warming and not (self.is_design_storm and weather):
                purpose = f"event {self.name!r}"
                period = replace(
                    period, reference_et=reference_et(weather, period.rain, purpose, conditions.warming)
                )
            factor = conditions.rain_factor
            spreader = period.rain.spreader
            if factor.pattern is not None:
                spreader = spreader.scaled_by(factor.pattern)
            return replace(
                period, rain=replace(period.rain, depths=period.rain.depths * factor.scale, spreader=spreader)
            )

        if (
            not conditions.warming
            and conditions.rain_factor.pattern is None
            and conditions.rain_factor.scale == 1
        ):
            return self
        return replace(self, period=changed(self.period), spin_up=tuple(map(changed, self.spin_up)))


def reference_et(weather: Weather | None, rain: Rainfall, purpose: str, warming: float = 0.0) -> np.ndarray:
    """mm on each day of the rain's period."""
    start, end = int(rain.edges[0]), int(rain.edges[-1])
    if weather:
        return weather.reference_et(start, end, purpose, warming)
    if warming:
        raise InputError("temperature_change has no temperatures to act on", remedy="Add [weather].")
    return np.zeros((end - 1) // int(DAY) - start // int(DAY) + 1)
