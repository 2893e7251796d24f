"""Small files with the layouts of real products."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

from tests.support.products import (
    CELL,
    DATES,
    IN_PLANE,
    ON_SPHERE,
    VALUES,
    cmip,
    cordex,
    era5,
    field,
    nemo,
    plain,
    roms,
    wrf,
)
from xspatialreg import SpregError
from xspatialreg.design import Design, Request

OPENINGS = [{}, {"decode_cf": False}, {"decode_coords": "all", "chunks": {}}]


def check(data, spacing):
    """The default terms are the previous step's neighbours, and a cell has the right size."""
    design = data.spreg.design(lags=1, response="v").squeeze().values
    before = VALUES[:-1]
    expected = [before[:, 0, 1], before[:, 2, 1], before[:, 1, 0], before[:, 1, 2], before[:, 1, 1]]
    assert_array_equal(design[1:, 1, 1], np.stack(expected, axis=1))
    sites = Design.build(data, Request(response="v", lags=1)).layout.sites
    assert sites.spacing == pytest.approx(spacing, rel=1e-3)


@pytest.mark.parametrize("kind", [*ON_SPHERE, *IN_PLANE])
def test_products_need_no_renaming(tmp_path, kind):
    make, spacing = IN_PLANE.get(kind) or (ON_SPHERE[kind], CELL)
    check(make(), spacing)
    make().to_netcdf(tmp_path / "data.nc")
    for opening in OPENINGS:
        with xr.open_dataset(tmp_path / "data.nc", **opening) as data:
            if opening.get("decode_cf") is False:  # as data variables, only their names mark them
                data = data.set_coords(data["v"].attrs.get("coordinates", "").split())
            check(data, spacing)


@pytest.mark.parametrize("make", [era5, cmip, cordex, wrf, nemo, roms])
def test_helper_variables_are_not_taken_for_the_response(make):
    assert Design.build(make(), Request()).spec.response == "v"


def test_undecoded_wrf_times_show_a_gap(tmp_path):
    wrf().isel(Time=[0, 1, 3, 4]).to_netcdf(tmp_path / "wrf.nc")
    with xr.open_dataset(tmp_path / "wrf.nc", decode_cf=False) as data:
        lagged = data.spreg.design("v", terms="v[time-1]")
    assert lagged.notnull().values[:, 0, 0, 0].tolist() == [False, True, False, True]


def test_further_dimensions_are_broadcast():
    data = plain().expand_dims(number=3, level=[850, 500], anything=2)
    design = data.spreg.design().isel(number=1, level=1, anything=0, drop=True)
    xr.testing.assert_equal(design, plain().spreg.design())


def test_results_keep_the_grid_mapping():
    design = cordex().spreg.design()
    assert design[design.attrs["grid_mapping"]].attrs == cordex()["pole"].attrs


def test_a_line_without_a_coordinate_runs_by_position():
    line = xr.DataArray([1.0, 2, 3], dims="s", name="v")
    assert_array_equal(line.spreg.design(terms="v[s+1]")[:, 0], [2, 3, np.nan])


@pytest.mark.parametrize(
    ("data", "keywords", "message"),
    [
        (plain().expand_dims(start=DATES[:2]), {"time": "time"}, "time: 'start', 'time'"),
        (field(("time", "a", "b")).expand_dims(c=2), {"space": ["a", "b"]}, "'a', 'b', 'c'"),
        (field(("c", "a", "b")), {"time": "c"}, "Found no time axis"),
    ],
)
def test_ambiguity_lists_the_candidates_and_the_fix_works(data, keywords, message):
    with pytest.raises(SpregError, match=f"{message}.*time= and space="):
        data.spreg.design(lags=1)
    assert data.spreg.design(lags=1, **keywords).sizes["term"] == 5
