"""Read the sheets of an Excel workbook as rows like those of a CSV file, but with numbers kept."""

import datetime
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import IO, Any

import pandas as pd

from xspatialreg.errors import SpregError, listing, unknown, warn
from xspatialreg.io.extras import library
from xspatialreg.io.formats import Format, damaged
from xspatialreg.io.sources import Source
from xspatialreg.io.tables.cells import Cells, Number, from_rows
from xspatialreg.io.tables.header import Row, find_header

MOST_CELLS = 50_000_000

Merge = tuple[int, int, int]  # a merged cell's first and last line, and its column from 0


def read_sheets(source: Source) -> tuple[dict[str, list[Row]], list[str]]:
    """Read the rows of every sheet, and list those that the user can see."""
    is_old = source.format is Format.XLS
    library("xlrd" if is_old else "openpyxl", "excel", source.path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other parts that hold no data
            sheets, visible = {}, []
            for name, values, merges, is_hidden in (_old_sheets if is_old else _new_sheets)(source):
                sheets[name] = list(_rows(_unmerged(values, merges), source))
                visible += [] if is_hidden else [name]
            return sheets, visible or list(sheets)
    except SpregError:
        raise
    except Exception as error:  # those of ZIP, of XML and of either library
        raise damaged(f"the spreadsheet {source.path}", error) from None


def read_workbook(source: Source, sheet: str | int | None) -> Cells:
    """Read the sheet asked for, or else the visible one with the most cells."""
    sheets, visible = read_sheets(source)
    if sheet is None:
        sizes = {name: sum(len(cells) for _, cells in sheets[name]) for name in visible}
        sheet = max(sizes, key=sizes.__getitem__)
        rivals = [n for n in visible if n != sheet and 4 * sizes[n] > sizes[sheet]]
        if rivals := [name for name in rivals if find_header(sheets[name][:100])]:
            warn(
                f"Read the sheet {sheet!r} of {source.path}, and not {listing(rivals)}. "
                "Choose with --sheet (sheet= in Python)."
            )
    names = {str(number): name for number, name in enumerate(sheets, 1)} | {n: n for n in sheets}
    if str(sheet) not in names:
        raise unknown("sheet", sheet, sheets, f" in {source.path}")
    return sheet_cells(source, sheets, names[str(sheet)])


def sheet_cells(source: Source, sheets: dict[str, list[Row]], name: str) -> Cells:
    """Find the table on one sheet."""
    rows = sheets[name]
    left = min((next(i for i, cell in enumerate(cells) if cell) for _, cells in rows), default=0)
    width = max((len(cells) for _, cells in rows), default=0)
    _check_size(len(rows) * (width - left), source)
    rows = [(line, (cells + ("",) * (width - len(cells)))[left:]) for line, cells in rows]
    return from_rows(rows, f"{source.path}, sheet {name!r}")


def _new_sheets(source: Source) -> Iterator[tuple[str, Iterable[Any], list[Merge], bool]]:
    import openpyxl

    with source.content.open("rb") as file:  # given a path, it would go by the extension
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut rows off
            with sheet._get_source() as xml:  # a sheet that is only read offers no merged cells
                ranges = map(openpyxl.utils.range_boundaries, _merged_ranges(xml))
                merges = [(top, bottom, left - 1) for left, top, _, bottom in ranges]
            is_hidden = sheet.sheet_state != "visible"
            yield sheet.title, sheet.iter_rows(values_only=True), merges, is_hidden


def _merged_ranges(xml: IO[bytes]) -> Iterator[str]:
    rest = b""
    while block := xml.read(2**20):
        tags, _, rest = (rest[-200:] + block).rpartition(b">")
        yield from map(bytes.decode, re.findall(rb'mergeCell\s+ref="([A-Z]+\d+:[A-Z]+\d+)"', tags))


def _old_sheets(source: Source) -> Iterator[tuple[str, Iterable[Any], list[Merge], bool]]:
    with pd.ExcelFile(source.content, "xlrd", engine_kwargs={"formatting_info": True}) as file:
        for sheet in file.book.sheets():
            frame = file.parse(sheet.name, header=None, dtype=object, na_filter=False)
            merges = [(top + 1, bottom, left) for top, bottom, left, _ in sheet.merged_cells]
            yield sheet.name, frame.itertuples(index=False), merges, sheet.visibility != 0


def _unmerged(values: Iterable[Any], merges: list[Merge]) -> Iterator[list[Any]]:
    """Repeat a merged cell in each of its rows. One that spans columns is a title, and stays."""
    starting = defaultdict(list)
    for top, bottom, column in merges:
        starting[top].append((bottom, column))
    held: dict[int, tuple[int, Any]] = {}  # for each column, the last row and the value
    for line, row in enumerate(map(list, values), 1):
        for column, (bottom, value) in held.items():
            if line <= bottom and row:
                row += [None] * (column + 1 - len(row))
                row[column] = value
        held |= {k: (bottom, row[k]) for bottom, k in starting.pop(line, ()) if k < len(row)}
        yield row


def _rows(values: Iterable[Any], source: Source) -> Iterator[Row]:
    count = 0
    for line, row in enumerate(values, 1):
        _check_size(count := count + len(row), source)
        cells = [_text(cell) for cell in row]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield line, tuple(cells)


def _check_size(count: int, source: Source) -> None:
    if count > MOST_CELLS:
        raise SpregError(
            f"A sheet of {source.path} spans more than {MOST_CELLS:,} cells. "
            "Delete what lies far from the table, or save it as CSV."
        )


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):  # held as a fraction of a day, so not quite exact
        return str(pd.Timestamp(value).round("s")).removesuffix(" 00:00:00")
    if isinstance(value, datetime.timedelta):  # a clock that may show 24:00
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Number.of(value)
    return "" if value is None else str(value).strip()
