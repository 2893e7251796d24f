"""What a model must provide for `predict` and `score`, and where to find it."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import xarray as xr

from xspatialreg.blocks import Output
from xspatialreg.design import Rows
from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.numerics.compiled import Floats

# The module of each ``spreg_model`` has ``predictors(fit) -> dict[str, Predictor]``: the model
# itself first, then the baselines that it is scored against.
_MODELS = ("avcm", "additive", "partially_linear", "autonormal", "local_linear", "mean_variance")


class Predictor(NamedTuple):
    """A conditional mean: ``function(x, **variables)``, from ``(group, term, row)`` terms."""

    function: Callable[..., Floats]  # gives (group, row), with NaN where a term is missing
    variables: tuple[str, ...]  # of the fit; each arrives shaped (group, ...)


def predictors_of(fit: Fit) -> dict[str, Predictor]:
    """Get the fit's own predictor, then its baselines."""
    if fit.model not in _MODELS:
        raise SpregError(f"{fit.model} gives nothing to predict with. Use a model's fit.")
    found: dict[str, Predictor]
    found = importlib.import_module(f"xspatialreg.models.{fit.model}").predictors(fit)
    return found


def evaluate(applied: Applied, predictor: Predictor, undo_difference: bool = True) -> xr.Variable:
    """Apply a predictor to every row, lazily, in canonical order."""
    inputs = {name: applied.aligned(name) for name in predictor.variables}
    task = partial(_predict, predictor.function, undo_difference)
    return applied.design.map_rows(task, {"value": Output()}, inputs).variables["value"]


def _predict(
    function: Callable[..., Floats], undo_difference: bool, rows: Rows, **variables: Any
) -> dict[str, Floats]:
    value = function(rows.x, **variables)
    return {"value": value + rows.offset if undo_difference else value}
