"""A user's own flow directions and channel widths."""

import numpy as np
import pyproj
import pytest
from affine import Affine

from loessmodel.base.errors import InputError

CODES = {  # east, south, west
    "esri": (1, 4, 16),
    "ldd": (6, 2, 4),
    "whitebox": (2, 8, 32),
    "clockwise": (3, 5, 7),
    "clockwise_from_east": (1, 3, 5),
    "taudem": (1, 7, 5),
    "grass": (8, 6, 4),
    "saga": (2, 4, 6),
}


def open_book(coding="esri"):
    """The last cell of the spine points off the grid."""
    return np.tile(np.repeat(CODES[coding], [20, 1, 20]), (60, 1))


def prepare(valley, codes, **settings):
    return valley.prepare(flow_direction=valley.save(codes, "d8.tif", "uint8"), **settings)


@pytest.mark.parametrize("coding", ["esri", "ldd", "whitebox", "clockwise", "saga"])
def test_given_directions_replace_those_of_the_dem(valley, coding):
    codes = open_book(coding)
    codes[:, 0] = CODES[coding][2]  # the western column leaves the grid
    assert prepare(valley, codes).size == 60 * 40


@pytest.mark.parametrize("coding", ["clockwise_from_east", "taudem", "grass"])
def test_codings_that_the_dem_hardly_tells_apart(valley, said, coding):
    assert prepare(valley, open_book(coding), flow_direction_coding=coding).size == 60 * 41
    assert "steepest descent" not in said()


def test_a_stated_coding_that_fits_worse_is_pointed_out(valley, said):
    prepare(valley, open_book("whitebox"), flow_direction_coding="esri")
    assert 'steepest descent in 100% as "whitebox", 0% as "esri"' in said()


def test_a_dam_in_the_dem_does_not_stop_given_directions(valley):
    valley.z[30] += 8
    terrain = prepare(valley, open_book())
    assert terrain.size == 60 * 41
    assert (terrain.elevation[terrain.downstream[:-1]] <= terrain.elevation[:-1]).all()


def test_an_ambiguous_coding_is_asked_for(valley):
    codes = np.full((60, 41), 4)
    with pytest.raises(InputError, match=r"fit several.*flow_direction_coding"):
        prepare(valley, codes)
    assert prepare(valley, codes, flow_direction_coding="esri").size == 60


def test_other_codings_are_refused(valley):
    with pytest.raises(InputError, match="run uphill"):
        prepare(valley, open_book("taudem"), flow_direction_coding="ldd")
    with pytest.raises(InputError, match="not D8 flow directions"):
        prepare(valley, open_book() * 3)


def test_a_loop_is_located(valley):
    codes = open_book()
    codes[10, 5] = 16
    with pytest.raises(InputError, match=r"d8\.tif.*loop at \(400135.0, 4199685.0\); 2 cells"):
        prepare(valley, codes)


def test_an_inner_sink_is_reported(valley, said):
    codes = open_book("ldd")
    codes[9, 20] = 5
    assert prepare(valley, codes).size == 50 * 41
    assert "1 inner sinks" in said()


def test_directions_in_degrees_keep_their_cells(valley):
    place = {"crs": "EPSG:4326", "transform": Affine(0.0003, 0, 110, 0, -0.0003, 37)}
    terrain = valley.prepare(
        valley.save(valley.z, **place),
        flow_direction=valley.save(open_book(), "d8.tif", "uint8", **place),
        outlet=(110 + 20.5 * 0.0003, 37 - 59.5 * 0.0003),
    )
    corners = [110, 110.0123, 110.0123, 110], [36.982, 36.982, 37, 37]
    assert terrain.size == 60 * 41
    assert terrain.outlet_moved_m < 0.01
    assert terrain.area_km2 == pytest.approx(
        pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*corners)[0] / 1e6, rel=1e-4
    )


def test_a_channel_may_be_wider_than_its_cell(valley, said):
    widths = np.zeros((60, 41))
    widths[30:] = 45
    terrain = valley.prepare(channel_width=valley.save(widths, "width.tif"))
    on_map = terrain.to_map(terrain.width)
    assert (on_map[30:, 20] == 45).all()
    assert on_map[29, 20] == pytest.approx(3 * (valley.area_km2 / 2) ** 0.4)
    assert (terrain.width[~terrain.is_channel] == 30).all()
    assert "30 channel cells are narrower than their channel" in said()
