"""Each subcommand gives what its method gives."""

import inspect
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
import xarray as xr

import xspatialreg
from xspatialreg.accessor import SpregAccessor
from xspatialreg.cli import app

COMMANDS = typer.main.get_command(app).commands


def test_version(shell):
    assert shell("--version") == (0, f"xspatialreg {xspatialreg.__version__}\n", "")


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_examples_that_parse(shell, name):
    code, out, _ = shell(f"{name} --help")
    examples = re.findall(rf"^ +xspatialreg {name}\b(.*)", out, re.MULTILINE)
    assert code == 0
    assert examples
    for each in examples:
        COMMANDS[name].make_context(name, shlex.split(each))


@pytest.mark.parametrize("name", sorted(set(COMMANDS) - {"demo", "plot"}))
def test_every_keyword_has_a_flag(name):
    keywords = inspect.signature(getattr(SpregAccessor, name.replace("-", "_"))).parameters
    assert set(keywords) - {"self", "data"} <= {each.name for each in COMMANDS[name].params}


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--var slp --difference 1 --edges nearest", {"difference": 1, "edges": "nearest"}),
        (
            "--lags 1,3 --neighbours 0 --smooth no",
            {"lags": [1, 3], "neighbours": 0, "smooth": False},
        ),
        (
            "--terms 'slp[time-1, lon-1],slp[time-1]' --alpha 1,-1 --ridge inf --smooth 300",
            {"terms": ["slp[time-1, lon-1]", "slp[time-1]"], "alpha": [1, -1]}
            | {"ridge": np.inf, "smooth": 300},
        ),
        (
            "--difference 1 --index-values -600:600:300 --bandwidth 900 --kernel biweight",
            {"difference": 1, "index_values": [-600, -300, 0, 300, 600], "bandwidth": 900}
            | {"kernel": "biweight"},
        ),
    ],
)
def test_avcm_flags_mirror_the_keywords(shell, slp, flags, keywords):
    assert shell(f"avcm slp.nc new.nc {flags}").code == 0
    xr.testing.assert_identical(xr.load_dataset("new.nc"), slp.spreg.avcm(**keywords))


def test_avcm_takes_a_period_of_several_files_to_zarr(shell, slp, slp_fit):
    for year, part in slp.groupby("time.year"):
        part.to_netcdf(f"slp.{year}.nc")
    outcome = shell("avcm 'slp.*.nc' fit.zarr --period /2002-01-29 --difference 1")
    assert outcome == (0, "", "Wrote fit.zarr: 6 fitted, 14 edge.\n")
    xr.testing.assert_allclose(xr.open_zarr("fit.zarr").compute(), slp_fit)
    assert shell("summary fit.zarr").out == f"{slp_fit.spreg.summary()}\n"


def test_predict_takes_lags_from_before_the_period(shell, slp, slp_fit):
    assert shell("predict fit.nc slp.nc out.nc --period 2002-02-01/").code == 0
    expected = slp_fit.spreg.predict(slp).sel(time=slice("2002-02-01", None))
    assert expected[0].notnull().sum() == 6
    xr.testing.assert_equal(xr.load_dataset("out.nc")["slp"], expected)


def test_a_table_goes_in_and_a_table_comes_out(shell, slp, slp_fit):
    slp.astype(float).to_dataframe().to_csv("slp.csv", sep=";", decimal=",")
    assert shell("avcm slp.csv new.nc --period /2002-01-29 --difference 1").code == 0
    assert shell("predict new.nc slp.csv out.csv").code == 0
    expected = slp_fit.spreg.predict(slp).values.ravel()
    np.testing.assert_allclose(pd.read_csv("out.csv")["slp"], expected)


def test_forecast_follows_the_period(shell, slp, slp_fit):
    assert shell("forecast fit.nc slp.nc out.nc --steps 2 --period /2002-01").code == 0
    expected = slp_fit.spreg.forecast(slp.sel(time=slice("2002-01")), steps=2)
    xr.testing.assert_equal(xr.load_dataset("out.nc")["slp"], expected)


def test_score_prints_and_saves(shell, slp, slp_fit):
    code, out, _ = shell("score fit.nc slp.nc --period 2002-01-30/ --output scores.nc")
    expected = slp_fit.spreg.score(slp, period=slice("2002-01-30", None))
    assert code == 0
    assert "60 predictions" in out
    for model, error in expected["overall_mae"].to_series().items():
        assert re.search(rf"{model} +{error:.1f}", out)
    xr.testing.assert_equal(xr.load_dataset("scores.nc"), expected)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("", {}),
        ("--bandwidth 400 --kernel biweight", {"bandwidth": 400, "kernel": "biweight"}),
        ("--grid lat=55:54:0.5 --grid lon=-10", {"at": {"lat": [55, 54.5, 54], "lon": [-10]}}),
    ],
)
@pytest.mark.parametrize("source", ["slp.nc", "fit.nc"])
def test_smooth_takes_a_field_or_a_fit(shell, source, flags, keywords):
    assert shell(f"smooth {source} out.nc {flags}").code == 0
    expected = xr.load_dataset(source).spreg.smooth(**keywords)
    xr.testing.assert_equal(xr.load_dataset("out.nc"), expected)


def test_smooth_at_the_places_of_a_file(shell, slp):
    Path("buoys.csv").write_text("name;lat;lon\nK4;55,4;-12,2\nM4;55,0;-10,0\nM6;53,1;-14,9\n")
    assert shell("smooth slp.nc out.nc --at buoys.csv --bandwidth 200 --period 2001").code == 0
    places = pd.read_csv("buoys.csv", sep=";", decimal=",", index_col="name")
    expected = slp["slp"].sel(time="2001").spreg.smooth(at=places, bandwidth=200)
    np.testing.assert_allclose(xr.load_dataset("out.nc")["slp"], expected)
    assert shell("smooth out.nc back.nc --at slp.nc --bandwidth 200").code == 0
    assert xr.load_dataset("back.nc")["slp"].shape == (31, 4, 5)


def test_the_demo_can_be_repeated_from_its_files(shell):
    code, out, _ = shell("demo --data demo.nc")
    first, _, second = out.partition("\navcm, ")
    errors = dict(re.findall(r"(avcm|linear|persistence) +([\d.]+)", second))
    assert code == 0
    assert first.startswith("auto_avcm")
    assert "better than" in first
    assert float(errors["avcm"]) < float(errors["linear"]) < float(errors["persistence"])
    assert second.endswith("\n\n" + shell("score demo-fit.nc demo.nc --period 2002-09-27/").out)
    assert "Compiling" not in shell("demo --overwrite").err
