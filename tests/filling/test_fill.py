"""What `fill` promises, on fields and records whose truth is known."""

import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.ndimage import gaussian_filter1d

from xspatialreg import SpregError, SpregWarning

pytestmark = pytest.mark.filterwarnings("error::xspatialreg.SpregWarning", "error::RuntimeWarning")

INTERVAL = [0.025, 0.975]


def rmse(estimate, truth, gappy):
    errors = (estimate.variable - truth.variable).where(gappy.isnull().variable, 0)
    return float(np.sqrt((errors**2).sum(skipna=False) / gappy.isnull().sum()))


def coverage(gappy, truth, **keywords):
    low, high = gappy.spreg.fill(quantiles=INTERVAL, **keywords).values
    return ((low <= truth.values) & (truth.values <= high))[gappy.isnull().values].mean()


def clouded(record, radius=3):
    rng, (steps, rows, columns) = np.random.default_rng(0), record.shape
    north = np.arange(rows)[:, None] - rng.uniform(0, rows, (steps, 1, 1))
    east = np.arange(columns) - rng.uniform(0, columns, (steps, 1, 1))
    return record.where(np.hypot(north, east) > radius)


def speckled(field, share=0.3):
    return field.where(np.random.default_rng(0).random(field.shape) > share)


def test_outages_are_filled_well_with_honest_errors(network, outages):
    gappy = outages(network).astype(np.float32)
    filled, gaps = gappy.spreg.fill(), gappy.isnull().values
    assert filled.dtype == np.float32
    assert filled.attrs["units"] == "degC"
    assert filled.values[~gaps].tobytes() == gappy.values[~gaps].tobytes()
    np.testing.assert_array_equal(filled["tas_filled"], gaps)
    np.testing.assert_array_equal(filled["tas_error"] > 0, gaps)
    error = rmse(filled, network, gappy)
    assert error < 0.45 * rmse(gappy.interpolate_na("time").fillna(10), network, gappy)
    assert filled["tas_held_out_rmse"] == pytest.approx(error, rel=0.15)
    assert rmse(filled["tas_error"], 0 * network, gappy) == pytest.approx(error, rel=0.15)
    assert 0.93 < coverage(gappy, network) < 0.97
    assert 0.93 < filled["tas_held_out_coverage"] < 0.97


def test_empty_steps_and_a_lone_series_use_the_past_and_future(network):
    gappy = network.where(xr.DataArray(np.arange(730) % 7 != 3, dims="time"))
    line = rmse(gappy.interpolate_na("time"), network, gappy)
    assert rmse(gappy.spreg.fill(), network, gappy) < 1.02 * line
    assert 0.91 < coverage(gappy, network) < 0.99  # of a hundred days, alike at all stations
    lone, truth = gappy[:, 0], network[:, 0]
    assert rmse(lone.spreg.fill(), truth, lone) < 1.05 * rmse(
        lone.interpolate_na("time"), truth, lone
    )


def test_a_smooth_series_is_bent_through_its_gaps():
    noise = np.random.default_rng(0).standard_normal(3000)
    truth = xr.DataArray(gaussian_filter1d(noise, 3), dims="time")
    gappy = speckled(truth, 0.15).where(truth["time"] % 2999 != 0, truth)
    line = rmse(gappy.interpolate_na("time"), truth, gappy)
    assert rmse(gappy.spreg.fill(), truth, gappy) < 0.7 * line


def test_stations_without_a_record_are_kriged_and_height_helps(network, outages):
    is_new = network["station"] % 6 == 0
    gappy, unseen = outages(network).where(~is_new)[:200], network[:200, is_new.values]
    errors = []
    for known in (None, "height"):
        filled = gappy.spreg.fill(known=known)[:, is_new.values]
        errors.append(rmse(filled, unseen, unseen * np.nan))
    assert errors[1] < 0.7 * errors[0]
    towns = unseen.coords.to_dataset()[["lat", "lon", "height"]].to_dataframe()
    at_towns = gappy[:, ~is_new.values].spreg.fill(at=towns, known="height")
    np.testing.assert_allclose(at_towns, filled, atol=1e-6)
    assert 0.9 < coverage(gappy.where(~is_new), network[:200], known="height") < 0.98
    with pytest.raises(SpregError, match="at= has no such variable"):
        gappy.spreg.fill(at=towns[["lat", "lon"]], known="height")


def test_a_second_instrument_helps_and_a_gross_error_does_not_hurt(network, outages):
    truth = network[:200]
    gappy, noise = outages(truth), np.random.default_rng(0).standard_normal(truth.shape)
    alone = rmse(gappy.spreg.fill(), truth, gappy)
    both = xr.Dataset({"tas": gappy, "spare": truth + 0.2 * noise})
    assert rmse(both.spreg.fill(known="spare"), truth, gappy) < 0.5 * alone
    wrong = gappy.copy()
    wrong[50, int(gappy[50].argmax("station"))] = 5000
    assert (filled := wrong.spreg.fill()).max() == 5000
    assert rmse(filled, truth, gappy) < 1.02 * alone


