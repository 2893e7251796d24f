"""What a user can say about a table, and how we point at a place in one."""

import codecs
from dataclasses import dataclass

import pandas as pd
from numpy.typing import ArrayLike

from xspatialreg.errors import SpregError, one_of


@dataclass(frozen=True)
class Dialect:
    """The user's statement of how a table is written, where that cannot be detected."""

    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    missing: tuple[str, ...] = ()
    sheet: str | int | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            one_of("decimal mark", self.decimal, [".", ","])
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise SpregError(
                f"Unknown encoding {self.encoding!r}. Give one such as utf-8, cp1252 or gbk."
            ) from None


def places(word: str, numbers: ArrayLike, source: str) -> pd.MultiIndex:
    """Index a table by where its rows came from: each is a line or a row of a source."""
    return pd.MultiIndex.from_product([[word], numbers, [source]])


def where(row: tuple[str, int, str]) -> str:
    """Say where a row came from."""
    return "{} {} of {}".format(*row)
