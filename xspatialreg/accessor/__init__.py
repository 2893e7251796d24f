"""The ``.spreg`` accessor: signatures and docstrings. The work is done in the layers below."""

from xspatialreg.accessor.additive import AdditiveMethods
from xspatialreg.accessor.advice import advising
from xspatialreg.accessor.auto_avcm import AutoAvcmMethods
from xspatialreg.accessor.autonormal import AutonormalMethods
from xspatialreg.accessor.avcm import AvcmMethods
from xspatialreg.accessor.fields import FieldMethods
from xspatialreg.accessor.fill import FillMethods
from xspatialreg.accessor.fitted import FitMethods
from xspatialreg.accessor.hindcast import HindcastMethods
from xspatialreg.accessor.isotropy_test import IsotropyTestMethods
from xspatialreg.accessor.linearity_test import LinearityTestMethods
from xspatialreg.accessor.local_linear import LocalLinearMethods
from xspatialreg.accessor.mean_variance import MeanVarianceMethods
from xspatialreg.accessor.partially_linear import PartiallyLinearMethods
from xspatialreg.accessor.plotting import PlotMethods
from xspatialreg.accessor.saving import SavingMethods
from xspatialreg.accessor.significance import SignificanceMethods
from xspatialreg.accessor.slope import SlopeMethods

advising(PlotMethods)


@advising
class SpregAccessor(
    FieldMethods,
    FillMethods,
    AutoAvcmMethods,
    HindcastMethods,
    AvcmMethods,
    SlopeMethods,
    AdditiveMethods,
    PartiallyLinearMethods,
    AutonormalMethods,
    LinearityTestMethods,
    IsotropyTestMethods,
    LocalLinearMethods,
    MeanVarianceMethods,
    FitMethods,
    SignificanceMethods,
    SavingMethods,
):
    """Nonlinear spatial and spatio-temporal regression, as ``data.spreg``."""
