"""Dams and gauges beside the stream, beyond the divide and on side gullies."""

import numpy as np
import pytest
from affine import Affine

import loessmodel
from loessmodel.base.errors import InputError
from loessmodel.simulation.load import load_model
from loessmodel.terrain.snapping import snap_dam, snap_to_channel
from tests.terrain import gully
from tests.terrain.gully import CELLS, OUTLET, at


def dam(location, **keys):
    return {"name": "A", "location": location, "storage_m3": 50_000, **keys}


def test_a_dam_on_a_side_gully_holds_only_that_gully(tmp_path, said):
    def runoff(**tables):
        return loessmodel.run(gully.project(tmp_path, **tables), out=tmp_path / "out")["storm"].summary[
            "runoff_mm"
        ]

    assert runoff(dams=[dam(at(18, 7), seepage_mm_h=0)]) / runoff() == pytest.approx(1 - 5 / CELLS, abs=0.005)
    assert "km2 passes 90 m from 'A', which is placed on one of 0.0045 km2" in said()


def test_a_planned_dam_may_stand_on_a_side_gully(tmp_path):
    scenarios = [{"name": "side", "dams": [dam(at(18, 7))]}, {"name": "outside", "dams": [dam(at(23, 10))]}]
    path = gully.project(tmp_path, scenarios=scenarios)
    loessmodel.check(path, out=tmp_path / "out")
    terrain = load_model(path).terrain
    assert terrain.to_map(terrain.is_channel)[18, 6:12].tolist() == [0, 1, 1, 1, 1, 0]


@pytest.mark.parametrize("location", [at(23, 10), at(18, 20), at(18, 18)])
def test_a_dam_outside_the_basin_is_left_out(tmp_path, said, location):
    assert load_model(gully.project(tmp_path, dams=[dam(location)])).conditions.dams == ()
    assert "warning: Dams that lie outside the basin" in said()


def test_a_register_may_reach_beyond_the_basin_but_not_miss_it(tmp_path):
    path = gully.project(tmp_path, dams=[{"file": "dams.geojson", "storage_m3": 1000}])
    gully.save_features(tmp_path / "dams.geojson", "Point", [at(200, 10), at(15, 10)], {"area_km2": 0})
    assert [each.name for each in load_model(path).conditions.dams] == ["dams 2"]
    gully.save_features(tmp_path / "dams.geojson", "Point", [at(200, 10)])
    with pytest.raises(InputError, match="outside the basin"):
        load_model(path)


def test_a_dam_beside_the_stream_moves_onto_it_unless_its_area_is_given(tmp_path, said):
    terrain = load_model(gully.project(tmp_path)).terrain
    assert terrain.drainage_area[snap_dam(terrain, *at(18, 8), "A", area_km2=0.0054)] == 6 * 900
    assert terrain.drainage_area[snap_dam(terrain, *at(18, 7), "A", area_km2=0.216)] == 16 * 15 * 900
    assert "warning" not in said()
    assert terrain.drainage_area[snap_dam(terrain, *at(18, 8), "A")] == 16 * 15 * 900
    assert "warning: The move multiplies the drainage area of A by 40" in said()


def test_a_gauge_does_not_enter_the_basin_in_silence(tmp_path, said):
    snap_to_channel(load_model(gully.project(tmp_path)).terrain, *at(23, 10), "G")
    assert "warning: G lies outside the basin" in said()


def test_an_outlet_does_not_cross_a_divide_in_silence(tmp_path, said):
    load_model(gully.project(tmp_path, catchment={"outlet": at(18, 16), "channel_area_km2": 0.1}))
    assert "crosses a divide" not in said()
    load_model(gully.project(tmp_path, catchment={"outlet": at(18, 19), "channel_area_km2": 0.1}))
    assert "crosses a divide" in said()


def test_a_slightly_better_area_does_not_win_over_distance(valley, said):
    """Two streams on cells of 1 km. Beside the point 30 km2 drain; 6 km away, 28 km2."""
    codes = np.tile([1, 1, 4, 16, 16, 16, 1, 1, 1, 4, 16, 16, 16], (14, 1))
    codes[-1, :9] = 1
    z = 10 * np.array([10, 9, 8, 9, 10, 11, 4, 3, 2, 1, 2, 3, 4]) + 10 * np.arange(14, 0, -1)[:, None]
    z[-1, :10] = np.arange(20, 10, -1)
    place = {"transform": Affine(1000, 0, 0, 0, -1000, 14_000), "crs": None}
    terrain = valley.prepare(valley.save(z, **place), flow_direction=valley.save(codes, "d8.tif", **place))
    cell = snap_to_channel(terrain, 3200, 9500, "west", area_km2=26.9)
    assert (terrain.x[cell], terrain.drainage_area[cell]) == (2500, 30e6)
    assert "gives 30 km2 above west" in said() and "crosses a divide" not in said()


@pytest.mark.parametrize(("in_dem", "in_point", "crs"), [(37e6, 0, "EPSG:4525"), (0, 37e6, "EPSG:4546")])
@pytest.mark.parametrize("order", [1, -1])
def test_a_zone_prefix_is_named(valley, in_dem, in_point, crs, order):
    transform = Affine(30, 0, 410_000 + in_dem, 0, -30, 4_166_720)
    dem = gully.save(valley.folder / "zone.tif", gully.heights(), transform, crs)
    given, mended = (OUTLET[0] + in_point, OUTLET[1])[::order], (OUTLET[0] + in_dem, OUTLET[1])
    advice = rf"zone number.*write \[{mended[0]:.0f}, 4166075\]"
    with pytest.raises(InputError, match=advice):
        valley.prepare(dem, outlet=given)
    terrain = valley.prepare(dem, outlet=mended)
    assert terrain.size == CELLS
    with pytest.raises(InputError, match=advice):
        snap_to_channel(terrain, *given, "G")
