"""The quick sums against sums over all pairs of sites, with the errors that the manual states."""

import tracemalloc

import dask
import numpy as np
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter

from tests.smoothing.test_smoothing import SHAPES, slow
from xspatialreg.smoothing import fields, shortcuts

# Binned: the largest error as a share of the field's standard deviation.
TOLERANCE = {"gaussian": 2e-4, "biweight": 1e-3, "epanechnikov": 3e-3}


@pytest.fixture
def methods(monkeypatch):
    """List the names of the methods that are chosen."""
    chosen = []

    def noting(*arguments):
        method = shortcuts.shortcut(*arguments)
        chosen.append(method and type(method).__name__)
        return method

    monkeypatch.setattr(fields, "shortcut", noting)
    return chosen


def rough(dims, coords, holes=0.1):
    """Make noise with a step across it, a large hole and small ones."""
    rng = np.random.default_rng(0)
    shape = tuple(xr.Dataset(coords=coords).sizes[dim] for dim in dims)
    values = rng.standard_normal(shape)
    values[: shape[0] // 2] += 3
    if holes:
        values[tuple(slice(size // 4, size // 2) for size in shape)] = np.nan
        values[rng.random(shape) < holes] = np.nan
    return xr.DataArray(values, coords, dims, "v")


def flattened(field, names):
    columns = {name: ("site", field[name].broadcast_like(field).values.ravel()) for name in names}
    return xr.DataArray(field.values.ravel(), columns, "site")


def in_the_plane(field, places, bandwidth, kernel):
    apart = [places[name].values[:, None] - field[name].values for name in field.coords]
    weights = SHAPES[kernel](np.sqrt(np.sum(np.square(apart), axis=0)) / bandwidth)
    return weights @ field.fillna(0).values / (weights @ field.notnull().values)


def largest_error(field, bandwidth, kernel):
    """Compare with the formula at the ends of the field and at 150 sites between."""
    names = list(field.coords)
    found = field.spreg.smooth(bandwidth=bandwidth, kernel=kernel)
    assert (found.isnull() == field.isnull()).all()
    flat = flattened(field, names)
    present = np.flatnonzero(flat.notnull().values)
    picked = np.r_[present[[0, -1]], np.random.default_rng(1).choice(present, 150)]
    places = flat[picked]
    if "lat" in names:
        expected = slow(flat, places["lat"].values, places["lon"].values, bandwidth, kernel)
    else:
        expected = in_the_plane(flat, places, bandwidth, kernel)
    return np.abs(found.values.ravel()[picked] - expected).max() / float(field.std())


def uneven(count):
    return np.random.default_rng(count).uniform(0.2, 2, count).cumsum()


def curvilinear(n=200):
    """Make a polar stereographic grid, with the pole off its centre."""
    y, x = np.meshgrid(np.linspace(-12, 18, n), np.linspace(-20, 10, n), indexing="ij")
    place = {"lat": 90 - np.hypot(x, y), "lon": np.degrees(np.arctan2(y, x))}
    return rough(("j", "i"), {name: (("j", "i"), each) for name, each in place.items()})


def network(names, north, east, count=30_000):
    rng = np.random.default_rng(2)
    places = np.sort(rng.uniform(*north, count)), rng.triangular(*east, count)
    return rough(("station",), {n: ("station", p) for n, p in zip(names, places, strict=True)})


@pytest.mark.parametrize("holes", [0, 0.1])
@pytest.mark.parametrize("bandwidth", [0.7, 6, 500])
@pytest.mark.parametrize("sizes", [{"x": 90}, {"y": 40, "x": 75}, {"y": 1, "x": 40}])
def test_a_gaussian_in_the_plane_is_exact_at_any_spacing(methods, sizes, bandwidth, holes):
    field = rough(tuple(sizes), {dim: uneven(size) for dim, size in sizes.items()}, holes)
    assert largest_error(field, bandwidth, "gaussian") < 1e-12
    assert methods == ["Separable"]


def test_away_from_the_borders_it_is_scipys_filter():
    field = rough(("y", "x"), {"y": np.arange(80.0), "x": np.arange(90.0)}, holes=0)
    inside = np.s_[26:-26, 26:-26]
    expected = gaussian_filter(field.values, 3, truncate=8.5)
    np.testing.assert_allclose(
        field.spreg.smooth(bandwidth=3)[inside], expected[inside], atol=1e-12
    )


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("lon", [np.arange(0, 360, 10), np.arange(0, 345, 7), np.arange(160, 200)])
def test_rows_of_latitude_are_exact(methods, lon, kernel):
    field = rough(("lat", "lon"), {"lat": 88 - uneven(30) * 3, "lon": (lon + 180) % 360 - 180})
    assert largest_error(field, 1500, kernel) < 1e-9
    assert methods == ["RowGrid"]


def test_rows_in_the_plane_are_exact(methods):
    field = rough(("y", "x"), {"y": uneven(30), "x": np.arange(40) / 2})
    assert largest_error(field, 5, "biweight") < 1e-12
    assert methods == ["RowGrid"]


def test_uneven_longitudes_are_not_taken_for_even_ones(methods):
    field = rough(("lat", "lon"), {"lat": np.arange(20), "lon": uneven(20)})
    assert largest_error(field, 300, "gaussian") < 1e-9
    assert methods == [None]


GLOBE = {"lat": np.arange(-89.75, 90, 0.5), "lon": np.arange(0, 360, 1.0)}
WIDE = {
    "region": (lambda: rough(tuple(GLOBE), {n: np.linspace(40, 60, 230) for n in GLOBE}), 500),
    "over the pole": (curvilinear, 300),
    "stations on the dateline": (lambda: network(GLOBE, (-10, 30), (160, 170, 200)), 500),
    "stations in the plane": (lambda: network("yx", (0, 100), (0, 0, 150)), 10),
}


@pytest.mark.parametrize("kernel", SHAPES)
@pytest.mark.parametrize("case", WIDE)
def test_binned_sums_are_close(methods, case, kernel):
    make, bandwidth = WIDE[case]
    bandwidth *= 1 if kernel == "gaussian" else 2.5
    assert largest_error(make(), bandwidth, kernel) < TOLERANCE[kernel]
    assert methods == ["Binned"]


@pytest.mark.parametrize("bandwidth", [1000, 20_000])
def test_so_are_they_on_the_whole_globe(methods, bandwidth):
    assert largest_error(rough(tuple(GLOBE), GLOBE), bandwidth, "gaussian") < TOLERANCE["gaussian"]
    assert methods == ["Binned"]


def test_binned_sums_reach_other_places_and_no_farther(methods):
    field = network(GLOBE, (-10, 30), (160, 170, 200))
    grid = {"lat": np.arange(-60, 60.0), "lon": np.arange(0, 360.0)}
    found = field.spreg.smooth(bandwidth=400, at=grid)
    assert methods == ["Binned"]
    near = found.sel(lat=slice(-20, 40, 6), lon=slice(150, 210, 6))  # up to 4 bandwidths outside
    expected = slow(field, *np.meshgrid(near["lat"], near["lon"], indexing="ij"), 400)
    np.testing.assert_allclose(near.values.ravel(), expected, atol=2e-3 * float(field.std()))
    assert found.sel(lon=slice(0, 90)).isnull().all()
    assert field.min() <= found.min() <= found.max() <= field.max()


def test_binned_sums_are_lazy_and_ignore_the_storage(methods, no_compute, small_tiles):
    one = curvilinear(120)
    one["lat"][5, 5] = np.nan
    field = xr.concat([one, one.fillna(7), one * np.nan], "time", coords="minimal")
    stored = field.isel(j=slice(None, None, -1)).transpose().chunk(i=50, j=33, time=2)
    with no_compute():
        lazy = stored.spreg.smooth(bandwidth=400)
    found = lazy.isel(j=slice(None, None, -1)).transpose().compute()
    for step in range(3):
        xr.testing.assert_allclose(found[step], field[step].spreg.smooth(bandwidth=400), atol=1e-9)
    assert found[1, 5, 5] == field[1, 5, 5]
    assert set(methods) == {"Binned"}


@pytest.mark.parametrize("dims", [("lat", "lon"), ("y", "x")])
def test_a_million_sites_take_little_memory(dims):
    coords = dict(zip(dims, np.linspace([40, 0], [60, 20], 1000).T, strict=True))
    field = xr.DataArray(np.full((1000, 1000), 3.0), coords).chunk(250)
    tracemalloc.start()
    try:
        with dask.config.set(scheduler="synchronous"):
            found = field.spreg.smooth(bandwidth=500).values
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    np.testing.assert_allclose(found, 3)
    assert peak < 300e6
