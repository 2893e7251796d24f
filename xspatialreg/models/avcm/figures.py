"""The curves, maps and searches of a varying-coefficient fit."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xspatialreg.errors import SpregError, as_numbers, one_of
from xspatialreg.fits import Fit, unit_ratio
from xspatialreg.models.avcm.series_figure import index_series as index_series
from xspatialreg.models.avcm.tuning import best_settings
from xspatialreg.models.avcm.verdict import EVIDENCE, index_caveat
from xspatialreg.numerics.avcm.curves import REACH
from xspatialreg.numerics.compiled import Floats
from xspatialreg.plot import text
from xspatialreg.plot.canvas import COLOURS, GREY, MOST_PANELS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.lines import SIDES, Band, draw_curves, draw_zero, ignore_outliers, keep_to
from xspatialreg.plot.maps import draw_maps, facets
from xspatialreg.plot.samples import Samples, loaded
from xspatialreg.plot.searches import DOTS, NO_SEARCH, draw_search, finish_search
from xspatialreg.plot.text import described, literal, with_units
from xspatialreg.plot.wording import term_words

_NOT_EFFECTS = "A term also acts by moving the index: slope() gives its whole effect."
_MEANS = ("term_mean", "term_covariance", "response_mean")
_LEAST_WEIGHT = 0.02  # a narrower scale would make a pattern of nothing
_WIDTH = "curve bandwidth / (sd(z) / ⁵√n)"
# Each dimension of the stable method's search, its name in the choice, and its label.
_SETTINGS = {
    "tried_index_smooth": ("index", "spatial bandwidth of the index"),
    "tried_bandwidth": ("bandwidth", "curve bandwidth"),
    "tried_ridge": ("ridge", "ridge (observations)"),
    "tried_smooth": ("smooth", "spatial bandwidth of the curves"),
}


def curves(fit: Fit, ax: Any) -> Figure:
    """Draw each site's curves and their average, as Figures 5 and 6 of Lu et al. (2009)."""
    names = [name + side for name in ("intercept", "coefficient") for side in SIDES]
    fit, intercept = _readable(loaded(fit, *names, *EVIDENCE, *_MEANS))
    samples = Samples.of(fit, *names, *EVIDENCE)
    knots = np.atleast_1d(fit.variable("index_value").values)
    # The standard grid's far knots only carry the linear fit on, where there is hardly any data.
    shown = fit.settings["raw_index"] | (np.abs(knots) <= REACH + 1e-9)
    sides = SIDES if all(name in samples for name in names) else SIDES[:1]
    values = np.stack([_stacked(samples, side)[..., shown] for side in sides], axis=1)
    terms = ["intercept", *samples.labels()]
    canvas = Canvas.of(ax, len(terms))
    for panel, term, (curve, *bounds) in zip(canvas.axes, terms, values, strict=True):
        bands = [Band(f"{100 * fit.settings['level']:g}% interval", *bounds)] if bounds else []
        draw_curves(panel, samples, knots[shown], curve, bands)
        if len(samples) > len(samples.families):
            ignore_outliers(panel, curve)
        elif bounds:
            keep_to(panel, curve, bounds[1] - bounds[0])
        draw_zero(panel)
        panel.margins(x=0)
        title = intercept if term == "intercept" else term_words(fit, term)
        name_panel(panel, title, described(fit.variable("index_value")), _curve_label(fit, term))
    title = f"Varying coefficients of {literal(text.response_name(fit))}\n{_NOT_EFFECTS}"
    return canvas.finish(title, index_caveat(fit))


def _readable(fit: Fit) -> tuple[Fit, str]:
    """Measure from the means, if the terms lie so far from zero that they swamp the intercept.

    The new intercept has no interval: that would need its covariance with the coefficients.
    """
    data = fit.dataset
    is_whole = data.sizes.get("term") == len(fit.spec.terms)
    if not is_whole or not {"intercept", "coefficient", *_MEANS} <= set(data):
        return fit, "intercept"
    variances = abs(data["term_covariance"]).max(["term", "other_term"])
    if not (data["term_mean"] ** 2 > variances).any():
        return fit, "intercept"
    shift = (data["coefficient"] * data["term_mean"]).sum("term") - data["response_mean"]
    bounds = {n: data[n] * np.nan for n in ("intercept_lower", "intercept_upper") if n in data}
    centred = data.assign({"intercept": data["intercept"] + shift} | bounds)
    return Fit(centred, fit.model, fit.settings), "intercept, for departures from the means"


