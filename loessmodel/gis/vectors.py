"""Points, lines and polygons from a shapefile, a GeoPackage or GeoJSON."""

import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.files import beside, local_file
from loessmodel.base.limits import require_memory
from loessmodel.base.messages import note, warn
from loessmodel.base.text import decode
from loessmodel.gis.companions import under_plain_name
from loessmodel.gis.crs import could_be_degrees, crs_name, horizontal_crs, parse_crs, transform_points

if TYPE_CHECKING:
    import pandas as pd

_STARTS = {".shp": b"\0\0\x27\x0a", ".gpkg": b"SQLite format 3"}
_GEOJSON = (".geojson", ".json")
_MISREAD = "!;?\t\r\n"  # pyogrio parses a path as a web address
_AGAIN = "Export it again from a GIS, as a shapefile, a GeoPackage or GeoJSON."


def is_vector_file(path: Path) -> bool:
    return path.suffix.lower() in (*_STARTS, *_GEOJSON)


def read_points(
    path: Path, crs: str | None, assumed_crs: str | None = None
) -> tuple["pd.DataFrame", np.ndarray, np.ndarray]:
    """The attributes, x and y of each point, in `crs`.

    A file with no CRS is taken to be in `assumed_crs`, or else in `crs`.
    """
    import pandas as pd
    import shapely

    attributes, shapes = _read_features(path, "Point", crs, assumed_crs)
    if (odd := shapely.get_num_coordinates(shapes) != 1).any():
        place = f"feature {odd.argmax() + 1}"
        raise InputError(
            "it is not a single point", file=path, place=place, remedy="Give each feature one point."
        )
    x, y = shapely.get_coordinates(shapes).T
    return pd.DataFrame(attributes, index=range(x.size)), x, y


def read_polygons(path: Path, crs: str | None, assumed_crs: str | None = None) -> np.ndarray:
    """Shapely polygons in `crs`. A file with no CRS is in `assumed_crs`, else in `crs`."""
    return _read_shapes(path, "Polygon", crs, assumed_crs)


def read_outlines(path: Path, crs: str | None, assumed_crs: str | None = None) -> np.ndarray:
    """As `read_polygons`, but with one shape for each feature, which is None or empty if it has none."""
    return _read_features(path, "Polygon", crs, assumed_crs)[1]


def read_lines(path: Path, crs: str | None, assumed_crs: str | None = None) -> np.ndarray:
    """Shapely lines, as `read_polygons` gives polygons."""
    return _read_shapes(path, "LineString", crs, assumed_crs)


def _read_shapes(path: Path, kind: str, crs: str | None, assumed_crs: str | None) -> np.ndarray:
    import shapely

    shapes = _read_features(path, kind, crs, assumed_crs)[1]
    if (blank := shapely.get_num_coordinates(shapes) == 0).any():
        warn(f"{path.name}: {blank.sum()} of {blank.size} features have no usable outline and are left out.")
    return shapely.get_parts(shapes[~blank])


