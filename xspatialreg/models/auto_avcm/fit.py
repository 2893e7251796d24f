"""Check the arguments, and fit the model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr

from xspatialreg import errors
from xspatialreg.design import Data, Design, Request
from xspatialreg.design.angles import warn_if_angle
from xspatialreg.design.bounds import hint_of, support_of
from xspatialreg.design.seasons import asked_harmonics
from xspatialreg.design.series import computed_unless_lazy
from xspatialreg.design.variables import numeric
from xspatialreg.errors import SpregError
from xspatialreg.forecasting import hindcasts
from xspatialreg.forecasting.binding import bind
from xspatialreg.forecasting.calendar import Calendar
from xspatialreg.forecasting.guidance.guides import Candidate, candidates, within_guidance
from xspatialreg.forecasting.guidance.reading import gathered
from xspatialreg.forecasting.refitting import refit
from xspatialreg.forecasting.saving import as_fit
from xspatialreg.forecasting.training import Options, check_length, train
from xspatialreg.grid.time.phases import resolvable
from xspatialreg.models.auto_avcm.forecast import predictors, steps_read
from xspatialreg.numerics.cycles import Harmonics
from xspatialreg.numerics.forecasting.varying import MAX_INDICES
from xspatialreg.predicting.products import Product
from xspatialreg.terms import TIME, Part, Term

__all__ = ["bind", "estimate", "hindcast", "predictors", "refit", "steps_read"]

MAX_LEADS, MAX_EXOG = 60, 8


def estimate(data: Data, request: Request, **keywords: Any) -> xr.Dataset:
    """Fit leads 1 to ``steps``."""
    options = _options(request, keywords)
    design, offered = _designed(data, request, keywords["known"], options)
    layout, response = design.layout, design.spec.response
    hint = hint_of(response, layout.data.variables[response], keywords["bounds"])
    support = computed_unless_lazy(
        support_of(layout, design.observed[response], hint), design.observed[response]
    )
    trained = train(
        design, Calendar.of(layout, _harmonics(design, options)), offered, support, options
    )
    return as_fit("auto_avcm", trained, options, {"bounds_given": hint.given})


def hindcast(
    data: Data, request: Request, product: Product, keywords: Mapping[str, Any]
) -> xr.DataArray:
    """Forecast from the starts in ``period``, with the `keywords` of both a fit and a schedule."""
    options, design = _options(request, keywords), _of_response(data, request)
    own = {
        name: keywords[name] for name in ("steps", "indices", "history", "seed", "known", "bounds")
    }
    schedule = hindcasts.Schedule(
        options.steps, *(keywords[name] for name in ("period", "refit", "every"))
    )
    request = replace(request, response=design.spec.response)
    first_fit = partial(estimate, request=request, **own)
    return hindcasts.hindcast(
        design, first_fit, schedule, product, own["known"], request.exog, own["bounds"]
    )


def _options(request: Request, keywords: Mapping[str, Any]) -> Options:
    indices = keywords["indices"]
    return Options(
        steps=errors.whole_number("steps", keywords["steps"], 1, MAX_LEADS),
        indices=None
        if indices is None
        else errors.whole_number("indices", indices, 0, MAX_INDICES),
        history=errors.switch("history", keywords["history"]),
        seasonal=None if request.seasonal is None else errors.switch("seasonal", request.seasonal),
        seed=errors.entropy_of(keywords["seed"]),
    )


def _of_response(data: Data, request: Request) -> Design:
    """Read the axes. The design's terms only name variables: the features have the rest."""
    own = replace(request, exog=None, seasonal=False, neighbours=0, lags=1, edges="nearest")
    return Design.build(data, replace(own, over="time"))


def _designed(
    data: Data, request: Request, known: Any, options: Options
) -> tuple[Design, list[Candidate]]:
    """Sort the predictors into those on the response's sites, and those that must be placed."""
    design = _of_response(data, request)
    layout, response = design.layout, design.spec.response
    check_length(design, options.steps)
    past, ahead = gathered(request.exog, layout.data, "exog"), gathered(known, layout.data, "known")
    if ahead.get(response) is layout.data:
        raise SpregError(
            f"known= names the response, {response!r}, which is not known ahead. Name a predictor."
        )
    if not (options.history or ahead):
        raise SpregError(
            "history=False forecasts from known= alone. Give known=, or leave history= out."
        )
    past = {
        name: holder
        for name, holder in past.items()
        if name != response or holder is not layout.data
    }
    if len(past) > MAX_EXOG:
        raise SpregError(f"exog names {len(past)} variables. Choose at most {MAX_EXOG}.")
    names = [name for name, holder in past.items() if _is_on_sites(name, holder, design)]
    further = tuple(Term((Part(name, ((TIME, -1),)),)) for name in names)
    design = replace(design, spec=replace(design.spec, terms=design.spec.terms + further))
    for name, holder in (past | ahead).items():
        warn_if_angle(name, holder.variables[name])
    calendar, taken = Calendar.of(layout), design.spec.variables
    offered = candidates(ahead, True, layout, taken, calendar)
    elsewhere = {name: holder for name, holder in past.items() if name not in names}
    offered += candidates(elsewhere, False, layout, [*taken, *ahead], calendar)
    design = within_guidance(design, offered, options.steps)
    check_length(design, options.steps, is_guided=True)
    return design, offered


def _is_on_sites(name: str, holder: xr.Dataset, design: Design) -> bool:
    """Tell whether a variable of ``exog=`` lies on the response's own axes."""
    layout = design.layout
    if holder is not layout.data:
        return False
    dims = numeric(holder, name).dims
    if layout.time not in dims and set(dims) <= set(layout.dims):
        raise SpregError(
            f"{name!r} in exog= does not vary in time, so it has no past to use. Leave it out: "
            "each site has its own mean and coefficients already."
        )
    return set(dims) <= set(layout.dims)


def _harmonics(design: Design, options: Options) -> Harmonics:
    if options.seasonal is None:
        return resolvable(design.layout.timeline)
    return asked_harmonics(design.layout) if options.seasonal else Harmonics(0, 0)
