"""From labelled data to lagged designs, built tile by tile inside the tasks."""

from xspatialreg.design.core import Design
from xspatialreg.design.rows import Rows
from xspatialreg.design.spec import Request, Spec

__all__ = ["Design", "Request", "Rows", "Spec"]