def test_a_reanalysis_on_another_grid_carries_a_lone_station(maps, outages):
    grid = maps(400, 8, 8)
    truth = grid.isel(lat=3, lon=4).expand_dims("station", 1)
    truth = truth.assign_coords(
        {name: ("station", [truth[name].item()]) for name in ("lat", "lon")}
    )
    gappy = outages(truth)
    guided = gappy.spreg.fill(known=[(5 * grid + 280)[::-1], "lat"])
    assert rmse(guided, truth, gappy) < 0.5 * rmse(gappy.spreg.fill(), truth, gappy)
    with pytest.raises(SpregError, match="match the data's"):
        gappy.spreg.fill(known=grid.assign_coords(time=grid["time"] + pd.Timedelta("1h")))


def test_rain_keeps_its_zeros_and_its_total(network, outages):
    weather = network - network.rolling(time=61, center=True, min_periods=1).mean()
    rain = (np.maximum(weather - 1, 0) ** 2).rename("pr").drop_attrs()
    gappy, levels = outages(rain), np.linspace(0.02, 0.98, 25)
    quantiles, gaps = gappy.spreg.fill(quantiles=levels).values, gappy.isnull().values
    assert quantiles.min() == 0
    assert (np.diff(quantiles, axis=0) >= 0).all()
    assert np.mean(quantiles[:, gaps] == 0) == pytest.approx(
        np.mean(rain.values[gaps] == 0), abs=0.03
    )
    assert gappy.spreg.fill().values[gaps].sum() == pytest.approx(rain.values[gaps].sum(), rel=0.1)
    assert gappy.spreg.fill(quantiles=0.05, bounds=False).min() < 0
    share = outages((weather / 8 + 0.5).clip(0, 1)).spreg.fill(quantiles=INTERVAL)
    assert (share.min(), share.max()) == (0, 1)


def test_a_field_is_kriged_on_its_own_cells_and_at_others(maps):
    truth = maps(1, 24, 30)[0]
    gappy = speckled(truth)
    filled = gappy.spreg.fill()
    assert rmse(filled, truth, gappy) < 0.06
    assert 0.92 < coverage(gappy, truth) < 0.985
    few = gappy[:8, :8]
    np.testing.assert_allclose((1e-20 * few).spreg.fill(), 1e-20 * few.spreg.fill(), 0, 1e-23)
    finer = truth[::2, ::2].spreg.fill(at=truth[:-1, :-1])
    np.testing.assert_array_equal(finer[::2, ::2], truth[::2, ::2])
    assert rmse(finer, truth[:-1, :-1], finer.where(finer["v_filled"] == 0)) < 0.1


def test_the_dateline_and_the_poles_are_not_special():
    lat, lon = (
        xr.DataArray(np.arange(-90.0, 91, 15), dims="lat"),
        xr.DataArray(np.arange(0.0, 361, 20), dims="lon"),
    )
    truth = np.cos(np.radians(lat)) * np.cos(np.radians(lon)) + np.sin(np.radians(lat))
    truth = truth.assign_coords(lat=lat, lon=lon)
    gappy = truth.where((np.abs(truth["lon"] - 180) < 150) & (truth["lat"] < 70))
    filled = gappy.spreg.fill()
    assert rmse(filled, truth, gappy) < 0.02
    assert np.ptp(filled[-1].values) == 0
    turned = gappy[:, :-1].assign_coords(lon=(lon[:-1] + 180) % 360 - 180).sortby("lon")
    np.testing.assert_allclose(turned.spreg.fill().roll(lon=9), filled[:, :-1], atol=1e-6)


def test_planes_sections_and_curvilinear_grids(maps):
    truth = maps(1, 12, 14)[0]
    plain = truth.drop_vars(["lat", "lon", "time"]).rename(lat="y", lon="x")
    y, x = np.indices(truth.shape)
    curved = {"lat": (("y", "x"), 40 + y + 0.2 * x), "lon": (("y", "x"), 1.4 * x - 0.3 * y)}
    for coords in ({}, {"y": 1e4 * y[:, 0], "x": 0.01 * x[0]}, curved):
        gappy = speckled(plain.assign_coords(coords))
        assert rmse(gappy.spreg.fill(), plain, gappy) < 0.1


@pytest.fixture(scope="module")
def ocean(maps):
    truth = maps(30, 20, 22)
    truth[:, :4, :5] = np.nan
    gappy = clouded(truth)
    return truth, gappy, gappy.spreg.fill(quantiles=[0.1, 0.5])


def test_land_stays_empty_unless_asked_for(ocean):
    truth, gappy, filled = ocean
    np.testing.assert_array_equal(filled[1].isnull(), truth.isnull())
    assert rmse(filled[1].fillna(0), truth.fillna(0), gappy.where(truth.notnull(), 0)) < 0.3
    corner = gappy[:8, :10, :10]
    asked = corner.spreg.fill(at=corner)
    assert asked.notnull().all()
    xr.testing.assert_equal(
        asked.variable.where(truth.notnull()[:8, :10, :10].variable), corner.spreg.fill().variable
    )
    short = gappy[:2, :10, :10].spreg.fill()
    np.testing.assert_array_equal(
        short.isnull(), gappy[:2, :10, :10].isnull().all("time").broadcast_like(short)
    )


