"""A site's colour is found where the site is, on every kind of grid."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from cartopy import crs

GREY = (0.8, 0.8, 0.8)


def field(lat, lon):
    """Make a smooth positive field, on a grid or, from 2-D coordinates, a curvilinear one."""
    dims = (("lat",), ("lon",)) if np.ndim(lat) == 1 else (("j", "i"),) * 2
    coords = xr.Dataset(coords={"lat": (dims[0], lat), "lon": (dims[1], lon)})
    return (3 + np.sin(np.radians(coords["lat"])) + np.sin(np.radians(coords["lon"]))).rename("v")


def colours_at(figure, x, y):
    figure.canvas.draw()
    ax, image = figure.axes[0], np.array(figure.canvas.buffer_rgba())[::-1, :, :3] / 255
    points = np.column_stack([x, y])
    if hasattr(ax, "projection"):
        points = ax.projection.transform_points(crs.PlateCarree(), *points.T)[:, :2]
    columns, rows = ax.transData.transform(points).astype(int).T
    return image[rows, columns]


def share_in_place(values, x="lon", y="lat", **keywords):
    figure = values.spreg.plot.map(**keywords)
    values, x, y = (each.values.ravel() for each in xr.broadcast(values, values[x], values[y]))
    expected = figure.axes[0].collections[0].to_rgba(values)[:, :3]
    expected[np.isnan(values)] = GREY
    return (np.abs(colours_at(figure, x, y) - expected).max(axis=1) < 0.02).mean()


def sheared(lat, lon):
    lon, lat = np.meshgrid(lon, lat)
    return lat + 2 * np.sin(np.radians(lon)), (lon + 0.3 * lat + 180) % 360 - 180


GRIDS = {
    "regional": (np.arange(60, 40, -2.5), np.arange(-20, 20, 5.0)),
    "dateline": (np.arange(-20, 20, 5.0), np.r_[-175:-140:10, 145:180:10]),
    "meridian": (np.arange(30, 60, 5.0), np.r_[0:30:10, 330:360:10]),
    "global": (np.arange(-75, 90, 30.0), np.arange(5, 360, 30.0)),
    "one row": (np.array([50.0]), np.arange(0, 30, 5.0)),
    "curvilinear": sheared(np.arange(30, 60, 4.0), np.arange(-30, 10, 4.0)),
    "curvilinear dateline": sheared(np.arange(30, 60, 4.0), np.arange(150, 200, 4.0)),
    "curvilinear global": sheared(np.arange(-60, 61, 20.0), np.arange(5, 360, 20.0)),
}


@pytest.mark.parametrize("name", GRIDS)
def test_each_cell_lies_where_its_coordinates_say(name):
    values = field(*GRIDS[name])
    values[-1, 2] = np.nan  # a cell that is smeared across the map would cover this one
    assert share_in_place(values) > 0.99
    assert share_in_place(values.transpose()) > 0.99


@pytest.mark.parametrize("name", ["dateline", "meridian", "curvilinear dateline"])
def test_a_region_across_a_seam_is_one_piece(name):
    assert np.ptp(field(*GRIDS[name]).spreg.plot.map().axes[0].get_xlim()) < 90


def test_the_dateline_is_ticked_east_and_west():
    ax = field(*GRIDS["dateline"]).spreg.plot.map().axes[0]
    assert [each.get_text() for each in ax.get_xticklabels()][1:4] == ["160°E", "180°", "160°W"]


def test_a_cap_is_drawn_round_its_pole():
    values = field(np.arange(45, 80, 10.0), np.arange(5, 360, 20.0))
    assert isinstance(values.spreg.plot.map().axes[0].projection, crs.NorthPolarStereo)
    assert share_in_place(values) > 0.9  # the graticule's labels cover a few


def test_axes_keep_their_own_projection():
    ax = plt.figure().add_subplot(projection=crs.Robinson())
    assert share_in_place(field(*GRIDS["global"]), ax=ax) > 0.99
    assert isinstance(ax.projection, crs.Robinson)


def test_stations_on_both_sides_of_the_dateline():
    coords = {"lon": ("station", [170, 178, -175, -168]), "lat": ("station", [-9, 4, -3, 8])}
    values = xr.DataArray([1.0, 2, 3, 4], coords, "station")
    assert share_in_place(values) == 1
    assert np.ptp(values.spreg.plot.map().axes[0].get_xlim()) < 30


def test_a_projected_grid_keeps_its_metres_and_its_gaps():
    x = xr.Variable("x", 1e3 * np.r_[0:5, 8:12], {"units": "m"})
    values = xr.DataArray(np.arange(36.0).reshape(4, 9), {"y": [3e3, 2e3, 1e3, 0], "x": x})
    figure = values.spreg.plot.map()
    assert share_in_place(values, "x", "y") == 1
    assert figure.axes[0].get_xlabel() == "x (m)"
    np.testing.assert_allclose(colours_at(figure, [5e3, 7e3], [1e3, 1e3]), [GREY] * 2, atol=0.01)


def test_a_rotated_pole_alone_gets_no_false_geography():
    values = field(*GRIDS["regional"]).rename(lat="rlat", lon="rlon")
    values["rlat"].attrs["standard_name"] = "grid_latitude"
    values["rlon"].attrs["standard_name"] = "grid_longitude"
    assert not hasattr(values.spreg.plot.map().axes[0], "projection")


def test_signed_values_are_centred_on_zero():
    values = field(*GRIDS["regional"])
    signed = (values - 3.6).spreg.plot.map().axes[0].collections[0]
    assert (signed.norm(0.0), signed.cmap.name) == (0.5, "RdBu_r")
    assert values.spreg.plot.map().axes[0].collections[0].norm.vmin > 3


def test_the_status_legend_counts_the_sites(avcm):
    texts = avcm.spreg.plot.status().legends[0].texts
    assert [each.get_text() for each in texts] == ["fitted (12)", "edge (18)"]


def test_a_fit_for_each_step_is_a_series(slp):
    fit = slp.isel(time=slice(10)).spreg.autonormal(terms="slp[lon-1]", over="space")
    np.testing.assert_allclose(fit.spreg.plot().axes[0].lines[0].get_ydata(), fit["beta"][:, 0])


def test_a_full_circle_is_cut_where_the_file_cuts_it_or_through_land():
    def middle(values):
        projection = values.spreg.plot.map().axes[0].projection
        return round(crs.PlateCarree().transform_point(0, 0, projection)[0]) % 360

    lat, lon = np.arange(-30, 31, 10.0), np.arange(2.5, 360, 5)
    assert middle(field(lat, lon)) == 180
    assert middle(field(lat, lon - 180)) == 0
    sea = field(lat, lon - 180).where(lambda each: abs(each["lon"] - 20) > 10)
    assert 190 <= middle(sea) <= 210
    assert share_in_place(sea) > 0.99
