"""Long-format CSV: bytes to text, text to cells, cells to numbers and dates, rows to arrays."""

from xspatialreg.io.tables.dialect import Dialect
from xspatialreg.io.tables.reading import Expected, read_tables

__all__ = ["Dialect", "Expected", "read_tables"]