def test_chunks_tiles_and_storage_change_nothing(ocean, no_compute, small_tiles):
    _, gappy, expected = ocean
    stored = gappy[::-1, ::-1].transpose("lon", "time", "lat").chunk(time=7, lat=9)
    with no_compute(), dask.config.set({"xspatialreg.spill-above": 1000}):
        lazy = stored.spreg.fill(quantiles=[0.1, 0.5])
    assert lazy.dims == ("quantile", "lon", "time", "lat")
    xr.testing.assert_allclose(lazy.compute().transpose(*expected.dims)[:, ::-1, ::-1], expected)


def test_members_are_filled_apart_on_a_cluster(network, outages):
    from distributed import Client

    first = outages(network)[:60, :12].where(network["station"][:12] != 103)
    members = xr.concat([first, 100 * first], "member")
    with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None):
        filled = members.chunk(time=20).spreg.fill().compute()
    np.testing.assert_allclose(filled[0], first.spreg.fill())
    np.testing.assert_allclose(filled[1], 100 * filled[0], rtol=1e-4, atol=1e-2)
    assert filled["tas_held_out_rmse"].dims == ("member",)


def points(values, x=None):
    x = np.arange(len(values), dtype=float) if x is None else x
    coords = {"x": ("point", x), "y": ("point", np.square(x))}
    return xr.DataArray(np.array(values, float), coords, "point", "v")


def test_degenerate_fields_get_sensible_answers():
    with pytest.raises(SpregError, match="no values to fill from"):
        points([np.nan] * 4).spreg.fill()
    with pytest.raises(SpregError, match="found no positions"):
        xr.DataArray([1, np.nan, 3], dims="station").spreg.fill()
    one = points([np.nan, 7, np.nan])
    assert one.spreg.fill().values.tolist() == [7, 7, 7]
    with pytest.warns(SpregWarning, match="2 values were left unfilled"):
        one.spreg.fill(quantiles=INTERVAL)
    assert (points([0.1, np.nan, 0.1, 0.1]).spreg.fill(quantiles=INTERVAL) == 0.1).all()
    assert 1 < points([1, np.inf, 3]).spreg.fill()[1] < 3
    whole = points([1, 2, 4]).astype(int)
    xr.testing.assert_equal(whole.spreg.fill().variable, whole.variable)
    twins = points([1, 3, np.nan, 2, 2.5], [0.0, 0, 1, 2, 3]).spreg.fill()
    assert twins.values[:2].tolist() == [1, 3]
    assert 1 < twins[2] < 3


def test_degenerate_records_get_sensible_answers(network, outages):
    record = outages(network)[:40, :6].copy()
    record[:, 0], record[1:, 1] = record[:, 0] * 0 + 5, np.nan
    filled = record.spreg.fill(quantiles=INTERVAL)
    assert filled.notnull().all()
    np.testing.assert_allclose(filled[..., 0], 5, atol=1e-3)
    assert ((record * 0 + 2).spreg.fill(quantiles=INTERVAL) == 2).all()
    assert record.drop_vars(["lat", "lon"]).spreg.fill().notnull().all()
    assert 1 <= xr.DataArray([1, np.nan, 3], dims="time").spreg.fill()[1] <= 3


@pytest.mark.filterwarnings("ignore:.*no position")
def test_what_stays_unfilled_is_counted(network):
    short = network[:3].copy()
    short[1] = np.nan
    with pytest.warns(SpregWarning, match="30 values were left unfilled"):
        assert not short.spreg.fill()["tas_filled"].any()
    lazy = short.chunk().spreg.fill(quantiles=INTERVAL)
    with pytest.warns(SpregWarning, match="30 values of one chunk were left unfilled"):
        lazy.compute()


def test_smooth_and_local_linear_send_gaps_to_fill():
    field, places = points([1, 2, np.nan, 3, 5, 4, 2, 1] * 5), {"x": [1, 1e5], "y": [1]}
    for data in (field, field.to_dataset(), field.chunk()):
        with pytest.warns(SpregWarning, match=r"1 values .* at= are NaN.* call fill"):
            data.spreg.smooth(bandwidth=2, at=places).compute()
    with pytest.warns(SpregWarning, match="call fill"):
        field.spreg.local_linear(terms="x", bandwidth=3)
    field.fillna(0).spreg.local_linear(terms="x", bandwidth=3)


@pytest.mark.filterwarnings("ignore::xspatialreg.SpregWarning")
def test_the_swiss_gauges_and_the_us_network(real_data, outages):
    swiss = xr.load_dataset(real_data / "suite/gapfill_sic97_swiss_rain.nc")
    gappy, truth = swiss["pr_train"], swiss["pr_truth"]
    assert rmse(gappy.spreg.fill(), truth, gappy) < 5.7
    truth = xr.load_dataset(real_data / "noaa_tmax_1990-1993.nc")["tmax"].dropna("station")
    gappy = outages(truth, 30)
    assert rmse(gappy.spreg.fill(), truth, gappy) < 2.4
    assert 0.93 < coverage(gappy, truth) < 0.97
