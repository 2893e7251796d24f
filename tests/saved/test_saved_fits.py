"""Fits saved by released versions must open whole, and predict as they did."""

import json
from pathlib import Path

import pytest
import xarray as xr
from write_fits import cases

from xspatialreg import SpregError
from xspatialreg.fits.format import FORMAT

HERE = Path(__file__).parent
FITS = sorted(HERE.glob("format-*/*.fit.nc"))
PREDICTING = [path for path in FITS if "_test" not in path.name]


def name_of(path):
    return f"{path.parent.name}/{path.name}"


def test_every_format_has_fits_and_the_current_one_has_all():
    assert {path.parent.name for path in FITS} == {f"format-{n + 1}" for n in range(FORMAT)}
    assert {HERE / f"format-{FORMAT}" / f"{name}.fit.nc" for name in cases()} <= set(FITS)


@pytest.mark.parametrize("path", PREDICTING, ids=name_of)
def test_a_saved_fit_predicts_as_it_did(path):
    fit, data = xr.load_dataset(path), xr.load_dataset(str(path).replace(".fit.", ".data."))
    assert data["expected"].count() > 50
    for each in (fit, fit.transpose(), fit.chunk()):
        xr.testing.assert_allclose(each.spreg.predict(data), data["expected"], rtol=1e-10)


@pytest.mark.parametrize("path", FITS, ids=name_of)
def test_a_new_fit_has_all_that_a_saved_one_has(path):
    saved = xr.load_dataset(path)
    data, model, arguments = cases()[path.name.removesuffix(".fit.nc")]
    new = getattr(data.spreg, model)(**arguments)
    for name, variable in saved.variables.items():
        assert new[name].dims == variable.dims
    settings = [json.loads(each.attrs["spreg_settings"]) for each in (saved, new)]
    assert settings[0].keys() <= settings[1].keys()
    assert "fitted" in saved.spreg.summary()


@pytest.mark.parametrize("path", PREDICTING, ids=name_of)
def test_a_fit_cut_short_is_refused_unless_the_rest_suffices(path):
    fit, data = xr.load_dataset(path), xr.load_dataset(str(path).replace(".fit.", ".data."))
    for dim in set(fit.dims) - set(fit["status"].dims):
        for cut in (0, slice(fit.sizes[dim] // 2)):
            try:
                found = fit.isel({dim: cut}).spreg.predict(data)
            except SpregError as error:
                assert "whole fit" in str(error)
            else:
                xr.testing.assert_allclose(found, data["expected"])
