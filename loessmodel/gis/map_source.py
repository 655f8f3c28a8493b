"""How a project names a map: one file, tiles, or either with a scale and an offset."""

import glob
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator, ValidationError, ValidationInfo

from loessmodel.base.settings import Settings, listed, locate

_FORMS = 'give a path, a list of tiles, or a table like { file = "map.tif", scale = 0.001, offset = 0 }'


class MapSource(Settings):
    """A value is the stored number x scale + offset. What is left out is as the file says."""

    file: tuple[Path, ...]
    scale: float | None = None
    offset: float | None = None
    nodata: float | None = None


Map = Path | MapSource


def source_of(source: Map) -> MapSource:
    return MapSource(file=(source,)) if isinstance(source, Path) else source


def first_file(source: Map) -> Path:
    """The file that stands for the map in messages."""
    return source_of(source).file[0]


def is_map(value: Any) -> bool:
    """Whether a value in a project file names a map, rather than a number or a table of something else."""
    return isinstance(value, str | Map) or (isinstance(value, dict) and "file" in value)


def parse_map(value: Any, info: ValidationInfo) -> Map:
    if isinstance(value, MapSource):
        return value
    keys = value if isinstance(value, dict) else {"file": value}
    names = listed(keys.get("file"))
    if not names or not all(isinstance(name, str | Path) for name in names):
        raise ValueError(_FORMS)
    files = tuple(dict.fromkeys(file for name in names for file in _matches(locate(Path(name), info))))
    if len(files) == len(keys) == 1:
        return files[0]
    try:
        source = MapSource.model_validate(keys | {"file": files}, strict=True)
    except ValidationError as error:
        raise ValueError(f"{error.errors()[0]['loc'][0]} is not understood; {_FORMS}") from None
    if source.scale == 0:
        raise ValueError("the scale of a map cannot be 0")
    return source


def _matches(path: Path) -> list[Path]:
    """Only * is a wildcard, since brackets are usual in the names of folders."""
    if "*" not in path.name or path.exists():
        return [path]
    pattern = "*".join(map(glob.escape, path.name.split("*")))
    return sorted(path.parent.glob(pattern)) or [path]


InputMap = Annotated[Map, PlainValidator(parse_map)]
