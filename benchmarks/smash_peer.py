"""smash on the cells of one of our terrains. It is optional: `pip install hydro-smash`."""

import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio

QUIET = {"ncpu": 1, "verbose": False}


def smash_model(terrain, step: float, steps: int, **structure):
    """With no rain yet. Left out, the structure is smash's default: gr4 and a linear reservoir."""
    import smash

    grid, columns = terrain.grid, terrain.grid.shape[1]
    # smash numbers the directions clockwise from north.
    offsets = [-columns, 1 - columns, 1, columns + 1, columns, columns - 1, -1, -columns - 1]
    moves = terrain.index[terrain.downstream[:-1]] - terrain.index[:-1]
    directions = np.argmax(moves[:, None] == offsets, axis=1) + 1
    outward = next(
        k for k, offset in enumerate(offsets, 1) if terrain.index[-1] + offset not in terrain.index
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "directions.tif")
        profile = {"height": grid.shape[0], "width": columns, "count": 1, "transform": grid.transform}
        with rasterio.open(
            path, "w", dtype="int32", nodata=0, crs=grid.crs or "EPSG:32717", **profile
        ) as file:
            file.write(np.nan_to_num(terrain.to_map(np.append(directions, outward))).astype(np.int32), 1)
        area = terrain.area_km2 * 1e6
        mesh = smash.factory.generate_mesh(str(path), x=terrain.x[-1], y=terrain.y[-1], area=area, code="a")
    start = pd.Timestamp("2021-07-01")
    times = {"start_time": str(start), "end_time": str(start + pd.Timedelta(seconds=step * steps))}
    with contextlib.redirect_stdout(io.StringIO()):
        model = smash.Model({"dt": step, **times, **structure}, mesh)
    assert mesh["nac"] == terrain.size
    return model


def set_rain(model, terrain, rain: np.ndarray) -> None:
    """`rain` is in mm, by cell and step. smash's grid is ours, cut down to the basin."""
    rows, columns = np.divmod(terrain.index, terrain.grid.shape[1])
    model.atmos_data.prcp[:] = 0.0
    model.atmos_data.prcp[rows - rows.min(), columns - columns.min()] = rain
