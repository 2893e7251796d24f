"""The format of a fit: how results are labelled, and how a fit is read back."""

from xspatialreg.fits.format import FORMAT, Fit, assemble, is_fit
from xspatialreg.fits.labels import describe, label, label_array, unit_ratio

__all__ = ["FORMAT", "Fit", "assemble", "describe", "is_fit", "label", "label_array", "unit_ratio"]
