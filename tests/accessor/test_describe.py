"""`describe` says what was understood, and turns refusals and warnings into doubts."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.support import places
from tests.support.places import grid, stations
from xspatialreg import SpregError
from xspatialreg.summary import data as describing

pytestmark = places.no_stray_warnings


def words(text):
    return " ".join(text.split())


def test_a_grid():
    data = grid().drop_isel(time=[3, 10, 11, 12]).assign_coords(lon=lambda d: d.lon % 360)
    data["v"][:9] = np.nan
    text = words(data.spreg.describe())
    for line in [
        "v time x lat x lon K 25.0%",
        "time time 36 2001-01-01 2001-02-09",
        "step 1 day gaps 2; the longest lies between 2001-01-10 and 2001-01-14",
        "east lon, from 355 to 5",
        "lat+1 (57.5, 0) 278",  # 2.5 degrees of a great circle
        "lon-1 (55, 357.5) 159.4",
        "Doubts none",
    ]:
        assert line in text


def test_the_neighbours_shown_are_those_of_the_design():
    data = stations()
    site, *around = re.findall(r"(S\d) \(", data.spreg.describe())
    series = data["v"].set_index(station="name")
    design = series.spreg.design(lags=0).sel(station=site)
    np.testing.assert_array_equal(design, series.sel(station=around))


@pytest.mark.parametrize(
    ("frequency", "step"),
    [("90min", "1.5 hours"), ("7D", "7 days"), ("MS", "1 month"), ("QS", "3 months")],
)
def test_steps_are_put_in_words(frequency, step):
    data = grid().assign_coords(time=pd.date_range("2001", periods=40, freq=frequency))
    assert f"step {step} gaps none" in words(data.spreg.describe())


@pytest.mark.parametrize(
    ("data", "doubt"),
    [
        (grid().isel(time=[0, 1, 1]), "Duplicate time stamps"),
        (grid() * np.nan, "'v' has no values"),
        (stations().assign_coords(lat=lambda d: d.lat.where(d.name != "S1", 95.2)), "no latitude"),
        (stations().drop_vars(["lat", "lon"]), "have no coordinates"),
        (grid().drop_vars(["lat", "lon"]).expand_dims(a=2, b=2).rename(lat="c"), "Cannot tell"),
    ],
)
def test_refusals_and_warnings_become_doubts(data, doubt):
    assert doubt in words(data.spreg.describe()).partition("Doubts")[2]


def test_large_data_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(describing, "_MOST_VALUES", 100)
    assert "K ~0.0%" in words(grid().chunk(time=10).spreg.describe())


def test_names_stay_text_in_a_notebook():
    shown = grid().rename(v="<b>v").spreg.describe()._repr_html_()
    assert "&lt;b&gt;v" in shown
    assert "<b>v" not in shown


def test_a_fit_is_sent_to_summary():
    with pytest.raises(SpregError, match="summary"):
        grid().assign_attrs(spreg_model="avcm").spreg.describe()


def test_durations_as_stamps():
    data = grid().assign_coords(time=pd.to_timedelta(6 * np.arange(1, 41), "h"))
    assert "time time 40 6 hours 10 days" in words(data.spreg.describe())
