"""Each name labels its own column, also in a header that is written as a comment."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from xspatialreg import open_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TABLE = np.random.default_rng(0).uniform(size=(12, 3))


@pytest.mark.parametrize("between", [" ", "\t", ",", "   "])
@pytest.mark.parametrize(
    ("comments", "header"),
    [
        ("# ", "x y z"),
        ("#", "x y z"),
        ("  #    ", "x   y   z "),
        ("## ", "x,y,z"),
        ("# ", "x\ty\tz"),
        ("# ", "Columns: x y z"),
        ("# ", "x [m] y [m] z [K]"),
        ("# ", "My own data\nx y z"),
        ("# ", "x y z\nm m degC"),
        ("# ", 'Site 5, a 2" gauge at lat 50 lon 4, time in UTC\n\nx y z\n-----'),
    ],
)
def test_what_savetxt_writes(tmp_path, between, comments, header):
    np.savetxt(
        tmp_path / "t.txt", TABLE, delimiter=between, header=header, footer="end", comments=comments
    )
    data = open_data(tmp_path / "t.txt")
    assert_array_equal(np.transpose([data[name] for name in "xyz"]), TABLE)


LAYOUTS = {
    "cdo": (
        "#      date    lon    lat    v ",
        lambda day, k: f" 2001-01-{day} {k:6} 50 {day}.{k} ",
    ),
    "buoys": (
        "#YY  MM DD hh mm  id   v\n#yr  mo dy hr mn  -  m/s",
        lambda day, k: f"2001 01 {day} 00 00 {k} {day}.{k}",
    ),
    "KNMI": (
        "# SOURCE: KNMI, De Bilt\n# STN  LON(east)  LAT(north)\n"
        + "# 260  5.180  52.100\n" * 1200
        + "# v : Temperature, daily mean, in 0.1 degrees\n#\n# STN,YYYYMMDD,    v\n#",
        lambda day, k: f"  {k},200101{day},  {day}.{k}",
    ),
    "a title, and units for some columns": (
        "Location: Lat 51.761 Lon -1.262, 63 metres\n yyyy mm dd wmo v\n      degC",
        lambda day, k: f" 2001 1 {day} {k} {day}.{k}",
    ),
    "comments above a plain header": (
        "# lat lon time\nstation date v",
        lambda day, k: f"{k} 2001-01-{day} {day}.{k}",
    ),
}


@pytest.mark.parametrize(("header", "row"), LAYOUTS.values(), ids=LAYOUTS)
def test_what_archives_write(tmp_path, header, row):
    rows = [row(day, k) for day in (11, 12, 13) for k in (1, 2)]
    (tmp_path / "t.txt").write_text("\n".join([header, *rows]))
    found = open_data(tmp_path / "t.txt")["v"]
    assert_array_equal(found, [[11.1, 11.2], [12.1, 12.2], [13.1, 13.2]])
    assert found[found.dims[0]].dt.day.values.tolist() == [11, 12, 13]
