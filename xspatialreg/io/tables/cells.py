"""Find the table within a file's text: its separator, its header and its rows."""

import csv
import io
import itertools
import re
import sys
import unicodedata
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import pandas as pd

from xspatialreg.errors import SpregError, warn
from xspatialreg.io.tables.dialect import places
from xspatialreg.io.tables.header import Row, count_values, find_header, is_comment, is_dated_header

_SEPARATORS = "\t;|, "  # those that can hardly be part of a value come first
_SAMPLE_ROWS = 1000
_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|mean|average", re.IGNORECASE)


class Cells(NamedTuple):
    """A table of trimmed text, indexed by where its rows are from.

    The numbers and dates of a typed file stay what they are, also among text.
    """

    table: pd.DataFrame
    units: dict[str, str]
    separator: str
    across: str | None = None  # what the columns are, if a DataFrame says that they are stations
    above: tuple[Row, ...] = ()  # the titles and details above the header
    folders: tuple[str, ...] = ()  # the columns that were read from the names of folders


class Number(str):
    """A sheet's numeric cell. The search for the header sees text, and the table gets `value`."""

    value: float

    @classmethod
    def of(cls, value: float) -> "Number":
        """Spell a number, and keep it."""
        cell = cls(value)
        cell.value = value
        return cell


def split(text: str, source: str) -> Cells:
    """Cut `text` into cells, leaving out titles, comments, empty rows and a row of totals."""
    for separator in _separators(text):
        sample = _sample(_rows(text, separator, source))
        # A separator that most rows lack is part of some value.
        splits = [len(cells) > 1 for _, cells in sample if not is_comment(cells)]
        splits = splits[len(splits) // 2 :]
        header = find_header(sample) if 2 * sum(splits) >= len(splits) else None
        if header is not None:
            return _below(header, _rows(text, separator, source), source, separator)
    raise _no_table(source, ", separated by commas, semicolons or tabs")


def from_rows(rows: list[Row], source: str) -> Cells:
    """Find the table among the rows of a sheet."""
    if (header := find_header(_sample(rows))) is None:
        raise _no_table(source, "")
    return _below(header, rows, source, ",")


def _no_table(source: str, how: str) -> SpregError:
    return SpregError(
        f"Found no table in {source}. It should have a line of column names and then rows "
        f"with numbers{how}."
    )


def _sample(rows: Iterable[Row]) -> list[Row]:
    """Take the first rows. Comments do not count: some list a thousand stations."""
    counted = itertools.count(1)
    return list(
        itertools.takewhile(lambda row: is_comment(row[1]) or next(counted) < _SAMPLE_ROWS, rows)
    )


def _below(header: Row, every: Iterable[Row], source: str, separator: str) -> Cells:
    every = list(every)
    above = tuple(row for row in every if row[0] < header[0])
    rows = [row for row in every if _is_body(row, header)]
    names = [_trimmed(name) for name in (header[1][0].lstrip("# "), *header[1][1:])]
    units = {}
    if len(rows) > 1 and not count_values(rows[0][1]):
        given = rows.pop(0)[1]
        if separator != " " or len(given) == len(names):  # spaces do not show a blank cell
            units = dict(zip(names, map(_trimmed, given), strict=False))
    table = _table(_without_totals(rows, source), names, source, separator)
    return Cells(named(table, names, source), units, separator, above=above)


def _separators(text: str) -> str:
    declared = re.match(r'"?sep=(.)"?\s', text)  # a first line that tells Excel
    return declared[1] if declared else _SEPARATORS


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    lines = map(_plain_comment, io.StringIO(text, newline=None))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if separator == " " and cells[:1] == ["#"] and cells[1:]:
                cells[:2] = [f"# {cells[1]}"]
            if "".join(cells).strip():
                yield line, tuple(map(sys.intern, cells))  # long tables repeat themselves
            line = reader.line_num + 1
    except csv.Error:
        raise _unclosed(line, source) from None


def _plain_comment(line: str) -> str:
    """Normalise the mark of a comment, and keep a lone quote in one from opening a string."""
    if line[:1] != "#":
        return line
    line = re.sub(r"^#+ +(?=\S)", "# ", line)
    return line.replace('"', "") if line.count('"') % 2 else line


def _unclosed(line: int, source: str) -> SpregError:
    return SpregError(f"A quote on line {line} of {source} is never closed. Close or remove it.")


def _is_body(row: Row, header: Row) -> bool:
    """Tell data from what is above it, from remarks, and from the header of an appended file."""
    line, cells = row
    is_remark = cells[0].startswith(("# ", "```")) or (len(cells) == 1 and cells[0][0] == "#")
    return line > header[0] and not is_remark and cells != header[1]


def _without_totals(rows: list[Row], source: str) -> list[Row]:
    line, cells = rows[-1]
    for column, cell in enumerate(cells):
        others = (cells[column : column + 1] for _, cells in rows[:-1])
        if len(rows) > 1 and _TOTAL.fullmatch(cell.strip()) and (cell,) not in others:
            warn(f"Left out line {line} of {source}, the {cell!r} row.")
            return rows[:-1]
    return rows


def _table(rows: list[Row], names: list[str], source: str, separator: str) -> pd.DataFrame:
    width = max((column + 1 for column, name in enumerate(names) if name), default=0)
    for line, cells in rows:
        last = cells[-1]
        if "\n" in last and last.count(separator) >= width - 1:
            raise _unclosed(line, source)
        if cells[0][:1].isalpha() and last[:1].isalpha() and is_dated_header(cells):
            raise SpregError(
                f"Line {line} of {source} starts another table, with other columns. Save each "
                "table by itself, or read one with pandas.read_csv(path, skiprows=..., nrows=...)."
            )
        if len(cells) < width or "".join(cells[width:]).strip():
            raise SpregError(
                f"Line {line} of {source} has {len(cells)} cells, but the header names {width} "
                f"columns. Correct or remove it: it may be a note, or cut short, or have "
                f"{separator!r} within a value."
            )
    index = places("line", [line for line, _ in rows], source)
    table = pd.DataFrame([cells[:width] for _, cells in rows], index, dtype=object)
    return table.apply(_cleaned)


def _cleaned(column: pd.Series) -> pd.Series:
    trimmed = column.map({cell: _trimmed(cell) for cell in column.unique()})
    if Number not in set(map(type, column.to_numpy())):
        return trimmed
    cells = [getattr(cell, "value", text) for cell, text in zip(column, trimmed, strict=True)]
    return pd.Series(cells, column.index, dtype=object)


def _trimmed(cell: str) -> str:
    return unicodedata.normalize("NFC", cell.strip())


def named(table: pd.DataFrame, names: list[str], source: str) -> pd.DataFrame:
    """Name the columns. Drop empty nameless ones, and the row numbers that R and pandas write."""
    columns: dict[str, pd.Series] = {}
    for number, name in zip(table, names, strict=False):
        column = table[number]
        is_counter = number == 0 and name in ("", "Unnamed: 0") and _counts_rows(column)
        if is_counter or (not name and (column == "").all()):
            continue
        if name in columns:
            raise SpregError(f"Two columns of {source} are called {name!r}. Rename one.")
        columns[name or f"column_{number + 1}"] = column
    return pd.DataFrame(columns)


def _counts_rows(column: pd.Series) -> bool:
    """Tell row numbers from the dates in digits that an unnamed index may hold."""
    text = column.astype(str).str.removesuffix(".0")
    return bool(text.str.isdigit().all() and not text.str.fullmatch(r"(19|20)\d{6,}").all())
