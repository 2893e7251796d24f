"""Find the function that draws a kind of figure."""

import importlib.util
from typing import TYPE_CHECKING, Any

from xspatialreg.errors import SpregError, listing
from xspatialreg.fits import Fit
from xspatialreg.predicting.tallies import headline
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
    names = set(getattr(data, "data_vars", ()))
    has_errors = "model" in data.dims and {"gain", "overall_gain"} <= names
    return "n_obs" in names and (has_errors or headline(data) is not None)


def main_kind(scores: Any) -> str:
    """Name the main figure of some scores."""
    if "scored_hindcast" in scores.attrs and "lead" in scores.dims:
        return "leads"
    return "reliability" if "overall_event_frequency" in scores else "skill"


def kind_of(model: Model, kind: str | None = None, fit: Fit | None = None) -> str:
    """Check that a model has a figure of this kind, or name its main one."""
    if kind is not None and kind not in model.kinds:
        raise SpregError(
            f"A fit of {model.name!r} has no figure {kind!r}. "
            f"Choose from: {listing([*model.kinds, 'map'])}."
        )
    is_guided = fit is not None and any(own["ahead"] for own in fit.settings.get("guides", ()))
    return kind or ("features" if is_guided else model.kinds[0])


def draw(model: Model, fit: Fit, kind: str, **arguments: Any) -> "Figure":
    """Draw a figure with the model's own function, or else the toolkit's."""
    if importlib.util.find_spec(f"{model.folder}.figures") and hasattr(model.part("figures"), kind):
        return getattr(model.part("figures"), kind)(fit, **arguments)
    shared = importlib.import_module(f"{__package__}.{_SHARED[kind_of(model, kind)]}")
    return getattr(shared, kind)(model, fit, **arguments)
