"""Find the function that draws a kind of figure."""

import importlib.util
from typing import TYPE_CHECKING, Any

from xspatialreg.errors import SpregError, listing
from xspatialreg.fits import Fit
from xspatialreg.record import Model

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The kinds that any model may list: each is the function of that name in a module here.
_SHARED = {"components": "components", "beta": "components", "bootstrap": "bootstrap",
           "bandwidth": "searches", "errors": "errors", "status": "status"}  # fmt: skip
OF_SCORES = ("skill", "leads", "reliability")
OF_FORECASTS = ("map", "plume")


def is_scores(data: Any) -> bool:
    """Tell whether `data` came from ``score``."""
    names = {"gain", "overall_gain", "n_obs"}
    return "model" in data.dims and names <= set(getattr(data, "data_vars", ()))


def kind_of(model: Model, kind: str | None = None) -> str:
    """Check that a model has a figure of this kind, or name its main one."""
    if kind is not None and kind not in model.kinds:
        raise SpregError(
            f"A fit of {model.name!r} has no figure {kind!r}. "
            f"Choose from: {listing([*model.kinds, 'map'])}."
        )
    return kind or model.kinds[0]


def draw(model: Model, fit: Fit, kind: str, **arguments: Any) -> "Figure":
    """Draw a figure with the model's own function, or else the toolkit's."""
    if importlib.util.find_spec(f"{model.folder}.figures") and hasattr(model.part("figures"), kind):
        return getattr(model.part("figures"), kind)(fit, **arguments)
    shared = importlib.import_module(f"{__package__}.{_SHARED[kind_of(model, kind)]}")
    return getattr(shared, kind)(model, fit, **arguments)