def _stacked(samples: Samples, side: str) -> Floats:
    """Give ``(1 + term, sample, knot)``: the intercept, then the coefficients."""
    slopes = samples.values("coefficient" + side, "index_value", "term")
    return np.stack(
        [samples.values("intercept" + side, "index_value"), *np.moveaxis(slopes, -1, 0)]
    )


def _curve_label(fit: Fit, term: str) -> str:
    if term == "intercept":
        return with_units("intercept", fit.units())
    return with_units("coefficient", unit_ratio(fit.units(), text.term_units(fit, term)))


def index(fit: Fit, ax: Any, **colours: Any) -> Figure:
    """Map each term's weight in the index, on a scale of its own unless limits are given."""
    fit = loaded(fit, "alpha", *EVIDENCE)
    alpha = fit.layout.arrange(fit.variable("alpha"))
    terms = [str(term) for term in np.atleast_1d(fit.variable("term").values)]
    panels = [
        (term_words(fit, term), alpha.isel(term=k, missing_dims="ignore"))
        for k, term in enumerate(terms)
    ]
    shared = colours["vmin"] is not None or colours["vmax"] is not None
    scale = partial(Scale, signed=shared, least_range=_LEAST_WEIGHT, **colours)
    canvas = draw_maps(fit.layout, panels, "weight", ax, scale, shared)
    title = f"Weight of each term in the index of {literal(text.response_name(fit))}"
    return canvas.finish(title, index_caveat(fit))


def coefficient(fit: Fit, term: str | None, index_values: Any, ax: Any, **colours: Any) -> Figure:
    """Map one curve at some values of the index."""
    terms = [str(term) for term in np.atleast_1d(fit.variable("term").values)]
    term = terms[-1] if term is None else one_of("term", term, ["intercept", *terms])
    knots = np.atleast_1d(fit.variable("index_value").values)
    wanted = _index_values(index_values, knots, fit.settings["raw_index"])
    name = "intercept" if term == "intercept" else "coefficient"
    if term == name:
        fit, what = _readable(loaded(fit, name, "coefficient", *EVIDENCE, *_MEANS))
    else:
        chosen = fit.dataset.isel(term=terms.index(term), missing_dims="ignore")
        fit = loaded(Fit(chosen, fit.model, fit.settings), name, *EVIDENCE)
        what = f"coefficient for {term_words(fit, term)}\n{_NOT_EFFECTS}"
    curve, units = fit.layout.arrange(fit.variable(name)), fit.variable("index_value").attrs
    panels = [
        (
            with_units(f"index = {z:g}".replace("-", "\N{MINUS SIGN}"), units.get("units")),
            _at(curve, knots, z),
        )
        for z in wanted
    ]
    scale = partial(Scale, signed=True, **colours)
    canvas = draw_maps(fit.layout, panels, _curve_label(fit, term), ax, scale)
    return canvas.finish(f"Model of {literal(text.response_name(fit))}: {what}", index_caveat(fit))


def _index_values(given: Any, knots: Floats, raw: bool) -> Floats:
    if given is None:
        usual = np.quantile(knots, [0.25, 0.5, 0.75], method="nearest") if raw else [-1.5, 0, 1.5]
        return np.unique(np.clip(usual, knots.min(), knots.max()))
    wanted = as_numbers(given).ravel()
    if not 0 < wanted.size <= MOST_PANELS or not (wanted == wanted.clip(*knots[[0, -1]])).all():
        raise SpregError(
            f"index_values must be up to {MOST_PANELS} numbers from {knots[0]:g} to "
            f"{knots[-1]:g}, the range of the fit's curves, not {given!r}."
        )
    return wanted


