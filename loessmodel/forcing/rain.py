"""Rain over a period: a step function at its sources, and the way it spreads from them to the cells."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import warn
from loessmodel.base.times import stamp
from loessmodel.forcing.block import RainSpread
from loessmodel.forcing.interpolation import gauge_weights
from loessmodel.report.numbers import plain
from loessmodel.terrain.terrain import Terrain

_STORM_PIECES = 10  # in which a disaggregated storm is drawn


@dataclass(eq=False)
class Spreader:
    """Spreads rain from whichever sources have a record. With no positions, they all weigh the same."""

    terrain: Terrain
    positions: tuple[np.ndarray, np.ndarray] | None = None
    method: Literal["idw", "thiessen"] = "idw"
    pixel_of_cell: np.ndarray | None = None
    factor: np.ndarray | None = None  # by cell, in a scenario
    _known: dict[bytes, RainSpread] = field(default_factory=dict)

    def scaled_by(self, factor: np.ndarray) -> Self:
        return replace(self, factor=factor, _known={})

    def spread(self, available: np.ndarray) -> RainSpread:
        key = available.tobytes()
        if (spread := self._known.get(key)) is None:
            spread = self._weigh(np.flatnonzero(available).astype(np.int32))
            if self.factor is not None:
                spread = RainSpread(spread.sources, spread.weights * self.factor)
            if len(self._known) >= 8:  # a long record can lose its gauges in very many patterns
                self._known.clear()
            self._known[key] = spread
        return spread

    def _weigh(self, sources: np.ndarray) -> RainSpread:
        cells = self.terrain.size
        if self.pixel_of_cell is not None:
            return RainSpread(self.pixel_of_cell[None, :], np.ones((1, cells), np.float32))
        if self.positions is None:
            return RainSpread(np.zeros((1, 1), np.int32), np.ones((1, cells), np.float32))
        x, y = self.positions
        index, weights = gauge_weights(self.terrain.x, self.terrain.y, x[sources], y[sources], self.method)
        return RainSpread(sources[:, None] if len(index) == sources.size else sources[index], weights)


@dataclass(frozen=True, eq=False)
class Rainfall:
    edges: np.ndarray  # s
    depths: np.ndarray  # mm, by interval and source; NaN where a source has no record
    names: list[str]
    spreader: Spreader
    file: Path | None = None
    dry_outside: bool = False
    spans: np.ndarray | None = None  # s, from each gauge's first value to its last

    def between(self, start: int, end: int, purpose: str) -> Self:
        """The rain from `start` to `end` exactly, with dry intervals merged.

        Refuses a period with no record.
        """
        rain = self.cut(start, end)
        missing = np.isnan(rain.depths)
        is_grid = self.spreader.pixel_of_cell is not None
        if (holes := np.flatnonzero(missing.any(axis=1) if is_grid else missing.all(axis=1))).size:
            last = holes[np.argmax(np.diff(holes, append=-1) != 1)]
            remedy = self._remedy_for_hole(is_grid, bool(missing[holes[0]].all()))
            raise InputError(
                f"{purpose} needs rain from {stamp(rain.edges[holes[0]])} to {stamp(rain.edges[last + 1])}, "
                f"which the record ({stamp(self.edges[0])} to {stamp(self.edges[-1])}) does not hold",
                file=self.file,
                remedy=f"{remedy}; otherwise change the period.",
            )
        for source in np.flatnonzero(missing.any(axis=0)):
            lost = np.flatnonzero(missing[:, source])
            warn(
                f"Gauge {self.names[source]!r} has no record for "
                f"{plain(np.diff(rain.edges)[lost].sum() / 3600, 3)} h of "
                f"{purpose}, first at {stamp(rain.edges[lost[0]])}. The other gauges are reweighted there."
            )
        depths = rain.depths
        if self.spreader.positions is None and not is_grid:
            depths = np.nanmean(depths, axis=1, keepdims=True)
        is_dry = (depths == 0).all(axis=1)
        kept = np.append(True, ~(is_dry[1:] & is_dry[:-1]))
        return replace(rain, edges=rain.edges[np.append(kept, True)], depths=depths[kept])

    def _remedy_for_hole(self, is_grid: bool, is_whole: bool) -> str:
        if is_grid and not is_whole:
            return "Fill the pixels that have no value"
        if is_grid:
            return 'Add the missing time slices, or if they were dry set gaps = "dry" for the rain'
        if self.dry_outside:
            return "That time is marked as missing, or its year has no rows. If it was dry, write 0 for it"
        return 'If it was dry, set gaps = "dry" for the rain, and write 0 in place of any NA or code there'

    def cut(self, start: int, end: int) -> Self:
        """Intervals that straddle an end keep their intensity; time outside the record is missing, or dry."""
        first, last = np.searchsorted(self.edges, start, "right"), np.searchsorted(self.edges, end, "left")
        edges = np.concatenate([[start], self.edges[first:last], [end]])
        interval = np.arange(first - 1, last)
        inside = (interval >= 0) & (interval < len(self.depths))
        depths = np.full((interval.size, self.depths.shape[1]), 0.0 if self.dry_outside else np.nan)
        known = interval[inside]
        share = np.diff(edges)[inside] / (self.edges[known + 1] - self.edges[known])
        depths[inside] = self.depths[known] * share[:, None]
        return replace(self, edges=edges, depths=depths)

    def basin_total(self) -> float:
        """mm over the basin, of rain that `between` gave."""
        if self.spreader.pixel_of_cell is not None:
            weights = self.spreader.spread(np.ones(1, bool)).basin_weights
            return float(self.depths.sum(axis=0, dtype=float) @ weights)
        patterns, pattern_of = np.unique(~np.isnan(self.depths), axis=0, return_inverse=True)
        total = 0.0
        for number, available in enumerate(patterns):
            weights = self.spreader.spread(available).basin_weights
            total += np.nansum(self.depths[pattern_of.ravel() == number, : weights.size] * weights)
        return float(total)

    def in_storms(self, duration: int) -> Self:
        """Each longer wet interval as a triangular storm of `duration` s in its middle. Totals are kept."""
        lengths = np.diff(self.edges)
        is_split = (lengths > duration + 1) & (self.depths > 0).any(axis=1)
        pieces = np.where(is_split, _STORM_PIECES + 2, 1)
        interval = np.repeat(np.arange(lengths.size), pieces)
        piece = np.arange(interval.size) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        bounds = np.linspace(0, 1, _STORM_PIECES + 1)
        shares = np.concatenate([[0], np.diff(triangle(bounds, 0.5)), [0]])
        offsets = (lengths[interval] - duration) // 2 + np.round(duration * bounds[piece - 1]).astype(
            np.int64
        )
        edges = np.append(self.edges[interval] + np.where(piece > 0, offsets, 0), self.edges[-1])
        depths = self.depths[interval] * np.where(is_split[interval], shares[piece], 1.0)[:, None]
        return replace(self, edges=edges, depths=depths)


def triangle(time: np.ndarray, peak: float) -> np.ndarray:
    """The share of a triangular storm that has fallen by `time`; both times are shares of its duration."""
    return np.where(time < peak, time**2 / peak, 1 - (1 - time) ** 2 / (1 - peak))
