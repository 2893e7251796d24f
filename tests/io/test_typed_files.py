"""A workbook, a Parquet data set or a DataFrame is read as its user sees it."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from tests.io.test_station_tables import BARE, LONG, PLACES, VALUES, WIDE, WRITERS, assert_right
from xspatialreg import open_data

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
pytest.importorskip("openpyxl")
pytest.importorskip("pyarrow")


@pytest.mark.parametrize("writer", ["openpyxl", "xlrd", "pandas"])
@pytest.mark.parametrize("decimal", [None, ","])
def test_numbers_keep_their_values_among_text(tmp_path, writer, decimal):
    cells = [1.234, 3.456, "NA", "2,5", 7, 1e-7, *[0.125] * 6]
    source = LONG.assign(value=np.array(cells, dtype=object))
    if WRITERS[writer]:
        WRITERS[writer](source, source := tmp_path / "book")
    values = np.reshape([1.234, 3.456, np.nan, 2.5, *cells[4:]], (4, 3))
    assert_right(open_data(source, decimal=decimal), values=values)


def test_wide_sheets_and_decimal_types_keep_their_values(tmp_path):
    stacked = pd.concat([PLACES.set_index("station").T, WIDE.rename(index=str)])
    stacked.to_excel(tmp_path / "wide.xlsx", index_label="station")
    assert_right(open_data(tmp_path / "wide.xlsx", decimal=","))
    LONG.assign(value=[Decimal(f"{x:.3f}") for x in LONG["value"]]).to_parquet(tmp_path / "a")
    assert_right(open_data(tmp_path / "a", decimal=","))


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_by_name(tmp_path, state):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        LONG.to_excel(book, sheet_name="now", index=False)
        LONG.assign(value=-LONG["value"], more=1).to_excel(book, sheet_name="old", index=False)
        book.sheets["old"].sheet_state = state
    assert_right(open_data(path))
    assert_right(open_data(path, sheet="old"), values=-VALUES)


@pytest.mark.parametrize("index", [["date", "station"], ["station", "lat", "lon", "date"]])
def test_a_merged_cell_holds_for_all_its_rows(tmp_path, index):
    LONG.set_index(index).sort_index().to_excel(tmp_path / "book.xlsx")
    assert_right(open_data(tmp_path / "book.xlsx"))


def test_merged_cells_and_hidden_sheets_in_the_old_format(tmp_path):
    book = pytest.importorskip("xlwt").Workbook()
    sheet, hidden = book.add_sheet("now"), book.add_sheet("old")
    hidden.visibility = 1
    for line, row in enumerate([BARE.columns, *BARE.astype({"date": str}).values]):
        for column, cell in enumerate(row):
            hidden.write(line, column, cell if column < 2 or not line else 0)
            if column or not line:
                sheet.write(line, column, cell)
            elif line % 3 == 1:
                sheet.write_merge(line, line + 2, 0, 0, cell)
    book.save(tmp_path / "book.xls")
    assert_right(open_data(tmp_path / "book.xls"), placed=False)


@pytest.mark.parametrize("keys", [["station"], ["year", "station"], ["lat", "lon"], []])
def test_partition_columns_come_back(tmp_path, keys):
    folder = tmp_path / "rain"
    if keys:
        LONG.assign(year=2020)[sorted({*LONG, *keys})].to_parquet(folder, partition_cols=keys)
    else:
        folder.mkdir()
        LONG[:5].to_parquet(folder / "part.0.parquet")
        LONG[5:].to_parquet(folder / "part.1.parquet")
    (folder / "_SUCCESS").touch()
    for path in (folder, folder / "**" / "*.parquet"):
        data = open_data(path, decimal=",")
        assert_right(data)
        assert list(data.data_vars) == ["value"]
        assert_array_equal(data["station"], PLACES["station"])
