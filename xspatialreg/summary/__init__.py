"""Fits as readable tables."""

import importlib

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.summary.common import overview
from xspatialreg.summary.tables import Summary

__all__ = ["Summary", "model_title", "summarise"]

# Each ``spreg_model``, its title, and the module whose ``tables(fit)`` holds its own results.
_MODELS = {
    "avcm": ("Adaptively varying-coefficient model", "avcm"),
    "additive": ("Additive model", "lattice"),
    "partially_linear": ("Partially linear model", "lattice"),
    "autonormal": ("Auto-normal scheme", "lattice"),
    "linearity_test": ("Linearity test", "lattice"),
    "isotropy_test": ("Isotropy test", "lattice"),
    "local_linear": ("Local linear regression", "regression"),
    "mean_variance": ("Mean and variance functions", "regression"),
}


def model_title(fit: Fit) -> str:
    """Name the fit's model in words."""
    if fit.model not in _MODELS:
        raise SpregError(
            f"This release does not know the model {fit.model!r}. Upgrade xspatialreg."
        )
    return _MODELS[fit.model][0]


def summarise(fit: Fit) -> Summary:
    """Tabulate what every fit has, then what its model adds."""
    title = f"{model_title(fit)} of {fit.spec.response}"
    module = importlib.import_module(f"xspatialreg.summary.{_MODELS[fit.model][1]}")
    fit = Fit.read(fit.dataset.compute())
    return Summary.of(title, [overview(fit), *module.tables(fit)])
