"""What a user can say about a table, and how we point at a place in one."""

import codecs
from dataclasses import dataclass

from xspatialreg.errors import SpregError, one_of


@dataclass(frozen=True)
class Dialect:
    """How a table is written, where the table itself leaves that in doubt."""

    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None
    missing: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal is not None:
            one_of("decimal mark", self.decimal, [".", ","])
        try:
            codecs.lookup(self.encoding or "utf-8")
        except LookupError:
            raise SpregError(
                f"Unknown encoding {self.encoding!r}. Give one such as utf-8, cp1252 or gbk."
            ) from None


def where(row: tuple[str, int]) -> str:
    """Say where a row came from. Tables are indexed by file and line."""
    return f"line {row[1]} of {row[0]}"
