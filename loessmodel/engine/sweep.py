"""What the land and channel kernels share: the staggered wave.

While level 0 takes step t, level 1 takes step t - 1, and so on. Each level then finds its inflow ready, and
many levels share one long vector loop.
"""

import numpy as np

from loessmodel.base.compiled import equation
from loessmodel.engine.layout import Links


@equation
def level_starts(links: Links, tile_number: int) -> np.ndarray:
    """The first slot of each of a tile's levels, and the slot after its last."""
    return links.level_start[links.tile_levels[tile_number] : links.tile_levels[tile_number + 1] + 1]


@equation
def wave_front(starts: np.ndarray, wave: int, steps: int) -> tuple[int, int]:
    """The places in the tile that take a step in this wave."""
    return starts[max(wave - steps + 1, 0)] - starts[0], starts[min(wave + 1, starts.size - 1)] - starts[0]
