"""Spatial smoothing against sums over all pairs of sites."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from xspatialreg import SpregError, simulate

SHAPES = {
    "epanechnikov": lambda u: np.maximum(1 - u**2, 0),
    "biweight": lambda u: np.maximum(1 - u**2, 0) ** 2,
    "gaussian": lambda u: np.exp(-(u**2) / 2),
}


def globe(seed=0, steps=3):
    rng = np.random.default_rng(seed)
    values = rng.standard_normal((steps, 7, 12))
    values[rng.random(values.shape) < 0.15] = np.nan
    coords = {"time": range(steps), "lat": np.arange(-60, 61, 20), "lon": np.arange(0, 360, 30)}
    return xr.DataArray(values, coords, name="v", attrs={"units": "K"})


def stations(count=150, seed=0, noise=0.3):
    rng = np.random.default_rng(seed)
    lat, lon = rng.uniform(45, 60, count), rng.uniform(170, 190, count)
    coords = {"lat": ("station", lat), "lon": ("station", (lon + 180) % 360 - 180)}
    values = np.sin(lat / 3) + np.cos(lon / 4) + noise * rng.standard_normal(count)
    return xr.DataArray(values, coords, "station", "v")


def slow(field, lat, lon, bandwidth, kernel="gaussian", leave_out=False):
    """Average ``(..., site)`` values by haversine distance."""
    phi, lam, lat, lon = map(np.radians, (field["lat"].values, field["lon"].values, lat, lon))
    lat, lon = lat.reshape(-1, 1), lon.reshape(-1, 1)
    a = np.sin((lat - phi) / 2) ** 2 + np.cos(lat) * np.cos(phi) * np.sin((lon - lam) / 2) ** 2
    weights = SHAPES[kernel](2 * 6371 * np.arcsin(np.sqrt(a.clip(0, 1))) / bandwidth)
    if leave_out:
        np.fill_diagonal(weights, 0)
    with np.errstate(invalid="ignore"):
        return (field.fillna(0).values @ weights.T) / (field.notnull().values @ weights.T)


@given(
    seed=st.integers(0, 99),
    bandwidth=st.floats(500, 9000),
    kernel=st.sampled_from(list(SHAPES)),
    chunks=st.none() | st.tuples(st.integers(1, 3), st.integers(2, 7), st.integers(3, 12)),
    flip=st.booleans(),
)
def test_a_globe_is_averaged_by_great_circle_distance(seed, bandwidth, kernel, chunks, flip):
    field = globe(seed)
    flat = field.stack(site=["lat", "lon"])
    expected = slow(flat, flat["lat"].values, flat["lon"].values, bandwidth, kernel)
    expected = field.copy(data=expected.reshape(field.shape)).where(field.notnull())
    stored = field.chunk(dict(zip(field.dims, chunks, strict=True))) if chunks else field
    if flip:
        stored = stored.isel(lat=slice(None, None, -1)).roll(lon=5, roll_coords=True).transpose()
    with dask.config.set({"xspatialreg.tile-values": 30}):
        found = stored.spreg.smooth(bandwidth=bandwidth, kernel=kernel)
    assert found.dims == stored.dims
    assert found.attrs["units"] == "K"
    xr.testing.assert_allclose(
        found.reindex_like(field).transpose(*field.dims), expected, atol=1e-9
    )


def test_stations_to_a_grid_across_the_dateline(small_tiles):
    field, grid = stations(), {"lat": [46.0, 52, 58], "lon": [172.0, 180, -175, 0]}
    found = field.spreg.smooth(bandwidth=150, at=grid)
    lat, lon = np.meshgrid(*grid.values(), indexing="ij")
    assert found.dims == ("lat", "lon")
    np.testing.assert_allclose(found[:, :3], slow(field, lat[:, :3], lon[:, :3], 150).reshape(3, 3))
    assert found[:, 3].isnull().all()


@pytest.mark.parametrize("as_frame", [False, True])
def test_a_grid_to_points(as_frame):
    points = pd.DataFrame({"latitude": [10.0, -33], "longitude": [-5.0, 151]})
    at = points if as_frame else points.rename_axis("point").to_xarray()
    found = globe().spreg.smooth(bandwidth=1500, at=at)
    assert found.dims == ("time", "point")
    expected = slow(globe().stack(site=["lat", "lon"]), *points.values.T, 1500)
    np.testing.assert_allclose(found, expected)


def test_at_fills_missing_sites():
    assert globe().spreg.smooth(bandwidth=2000, at=globe()).notnull().all()


def test_the_chosen_bandwidth_minimises_the_leave_one_out_error(no_compute):
    field = stations(400)
    with no_compute():
        lazy = field.chunk(station=90).spreg.smooth()
    xr.testing.assert_allclose(lazy.compute(), field.spreg.smooth())
    tried = np.geomspace(40, 400, 30)
    places = field["lat"].values, field["lon"].values
    errors = [np.mean((slow(field, *places, h, leave_out=True) - field.values) ** 2) for h in tried]
    assert float(lazy["bandwidth"]) == pytest.approx(tried[np.argmin(errors)], rel=0.1)
    assert (
        abs(lazy - stations(400, noise=0)).mean() < 0.6 * abs(field - stations(400, noise=0)).mean()
    )


def test_a_pole_counts_once():
    field = xr.DataArray(np.zeros((3, 36)), {"lat": [80, 85, 90], "lon": np.arange(0, 360, 10)})
    field[2] = 1
    np.testing.assert_allclose(field.spreg.smooth(bandwidth=1e9), 1 / 73)


def test_a_dataset_has_all_its_fields_smoothed():
    data = xr.Dataset({"a": globe(), "b": globe(1)[0].drop_vars("time"), "c": ("time", [1, 2, 3])})
    found = data.spreg.smooth(bandwidth=2000)
    assert list(found) == ["a", "b"]
    xr.testing.assert_allclose(found["b"], data.spreg.smooth("b", bandwidth=2000))


def test_bad_input():
    with pytest.raises(SpregError, match="positive"):
        globe().spreg.smooth(bandwidth=0)
    with pytest.raises(SpregError, match="no positions"):
        xr.DataArray(np.ones(5), dims="station").spreg.smooth()
    with pytest.raises(SpregError, match="'lat', 'lon'"):
        globe().spreg.smooth(at={"x": [1], "y": [2]})
    with pytest.raises(SpregError, match="at= takes"):
        globe().spreg.smooth(at=[1, 2])


DATA = simulate.pressure(80, shape=(5, 6), seed=8)


@pytest.fixture(scope="module")
def fit():
    return DATA.spreg.avcm(smooth=False, ridge=3)


def test_a_narrow_kernel_leaves_a_fit_as_it_is(fit):
    same = fit.spreg.smooth(bandwidth=1)
    names = ["alpha", "intercept", "coefficient", "index_centre", "index_scale", "status"]
    xr.testing.assert_allclose(same[names], fit[names], atol=1e-6)
    assert same["smooth_bandwidth"] == 1


def test_smoothing_a_fit_ignores_the_signs_of_its_indices(fit):
    flip = xr.DataArray(np.random.default_rng(0).random((5, 6)) < 0.5, dims=("lat", "lon"))
    mirrored = fit.isel(index_value=slice(None, None, -1)).assign_coords(
        index_value=fit.index_value
    )
    other = fit.assign(
        {name: fit[name].where(~flip, -fit[name]) for name in ("alpha", "index_centre")}
        | {name: fit[name].where(~flip, mirrored[name]) for name in ("intercept", "coefficient")}
    )
    smoothed = fit.spreg.smooth(bandwidth=300)
    found = other.spreg.smooth(bandwidth=300).spreg.predict(DATA)
    xr.testing.assert_allclose(found, smoothed.spreg.predict(DATA), rtol=1e-9)
    np.testing.assert_allclose((smoothed["alpha"] ** 2).sum("term")[1:-1, 1:-1], 1)
    assert abs(smoothed["coefficient"].dot(smoothed["alpha"], "term")).max() < 1e-9


def test_smoothing_linear_fits_averages_their_slopes():
    linear = DATA.spreg.avcm(smooth=False, ridge=np.inf)
    slopes = linear["linear_coefficient"].spreg.smooth(bandwidth=250)
    centred = DATA.spreg.design() - linear["term_mean"]
    expected = linear["response_mean"] + centred.dot(slopes, "term")
    found = linear.spreg.smooth(bandwidth=250).spreg.predict(DATA)
    inside = abs(linear.spreg.smooth(bandwidth=250).spreg.index_series(DATA)) < 12
    assert inside.sum() > 900
    assert abs(found - expected).where(inside).max() < 1e-5


def test_a_fit_can_be_carried_to_sites_without_one():
    training = DATA.copy(deep=True)
    training["slp"][:, 0, 2] = np.nan
    holed = training.spreg.avcm(difference=1)
    assert holed["status"][1, 2] == 2
    filled = holed.spreg.smooth(bandwidth=300, at=DATA)
    direct = DATA.spreg.avcm(difference=1)
    carried, own = (each.spreg.score(DATA)["mae"][0, 1, 2] for each in (filled, direct))
    assert carried < 1.1 * own


@pytest.mark.parametrize(
    ("names", "usual", "other", "factor"),
    [(("lat", "lon"), "degrees", "radian", np.pi / 180), (("y", "x"), "km", "m", 1000)],
)
def test_places_are_read_in_their_own_units(names, usual, other, factor):
    rng = np.random.default_rng(0)
    values, places = rng.standard_normal(30), rng.uniform(40, 50, (2, 30))

    def field(units, scale):
        coords = zip(names, places * scale, strict=True)
        return xr.DataArray(values, {n: ("site", c, {"units": units}) for n, c in coords}, "site")

    plain, converted = field(usual, 1), field(other, factor)
    width = 300 if "lat" in names else 3
    expected = plain.spreg.smooth(bandwidth=width)
    np.testing.assert_allclose(plain.spreg.smooth(bandwidth=width, at=converted), expected)
    width *= 1 if "lat" in names else factor
    np.testing.assert_allclose(converted.spreg.smooth(bandwidth=width, at=plain), expected)
    bare = pd.DataFrame(places.T * (1 if "lat" in names else factor), columns=list(names))
    np.testing.assert_allclose(converted.spreg.smooth(bandwidth=width, at=bare), expected)


def test_plain_numbers_that_could_be_the_datas_radians_draw_a_warning():
    angles = {"lat": np.linspace(0.8, 0.9, 4), "lon": np.linspace(0.1, 0.2, 4)}
    coords = {name: (name, each, {"units": "radian"}) for name, each in angles.items()}
    field = xr.DataArray(np.ones((4, 4)), coords, ("lat", "lon"))
    with pytest.warns(UserWarning, match="read as degrees"):
        assert field.spreg.smooth(bandwidth=100, at=angles).isnull().all()
