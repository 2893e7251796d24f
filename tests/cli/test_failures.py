"""A failure is one message and a non-zero exit, and changes no file."""

from pathlib import Path

import pytest
import xarray as xr

from xspatialreg.predicting import prediction


def contents():
    return {each: each.is_file() and each.read_bytes() for each in Path().rglob("*")}


@pytest.fixture
def refused(shell, slp):
    """Run a command that must fail, and give its message."""
    slp.isel(time=0).to_netcdf("day.nc")
    slp.isel(time=slice(4)).to_netcdf("short.nc")
    slp.assign_coords(lat=slp["lat"] - 30).to_netcdf("south.nc")
    slp.rename(slp="msl").to_netcdf("renamed.nc")
    Path("page.nc").write_text("<!DOCTYPE html><html>Please log in</html>")
    Path("cut.nc").write_bytes(Path("slp.nc").read_bytes()[:5000])

    def run(line):
        before = contents()
        code, out, err = shell(line)
        assert code != 0
        assert out == ""
        assert "Traceback" not in err
        assert contents() == before
        return err

    return run


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("avcm slp.nc out.nc --var slq", "Did you mean 'slp'"),
        ("avcm slp.nc out.nc --terms 'slp[time-1, height+1]'", "'height'"),
        ("avcm slp.nc out.nc --terms 'slp[time-'", "slp[time-"),
        ("avcm slp.nc out.nc --terms slp", "response itself"),
        ("avcm slp.nc out.nc --bandwidth 0", "must be a positive number"),
        ("avcm slp.nc out.nc --smooth maybe", "--smooth takes true|false|H"),
        ("avcm slp.nc out.nc --method best", "'stable', 'paper'"),
        ("avcm slp.nc out.nc --period 1990", "1990"),
        ("avcm slp.nc out.nc --lags 1000000000", "64"),
        ("avcm slp.nc out.nc --terms 'slp[time-99999999999]'", "10,000"),
        (f"avcm slp.nc out.nc --terms {'slp[time-1]+' * 100}1", "1,000"),
        ("avcm slp.nc out.nc --index-values 0:1:1e-4", "1,001"),
        ("avcm slp.nc out.nc --index-values 0:1:1e-15", "longer step"),
        ("avcm slp.nc out.nc --workers 0", "--workers must be"),
        ("avcm slp.nc out.nc --workers 1 --memory-limit 1MB", "400MB or more"),
        ("avcm slp.nc out.nc --lag 1", "--lags"),
        ("avcm day.nc out.nc", "no time axis"),
        ("avcm short.nc out.nc", "steps are needed"),
        ("avcm absent.nc out.nc", "absent.nc"),
        ("avcm page.nc out.nc", "HTML"),
        ("avcm cut.nc out.nc", "truncated"),
        ("avcm slp.nc", "Missing argument"),
        ("avcm slp.nc out.txt", "'.nc'"),
        ("avcm slp.nc absent/out.nc", "does not exist"),
        ("avcm slp.nc fit.nc", "--overwrite"),
        ("avcm slp.nc slp.nc --overwrite", "never overwritten"),
        ("avcm slp.nc fit.nc --overwrite --var slq", "slq"),
        ("predict slp.nc fit.nc out.nc", "slp.nc is not a fit"),
        ("predict fit.nc south.nc out.nc", "lat"),
        ("predict fit.nc renamed.nc out.nc", "'slp'"),
        ("predict fit.nc slp.nc fit.nc --overwrite", "never overwritten"),
        ("forecast fit.nc slp.nc out.nc --steps 1000000000", "from 1 to 1,000"),
        ("score fit.nc slp.nc --output day.nc", "--overwrite"),
        ("summary page.nc", "HTML"),
        ("smooth slp.nc out.nc --grid lat=50:60", "--grid takes"),
        ("smooth slp.nc out.nc --grid lat=50:60:1", "'lon'"),
        ("smooth slp.nc out.nc --grid lat=0:9:1e-4,lon=0:9:1e-4", "at most"),
        ("smooth slp.nc out.nc --grid lat=50,lon=0 --at day.nc", "only one"),
        ("smooth slp.nc day.nc --at day.nc --overwrite", "never overwritten"),
        ("smooth fit.nc out.csv", "'.nc'"),
        ("demo fit.nc", "--overwrite"),
        ("demo --data slp.nc", "--overwrite"),
        ("demo out.nc --data out.nc", "two names"),
        ("demo --seed -1", "--seed must be"),
    ],
    ids=lambda each: each[:60],
)
def test_the_message_names_the_cause(refused, line, message):
    err = refused(line)
    assert message in err
    assert "Unexpected" not in err


def test_a_fault_of_our_own_says_how_to_get_the_traceback(refused, shell, monkeypatch):
    monkeypatch.setattr(prediction, "predict", lambda *_: 1 / 0)
    assert "XSPATIALREG_TRACEBACK=1" in refused("predict fit.nc slp.nc out.nc")
    monkeypatch.setenv("XSPATIALREG_TRACEBACK", "1")
    with pytest.raises(ZeroDivisionError):
        shell("predict fit.nc slp.nc out.nc")


def test_a_fit_with_no_fitted_site_says_so(shell, slp):
    xr.full_like(slp, 1).to_netcdf("flat.nc")
    code, _, err = shell("avcm flat.nc out.nc")
    assert code == 0
    assert "6 degenerate" in err
    assert "Warning: nothing could be fitted" in err


def test_a_scheme_that_is_not_stationary_is_not_called_unfitted(shell):
    code, _, err = shell("autonormal slp.nc out.nc")
    assert code == 0
    assert "1 not stationary" in err
    assert "Warning" not in err


def test_overwrite_replaces_the_output(shell):
    assert shell("avcm slp.nc fit.nc --overwrite --neighbours 0").code == 0
    assert xr.load_dataset("fit.nc").sizes["term"] == 1
