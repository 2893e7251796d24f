"""Find the table within a file's text: its separator, its header and its rows."""

import csv
import io
import itertools
import re
import sys
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from xspatialreg.errors import SpregError
from xspatialreg.grid.clues import is_named

Row = tuple[int, tuple[str, ...]]  # the line on which it starts, and its cells

_SEPARATORS = "\t;|, "  # those that can hardly be part of a value come first
_SAMPLE_ROWS = 1000
_VALUE = re.compile(r"[-+\u2212(]?[.,]?\d[-+\d\s.,:/eETZ)]*")  # a number or a date
_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|mean|average", re.IGNORECASE)


class Cells(NamedTuple):
    """A table of trimmed text, indexed by file and line."""

    table: pd.DataFrame
    units: dict[str, str]
    separator: str


def split(text: str, source: str) -> Cells:
    """Cut `text` into cells, leaving out titles, comments, empty rows and a row of totals."""
    for separator in _separators(text):
        sample = list(itertools.islice(_rows(text, separator, source), _SAMPLE_ROWS))
        # A separator that most rows lack is part of some value.
        splits = [len(cells) > 1 for _, cells in sample[len(sample) // 2 :] if cells[0][:1] != "#"]
        header = _header(sample) if 2 * sum(splits) >= len(splits) else None
        if header is not None:
            break
    else:
        raise SpregError(
            f"Found no table in {source}. It should have a line of column names and then rows "
            "with numbers, separated by commas, semicolons or tabs."
        )
    rows = [row for row in _rows(text, separator, source) if _is_body(row, header)]
    names = [_trimmed(name) for name in (header[1][0].lstrip("# "), *header[1][1:])]
    units = {}
    if not _count_values(rows[0][1]):
        units = dict(zip(names, map(_trimmed, rows.pop(0)[1]), strict=False))
    table = _table(_without_totals(rows, source), names, source, separator)
    return Cells(_named(table, names, source), units, separator)


def _separators(text: str) -> str:
    declared = re.match(r'"?sep=(.)"?\s', text)  # a first line that tells Excel
    return declared[1] if declared else _SEPARATORS


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, tuple(map(sys.intern, cells))  # long tables repeat themselves
            line = reader.line_num + 1
    except csv.Error:
        raise _unclosed(line, source) from None


def _unclosed(line: int, source: str) -> SpregError:
    return SpregError(f"A quote on line {line} of {source} is never closed. Close or remove it.")


def _count_values(cells: tuple[str, ...]) -> int:
    return sum(_VALUE.fullmatch(cell.strip()) is not None for cell in cells)


def _count_filled(cells: tuple[str, ...]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _header(sample: list[Row]) -> Row | None:
    """Pick the row above the data that names the most axes, and then the most columns."""
    data = [(line, cells) for line, cells in sample if _count_values(cells)]
    if not data:
        return None
    width = Counter(_count_filled(cells) for _, cells in data).most_common(1)[0][0]

    def merit(row: Row) -> tuple[int, int]:
        roles = ("T", "latitude", "longitude", "X", "Y", "points")
        axes = sum(is_named(cell.strip("# "), role) for cell in row[1] for role in roles)
        return axes, _count_filled(row[1])

    def is_data(row: Row) -> bool:
        return _count_filled(row[1]) >= width and merit(row)[0] < 2 and row[1][0][:1] != "#"

    start = next((row[0] for row in data if is_data(row)), 0)
    above = [row for row in sample if row[0] < start and len(row[1]) > 1]
    wide = [row for row in above if _count_filled(row[1]) >= width - 1]
    return max(wide or above, key=merit, default=None)


def _is_body(row: Row, header: Row) -> bool:
    """Tell data from what is above it, from remarks, and from the header of an appended file."""
    line, cells = row
    is_remark = cells[0].startswith(("# ", "```")) or (len(cells) == 1 and cells[0][0] == "#")
    return line > header[0] and not is_remark and cells != header[1]


def _without_totals(rows: list[Row], source: str) -> list[Row]:
    line, cells = rows[-1]
    for column, cell in enumerate(cells):
        others = (each[column : column + 1] for _, each in rows[:-1])
        if len(rows) > 1 and _TOTAL.fullmatch(cell.strip()) and (cell,) not in others:
            warnings.warn(f"Left out line {line} of {source}, the {cell!r} row.", stacklevel=2)
            return rows[:-1]
    return rows


def _table(rows: list[Row], names: list[str], source: str, separator: str) -> pd.DataFrame:
    width = max((column + 1 for column, name in enumerate(names) if name), default=0)
    for line, cells in rows:
        last = cells[-1]
        if "\n" in last and last.count(separator) >= width - 1:
            raise _unclosed(line, source)
        if len(cells) < width or "".join(cells[width:]).strip():
            raise SpregError(
                f"Line {line} of {source} has {len(cells)} cells, but the header names {width} "
                f"columns. Mend or remove it: it may be a note, or cut short, or have "
                f"{separator!r} within a value."
            )
    index = pd.MultiIndex.from_product([[source], [line for line, _ in rows]])
    table = pd.DataFrame([cells[:width] for _, cells in rows], index, dtype=object)
    return table.apply(lambda each: each.map({cell: _trimmed(cell) for cell in each.unique()}))


def _trimmed(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip())


def _named(table: pd.DataFrame, names: list[str], source: str) -> pd.DataFrame:
    """Name the columns. Empty nameless ones go, as do the row numbers that R and pandas write."""
    columns: dict[str, pd.Series] = {}
    for number, name in zip(table, names, strict=False):
        column = table[number]
        is_counter = number == 0 and name in ("", "Unnamed: 0") and column.str.isdigit().all()
        if is_counter or (not name and (column == "").all()):
            continue
        if name in columns:
            raise SpregError(f"Two columns of {source} are called {name!r}. Rename one.")
        columns[name or f"column_{number + 1}"] = column
    return pd.DataFrame(columns)
