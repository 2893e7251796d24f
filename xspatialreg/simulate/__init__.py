"""The data-generating processes of the papers, and a pressure field to try things on."""

from xspatialreg.simulate.lattice import autonormal, gao2006, lu2007
from xspatialreg.simulate.regression import hallin2004, kurisu2019
from xspatialreg.simulate.temporal import lu2009, pressure

__all__ = ["autonormal", "gao2006", "hallin2004", "kurisu2019", "lu2007", "lu2009", "pressure"]


def __dir__() -> list[str]:
    return __all__
