"""Read columns of text as numbers, with either decimal mark, and never by a guess."""

import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from xspatialreg.design.sentinels import UNWRITTEN, find_sentinel, missing_value_advice
from xspatialreg.errors import SpregError, warn
from xspatialreg.io.tables.dialect import Dialect, where

_MISSING = re.compile(
    r"|n/?a|<na>|[-+]?nan|null|none|missing|[-.?\u2013\u2014]|--+|\*\*+"
    r"|#(n/a|div/0!|value!|num!|ref!|null!|name\?)",
    re.IGNORECASE,
)
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{_OTHER[mark]} '\u2019]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{mark}]\d*)?|[{mark}]\d+"
    return re.compile(rf"[-+]?(?:(?:{digits})(?:e[-+]?\d+)?|inf(?:inity)?)", re.IGNORECASE)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}


def number(cell: str | float, mark: str) -> float | None:
    """Read one cell, or give None if it is not a number with this decimal mark."""
    if not isinstance(cell, str):  # a typed file's number, which has no mark
        return float(cell)
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").replace("\u2013", "-")
    if _NUMBER[mark].fullmatch(cell) is None:
        return None
    for grouping in (_OTHER[mark], " ", "'", "\u2019"):
        cell = cell.replace(grouping, "")
    return float(cell.replace(mark, "."))


def is_missing(cell: str | float) -> bool:
    """Tell an empty cell, and the usual words for one."""
    return _MISSING.fullmatch(str(cell)) is not None


@dataclass(frozen=True)
class _Column:
    """A column's distinct cells, missing ones aside, as each decimal mark would read them."""

    cells: pd.Series
    readings: dict[str, dict[Any, float | None]]

    @classmethod
    def of(cls, cells: pd.Series, dialect: Dialect) -> "_Column":
        distinct = [
            cell
            for cell in cells.unique().tolist()
            if not is_missing(cell) and cell not in dialect.missing
        ]
        marks = dialect.decimal or ".,"
        return cls(cells, {mark: {cell: number(cell, mark) for cell in distinct} for mark in marks})

    def unread(self, mark: str) -> list[str]:
        return [cell for cell, value in self.readings[mark].items() if value is None]

    @cached_property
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
) -> dict[str, pd.Series]:
    """Convert the columns that hold numbers. A stray word is an error in a `needed` column."""
    floats = [name for name in table if table[name].dtype.kind == "f"]
    converted = {name: _masked(table[name], ".", dialect) for name in floats}
    columns = {name: _Column.of(table[name], dialect) for name in table if name not in converted}
    columns = {
        name: column for name, column in columns.items() if column.is_numeric or name in needed
    }
    decided = [column for column in columns.values() if len(column.marks) == 1]
    for name, column in columns.items():
        mark = _decimal_mark(column, decided, separator)
        unread = column.unread(mark)
        if not unread:
            values = column.cells.map(column.readings[mark]).astype(np.float64)
            converted[name] = _masked(values, mark, dialect)
            continue
        problem = (
            f"Cannot read {column.point_at(unread[0])} as a number with the decimal mark "
            f"{mark!r}. Correct the value, or declare it missing with --missing (missing= in "
            "Python)."
        )
        if name in needed:
            raise SpregError(problem)
        warn(f"{problem} The column stays text.")
    return converted


def _decimal_mark(column: _Column, decided: list[_Column], separator: str) -> str:
    """Settle whether 1,234 and 1.234 are about one or about a thousand."""
    if len(column.marks) == 1:
        return column.marks[0]
    point, comma = column.readings["."], column.readings[","]
    doubtful = next((cell for cell in point if point[cell] != comma[cell]), None)
    if doubtful is None:
        return "."
    seen = "." if "." in unicodedata.normalize("NFKC", doubtful) else ","
    shown = {column.marks[0] for column in decided} or ({"."} if separator != ";" else set())
    if shown == {seen} or (seen, separator) == (".", ","):
        return seen
    # To be read as thousands, the mark must be used so, beyond doubt, somewhere in the file.
    if shown == {_OTHER[seen]} and any(
        isinstance(cell, str) and seen in cell and value is not None
        for column in decided
        for cell, value in column.readings[_OTHER[seen]].items()
    ):
        return _OTHER[seen]
    raise SpregError(
        f"The {seen!r} of {column.point_at(doubtful)} could mark decimals or thousands. "
        "Give the decimal mark with --decimal . or --decimal , (decimal= in Python)."
    )


def _masked(values: pd.Series, mark: str, dialect: Dialect) -> pd.Series:
    """Mask infinities and declared marks, and point out a likely mark that was not declared."""
    missing = np.isinf(values) | values.between(*UNWRITTEN)
    for code in dialect.missing:
        if (declared := number(code, ".") or number(code, mark)) is not None:
            with np.errstate(over="ignore"):  # the column may once have been float32
                missing |= values.isin([declared, float(np.float32(declared))])
            if abs(declared) > 1e15:  # such marks are printed to more digits than anyone types
                missing |= np.isclose(values, declared, rtol=1e-6)
    values = values.mask(missing)
    if (sentinel := find_sentinel(values.to_numpy())) is not None:
        warn(
            f"{sentinel:.8g} in the column {values.name!r} on "
            f"{where((values == sentinel).idxmax())} was read as a number. "
            f"{missing_value_advice(sentinel)}"
        )
    return values
