"""Files: read arrays and tables as people have them, and write results without risk."""

from xspatialreg.io.destination import Destination
from xspatialreg.io.reading import open_data, open_fit

__all__ = ["Destination", "open_data", "open_fit"]
