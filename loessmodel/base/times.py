"""Times inside the model are whole seconds since 1970, on the project's clock."""

from datetime import datetime

import numpy as np


def to_seconds(moment: datetime) -> int:
    return int(np.datetime64(moment, "s").astype(np.int64))


def stamp(seconds: int | np.integer) -> str:
    return str(np.datetime64(int(seconds), "s")).replace("T", " ").removesuffix(":00")
