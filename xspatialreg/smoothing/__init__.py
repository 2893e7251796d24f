"""Average over space, lazily, on a grid's or a network's own sites or on others."""

from xspatialreg.smoothing.choice import cross_validate
from xspatialreg.smoothing.fields import smooth_fields
from xspatialreg.smoothing.smoother import Smoother, sites_of
from xspatialreg.smoothing.targets import Targets

__all__ = ["Smoother", "Targets", "cross_validate", "sites_of", "smooth_fields"]
