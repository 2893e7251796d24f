"""Terms, durations and units as a figure writes them."""

import pytest
import xarray as xr

from xspatialreg.fits import Fit
from xspatialreg.plot.text import with_units
from xspatialreg.plot.wording import span_words, term_words


@pytest.mark.parametrize(
    ("term", "words"),
    [
        ("slp[time-1, lon-1]", "west neighbour, 1 day before"),
        ("slp[time-2]", "same site, 2 days before"),
        ("slp[lon+1, lat+1]", "north-east neighbour"),
        ("slp[time-1, lat-3, lon+1]", "3 cells south and 1 cell east, 1 day before"),
        ("slp[lon-1] + slp[lon+1]", "west + east neighbours"),
        ("wind[time+1]", "wind, same site, 1 day after"),
        ("wind", "wind"),
        ("slp[lon-1] - slp[lon+1]", "Δ(slp[lon-1] - slp[lon+1])"),
    ],
)
def test_terms(avcm, term, words):
    assert term_words(Fit.read(avcm), term) == words


def test_the_compass_does_not_follow_the_storage(slp):
    data = slp.isel(lat=slice(None, None, -1))
    north = data.spreg.design(terms="slp[lat+1]").squeeze("term").sel(lat=data["lat"].min())
    assert (north == data["slp"].sel(lat=data["lat"].min() + 2.5)).all()
    fit = Fit.read(data.spreg.autonormal(terms="slp[lat+1]"))
    assert term_words(fit, "slp[lat+1]") == "north neighbour"


def test_stations_are_ranked(slp):
    cells = {"lat": [0, 1, 2, 4], "lon": [0, 3, 1, 5]}
    stations = slp.isel({dim: xr.Variable("station", at) for dim, at in cells.items()})
    fit = Fit.read(stations.spreg.autonormal(terms="slp[time-1, station+1]"))
    found = [term_words(fit, f"slp[station+{rank}]") for rank in (1, 2, 11, 23)]
    assert found == [f"{rank}nearest site" for rank in ("", "2nd ", "11th ", "23rd ")]


@pytest.mark.parametrize(
    ("steps", "days", "words"),
    [
        (5, 0.25, "30 hours"),
        (30, 1, "30 days"),
        (2, 7, "14 days"),
        (3, 30.44, "3 months"),
        (24, 30, "24 months"),
        (1, 360, "1 year"),
        (2, None, "2 steps"),
    ],
)
def test_durations(steps, days, words):
    assert span_words(steps, days and days * 86_400) == words


@pytest.mark.parametrize(
    ("units", "typeset"),
    [
        ("degF", "°F"),
        ("(degrees_Celsius)^2", "(°C)²"),
        ("kg m**-2 s**-1", "kg m⁻² s⁻¹"),
        ("W.m-2", "W m⁻²"),
        ("ug/m3", "µg/m³"),
        ("0.001", "0.001"),
        ("kg CO2", "kg CO2"),
    ],
)
def test_units(units, typeset):
    assert with_units("v", units) == f"v ({typeset})"
