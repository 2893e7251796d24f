"""Quantiles of a forecast: its mean, plus its width times a quantile of the scaled errors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError, as_numbers, name_clash
from xspatialreg.fits.applying import Applied
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.phases import phases
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.numerics.spread import reading, season_features

SCORE = "normal_score"  # the dimension of a table of quantiles
MAX_QUANTILES = 199

_QUANTILE = hidden("quantile")


class Spread(NamedTuple):
    """The distribution of errors, in canonical order."""

    width: xr.Variable  # at each site and stamp
    table: xr.Variable  # along `SCORE`, at each site

    def quantiles(self, mean: xr.Variable, probabilities: Floats) -> xr.Variable:
        """Put the quantiles around `mean`, along a hidden dimension."""
        weights = xr.Variable((SCORE, _QUANTILE), reading(probabilities))
        return mean + self.width * (self.table * weights).sum(SCORE, skipna=False)


class Probabilistic(NamedTuple):
    """A predictor that knows the distribution of its errors."""

    mean: Callable[[Applied], xr.Variable]
    spread: Callable[[Applied], Spread]

    def __call__(self, applied: Applied) -> xr.Variable:
        """Predict the mean."""
        return self.mean(applied)


def checked_quantiles(quantiles: Any) -> Floats:
    """Return probabilities that lie strictly between 0 and 1."""
    found = as_numbers(quantiles)
    if found.ndim != 1 or not found.size or not ((found > 0) & (found < 1)).all():
        raise SpregError(
            f"quantiles must lie strictly between 0 and 1, such as [0.05, 0.5, 0.95], "
            f"not {quantiles!r}."
        )
    if np.unique(found).size < found.size or found.size > MAX_QUANTILES:
        raise SpregError(f"Give each of the quantiles once, and at most {MAX_QUANTILES} of them.")
    return found


def named_quantiles(labelled: xr.DataArray, quantiles: Any) -> xr.DataArray:
    """Label the result of `Spread.quantiles` as xarray's own ``quantile`` does."""
    if "quantile" in (*labelled.coords, *labelled.dims):
        raise name_clash("quantile")
    attrs = {"long_name": "probability of a lower value", "units": "1"}
    named = labelled.rename({_QUANTILE: "quantile"}).transpose("quantile", ...)
    named = named.assign_coords(quantile=("quantile", checked_quantiles(quantiles), attrs))
    return named if np.ndim(quantiles) else named.squeeze("quantile")


def seasons_of(layout: Layout, harmonics: Harmonics, step: float | None) -> Floats:
    """Give the ``(feature, time)`` waves that the training record resolved, and 0 for the rest."""
    assert layout.timeline is not None
    resolved = np.repeat([harmonics.annual > 0, harmonics.daily > 0, harmonics.annual > 1], 2)
    return np.asarray(season_features(*phases(layout.timeline.stamps, step)) * resolved[:, None])
