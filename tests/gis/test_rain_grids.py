import numpy as np
import pyproj
import pytest
import xarray as xr

from loessmodel.base.errors import InputError
from loessmodel.gis.rain_grids import RainGrids
from loessmodel.tables.sources import RainSource

UTM = pyproj.CRS("EPSG:32649")
START, STEP = np.datetime64("2014-08-19T00:00:00"), np.timedelta64(1800, "s")
RAIN = np.random.default_rng(0).uniform(0, 9, (8, 3, 4)).astype("float32")
# Three points, of which the first and the last share a pixel.
X, Y = pyproj.Transformer.from_crs(4326, UTM, always_xy=True).transform(
    [110.12, 110.29, 110.08], [37.0, 37.21, 37.04]
)
AT_POINTS = RAIN[:, [0, 2, 0], [1, 3, 1]]


def rain(units="mm", values=RAIN):
    axes = {
        "time": START + STEP * np.arange(1, 9),
        "lat": [37.0, 37.1, 37.2],
        "lon": [110.0, 110.1, 110.2, 110.3],
    }
    return xr.Dataset(
        {"pr": (("time", "lat", "lon"), values.copy(), {"units": units} if units else {})}, axes
    )


@pytest.fixture
def read(tmp_path):
    def read(dataset, variable=None, unit=None, stamp="end", crs=UTM.srs, x=X, y=Y, steps=(0, 8)):
        path = tmp_path / "rain.nc"
        dataset.to_netcdf(path, encoding={"time": {"units": "minutes since 2000-01-01", "dtype": "float64"}})
        start, end = (int((START + STEP * step).astype(np.int64)) for step in steps)
        grids = RainGrids([path], RainSource(file=path, unit=unit, stamp=stamp), variable, None)
        edges, depths, pixel = grids.read(crs, np.array(x), np.array(y), start, end)
        assert (depths.dtype, pixel.dtype) == ("float32", "int32")
        assert depths.shape == (edges.size - 1, len(set(pixel)))
        return ((edges.astype("datetime64[s]") - START) / STEP).tolist(), depths[:, pixel]

    return read


@pytest.mark.parametrize(
    "change",
    [
        lambda d: d,
        lambda d: d.transpose("lon", "time", "lat"),
        lambda d: d.isel(lat=slice(None, None, -1), time=slice(None, None, -1)),
        lambda d: d.assign_coords(lon=d.lon - 360).rename(lon="longitude", lat="latitude"),
        lambda d: d.expand_dims("height", axis=1),
    ],
)
def test_any_layout_gives_the_slices_that_touch_the_event(read, change):
    edges, depths = read(change(rain()), steps=(2.5, 6))
    assert edges == [2, 3, 4, 5, 6]
    np.testing.assert_array_equal(depths, AT_POINTS[2:6])


def test_a_projected_grid_in_kilometres(read):
    dataset = rain().rename(lat="y", lon="x")
    dataset = dataset.assign_coords(
        x=("x", [400, 401, 402, 403], {"units": "km"}), y=("y", [4100, 4101, 4102], {"units": "km"})
    )
    dataset["crs"] = ((), 0, UTM.to_cf())
    np.testing.assert_array_equal(read(dataset, x=[402_400], y=[4_100_600])[1][:, 0], RAIN[:, 1, 2])


def test_stamps_and_bounds(read):
    assert read(rain(), stamp="start", steps=(1, 3))[1].tolist() == AT_POINTS[:2].tolist()
    with pytest.raises(InputError, match="Set stamp"):
        read(rain(), stamp=None)
    dataset = rain("mm/h").isel(time=[0, 1])
    dataset["bounds"] = (("time", "side"), START + STEP * np.array([[0, 1], [1, 5]]))
    dataset.time.attrs["bounds"] = "bounds"
    edges, depths = read(dataset, stamp=None, steps=(0, 5))
    assert edges == [0, 1, 5]
    np.testing.assert_allclose(depths, AT_POINTS[:2] * [[0.5], [2]])


def test_what_is_missing_comes_back_as_nan(read):
    dataset = rain()
    dataset.pr[0, 2, 3] = np.nan
    edges, depths = read(dataset.drop_isel(time=3), steps=(0, 10))
    expected = np.vstack([AT_POINTS, [np.nan] * 3])
    expected[3] = expected[0, 1] = np.nan
    assert edges == [*range(9), 10]
    np.testing.assert_array_equal(depths, expected)


@pytest.mark.parametrize(
    ("declared", "given", "factor"),
    [
        ("mm/hr", None, 0.5),
        ("mm h-1", "mm/h", 0.5),
        ("kg m**-2 s**-1", None, 1800),
        ("m", None, 1000),
        ("mm/day", None, 1 / 48),
        ("mm/30min", "mm", 1),
        (None, "in", 25.4),
    ],
)
def test_units(read, declared, given, factor):
    np.testing.assert_allclose(read(rain(declared), unit=given)[1], AT_POINTS * factor, rtol=1e-6)


@pytest.mark.parametrize(
    ("dataset", "options", "cause"),
    [
        (rain(None), {}, "does not give the unit"),
        (rain("dBZ"), {}, "not a known unit"),
        (rain("mm/h"), {"unit": "mm"}, "but unit is 'mm'"),
        (rain(values=-RAIN), {}, "negative"),
        (rain(values=RAIN.cumsum(axis=0).clip(max=20)), {}, "running total"),
        (rain().assign_coords(lon=[10.0, 10.1, 10.2, 10.3]), {}, "100.0% of the basin lies outside"),
        (rain(), {"crs": None}, "Set crs"),
        (rain(), {"steps": (20, 30)}, "has nothing from"),
        (rain().isel(time=[0, 1, 1, 2]), {}, "repeated"),
        (rain().isel(time=[0, 2, 5]), {}, "one regular step"),
        (rain().assign(other=lambda d: d.pr), {}, "one of: pr, other"),
        (rain(), {"variable": "tp"}, "no grid named 'tp'"),
    ],
)
def test_refusals(read, dataset, options, cause):
    with pytest.raises(InputError, match=cause):
        read(dataset, **options)


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("filler", [1, 200_000])
def test_a_file_with_a_chinese_name(tmp_path, kind, filler):
    dataset = rain().assign(filler=("other", np.ones(filler)))
    dataset.to_netcdf(tmp_path / "rain.nc", format=kind)
    path = (tmp_path / "rain.nc").rename(tmp_path / "降雨.nc")
    start = int(START.astype(np.int64))
    grids = RainGrids([path], RainSource(file=path, stamp="end"), None, None)
    _, depths, pixel = grids.read(UTM.srs, np.array(X), np.array(Y), start, start + 4 * 3600)
    np.testing.assert_array_equal(depths[:, pixel], AT_POINTS)
