"""The stretch of forcing that the engine takes at one time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class RainSpread:
    """A cell's rain is the sum of `weights` times the rain of `sources`. Both are (neighbour, cell).

    `sources` has a single column if every cell draws on the same ones.
    """

    sources: np.ndarray
    weights: np.ndarray

    def at(self, cells: np.ndarray) -> "RainSpread":
        sources = self.sources if self.sources.shape[1] == 1 else self.sources.take(cells, axis=1)
        return RainSpread(sources, self.weights.take(cells, axis=1))

    @cached_property
    def basin_weights(self) -> np.ndarray:
        """Each source's share in the mean rain of the basin."""
        shares = np.zeros(self.sources.max() + 1)
        for sources, weights in zip(self.sources, self.weights, strict=True):
            if sources.size == 1:
                shares[sources[0]] += weights.sum(dtype=np.float64)
            else:
                shares += np.bincount(sources, weights, shares.size)
        return shares / self.weights.shape[1]


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive intervals of steady forcing."""

    start: int  # s; the land is that of this time
    duration: np.ndarray  # s
    land_steps: np.ndarray
    channel_steps: np.ndarray  # for each land step
    rain: np.ndarray  # mm, by interval and source
    reference_et: np.ndarray  # mm
    row: np.ndarray  # the row of output in which each begins
    rows: np.ndarray  # how many rows it covers: one, unless it is dry
    spread: RainSpread
    steps_per_sediment: int = (
        1  # on land, under the loess equations: the most steps that one of sediment spans
    )

    @property
    def basin_rain(self) -> np.ndarray:
        weights = self.spread.basin_weights
        return (self.rain[:, : weights.size] * weights).sum(axis=1)

    def with_longer_channel_steps(self, times: int) -> "Block":
        """For a search. None is longer than a step on land, or than a row of output."""
        fewest = self.rows // np.gcd(self.rows, self.land_steps)
        return replace(self, channel_steps=fewest * -(-self.channel_steps // (fewest * times)))
