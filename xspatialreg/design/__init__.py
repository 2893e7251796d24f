"""From labelled data to lagged designs, built tile by tile inside the tasks."""

from xspatialreg.design.core import Design, Inputs
from xspatialreg.design.rows import Rows
from xspatialreg.design.spec import Names, Request, Spec
from xspatialreg.design.variables import Data

__all__ = ["Data", "Design", "Inputs", "Names", "Request", "Rows", "Spec"]
