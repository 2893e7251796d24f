"""The flags that read: a fit is made from a file, and applied to it, with the same ones."""

import pandas as pd
import xarray as xr
from numpy.testing import assert_allclose


def test_a_wide_table_is_fitted_and_predicted(shell, slp):
    stations = slp["slp"].stack(station=["lat", "lon"])
    names = [f"S{number:02}" for number in range(stations.sizes["station"])]
    pd.DataFrame(stations.values, slp.indexes["time"], names).to_csv("wide.csv")
    places = pd.DataFrame({"id": names, "lat": stations["lat"], "lon": stations["lon"]})
    places[::-1].to_csv("places.csv", index=False)
    flags = "--positions places.csv --overwrite"
    assert shell(f"avcm wide.csv wide.nc --var p --neighbours 2 {flags}").code == 0
    assert shell(f"predict wide.nc wide.csv out.nc {flags}").code == 0
    found = xr.load_dataset("out.nc")["p"].transpose("time", "station")
    assert_allclose(found["lat"], stations["lat"])
    assert (found - stations.values).std() < stations.std()
    assert shell(f"predict wide.nc wide.csv places.csv {flags}").code != 0
    assert list(pd.read_csv("places.csv")) == ["id", "lat", "lon"]


def test_the_response_finds_its_group(shell, slp):
    xr.DataTree.from_dict({"a": slp, "b": slp.rename(slp="p")[{"lat": [0, 1]}]}).to_netcdf("g.nc")
    assert shell("predict fit.nc g.nc out.nc").code == 0
    assert "--group" in shell("smooth g.nc s.nc --bandwidth 300").err
    assert shell("smooth g.nc s.nc --bandwidth 300 --group b").code == 0
