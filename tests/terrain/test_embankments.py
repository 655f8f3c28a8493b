"""Roads across a valley, culverts, and gaps that cut a stream."""

import numpy as np
import pytest
from pydantic import ValidationError

from loessmodel.base.errors import InputError
from loessmodel.simulation.load import load_model
from loessmodel.terrain.delineate import delineate
from tests.building import plain_grid
from tests.terrain import gully
from tests.terrain.gully import CELLS, OUTLET, at, heights


@pytest.fixture
def prepare(valley):
    return lambda z, **settings: valley.prepare(
        gully.save(valley.folder / "gully.tif", z), outlet=OUTLET, **settings
    )


@pytest.mark.parametrize("depressions", ["breach", "breach_if_diverted"])
@pytest.mark.parametrize("road_rows", [[12], [15, 16], [11, 19]])
def test_a_road_is_breached(prepare, said, road_rows, depressions):
    z = heights(road_rows)
    z[:3, 2:19] += 3  # so that the ponds spill over the sides
    terrain = prepare(z, depressions=depressions)
    assert terrain.to_map(1)[3:22, 4:17].sum() == 19 * 13  # the ends of a level road may drain either way
    assert terrain.dem[road_rows[0], 10] == 1008.5
    assert "is drained by a cut within the basin" in said()


def test_a_road_that_is_not_the_cheapest_way_out_is_pointed_out(prepare, said):
    assert prepare(heights([12, 13])).size < 15 * 10
    assert "1.8 m deep at (410315.0, 4166375.0)" in said() and "a cut away from the basin" in said()
    prepare(heights([12, 13]), depressions="fill")
    assert "spills away from the basin" in said()


def test_a_fill_that_changes_the_basin_is_located(prepare, said):
    assert prepare(heights([12]), depressions="fill").size == 15 * 10
    assert "warning: A depression 1.8 m deep at (410315.0, 4166375.0), below 0.1215 km2" in said()
    assert "spills away from the basin" in said()


def test_format_1_keeps_a_fill_that_spills_down_its_own_valley(tmp_path):
    z = heights()
    z[12] = np.maximum(z[12], 1003.9)
    above_road = {
        version: (terrain := load_model(gully.project(tmp_path, z, format=version)).terrain).to_map(
            terrain.elevation
        )[11, 10]
        for version in (1, 2)
    }
    assert above_road == pytest.approx({1: 1003.9, 2: 1002.4})
    assert load_model(gully.project(tmp_path, heights([12]))).terrain.size == CELLS


def test_a_pit_is_filled_where_that_moves_less_earth(prepare, said):
    z = heights()
    z[8, 10] -= 1.5
    terrain = prepare(z)
    assert terrain.to_map(terrain.elevation)[8:10, 10] == pytest.approx(z[9, 10])
    assert "filled in the basin: 1. The deepest is 1.3 m deep at (410315.0, 4166465.0)" in said()


def test_wide_ground_is_no_embankment(valley, said):
    valley.z[30:40] = np.maximum(valley.z[30:40], 1030)
    terrain = valley.prepare()
    assert terrain.to_map(terrain.elevation)[29, 20] == 1030
    assert "warning: Deep depressions filled" in said()


@pytest.mark.parametrize("seed", range(4))
def test_breached_rough_ground_drains_whole(seed):
    rows, columns = np.indices((60, 41))
    z = (
        0.05 * (60 - rows)
        + 0.3 * np.abs(columns - 20)
        + np.random.default_rng(seed).normal(0, 1.2, rows.shape)
    )
    z = np.pad(z, 1, constant_values=50).astype(np.float32)
    z[-1, 20] = -20
    filled, breached = (
        delineate(z, plain_grid(*z.shape, 10), None, None, depressions=way) for way in ("fill", "breach")
    )
    assert breached.size == z.size
    lowered = filled.to_map(filled.elevation) - breached.to_map(breached.elevation)
    assert lowered.min() >= 0 and lowered.max() > 1


@pytest.mark.parametrize(
    "lines",
    [
        [[at(11, 10), at(13, 10)]],
        [[at(13, 10), at(11, 10)]],
        [[at(40, 10), at(12, 10)], [at(4, 10), at(12, 10)], [at(12, 10), at(12, 11)]],
    ],
)
def test_a_culvert_or_stream_is_burnt_in(prepare, tmp_path, said, lines):
    layer = gully.save_features(tmp_path / "涵洞.geojson", "LineString", lines)
    assert prepare(heights([12]), depressions="fill", burn=layer).size == CELLS
    assert "The deepest cut is 6.1 m" in said() and "spills" not in said()
    gully.save_features(layer, "LineString", [[at(4, 10), at(6, 10)]])
    assert prepare(heights([12]), depressions="fill", burn=layer).size == 15 * 10


def test_a_burnt_stream_leads_the_flow_but_keeps_its_slope(valley):
    z = 1000 + 0.02 * (valley.y - valley.outlet[1])
    x, y = valley.outlet
    layer = gully.save_features(
        valley.folder / "stream.geojson", "LineString", [[(x - 600, y + 600), (x + 30, y - 30)]]
    )
    terrain = valley.prepare(valley.save(z), burn=layer, outlet=valley.outlet, channel_area_km2=0.1)
    assert terrain.x.min() == x - 600 and terrain.size > 900
    np.testing.assert_allclose(terrain.slope[terrain.is_channel], 0.02 / np.sqrt(2), rtol=0.03)


def test_layers_that_cannot_be_burnt(prepare, tmp_path):
    far = gully.save_features(tmp_path / "far.geojson", "LineString", [[at(400, 0), at(500, 0)]])
    with pytest.raises(InputError, match=r"far\.geojson: its lines lie elsewhere"):
        prepare(heights(), burn=far)
    with pytest.raises(InputError, match="a LineString is needed"):
        prepare(heights(), burn=gully.save_features(tmp_path / "point.geojson", "Point", [OUTLET]))
    with pytest.raises(ValidationError, match="leave it or flow_direction out"):
        prepare(heights(), burn=far, flow_direction="d8.tif")


def test_a_gap_that_takes_the_stream_is_located(prepare, said):
    prepare(heights())
    assert "warning" not in said()
    z = heights()
    z[12, :14] = np.nan
    assert prepare(z).size < 15 * 10
    assert "ends at a gap in the DEM at (410315.0, 4166375.0)" in said()


def test_a_basin_without_hillslopes_is_pointed_out(valley, said):
    dem = gully.save(valley.folder / "coarse.tif", heights(), plain_grid(24, 21, 1000).transform)
    assert not valley.prepare(dem, channel_area_km2=5).is_channel.all() and "no hillslope" not in said()
    valley.prepare(dem)
    assert "warning: The basin has no hillslope cells" in said() and "such as 5." in said()
