"""A saved state, as NetCDF: named arrays in double precision, and a few attributes."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.version import __version__

STATE_FORMAT = 1


@dataclass(frozen=True, eq=False)
class SavedState:
    time: int  # s since 1970 on the project's clock
    network: str  # a hash of the cells and their links
    steps: tuple[float, ...]  # what the clock remembers, in s
    stores: dict[str, np.ndarray]  # by cell and then by channel cell, in the terrain's order
    dams: dict[str, np.ndarray]


def write_state(state: SavedState, path: Path) -> None:
    from netCDF4 import Dataset

    try:
        with Dataset(path, "w") as file:
            file.setncatts({"loessmodel_state_format": STATE_FORMAT, "source": f"loessmodel {__version__}"})
            file.setncatts({"time": str(np.datetime64(state.time, "s")), "network": state.network})
            file.setncattr("clock_s", np.array(state.steps))
            file.setncattr("dams", json.dumps({name: held.tolist() for name, held in state.dams.items()}))
            for name, values in state.stores.items():
                dimensions = ("size_class", "place")[-values.ndim :]
                for dimension, size in zip(dimensions, values.shape, strict=True):
                    if dimension not in file.dimensions:
                        file.createDimension(dimension, size)
                file.createVariable(name, "f8", dimensions, fletcher32=True)[:] = values
    except RuntimeError as error:  # how the library reports a full disk
        raise OSError(str(error)) from error


def read_state(path: Path) -> SavedState:
    from netCDF4 import Dataset

    remedy = "Name a state.nc written with save_state = true under [run]."
    try:
        with Dataset("state", memory=path.read_bytes()) as file:
            version = int(file.getncattr("loessmodel_state_format"))
            if version <= STATE_FORMAT:
                file.set_auto_mask(False)
                return SavedState(
                    time=int(np.datetime64(file.getncattr("time"), "s").astype(np.int64)),
                    network=file.getncattr("network"),
                    steps=tuple(file.getncattr("clock_s").tolist()),
                    stores={name: variable[:] for name, variable in file.variables.items()},
                    dams={name: np.array(held) for name, held in json.loads(file.getncattr("dams")).items()},
                )
    except FileNotFoundError:
        raise InputError("no such file", file=path, remedy=remedy) from None
    except (OSError, RuntimeError, AttributeError, ValueError) as error:
        raise InputError(
            f"this is not a saved state, or it is damaged ({error})", file=path, remedy=remedy
        ) from None
    raise InputError(
        f"its format, {version}, is from a later release", file=path, remedy="Upgrade loessmodel."
    )
