"""Add the fits that the current format's folder lacks. Files that are there are never rewritten."""

from pathlib import Path

import pandas as pd
import xarray as xr

from tests.support.model_runs import Weather
from xspatialreg import simulate
from xspatialreg.fits.format import FORMAT


def _guided():
    """Stations, and an archive of an ensemble's runs on a grid."""
    weather = Weather(days=60, stations=4)
    runs = weather.runs().isel(lead=[1, 2], lat=slice(2, 9, 2), lon=slice(2, 11, 2))
    runs = runs + xr.DataArray(weather.rng.normal(size=(60, 2)), dims=("init", "member"))
    runs = runs.rename(lat="latitude", lon="longitude").assign_attrs(units="K").astype("f4")
    model = runs.assign_attrs(standard_name="air_temperature")
    return xr.Dataset(
        {"t2m": weather.obs.assign_attrs(standard_name="air_temperature"), "model": model}
    )


def cases():
    """Map a file's name to its data, its model and the model's arguments."""
    pressure = simulate.pressure(40, shape=(3, 4), seed=0)
    stations = pressure.stack(station=["lat", "lon"]).reset_index("station").isel(station=slice(4))
    stations = stations.assign_coords(station=list("abcd")).drop_encoding()
    field, points = simulate.lu2007((16, 16), seed=0), simulate.kurisu2019(200, seed=0)
    years = simulate.pressure(400, shape=(3, 4), seed=0)
    years["gradient"] = years["slp"].differentiate("lat").drop_attrs()
    hours = pd.date_range("2002", periods=160, freq="6h")
    daytime = simulate.pressure(160, shape=(3, 4), seed=0).assign_coords(time=hours)
    return {
        "auto_avcm-guided": (
            _guided(),
            "auto_avcm",
            {"response": "t2m", "steps": 2, "known": "model"},
        ),
        "avcm-daytime": (daytime.sel(time=hours[hours.hour > 0][:-1]), "avcm", {"ridge": 1}),
        "auto_avcm": (pressure, "auto_avcm", {"steps": 2, "indices": 2}),
        "auto_avcm-seasonal": (
            years.isel(lat=slice(2), lon=slice(2)),
            "auto_avcm",
            {"response": "slp", "exog": "gradient", "seasonal": True, "indices": 0},
        ),
        "avcm-seasonal": (
            years[["slp"]].isel(lon=slice(3)),
            "avcm",
            {"seasonal": True, "ridge": 1},
        ),
        "avcm": (pressure, "avcm", {"difference": 1, "ridge": 1}),
        "avcm-paper": (
            pressure,
            "avcm",
            {"difference": 1, "method": "paper", "index_values": [-900, 0, 400]},
        ),
        "avcm-stations": (stations, "avcm", {"neighbours": 2, "ridge": 1}),
        "additive": (field, "additive", {"terms": ["Y[u-1]", "Y[v-1]"]}),
        "partially_linear": (
            field,
            "partially_linear",
            {"linear": "Y[u-1]", "nonlinear": "Y[v-1]"},
        ),
        "autonormal": (field, "autonormal", {}),
        "linearity_test": (field, "linearity_test", {"n_boot": 19, "seed": 0}),
        "isotropy_test": (field, "isotropy_test", {"n_boot": 19, "seed": 0}),
        "local_linear": (field, "local_linear", {"terms": "Y[u-1]"}),
        "mean_variance": (points, "mean_variance", {"response": "Y", "terms": "X"}),
    }


def main():
    folder = Path(__file__).with_name(f"format-{FORMAT}")
    folder.mkdir(exist_ok=True)
    for name, (data, model, arguments) in cases().items():
        if not (folder / f"{name}.fit.nc").exists():
            fit = getattr(data.spreg, model)(**arguments)
            fit.to_netcdf(folder / f"{name}.fit.nc")
            if not model.endswith("_test"):
                data.assign(expected=fit.spreg.predict(data)).to_netcdf(folder / f"{name}.data.nc")


if __name__ == "__main__":
    main()
