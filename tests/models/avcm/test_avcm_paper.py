"""The published algorithm: its averages and units against the formulas, and the paper's tables."""

import numpy as np
import pytest
import xarray as xr

from benchmarks.validation import avcm, avcm_paper
from xspatialreg import SpregError, simulate

SETTINGS = {"terms": avcm.TERMS, "method": "paper", "bandwidth": 0.6}
CURVES = ["intercept", "coefficient"]


def weights_between(fit, bandwidth):
    other = {"u": "other_u", "v": "other_v"}
    fitted = (fit["status"] == 0).rename(other)
    squares = (fit["u"] - fitted["other_u"]) ** 2 + (fit["v"] - fitted["other_v"]) ** 2
    weights = (np.exp(-squares / bandwidth**2 / 2) - np.exp(-(3.5**2) / 2)).clip(0) * fitted
    return weights / weights.sum(list(other.values())), other


def averaged(fit, values, bandwidth):
    weights, other = weights_between(fit, bandwidth)
    mean = xr.dot(weights, values.fillna(0).rename(other), dim=list(other.values()))
    return mean.where(fit["status"] == 0).transpose(*values.dims)


def test_curves_are_averaged_at_equal_values_of_the_raw_index():
    data, knots = simulate.lu2009(size=4, seed=0), np.linspace(-1, 3, 9)
    alone, smoothed = (
        data.spreg.avcm("Y", **SETTINGS, alpha=avcm.ALPHA, index_values=knots, smooth=smooth)
        for smooth in (False, 0.2)
    )
    for name in CURVES:
        np.testing.assert_allclose(smoothed[name], averaged(alone, alone[name], 0.2), atol=1e-9)


def test_standardised_knots_are_averaged_on_the_raw_index_too():
    data = simulate.lu2009(size=4, seed=0)
    alone, smoothed = (
        data.spreg.avcm("Y", **SETTINGS, alpha=avcm.ALPHA, smooth=smooth) for smooth in (False, 0.2)
    )
    site = smoothed.isel(u=1, v=2).sel(index_value=slice(-1, 1))
    raw = (site["index_centre"] + site["index_scale"] * site["index_value"]).rename(index_value="z")
    places = (raw.drop_vars(["u", "v", "z"]) - alone["index_centre"]) / alone["index_scale"]
    read = alone["coefficient"].interp(index_value=places.fillna(0)).drop_vars("index_value")
    expected = averaged(alone, read, 0.2).isel(u=1, v=2).transpose("z", "term")
    np.testing.assert_allclose(site["coefficient"], expected, atol=1e-9)


def test_the_index_and_its_criterion_follow_the_formulas():
    data = simulate.lu2009(size=4, seed=1)
    alone, smoothed = (data.spreg.avcm("Y", **SETTINGS, smooth=smooth) for smooth in (False, True))
    np.testing.assert_allclose(smoothed["tried_smooth"], np.arange(3, 12) / 10 * 4 / 8)
    mean = averaged(alone, alone["alpha"], smoothed["smooth_bandwidth"].item())
    np.testing.assert_allclose(smoothed["alpha"], mean / np.sqrt((mean**2).sum("term")))
    bandwidth = smoothed["tried_smooth"][2].item()
    weights, other = weights_between(alone, bandwidth)
    own = weights.sel({name: alone[dim] for dim, name in other.items()}, drop=True)
    misses = (averaged(alone, alone["alpha"], bandwidth) - alone["alpha"]) / (1 - own)
    expected = (misses**2).sum("term", skipna=False).mean()
    assert smoothed["smooth_cv_error"][2].item() == pytest.approx(expected.item())


def test_the_zero_of_the_units_does_not_matter():
    data = simulate.pressure(80, shape=(4, 5), seed=0)["slp"].astype(float)
    given, shifted = (
        field.spreg.avcm(method="paper").spreg.predict(field) for field in (data, data - 101_300)
    )
    np.testing.assert_allclose(given - 101_300, shifted, atol=0.01)


def test_the_papers_units():
    data = simulate.lu2009(size=4, seed=2)  # half the unit square
    settings = SETTINGS | {"index_bandwidth": 0.4, "paper_units": True}
    fit = data.spreg.avcm("Y", **settings, smooth=False, index_smooth=False)
    fit = fit.isel(v=slice(3))
    np.testing.assert_allclose(fit["index_bandwidth"] * fit["index_scale"], 0.4)
    np.testing.assert_allclose(fit["bandwidth"], 0.6 * 99**-0.2)
    assert data.spreg.avcm("Y", **settings, smooth=0.7)["smooth_bandwidth"] == pytest.approx(0.35)
    with pytest.raises(SpregError, match="needs method='paper'"):
        data.spreg.avcm("Y", paper_units=True)


def test_smoothing_lowers_the_errors_of_section_3():
    alone, smoothed = (avcm_paper.squared_errors(60, 0, smooth) for smooth in (False, True))
    assert (smoothed.mean(axis=1) < np.nanmean(alone, axis=1)).all()


@pytest.fixture
def winter(real_data):
    return xr.load_dataset(real_data / "ncep_slp_northsea_winter2001-02.nc")


@pytest.mark.parametrize(("alpha", "within"), [(avcm_paper.MEAN_INDEX, 0.02), (None, 0.04)])
def test_the_reported_settings_give_the_published_tables(winter, alpha, within):
    assert avcm_paper.reported_error(winter, alpha=alpha) == pytest.approx(494.1, rel=within)
    for name in ("bandwidth", "smooth"):
        for value, published in avcm_paper.TABLE_2[name].items():
            error = avcm_paper.reported_error(winter, alpha=alpha, **{name: value})
            assert error == pytest.approx(published, rel=0.08)


def test_its_own_choices_forecast_that_winter_and_the_next_eight(winter, real_data):
    assert avcm.pressure_errors(winter, {"method": "paper"})["avcm"] <= 505
    record = xr.load_dataset(real_data / "ncep_slp_natlantic_2001-2010.nc").sortby("lat")
    ratios = [avcm.error_ratio(later, {"method": "paper"}) for later in avcm.later_winters(record)]
    assert np.mean(ratios) <= 1.03
    assert max(ratios) <= 1.2
