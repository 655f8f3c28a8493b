import numpy as np
import pytest
from affine import Affine

from loessmodel.base.errors import InputError
from loessmodel.gis.grid import Grid
from loessmodel.terrain.delineate import terrain_from_dem


def from_array(z, dx=30, dy=30, **options):
    return terrain_from_dem(z, Grid(Affine(dx, 0, 0, 0, -dy, 0), z.shape), **options)


def steps(terrain):
    """Rows and columns from each cell to its downstream cell."""
    rows, columns = np.divmod(terrain.index, terrain.grid.shape[1])
    return [along[terrain.downstream[:-1]] - along[:-1] for along in (rows, columns)]


def test_a_tilted_plane_drains_straight_down():
    plane = np.repeat(100 - 0.5 * np.arange(20)[:, None], 7, axis=1)
    terrain = from_array(plane, 4, 10, outlet=(14, -195), channel_area_km2=0.25)
    assert terrain.size == 20
    assert (terrain.x == 14).all()
    assert not terrain.is_channel.any()
    np.testing.assert_allclose([terrain.slope, terrain.land_slope], 0.05, rtol=1e-6)
    assert (terrain.length == 10).all()
    assert (terrain.width == 4).all()


def test_a_small_basin_has_channels_from_a_twentieth_of_its_area():
    terrain = from_array(np.arange(90.0, 0, -1)[:, None])
    assert terrain.is_channel.tolist() == [False] * 4 + [True] * 86


def test_a_diagonal_plane_has_diagonal_lengths():
    terrain = from_array(100.0 - np.indices((9, 9)).sum(axis=0), channel_area_km2=0.25)
    on_diagonal = (terrain.x == -terrain.y) & (terrain.downstream >= 0)
    np.testing.assert_allclose(terrain.length[on_diagonal], 30 * np.sqrt(2))
    np.testing.assert_allclose(terrain.slope[on_diagonal], np.sqrt(2) / 30)
    np.testing.assert_allclose(terrain.width * terrain.length, 900)


def test_an_open_book_drains_sideways_and_then_along_its_spine(valley):
    terrain = valley.prepare(channel_area_km2=0.25)
    on_spine = terrain.x == valley.outlet[0]
    down, across = steps(terrain)
    assert terrain.area_km2 == pytest.approx(valley.area_km2)
    assert (down == on_spine[:-1]).all()
    assert (across == np.sign(valley.outlet[0] - terrain.x[:-1])).all()
    assert terrain.is_channel.sum() == 60 - 6  # a row adds 0.0369 km2, so the seventh passes 0.25
    np.testing.assert_allclose(terrain.slope, np.where(on_spine, 0.02, 0.1), rtol=1e-3)
    np.testing.assert_allclose(terrain.land_slope[~on_spine], np.hypot(0.1, 0.02), rtol=1e-3)
    assert terrain.width[-1] == pytest.approx(3 * valley.area_km2**0.4)
    assert terrain.latitude == pytest.approx(37.94, abs=0.02)
    np.testing.assert_allclose(terrain.to_map(terrain.elevation), valley.z, atol=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_any_rough_ground_gives_an_ordered_tree(seed):
    random = np.random.default_rng(seed)
    z = random.normal(0, 3, (40, 50)) + 0.1 * np.arange(50)
    z = z.round() if seed % 2 else z
    z[random.random(z.shape) < 0.02] = np.nan
    terrain = from_array(z, 30, 20, channel_area_km2=0.01)
    cells, below = np.arange(terrain.size - 1), terrain.downstream[:-1]
    down, across = steps(terrain)
    assert terrain.downstream[-1] == -1
    assert (below > cells).all()
    assert (np.maximum(abs(down), abs(across)) == 1).all()
    np.testing.assert_allclose(terrain.length[:-1], np.hypot(20 * down, 30 * across))
    inflow = np.bincount(below, terrain.drainage_area[:-1], terrain.size)
    np.testing.assert_allclose(terrain.drainage_area, inflow + 600)
    assert terrain.is_channel[below[terrain.is_channel[:-1]]].all()
    assert (terrain.elevation[below] <= terrain.elevation[:-1]).all()
    assert (terrain.slope >= 0.001).all()
    assert np.isfinite([terrain.slope, terrain.land_slope, terrain.width]).all()


def test_a_rough_bowl_near_sea_level_spills_whole_through_its_notch():
    z = np.pad(np.random.default_rng(1).uniform(-5, 0.1, (30, 30)), 1, constant_values=9)
    z[-1, 12] = 0.123
    assert from_array(z).size == z.size


def test_a_wide_flat_gathers_its_water_in_the_middle():
    z = np.pad(np.full((60, 21), 10.0), 1, constant_values=20)
    z[-1, 11] = 9
    terrain = from_array(z)
    halfway = terrain.to_map(terrain.drainage_area)[30]
    assert terrain.size == z.size
    assert halfway.argmax() == 11
    assert halfway[11] > 0.6 * 31 * 23 * 900  # parallel lines would carry a twentieth each


def test_whole_metres_do_not_break_the_channel_slope():
    rows, columns = np.indices((200, 21))
    terrain = from_array(np.floor(500 - 0.005 * 30 * rows + 5 * abs(columns - 10)), outlet=(315, -5985))
    drops = -np.diff(terrain.elevation[terrain.is_channel])
    assert np.mean(drops == 0) > 0.8
    np.testing.assert_allclose(terrain.slope[terrain.is_channel], 0.005, rtol=0.12)  # steps of 6 or 7 cells


def test_a_level_stretch_at_the_outlet_does_not_inherit_the_step_above_it():
    rows, columns = np.indices((60, 5))
    z = 100.0 + 10 * (rows < 10) + 20 * abs(columns - 2) + np.maximum(10 - rows, 0)
    terrain = from_array(z, channel_area_km2=9)
    on_floor = (terrain.x == 75) & (terrain.elevation == 100)
    np.testing.assert_allclose(terrain.slope[on_floor], 11 / (49 * 30))


def test_a_dem_that_is_level_or_a_single_cell_still_gives_a_terrain():
    assert (from_array(np.full((9, 9), 5.0)).slope == 0.001).all()
    assert from_array(np.ones((1, 1))).downstream.tolist() == [-1]
    with pytest.raises(InputError, match="no elevations"):
        from_array(np.full((3, 3), np.nan))


def test_a_hole_across_the_stream_is_closed(valley, said):
    valley.z[30:33, 18:23] = np.nan
    assert valley.prepare().area_km2 == pytest.approx(valley.area_km2)
    assert "warning: 15 cells of the basin (0.61%) lie in holes" in said()
    assert "The most water crosses one at (400615.0, 4199025.0)" in said()


def test_a_basin_that_is_largely_a_hole_is_refused(valley):
    valley.z[5:55, 8:33] = np.nan
    with pytest.raises(InputError, match=r"dem\.tif.*holes"):
        valley.prepare()


def test_a_basin_cut_off_by_the_edge_is_reported(valley, said):
    beyond_the_divide = np.pad(valley.z, 3, constant_values=900)
    valley.prepare(valley.save(beyond_the_divide))
    assert "cut off" not in said()
    valley.prepare()
    assert "may be cut off" in said()
