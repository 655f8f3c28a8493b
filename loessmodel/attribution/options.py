"""The choices of an attribution, checked before any file is read."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError

from loessmodel.attribution.abcd import Objective
from loessmodel.base.errors import InputError
from loessmodel.base.settings import Settings

PetMethod = Literal["given", "penman-monteith", "hargreaves"]
Month = Annotated[int, Field(ge=1, le=12)]
_REPEATED_FLAGS = {"weights": "weight", "station_weights": "station_weight"}


class Options(Settings):
    """`loessmodel.attribute` documents each field."""

    model_config = ConfigDict(coerce_numbers_to_str=True)  # stations are often numbered

    break_year: int | None
    wet_season: tuple[Month, Month]
    water_year_start: Month | None
    max_missing_days: int = Field(ge=0, le=60)
    pet_method: PetMethod | None
    latitude: float | None = Field(ge=-90, le=90)
    elevation: float | None = Field(ge=-500, le=9000)
    wind_height: float = Field(ge=0.5, le=100)
    stations: Path | None
    basin: Path | None
    station_weights: dict[str, Annotated[float, Field(ge=0)]] | None
    weights: tuple[Annotated[float, Field(ge=0, le=1)], ...]
    objective: Objective
    seed: int = Field(ge=0, lt=2**32)

    @classmethod
    def checked(cls, **choices: Any) -> Self:
        try:
            return cls(**choices)
        except ValidationError as error:
            first = error.errors()[0]
            key = str(first["loc"][0])
            flag = _REPEATED_FLAGS.get(key, key).replace("_", "-")
            cause = f"{first['input']!r} cannot be used"
            raise InputError(cause, place=f"`{key}` (--{flag})", remedy=f"{first['msg']}.") from None
