"""The lattice models and their tests."""

from xspatialreg.accessor.base import Methods


class LatticeMethods(Methods):
    """The lattice models and their tests."""
