"""Predictors from files, the products, hindcasts and refits on the command line."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from xarray.testing import assert_allclose

from tests.support.model_runs import Weather, as_cfgrib, write_grib
from xspatialreg import open_data

WEATHER = Weather(days=50, stations=3)
RUNS = WEATHER.runs().sel(lead=[1, 2])


@pytest.fixture(scope="module")
def fit():
    return WEATHER.obs.spreg.auto_avcm(steps=2, indices=0, known=RUNS)


@pytest.fixture
def shell(shell, fit):
    WEATHER.obs.to_dataframe().to_csv("obs.csv")
    WEATHER.obs.to_netcdf("obs.nc")
    RUNS.to_netcdf("runs.nc")
    fit.to_netcdf("guided.nc")

    def run(line):
        outcome = shell(line)
        assert outcome.code == 0, outcome.err
        return outcome

    run.failing = shell
    return run


def one_file_a_run():
    for k, run in enumerate(as_cfgrib(RUNS)):
        run.to_netcdf(f"run{k}.nc")
    return "'run[0-9]*.nc'"


def zarr():
    RUNS.to_dataset().to_zarr("runs.zarr", zarr_format=2)
    return "runs.zarr"


def grib():
    pytest.importorskip("cfgrib")
    write_grib("most.grib", RUNS[:-1])
    write_grib("last1.grib", RUNS[-1:, :1])
    write_grib("last2.grib", RUNS[-1:, 1:])
    return "'*.grib'"


def table():
    rows = RUNS.to_dataframe().reset_index()
    rows.assign(lead_hours=24 * rows.pop("lead")).to_csv("runs.csv", index=False)
    return "runs.csv"


@pytest.mark.parametrize("write", [one_file_a_run, zarr, grib, table])
def test_an_archive_is_read_from_any_files(shell, fit, write):
    shell(f"forecast guided.nc obs.nc next.nc --steps 2 --known {write()}")
    expected = fit.spreg.forecast(WEATHER.obs, 2, known=RUNS)
    np.testing.assert_allclose(xr.load_dataset("next.nc")["t2m"], expected, atol=1e-3)


def test_fit_refit_and_score_with_a_table_of_stations(shell, fit):
    shell("auto-avcm obs.csv new.nc --steps 2 --indices 0 --known runs.nc --period /2020-02-10")
    assert "least_squares" in shell("score new.nc obs.csv --known runs.nc --period 2020-02-11/").out
    shell("refit guided.nc obs.nc newer.nc --known runs.nc")
    expected = fit.spreg.refit(WEATHER.obs, known=RUNS)
    assert_allclose(xr.load_dataset("newer.nc")["coefficient"], expected["coefficient"])


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--above 8,12", {"above": [8, 12]}),
        ("--below limit.nc", {"below": WEATHER.obs.mean("time")}),
        ("--terciles", {"terciles": True}),
        ("--anomalies --members 3 --seed 4", {"anomalies": True, "members": 3, "seed": 4}),
    ],
)
def test_flags_give_the_products(shell, fit, flags, keywords):
    WEATHER.obs.mean("time").to_netcdf("limit.nc")
    shell(f"forecast guided.nc obs.nc {flags} next.nc --known runs.nc")
    expected = fit.spreg.forecast(WEATHER.obs, known=RUNS, **keywords)
    written = xr.load_dataset("next.nc")[expected.name]
    np.testing.assert_allclose(written.transpose(*expected.dims), expected)


def test_downscaling_predicts_from_known_alone(shell):
    analysis = WEATHER.analysis()
    xr.Dataset({"t2m": analysis, "other": analysis**2}).to_netcdf("era.nc")
    flag = pd.DataFrame({"date": WEATHER.time, "sunday": 1 * (WEATHER.time.day_of_week == 6)})
    flag.to_csv("days.csv", index=False)
    shell("auto-avcm obs.nc down.nc --known era.nc,t2m --known days.csv --history no --indices 0")
    shell("predict down.nc local.nc --known era.nc,days.csv --period 2020-02")
    known = [analysis, open_data("days.csv")]
    fit = WEATHER.obs.spreg.auto_avcm(known=known, history=False, indices=0)
    expected = fit.spreg.predict(known=known).sel(time="2020-02")
    np.testing.assert_allclose(xr.load_dataset("local.nc")["t2m"], expected)


def test_a_hindcast_is_written_and_scored(shell):
    shell("hindcast obs.nc past.nc --period 2020-02-10/ --every 2 --indices 0 --known runs.nc")
    period = slice("2020-02-10", None)
    expected = WEATHER.obs.spreg.hindcast(period=period, every=2, indices=0, known=RUNS)
    written = xr.load_dataset("past.nc", decode_timedelta=False)["t2m"]
    np.testing.assert_allclose(written.transpose(*expected.dims), expected)
    assert (
        shell("score past.nc obs.nc").out
        == f"{expected.spreg.score(WEATHER.obs).spreg.summary()}\n"
    )


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("forecast guided.nc obs.nc runs.nc --known runs.nc --overwrite", "input"),
        ("forecast guided.nc obs.nc out.nc --known rums.nc", "Did you mean runs.nc"),
        ("forecast guided.nc obs.nc out.nc", "needs 't2m' in known="),
        ("hindcast obs.nc out.nc", "--period"),
    ],
)
def test_mistakes_are_named(shell, line, words):
    outcome = shell.failing(line)
    assert outcome.code == 1
    assert words in outcome.err


@pytest.mark.parametrize("flags", ["", "--workers 1"])
def test_a_lazy_run_warns_once(shell, monkeypatch, flags):
    monkeypatch.setattr("xspatialreg.io.arrays._LARGE_BYTES", 0)
    RUNS[:-1].to_netcdf("late.nc")
    err = shell(f"forecast guided.nc obs.nc next.nc --known late.nc {flags}").err
    assert err.count("Warning: 't2m' in known= is missing") == 1
