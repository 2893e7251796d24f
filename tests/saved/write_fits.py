"""Add the fits that the current format's folder lacks. Files that are there are never rewritten."""

from pathlib import Path

from xspatialreg import simulate
from xspatialreg.fits.format import FORMAT


def cases():
    """Map a file's name to its data, its model and the model's arguments."""
    pressure = simulate.pressure(40, shape=(3, 4), seed=0)
    stations = pressure.stack(station=["lat", "lon"]).reset_index("station").isel(station=slice(4))
    stations = stations.assign_coords(station=list("abcd")).drop_encoding()
    field, points = simulate.lu2007((16, 16), seed=0), simulate.kurisu2019(200, seed=0)
    years = simulate.pressure(400, shape=(3, 4), seed=0)
    years["gradient"] = years["slp"].differentiate("lat").drop_attrs()
    return {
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