def _read_features(
    path: Path, kind: str, crs: str | None, assumed_crs: str | None
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    import shapely

    attributes, shapes, own_crs = _read_layer(path, kind)
    points = shapely.get_coordinates(shapes)
    if not points.size:
        raise InputError(f"it holds no readable {kind.lower()}s", file=path, remedy=_AGAIN)
    for number, shape in enumerate(shapes, 1):
        if shape is not None and kind not in shape.geom_type:
            cause = f"it is a {shape.geom_type}, and a {kind} is needed"
            raise InputError(
                cause, file=path, place=f"feature {number}", remedy=f"Keep only the {kind.lower()}s."
            )
    if own_crs and parse_crs(own_crs).is_geographic:
        if could_be_degrees(*points.T):
            if crs is None:
                cause = "it is in longitude and latitude, but the DEM has no CRS"
                raise InputError(cause, file=path, remedy="Set crs under [catchment].")
        elif could_be_degrees(*points.T[::-1]):
            cause = "its latitudes exceed 90 degrees, so the coordinates seem to be swapped"
            raise InputError(cause, file=path, remedy="Write longitude first, then latitude.")
        else:  # GeoJSON is in degrees unless it says otherwise, but is often written in metres
            own_crs = None
    if own_crs and crs is None:
        note(f"The DEM has no CRS; it is taken to share that of {path.name} ({crs_name(own_crs)}).")
    elif own_crs is None:
        own_crs = assumed_crs or crs
        if own_crs:
            note(f"{path.name} has no CRS that fits its coordinates; {crs_name(own_crs)} is assumed.")
    points = np.column_stack(transform_points(points[:, 0], points[:, 1], own_crs, crs))
    if not np.isfinite(points).all():
        raise InputError("its coordinates lie far from the catchment", file=path, remedy="Check its CRS.")
    return attributes, shapely.set_coordinates(shapes, points)


def _read_layer(path: Path, kind: str) -> tuple[dict[str, np.ndarray], np.ndarray, str | None]:
    import pyogrio
    import shapely
    from pyogrio.errors import DataLayerError, DataSourceError

    content = _checked_content(path)
    # A shapefile without a .cpg file does not name its encoding. Latin-1 hands over its bytes unchanged.
    is_unlabelled = path.suffix.lower() == ".shp" and not beside(path, ".cpg")
    try:
        with warnings.catch_warnings(), under_plain_name(path, _MISREAD) as plain:
            warnings.simplefilter("ignore")  # GDAL's remarks; what matters is checked on the result
            layer = _choose_layer(path, plain, kind) if path.suffix.lower() == ".gpkg" else None
            about, _, outlines, columns = pyogrio.raw.read(
                content or plain, layer=layer, force_2d=True, encoding="ISO-8859-1" if is_unlabelled else None
            )
            shapes = shapely.from_wkb(outlines, on_invalid="ignore")
    except (DataSourceError, DataLayerError, UnicodeError) as error:
        remedy = "Keep its .shx, .dbf and .prj files beside it." if path.suffix.lower() == ".shp" else _AGAIN
        raise InputError(f"it cannot be read ({error})", file=path, remedy=remedy) from error
    texts = [about["fields"], *(column for column in columns if column.dtype == object)]
    if is_unlabelled and kind == "Point":  # the attributes of polygons are not used
        _decode_in_place(texts, path)
    return dict(zip(about["fields"], columns, strict=True)), shapes, horizontal_crs(about["crs"])


def _choose_layer(path: Path, plain: Path, kind: str) -> str:
    import pyogrio

    layers = [(name, held) for name, held in pyogrio.list_layers(plain) if held]
    names = [name for name, held in layers if kind in held] or [name for name, _ in layers]
    if len(names) != 1:
        cause = f"it has {len(names)} layers that could be meant ({', '.join(names)})"
        raise InputError(cause, file=path, remedy="Save the one you mean in a file of its own.")
    return names[0]


def _checked_content(path: Path) -> bytes | None:
    """GDAL picks its reader by content, and some readers follow links, so the content is checked first.

    GeoJSON is returned, for GDAL to read in place of the file.
    """
    suffix = path.suffix.lower()
    with local_file(path).open("rb") as file:
        if suffix in _GEOJSON:
            require_memory(20 * path.stat().st_size, str(path), "Clip it, or save it as a GeoPackage.")
            return _plain_geojson(file.read(), path)
        if suffix not in _STARTS or not file.read(16).startswith(_STARTS[suffix]):
            raise InputError("this is not a shapefile, a GeoPackage or GeoJSON", file=path, remedy=_AGAIN)
    return None


def _plain_geojson(content: bytes, path: Path) -> bytes:
    def refuse_links(member: dict[str, Any]) -> dict[str, Any]:
        for key, value in member.items():
            is_crs = key.lower() == "crs" and isinstance(value, dict)
            if is_crs and str(value.get("type")).lower() not in ("name", "epsg"):
                raise InputError("its CRS is a link", file=path, remedy='Name the CRS, like "EPSG:32649".')
        return member

    try:
        document = json.loads(decode(content, path), object_hook=refuse_links)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg})"
        raise InputError(cause, file=path, place=f"line {error.lineno}", remedy=_AGAIN) from error
    if not isinstance(document, dict) or "type" not in document:
        raise InputError("this is JSON, but not GeoJSON", file=path, remedy=_AGAIN)
    features = document.get("features")
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        if not isinstance(feature, dict) or feature.get("type") != "Feature":  # GDAL would skip it silently
            raise InputError('its type is not "Feature"', file=path, place=f"feature {number}", remedy=_AGAIN)
    return json.dumps({"type": document["type"]} | document).encode()


def _decode_in_place(columns: list[np.ndarray], path: Path) -> None:
    """Decode all the texts together, because one name is too short to tell its encoding."""
    places = [(column, row) for column in columns for row, text in enumerate(column) if isinstance(text, str)]
    content = "\x1f".join(column[row] for column, row in places).encode("latin-1")
    for (column, row), text in zip(places, decode(content, path).split("\x1f"), strict=False):
        column[row] = text
