"""Which figures each model has, and where they are drawn."""

import importlib
from typing import TYPE_CHECKING, Any

from xspatialreg.errors import SpregError, listing
from xspatialreg.fits import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each kind is the function of that name in a module of this package.
MODULES = {
    "curves": "avcm",
    "index": "avcm",
    "coefficient": "avcm",
    "index_series": "index_series",
    "components": "lattice",
    "beta": "lattice",
    "bootstrap": "lattice",
    "regression": "regression",
    "gradient": "regression",
    "bands": "regression",
    "bandwidth": "searches",
    "skill": "scores",
    "errors": "scores",
    "status": "status",
}

_SCORED = ("skill", "errors", "status")

# The kinds of each ``spreg_model``, with its main figure first.
KINDS = {
    "avcm": ("curves", "index", "coefficient", "index_series", "bandwidth", *_SCORED),
    "additive": ("components", "bandwidth", *_SCORED),
    "partially_linear": ("components", "beta", "bandwidth", *_SCORED),
    "autonormal": ("beta", *_SCORED),
    "linearity_test": ("bootstrap", "status"),
    "isotropy_test": ("bootstrap", "components", "status"),
    "local_linear": ("regression", "gradient", "bandwidth", *_SCORED),
    "mean_variance": ("bands", "bandwidth", *_SCORED),
}


def kind_of(fit: Fit, kind: str | None = None) -> str:
    """Check that `fit` has a figure of this kind, or name its main one."""
    if fit.model not in KINDS:
        raise SpregError(
            f"This release does not know the model {fit.model!r}. Upgrade xspatialreg."
        )
    kinds = KINDS[fit.model]
    if kind is not None and kind not in kinds:
        raise SpregError(
            f"A fit of {fit.model!r} has no figure {kind!r}. "
            f"Choose from: {listing([*kinds, 'map'])}."
        )
    return kind or kinds[0]


def draw(fit: Fit, kind: str, **arguments: Any) -> "Figure":
    """Draw one kind of figure."""
    module = importlib.import_module(f"{__package__}.{MODULES[kind_of(fit, kind)]}")
    figure: Figure = getattr(module, kind)(fit, **arguments)
    return figure
