"""The model's clock: intervals of steady forcing, and the routing steps within them.

Steps depend on the terrain and the rain alone, never on the state or on how the network is cut. They are
short while it rains, and afterwards grow in proportion to the time since, as a recession's own pace does.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from loessmodel.base.units import DAY, HOUR, MM
from loessmodel.terrain.cell_network import Network

STEPS_PER_SEDIMENT = 8  # on hillslopes, the concentration changes more slowly than the flow
_STEPS_PER_INTERVAL = 15  # the soil is updated at least this often
_REFERENCE_RUNOFF, _REFERENCE_ROUGHNESS = 10 * MM / HOUR, 0.05
_REFERENCE_INTENSITY = 60.0  # mm/h: the storm steps serve this rain and any heavier
_FLOOD_CELERITY = 4.5  # m/s
_STEP_IN_HOURLY_RAIN, _LAND_OVER_CHANNEL = 100.0, 4.0  # s in channels, on cells that are large enough
_GROWTH_ON_LAND = 0.04  # s of step for each s that passes
_GROWTH_IN_CHANNELS = 0.6  # the share by which a step grows while a flood passes


class Steps(NamedTuple):
    """What the clock remembers, in s. Infinite values mean that it remembers no rain."""

    land: float = math.inf
    channel: float = math.inf
    since_rain: float = math.inf


@dataclass(frozen=True)
class StepRules:
    land: float  # s: the steps in heavy rain
    channel: float
    quiet_after: float  # s without rain, by when the flood has passed
    is_fixed: bool = False
    crossing: float = 0.0  # s in which a flood crosses a cell; it bounds the longer steps of coarse rain

    @classmethod
    def fixed(cls, step: float) -> Self:
        """A step that holds until a day after the rain."""
        return cls(step, step, DAY, is_fixed=True)

    @classmethod
    def automatic(cls, network: Network) -> Self:
        """Steps meant to keep the peak and the sediment yield within 3% of a converged run.

        A larger basin's waves are longer, so the steps follow its travel time. But a flood front in a channel
        stays sharp only if it crosses about one cell in a step. `benchmarks/accuracy.py` checks
        the constants.
        """
        travel, crossing = travel_time(network), math.sqrt(network.cell_area) / _FLOOD_CELERITY
        return cls(
            land=min(max(travel / 40, 10.0), 150.0),
            channel=min(max(travel / 150, 3.0), max(crossing, 3.0)),
            quiet_after=max(2 * travel, HOUR),
            crossing=crossing,
        )

    def in_heavy_rain(self, rain_step: float) -> tuple[float, float]:
        """The steps on land and in channels. Rain that is steady for longer makes smoother waves."""
        if rain_step < HOUR / 2:
            return self.land, self.channel
        smooth = min(_STEP_IN_HOURLY_RAIN * min(rain_step / HOUR, 1.0) ** 2, self.crossing / 2)
        return max(self.land, _LAND_OVER_CHANNEL * smooth), max(self.channel, smooth)

    def bounded(self, steps: Steps, intensity: float, rain_step: float = 0.0) -> Steps:
        """The steps to take now, in rain of this many mm/h at the wettest gauge.

        Light rain makes slow waves, which longer steps resolve as well.
        """
        if intensity > 0:
            stretch = (
                1.0 if self.is_fixed else min(max(math.sqrt(_REFERENCE_INTENSITY / intensity), 1.0), 12.0)
            )
            land, channel = (stretch * step for step in self.in_heavy_rain(rain_step))
            return Steps(min(steps.land, land), min(steps.channel, channel), 0.0)
        if self.is_fixed and steps.since_rain < self.quiet_after:
            return Steps(self.land, self.channel, steps.since_rain)
        return steps

    def grown(self, steps: Steps, duration: float, is_dry: bool) -> Steps:
        """Channel steps grow slowly until the flood has passed, and then ever more like those on land."""
        share = _GROWTH_IN_CHANNELS * max(steps.since_rain / self.quiet_after, 1.0)
        in_channels = min(share * steps.channel / self.quiet_after, _GROWTH_ON_LAND)
        return Steps(
            steps.land + _GROWTH_ON_LAND * duration,
            steps.channel + in_channels * duration,
            steps.since_rain + duration * is_dry,
        )


def travel_time(network: Network) -> float:
    """The mean time in s that a wave takes to the outlet at a reference flow: dV/dQ of the whole basin."""
    discharge = _REFERENCE_RUNOFF * network.drainage_area.astype(np.float32)
    section = (_REFERENCE_ROUGHNESS * discharge / np.sqrt(network.slope.astype(np.float32))) ** 0.6
    section *= network.width.astype(np.float32) ** 0.4
    volume = float(np.sum(section * network.length, dtype=np.float64))
    return 0.6 * volume / (_REFERENCE_RUNOFF * network.area)


class Intervals(NamedTuple):
    span: np.ndarray  # the first of the given spans that each lies in
    spans: np.ndarray  # how many it covers
    duration: np.ndarray  # s
    land_steps: np.ndarray
    channel_steps: np.ndarray  # for each land step


def _count(duration: float, step: float) -> int:
    return max(math.ceil(duration / step - 1e-9), 1)


def _steps_over(spans: int, length: float, steps: Steps) -> tuple[int, int]:
    """Land steps, and channel steps for each, over equal spans. A channel step never straddles two."""
    if steps.land < length:
        land_steps = spans * _count(length, steps.land)
        return land_steps, _count(length * spans / land_steps, steps.channel)
    each = max(size for size in range(1, spans + 1) if spans % size == 0 and size * length <= steps.land)
    return spans // each, each * _count(length, steps.channel)


def divide(
    lengths: list[float],
    intensities: list[float],
    joinable: list[bool],
    step_rules: StepRules,
    steps: Steps,
    rain_steps: list[float] | None = None,
) -> tuple[Intervals, Steps]:
    """Divide spans of steady rain (s and mm/h) into intervals, going on from the given steps.

    Once the flood has passed, an interval also takes in the following spans that are `joinable`.
    `rain_steps` are the lengths of the record's own intervals in which the spans lie.
    """
    rows, span = [], 0
    while span < len(lengths):
        remaining, intensity, spans = lengths[span], intensities[span], 1
        if intensity == 0 and steps.since_rain >= step_rules.quiet_after:
            while span + spans < len(lengths) and joinable[span + spans]:
                spans += 1
        while remaining > 0:
            steps = step_rules.bounded(steps, intensity, (rain_steps or lengths)[span])
            length = remaining / (_count(remaining, steps.land * _STEPS_PER_INTERVAL) if spans == 1 else 1)
            rows.append((span, spans, spans * length, *_steps_over(spans, length, steps)))
            remaining -= length
            steps = step_rules.grown(steps, spans * length, intensity == 0)
        span += spans
    return Intervals(*(np.array(column) for column in zip(*rows, strict=True))), steps
