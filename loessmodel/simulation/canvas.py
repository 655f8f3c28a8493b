"""Maps over a hillshade. They are painted with NumPy, many times as fast as a figure would draw them."""

import base64
import io
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib import colormaps
from PIL import Image

from loessmodel.report.page import MapPanel, readable
from loessmodel.terrain.terrain import Terrain

_WIDEST = 640  # pixels
Scale = Literal["linear", "log", "change"]


@dataclass(frozen=True, eq=False)
class Canvas:
    """The basin's grid, in blocks of cells if it is large."""

    shade: np.ndarray  # 0 to 1, NaN off the DEM
    pixel_of_cell: np.ndarray
    cells_in_pixel: np.ndarray
    pixel_size: tuple[float, float]  # m, wide and high

    @classmethod
    def of(cls, terrain: Terrain) -> "Canvas":
        grid = terrain.grid
        block = math.ceil(max(grid.shape) / _WIDEST)
        dem = terrain.dem[::block, ::block]
        size = (grid.cell_width * block, grid.cell_height * block)
        rows, columns = np.divmod(terrain.index, grid.shape[1])
        pixel = (rows // block * dem.shape[1] + columns // block).astype(np.intp)
        return cls(_hillshade(dem, *size), pixel, np.bincount(pixel, minlength=dem.size), size)

    @property
    def scale_bar(self) -> tuple[float, str]:
        """Its length in m, and its label."""
        bar = _round_down(self.shade.shape[1] * self.pixel_size[0] / 4)
        return bar, f"{bar / 1000:g} km" if bar >= 1000 else f"{bar:g} m"

    def pixels(self, values: np.ndarray, *, largest: bool = False) -> np.ndarray:
        """Block means, or block maxima, in which a channel one cell wide still shows."""
        if largest:
            combined = np.zeros(self.shade.size, values.dtype)
            np.maximum.at(combined, self.pixel_of_cell, values)
        else:
            combined = np.bincount(self.pixel_of_cell, values, self.shade.size) / np.maximum(
                self.cells_in_pixel, 1
            )
        return np.where(self.cells_in_pixel > 0, combined, np.nan).reshape(self.shade.shape)

    def panel(self, title: str, pixels: np.ndarray, colours: str, scale: Scale = "linear") -> MapPanel:
        position, ticks = _scaled(pixels, scale)
        table = colormaps[colours](np.linspace(0, 1, 256))[:, :3].astype(np.float32)
        outside = np.isnan(pixels)
        light = np.nan_to_num(self.shade, nan=0.7)
        rgb = table[(np.nan_to_num(position) * 255).astype(np.uint8)] * (0.6 + 0.4 * light)[..., None]
        rgb[outside] = np.where(np.isnan(self.shade), 1.0, 0.8 + 0.2 * light)[outside, None]
        buffer = io.BytesIO()
        kind = "png" if max(pixels.shape) < _WIDEST / 2 else "jpeg"  # cells that show need sharp edges
        Image.fromarray((rgb * 255).astype(np.uint8)).save(buffer, kind, quality=90, subsampling=0)
        width, height = self.shade.shape[1] * self.pixel_size[0], self.shade.shape[0] * self.pixel_size[1]
        bar, bar_label = self.scale_bar
        return MapPanel(
            title=title,
            source=f"data:image/{kind};base64," + base64.b64encode(buffer.getvalue()).decode(),
            aspect=width / height,
            colours=["#" + bytes((colour * 255).astype(np.uint8)).hex() for colour in table[::17]],
            ticks=ticks,
            bar_percent=100 * bar / width,
            bar_label=bar_label,
        )


def _hillshade(dem: np.ndarray, width: float, height: float) -> np.ndarray:
    """Lit from the north-west, 45 degrees above the horizon."""
    south, east = (
        np.nan_to_num(np.gradient(dem, step, axis=axis)) if dem.shape[axis] > 1 else np.zeros_like(dem)
        for axis, step in enumerate((height, width))
    )
    lit = (math.sqrt(0.5) + 0.5 * (east + south)) / np.sqrt(1 + east**2 + south**2)
    return np.where(np.isnan(dem), np.nan, np.clip(lit, 0, 1)).astype(np.float32)


def _round_down(value: float) -> float:
    decade = 10 ** math.floor(math.log10(value))
    return max(step * decade for step in (1, 2, 5) if step * decade <= value * (1 + 1e-9))


def _scaled(pixels: np.ndarray, scale: Scale) -> tuple[np.ndarray, list[str]]:
    """Each pixel's place from 0 to 1 on the colour bar, and the labels of its ends and middle."""
    sizes = np.abs(pixels[np.abs(pixels) > 0])
    if not sizes.size:
        return np.full_like(pixels, 0.5 if scale == "change" else 0.0), ["", "zero everywhere", ""]
    top = float(f"{np.quantile(sizes[:: max(sizes.size // 20000, 1)], 0.99):.2g}")
    if scale == "change":
        return np.clip(0.5 + 0.5 * pixels / top, 0, 1), [f"≤ −{readable(top)}", "0", f"≥ {readable(top)}"]
    if scale == "log":
        top = 10.0 ** math.ceil(math.log10(top))
        position = 1 + np.log10(np.maximum(pixels / top, 1e-4)) / 4
        return np.clip(position, 0, 1), [
            f"≤ {readable(top / 1e4)}",
            readable(top / 100),
            f"≥ {readable(top)}",
        ]
    return np.clip(pixels / top, 0, 1), ["0", readable(top / 2), f"≥ {readable(top)}"]
