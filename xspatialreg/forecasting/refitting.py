"""Estimate a fit again on newer data, with the choices that it made."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.forecasting.binding import bind
from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.choosing import PENALTIES
from xspatialreg.forecasting.guidance.guides import supplied, within_guidance
from xspatialreg.forecasting.saved import Saved, features_of
from xspatialreg.forecasting.saving import GROUP, as_fit
from xspatialreg.forecasting.sites import site_numbers
from xspatialreg.forecasting.training import Chosen, Options, check_length, train
from xspatialreg.forecasting.variables import SHAPE
from xspatialreg.numerics.forecasting.varying import Choices


def refit(fit: Fit, data: Any, known: Any = None, exog: Any = None) -> xr.Dataset:
    """Keep the bounds, the stencil, the features, their penalties and the number of indices."""
    saved = _on_training_sites(Saved(bind(fit, data, known, exog)))
    design, settings = saved.applied.design, fit.settings
    assert design.cycles is not None
    harmonics, layout = design.cycles.harmonics, design.layout
    options = Options(
        settings["steps"],
        settings["indices"],
        settings.get("history", True),
        settings.get("seasonal_asked"),
        settings["seed"],
    )
    predictors = supplied(
        [guide.record for guide in saved.guides], known, exog, layout, fit.spec.variables
    )
    candidates = [
        guide.candidate(own, layout) for guide, own in zip(saved.guides, predictors, strict=True)
    ]
    design = within_guidance(replace(design, cycles=None), candidates, options.steps)
    check_length(design, options.steps, bool(candidates))
    chosen = Chosen(features_of(fit), _choices(saved), saved.rings)
    trained = train(
        design, Calendar.of(design.layout, harmonics), candidates, saved.support, options, chosen
    )
    return as_fit(
        fit.model, trained, options, {"bounds_given": settings.get("bounds_given", False)}
    )


def _on_training_sites(saved: Saved) -> Saved:
    """Drop the data's other sites: the regions and their choices are those of training."""
    applied, layout = saved.applied, saved.applied.design.layout
    as_trained, read_as = site_numbers(saved.trained, layout)
    if (read_as < 0).any() or any(
        (applied.cells[dim] < 0).any() for dim in layout.extra if dim in applied.cells
    ):
        raise SpregError(
            "refit needs all the sites that the fit was trained on, and no new levels or members. "
            "Pass the data whole, or call auto_avcm for a new fit."
        )
    if (as_trained >= 0).all():
        return saved
    kept = {
        dim: np.sort(layout.axes[dim].order[saved.trained.cells[dim] >= 0]) for dim in layout.space
    }
    return Saved(bind(applied.fit, layout.data.isel(kept), applied.known, applied.exog))


def _choices(saved: Saved) -> dict[str, xr.Variable]:
    if "feature_penalty" in saved:
        return {name: saved[name] for name in (*SHAPE, *PENALTIES, *Choices._fields)}
    # Format 2 had one pair of penalties for all its stencils.
    ones = xr.Variable(GROUP, np.ones(len(saved.features.members)))
    pooled, site = (
        saved[name].fillna(np.inf) * ones for name in ("pooled_penalty", "site_penalty")
    )
    penalties = dict(zip(PENALTIES, (pooled, site, xr.full_like(pooled, np.nan)), strict=True))
    return {name: saved[name] for name in SHAPE} | penalties
