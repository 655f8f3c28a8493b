"""Maps on the basin's cells, each read once however many changes and scenarios name it."""

from collections.abc import Callable

import numpy as np

from loessmodel.catchment.legend import Legend
from loessmodel.gis.map_source import Map, first_file
from loessmodel.terrain import layers
from loessmodel.terrain.terrain import Terrain


class Maps:
    def __init__(self, terrain: Terrain, ndvi_scale: float | None, ndvi_offset: float | None = None) -> None:
        self.terrain, self._ndvi_coding = terrain, (ndvi_scale, ndvi_offset)
        self._read: dict[tuple[str, Map], np.ndarray] = {}

    def _once(self, kind: str, source: Map, read: Callable[[], np.ndarray]) -> np.ndarray:
        if (kind, source) not in self._read:
            self._read[kind, source] = read()
        return self._read[kind, source]

    def classes(self, source: str | Map, legend: Legend) -> np.ndarray:
        """Each cell's position in the legend."""
        if isinstance(source, str):
            return np.full(self.terrain.size, legend.position(source), np.int16)

        def read() -> np.ndarray:
            class_of = {entry.code: entry.name for entry in legend.entries if entry.code is not None}
            no_data = legend.product.no_data if legend.product else ()
            codes = layers.align_classes(source, self.terrain, class_of, no_data)
            return legend.positions(codes, first_file(source))

        return self._once(legend.kind, source, read)

    def share(self, source: Map) -> np.ndarray:
        return self._once("share", source, lambda: layers.align_share(source, self.terrain))

    def parameter(self, name: str, source: Map) -> np.ndarray:
        if name == "terrace_fraction":
            return self.share(source)
        if name == "ndvi":
            return self._once(
                name, source, lambda: layers.align_ndvi(source, self.terrain, *self._ndvi_coding)
            )
        return self._once("values", source, lambda: layers.align_values(source, self.terrain))
