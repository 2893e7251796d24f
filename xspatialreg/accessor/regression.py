"""The kernel regressions."""

from xspatialreg.accessor.base import Methods


class RegressionMethods(Methods):
    """The kernel regressions."""
