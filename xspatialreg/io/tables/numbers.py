"""Read columns of text as numbers, with either decimal mark, and never by a guess."""

import re
import unicodedata
import warnings
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from xspatialreg.errors import SpregError
from xspatialreg.io.tables.dialect import Dialect, where

_MISSING = re.compile(
    r"|n/?a|<na>|[-+]?nan|null|none|missing|[-.?\u2013\u2014]|--+"
    r"|#(n/a|div/0!|value!|num!|ref!|null!|name\?)",
    re.IGNORECASE,
)
_SENTINELS = (-99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -99999,
              999.9, 9999, 9999.9, 1e20)  # fmt: skip
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]} '\u2019]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}


def number(cell: str, mark: str) -> float | None:
    """Read one cell, or give None if it is not a number with this decimal mark."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    if _NUMBER[mark].fullmatch(cell) is None:
        return None
    for grouping in (_OTHER[mark], " ", "'", "\u2019"):
        cell = cell.replace(grouping, "")
    return float(cell.replace(mark, "."))


@dataclass(frozen=True)
class _Column:
    """A column's distinct cells, missing ones aside, as each decimal mark would read them."""

    cells: pd.Series
    readings: dict[str, dict[str, float | None]]

    @classmethod
    def of(cls, cells: pd.Series, dialect: Dialect) -> "_Column":
        distinct = [
            each
            for each in cells.unique().tolist()
            if not _MISSING.fullmatch(each) and each not in dialect.missing
        ]
        marks = dialect.decimal or ".,"
        return cls(cells, {mark: {each: number(each, mark) for each in distinct} for mark in marks})

    def unread(self, mark: str) -> list[str]:
        return [cell for cell, value in self.readings[mark].items() if value is None]

    @property
    def marks(self) -> list[str]:
        """The marks that read the most cells."""
        counts = {mark: len(self.unread(mark)) for mark in self.readings}
        return [mark for mark, count in counts.items() if count == min(counts.values())]

    @property
    def is_numeric(self) -> bool:
        """Whether most of the cells are numbers, give or take a unit or a sign in an odd place."""
        unread, count = self.unread(self.marks[0]), len(self.readings[self.marks[0]])
        words = [cell for cell in unread if not re.fullmatch(r"[(<>]?[\d.,]+[-)%]", cell)]
        return not words or 2 * len(words) < count

    def point_at(self, cell: str) -> str:
        return (
            f"{cell!r} in the column {self.cells.name!r} on {where((self.cells == cell).idxmax())}"
        )


def with_numbers(
    table: pd.DataFrame, dialect: Dialect, separator: str, needed: Collection[str]
) -> pd.DataFrame:
    """Convert the columns that hold numbers. A stray word is an error in a `needed` column."""
    columns = {name: _Column.of(table[name], dialect) for name in table}
    columns = {name: each for name, each in columns.items() if each.is_numeric or name in needed}
    converted = table.copy()
    for name, column in columns.items():
        mark = _decimal_mark(column, list(columns.values()), separator)
        unread = column.unread(mark)
        if not unread:
            converted[name] = _converted(column, mark, dialect)
            continue
        problem = (
            f"Cannot read {column.point_at(unread[0])} as a number with the decimal mark "
            f"{mark!r}. Mend it, or declare it with --missing (missing= in Python)."
        )
        if name in needed:
            raise SpregError(problem)
        warnings.warn(f"{problem} The column stays text.", stacklevel=2)
    return converted


def _decimal_mark(column: _Column, columns: list[_Column], separator: str) -> str:
    """Settle whether 1,234 and 1.234 are about one or about a thousand."""
    if len(column.marks) == 1:
        return column.marks[0]
    point, comma = column.readings["."], column.readings[","]
    doubtful = next((cell for cell in point if point[cell] != comma[cell]), None)
    if doubtful is None:
        return "."
    seen = "." if "." in doubtful else ","
    decided = [each for each in columns if len(each.marks) == 1]
    shown = {each.marks[0] for each in decided} or ({"."} if separator != ";" else set())
    if shown == {seen} or (seen, separator) == (".", ","):
        return seen
    # To be read as thousands, the mark must be used so, beyond doubt, somewhere in the file.
    if shown == {_OTHER[seen]} and any(
        seen in cell and value is not None
        for each in decided
        for cell, value in each.readings[_OTHER[seen]].items()
    ):
        return _OTHER[seen]
    raise SpregError(
        f"The {seen!r} of {column.point_at(doubtful)} could mark decimals or thousands. "
        "Give the decimal mark with --decimal . or --decimal , (decimal= in Python)."
    )


def _converted(column: _Column, mark: str, dialect: Dialect) -> pd.Series:
    values = column.cells.map(column.readings[mark]).astype(np.float64)
    declared = [number(each, ".") or number(each, mark) for each in dialect.missing]
    values = values.mask(values.isin([each for each in declared if each is not None]))
    values = values.mask(np.isinf(values))
    _warn_of_sentinels(values)
    return values


def _warn_of_sentinels(values: pd.Series) -> None:
    suspect = values.isin(_SENTINELS)
    low, high = values[~suspect].min(), values[~suspect].max()
    outlying = suspect & ((values < 2 * low - high) | (values > 2 * high - low))
    if outlying.any():
        value = values[outlying].iloc[0]
        warnings.warn(
            f"{value:g} in the column {values.name!r} on {where(outlying.idxmax())} was read as "
            f"a number. If it marks missing values, add --missing {value:g} (missing= in Python).",
            stacklevel=2,
        )
