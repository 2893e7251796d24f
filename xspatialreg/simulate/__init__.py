"""The data-generating processes of the papers, and a pressure field to try things on."""

from xspatialreg.simulate.temporal import lu2009, pressure

__all__ = ["lu2009", "pressure"]
