"""Units are compared by what they mean."""

import pytest
import xarray as xr

from xspatialreg.grid.units import dequantified, same_units, unit_factor

SAME = [
    ("K", "kelvin", "degK", "Kelvin"),
    ("degC", "Celsius", "degrees_C", "deg C", "°C", "degree_Celsius", "C"),
    ("hPa", "mb", "millibars", "100 Pa"),
    ("Pa", "Pascals", "N m-2"),
    ("m s-1", "m/s", "m s**-1", "meter second-1", "M/S", "m·s⁻¹"),
    ("kg m-2 s-1", "kg/m2/s", "kg.m-2.s-1", "kg/(m2 s)"),
    ("mm/day", "mm d-1", "mm per day"),
    ("1", "(0 - 1)", "kg kg-1"),
    ("%", "percent"),
    ("ppb", "ppbv", "1e-9"),
    ("ug/m3", "µg m-3"),
    ("gC m-2", "g C/m^2"),
    ("log(m/s)", "log(m s-1)"),
    ("bushels of rye", "Bushels of Rye"),
]
DIFFERENT = [
    ("K", "degC", "degF", "mK"),
    ("Pa", "hPa", "mPa", "MPa", "pA"),
    ("m", "mm", "0.1 mm", "Mm", "m2"),
    ("m s-1", "ms-1", "knots"),
    ("Mg/ha", "mg/ha"),
    ("PgC", "pgC", "PgN"),
    ("mm/day", "mm/month", "kg m-2 s-1"),
    ("1", "%", "g/kg", "ppm", "ppb"),
    ("log(Pa)", "log(hPa)", "Pa"),
    ("apples", "pears"),
]


@pytest.mark.parametrize("spellings", SAME, ids=lambda each: each[0])
def test_spellings_of_one_unit_agree(spellings):
    assert [(a, b) for a in spellings for b in spellings if not same_units(a, b)] == []


@pytest.mark.parametrize("units", DIFFERENT, ids=lambda each: each[0])
def test_different_units_do_not(units):
    assert [(a, b) for a in units for b in units if a != b and same_units(a, b)] == []


@pytest.mark.parametrize("undeclared", [None, "", "unknown"])
def test_undeclared_units_agree_with_any(undeclared):
    assert same_units(undeclared, "K")


@pytest.mark.parametrize("text", ["m^9^9^9", "((", "1/0", "m**999999", "0 m", "days since 2001"])
def test_text_that_is_no_unit_is_compared_as_text(text):
    assert same_units(text, text.upper())
    assert not same_units(text, "m")


def test_factors_agree_with_udunits():
    cf_units = pytest.importorskip("cf_units")
    for source, target in [("km", "m"), ("hPa", "Pa"), ("mm d-1", "m/s"), ("g/kg", "%")]:
        expected = cf_units.Unit(source).convert(1.0, target)
        assert unit_factor(source, target) == pytest.approx(expected)
    assert unit_factor("degC", "K") is None


def test_dates_that_are_still_on_disk_are_not_asked_for_their_units(tmp_path):
    pytest.importorskip("pint")
    stamps = xr.date_range("2001", periods=3, calendar="360_day").values
    xr.Dataset({"ends": ("time", stamps)}).to_netcdf(tmp_path / "dates.nc")
    with xr.open_dataset(tmp_path / "dates.nc") as data:
        assert dequantified(data) is data