def _at(curve: xr.Variable, knots: Floats, value: float) -> xr.Variable:
    """Read a curve between its knots along a straight line, as predictions do."""
    if "index_value" not in curve.dims:
        return curve
    place = np.interp(value, knots, np.arange(knots.size))
    below, above = (curve.isel(index_value=int(rounded(place))) for rounded in (np.floor, np.ceil))
    return below + (above - below) * (place % 1)


def bandwidth(fit: Fit, ax: Any) -> Figure:
    """Draw whichever searches the fit made."""
    draw = _held_out if fit.settings["method"] == "stable" else _published
    return finish_search(draw(fit, ax), fit)


def _held_out(fit: Fit, target: Any) -> Canvas:
    """Vary each of the stable method's settings in turn, with the others as they were chosen."""
    fit = loaded(fit, "cv_error")
    layout, tried = fit.layout, {dim: fit.variable(dim) for dim in _SETTINGS}
    dims = [dim for dim, values in tried.items() if values.size > 1]
    if not dims:
        raise SpregError(NO_SEARCH)
    errors = layout.arrange(fit.variable("cv_error")).transpose(..., *_SETTINGS)
    best = best_settings(errors.chunk(), tried["tried_ridge"].values, layout.extra).compute()
    chosen = {dim: best.variables[name] for dim, (name, _) in _SETTINGS.items()}
    canvas = Canvas.of(target, len(dims))
    for ax, dim in zip(canvas.axes, dims, strict=True):
        section = errors.isel({other: at for other, at in chosen.items() if other != dim})
        marks = chosen[dim].values.ravel()
        for k, (name, values) in enumerate(facets(layout, [("", section)], [dim])):
            ax.plot(values, color=COLOURS[k % len(COLOURS)], label=name, **DOTS)
            ax.plot(
                marks[k], values[marks[k]], "ko", fillstyle="none", markersize=9, label="chosen"
            )
        ax.axhline(1, color=GREY, linewidth=0.8, linestyle="--", label="linear model")
        ticks = [
            f"{x:.4g}" if x < 100 else f"{x:.0f}".replace("inf", "∞") for x in tried[dim].values
        ]
        ax.set_xticks(range(len(ticks)), ticks)
        label = with_units(_SETTINGS[dim][1], tried[dim].attrs.get("units"))
        name_panel(ax, "", _WIDTH if dim == "tried_bandwidth" else label, "held-out error / linear")
    canvas.share("y")
    return canvas


def _published(fit: Fit, target: Any) -> Canvas:
    """Draw the criteria CV1, for the curves, and CV2, for the smoothing over space."""
    has_first, has_second = fit.settings["bandwidth"] is None, "smooth_cv_error" in fit.dataset
    if not (has_first or has_second):
        raise SpregError(NO_SEARCH)
    widths = ("bandwidth", "smooth_bandwidth", "index_smooth_bandwidth")
    samples = Samples.of(fit, "cv_error", "smooth_cv_error", "n_obs", *widths)
    fit, canvas = samples.fit, Canvas.of(target, has_first + has_second)
    if has_first:
        ax, scores = canvas.axes[0], samples.values("cv_error", "tried_bandwidth")
        chosen = samples.values("bandwidth") * samples.values("n_obs") ** 0.2
        chosen *= np.nan if fit.settings["raw_index"] else 1  # the index's scale was not kept
        draw_search(ax, samples, fit.variable("tried_bandwidth").values, scores, chosen)
        ax.set_yscale("log")
        name_panel(ax, "curves", _WIDTH, "CV1 / variance of the response")
    if has_second:
        ax, layout, tried = canvas.axes[-1], fit.layout, fit.variable("tried_smooth")
        second = layout.arrange(fit.variable("smooth_cv_error"))
        for k, (_, values) in enumerate(facets(layout, [("", second)], ["tried_smooth"])):
            ax.plot(tried.values, values, color=COLOURS[k % len(COLOURS)], **DOTS)
        for width in fit.variable(widths[1 if fit.settings["smooth"] is None else 2]).values.flat:
            ax.axvline(width, color=COLOURS[1], linestyle=":", label="chosen for all sites")
        name_panel(
            ax, "smoothing", with_units("spatial bandwidth", tried.attrs.get("units")), "CV2"
        )
    return canvas
