import json

import numpy as np
import pyogrio
import pyproj
import pytest
import shapely

from loessmodel.base.errors import InputError
from loessmodel.gis.vectors import read_points, read_polygons

UTM = "EPSG:32649"
DEGREES = np.array([[110.0, 37.7], [110.1, 37.6]])
METRES = np.column_stack(pyproj.Transformer.from_crs(4326, UTM, always_xy=True).transform(*DEGREES.T))
NAMES = ["曹坪", "杜家沟岔"]


def save(path, shapes, crs="EPSG:4326", **options):
    names = np.array(NAMES[: len(shapes)], object)
    kind = shapes[0].geom_type
    pyogrio.raw.write(path, shapely.to_wkb(shapes), [names], ["站名"], crs=crs, geometry_type=kind, **options)
    return path


def geojson(points, **members):
    features = [
        {"type": "Feature", "properties": {"站名": name}, "geometry": {"type": "Point", "coordinates": point}}
        for name, point in zip(NAMES, points.tolist(), strict=True)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members}, ensure_ascii=False)


def assert_gauges(path):
    attributes, x, y = read_points(path, UTM)
    assert attributes["站名"].tolist() == NAMES
    np.testing.assert_allclose(np.column_stack([x, y]), METRES, rtol=0, atol=0.01)


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
def test_points_and_polygons_in_each_format(tmp_path, suffix):
    assert_gauges(save(tmp_path / f"雨量站.{suffix}", shapely.points(DEGREES)))
    path = save(tmp_path / f"terraces.{suffix}", [shapely.box(4e5, 42e5, 4e5 + 30, 42e5 + 20)], UTM)
    assert shapely.area(read_polygons(path, UTM)) == pytest.approx([600])
    with pytest.raises(InputError, match="feature 1: it is a Polygon, and a Point is needed"):
        read_points(path, UTM)


@pytest.mark.parametrize("encoding", ["GBK", "UTF-8"])
def test_a_shapefile_without_cpg_and_prj(tmp_path, encoding):
    path = save(tmp_path / "gauges.shp", shapely.points(METRES), UTM, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    path.with_suffix(".prj").unlink()
    assert_gauges(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match=r"Keep its \.shx"):
        read_points(path, UTM)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "gbk"])
@pytest.mark.parametrize("points", [DEGREES, METRES])
def test_geojson_as_people_write_it(tmp_path, encoding, points):
    (tmp_path / "gauges.json").write_text(geojson(points), encoding)
    assert_gauges(tmp_path / "gauges.json")


def test_the_layer_of_the_right_kind_is_taken(tmp_path):
    path = save(tmp_path / "all.gpkg", [shapely.box(110, 37, 111, 38)], layer="basin")
    assert_gauges(save(path, shapely.points(DEGREES), layer="gauges"))
    with pytest.raises(InputError, match=r"2 layers that could be meant \(gauges, dams\)"):
        read_points(save(path, shapely.points(DEGREES), layer="dams"), UTM)


@pytest.mark.parametrize(
    ("text", "crs", "cause"),
    [
        (geojson(DEGREES[:, ::-1]), UTM, "swapped"),
        (geojson(DEGREES), None, "Set crs"),
        (geojson(DEGREES)[:-9], UTM, "line 1: this is not valid JSON"),
        (geojson(DEGREES, crs={"type": "link", "properties": {"href": "own.prj"}}), UTM, "is a link"),
        (geojson(DEGREES).replace("[110.1, 37.6]", "null"), UTM, "feature 2"),
        ('{"type": "FeatureCollection", "features": []}', UTM, "no readable points"),
        (geojson(DEGREES).replace('"Feature"', '"feature"', 1), UTM, "feature 1: its type"),
        ("[1, 2]", UTM, "not GeoJSON"),
    ],
)
def test_refusals(tmp_path, text, crs, cause):
    (tmp_path / "gauges.geojson").write_text(text, "utf-8")
    with pytest.raises(InputError, match=cause):
        read_points(tmp_path / "gauges.geojson", crs)
