"""Sub-basins between the main confluences, ranked by the sediment that they add to the river."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from loessmodel.base.units import HECTARE, KM2
from loessmodel.engine.layout import trace_to_exits
from loessmodel.simulation.simulate import Simulation
from loessmodel.terrain.terrain import Terrain

_SMALLEST_TRIBUTARY = 1 / 30  # of the basin


@dataclass(frozen=True, eq=False)
class Subbasins:
    outlets: np.ndarray  # cells, upstream first
    of_cell: np.ndarray
    below: np.ndarray  # the sub-basin that each but the last drains to

    @classmethod
    def of(cls, terrain: Terrain) -> "Subbasins":
        area, downstream = terrain.drainage_area, terrain.downstream.astype(np.int32)
        large = np.flatnonzero((terrain.is_channel & (area >= _SMALLEST_TRIBUTARY * area[-1]))[:-1])
        is_outlet = np.zeros(terrain.size, bool)
        is_outlet[large[np.bincount(downstream[large], minlength=terrain.size)[downstream[large]] > 1]] = True
        is_outlet[-1] = True
        outlets = np.flatnonzero(is_outlet)
        of_cell = np.searchsorted(outlets, trace_to_exits(downstream, is_outlet)[0])
        return cls(outlets, of_cell, of_cell[downstream[outlets[:-1]]])

    def yields(self, terrain: Terrain, simulation: Simulation) -> np.ndarray:
        """Tonnes from each one's hillslopes, and in all: what left it less what entered."""
        hillslopes = (
            np.bincount(self.of_cell, simulation.cells["hillslope_loss"]) * terrain.cell_area / HECTARE
        )
        passed = simulation.tallies
        return np.array([hillslopes, passed - np.bincount(self.below, passed[:-1], self.outlets.size)])

    def ranking(self, terrain: Terrain, yields: np.ndarray) -> pd.DataFrame:
        """By the hillslopes' yield.

        A main channel's scour is the work of water from upstream, so it stands apart.
        """
        hillslopes, in_all = yields
        area = np.bincount(self.of_cell) * terrain.cell_area / KM2
        table = pd.DataFrame(
            {
                "subbasin": np.arange(1, self.outlets.size + 1),
                "outlet_x": terrain.x[self.outlets],
                "outlet_y": terrain.y[self.outlets],
                "area_km2": area,
                "hillslope_yield_t_km2": hillslopes / area,
                "hillslope_yield_t": hillslopes,
                "channel_yield_t": in_all - hillslopes,
                "sediment_yield_t": in_all,
            }
        ).sort_values("hillslope_yield_t_km2", ascending=False, kind="stable", ignore_index=True)
        table.insert(0, "rank", table.index + 1)
        return table
