"""The subcommands give the fits of the methods."""

import shlex

import pytest
import xarray as xr

import xspatialreg
from xspatialreg.cli import main


def run(line):
    with pytest.raises(SystemExit) as stopped:
        main(shlex.split(line))
    return stopped.value.code


@pytest.mark.parametrize(
    ("line", "keywords"),
    [
        (
            "local-linear --terms a,b --at -1:0,0.5:1 --bandwidth 0.4,0.6 --robust true --reach 3",
            {"terms": ["a", "b"], "at": [[-1, 0], [0.5, 1]], "bandwidth": [0.4, 0.6]}
            | {"robust": True, "reach": 3},
        ),
        (
            "local-linear --terms a --points 7 --degree 0 --leave-out 1 --bias-correction true",
            {"terms": "a", "points": 7, "degree": 0, "leave_out": 1, "bias_correction": True},
        ),
        (
            "mean-variance --terms a --at -1,0,1 --level 0.9,0.99 --variance-bandwidth 0.8",
            {"terms": "a", "at": [-1, 0, 1], "level": [0.9, 0.99], "variance_bandwidth": 0.8},
        ),
    ],
)
def test_flags_mirror_the_keywords(scatter, tmp_path, monkeypatch, line, keywords):
    monkeypatch.chdir(tmp_path)
    data = scatter(terms=2)
    data.to_netcdf("data.nc")
    assert run(f"{line} data.nc fit.nc --var Y") == 0
    method = getattr(data.spreg, line.split()[0].replace("-", "_"))
    xr.testing.assert_identical(xr.load_dataset("fit.nc"), method("Y", **keywords))


@pytest.mark.parametrize("model", ["local_linear", "mean_variance"])
def test_log_zinc_on_distance(real_data, tmp_path, monkeypatch, capsys, model):
    monkeypatch.chdir(tmp_path)
    table = shlex.quote(str(real_data / "meuse.csv"))
    assert run(f"{model.replace('_', '-')} {table} fit.nc --var zinc --log zinc --terms dist") == 0
    data = xspatialreg.open_data(real_data / "meuse.csv", log="zinc")
    expected = getattr(data.spreg, model)("zinc", terms="dist")
    xr.testing.assert_allclose(xr.load_dataset("fit.nc"), expected)
    assert run(f"score fit.nc {table}") == 0
    assert "155 predictions" in capsys.readouterr().out
