"""Tables: bytes to text, text to cells, cells to numbers and dates, rows to arrays."""

from xspatialreg.io.tables.columns import Expected
from xspatialreg.io.tables.dialect import Dialect
from xspatialreg.io.tables.positions import Positions
from xspatialreg.io.tables.reading import read_tables

__all__ = ["Dialect", "Expected", "Positions", "read_tables"]
