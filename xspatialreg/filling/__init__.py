"""Fill the gaps of a field or a record, lazily, with calibrated error bars."""

from xspatialreg.filling.fill import fill
from xspatialreg.filling.results import Report, report_of

__all__ = ["Report", "fill", "report_of"]
