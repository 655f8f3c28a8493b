"""The forcing of one period, cut into blocks for the engine."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from loessmodel.base.units import DAY, HOUR
from loessmodel.forcing.block import Block
from loessmodel.forcing.clock import STEPS_PER_SEDIMENT, Intervals, StepRules, Steps, divide
from loessmodel.forcing.rain import Rainfall

# Within a block, each sub-basin keeps a series of its outflow; these bound that memory.
_MOST_LAND_STEPS, _MOST_CHANNEL_STEPS = 512, 4096
_MOST_ROWS = 2000  # in a window


@dataclass(frozen=True, eq=False)
class Window:
    """Some whole rows of output, and the blocks that fill them."""

    edges: np.ndarray  # s
    rain: np.ndarray  # mm over the basin, by row
    reference_et: np.ndarray
    blocks: list[Block]
    steps: Steps  # at its end


@dataclass(frozen=True, eq=False)
class Period:
    rain: Rainfall  # covers the period exactly
    reference_et: np.ndarray  # mm on each of its days
    output_step: int  # s
    step_rules: StepRules

    @property
    def start(self) -> int:
        return int(self.rain.edges[0])

    @property
    def end(self) -> int:
        return int(self.rain.edges[-1])

    @property
    def routing_steps(self) -> dict[str, float]:
        """s, in heavy rain. No step is longer than a row of output, or than an interval of the rain."""
        wet = np.diff(self.rain.edges)[(self.rain.depths > 0).any(axis=1)]
        longest = float(min(self.output_step, wet.max() if wet.size else np.inf))
        land, channel = self.step_rules.in_heavy_rain(float(np.median(wet)) if wet.size else 0.0)
        return {"land": min(land, longest), "channel": min(channel, longest)}

    def edges(self) -> np.ndarray:
        """Of the rows of output; the last row may be short."""
        return np.append(np.arange(self.start, self.end, self.output_step), self.end)

    def windows(self, steps: Steps, breaks: np.ndarray, first: int = 0) -> Iterator[Window]:
        """Made one at a time from the row `first` on, so that memory does not grow with duration.

        No block straddles one of `breaks`.
        """
        edges = self.edges()
        rows = min(_MOST_ROWS, max(int(366 * DAY) // self.output_step, 1))
        ends = np.append(np.flatnonzero(_is_on_the_hour(edges)), edges.size - 1)
        while first < edges.size - 1:
            last = ends[min(int(np.searchsorted(ends, first + rows)), ends.size - 1)]
            window = self.window(edges[first : last + 1], steps, breaks)
            first, steps = last, window.steps
            yield window

    def window(self, outputs: np.ndarray, steps: Steps, breaks: np.ndarray) -> Window:
        start, end, day = outputs[0], outputs[-1], int(DAY)
        breaks = breaks[(breaks > start) & (breaks < end)]
        changes = self.rain.edges[slice(*np.searchsorted(self.rain.edges, (start, end)))]
        midnights = np.arange(start // day + 1, -(-end // day)) * day
        # No interval crosses the hour, so a run that is resumed there takes the steps of an unbroken one.
        firm = np.concatenate([changes, midnights, breaks, outputs[_is_on_the_hour(outputs)]])
        edges = np.union1d(outputs, firm)
        begins, lengths = edges[:-1], np.diff(edges).astype(float)
        is_row = lengths == self.output_step
        joinable = is_row & np.roll(is_row, 1) & ~np.isin(begins, firm)

        record = np.searchsorted(self.rain.edges, begins, "right") - 1
        rain_steps = self.rain.edges[record + 1] - self.rain.edges[record]
        rates = self.rain.depths[record] / rain_steps[:, None]
        available = ~np.isnan(rates)
        rates[~available] = 0.0
        intensities = rates.max(axis=1) * HOUR
        intervals, steps = divide(
            lengths.tolist(),
            intensities.tolist(),
            joinable.tolist(),
            self.step_rules,
            steps,
            rain_steps.tolist(),
        )

        span, duration = intervals.span, intervals.duration
        evaporation_rate = self.reference_et[begins // day - self.start // day] / DAY
        row = np.searchsorted(outputs, begins, "right") - 1
        loses_gauge = np.append(False, (available[1:] != available[:-1]).any(axis=1))
        regime = np.cumsum(np.isin(begins, breaks) | loses_gauge)
        blocks = [
            Block(
                start=int(begins[span[part.start]]),
                duration=duration[part],
                land_steps=intervals.land_steps[part],
                channel_steps=intervals.channel_steps[part],
                rain=rates[span[part]] * duration[part, None],
                reference_et=evaporation_rate[span[part]] * duration[part],
                row=row[span[part]],
                rows=intervals.spans[part],
                spread=self.rain.spreader.spread(available[span[part.start]]),
                steps_per_sediment=STEPS_PER_SEDIMENT,
            )
            for part in _parts(intervals, regime[span])
        ]
        rain = sum(np.bincount(block.row, block.basin_rain, outputs.size - 1) for block in blocks)
        return Window(outputs, np.asarray(rain), np.bincount(row, evaporation_rate * lengths), blocks, steps)


def _is_on_the_hour(edges: np.ndarray) -> np.ndarray:
    """Whether each edge is the first at or after a whole hour."""
    return np.append(True, np.diff(edges // int(HOUR)) > 0)


def _parts(intervals: Intervals, regime: np.ndarray) -> list[slice]:
    """Runs of intervals that share a regime, of equal and bounded size."""
    land = np.maximum(intervals.land_steps, intervals.spans) / _MOST_LAND_STEPS
    channel = intervals.land_steps * intervals.channel_steps / _MOST_CHANNEL_STEPS
    count = np.ceil(max(land.sum(), channel.sum()))
    load = np.maximum(land, channel).cumsum()
    part = np.ceil(load * (count / load[-1]) - 1e-9)
    cuts = np.flatnonzero((np.diff(regime) > 0) | (np.diff(part) > 0)) + 1
    return [slice(first, last) for first, last in pairwise([0, *cuts, regime.size])]
