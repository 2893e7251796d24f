"""The criterion of each bandwidth search over its candidates, with the choice marked."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.models.avcm.tuning import best_settings
from xspatialreg.numerics.compiled import Floats
from xspatialreg.plot.canvas import COLOURS, GREY, Canvas, name_panel
from xspatialreg.plot.lines import draw_curves, ignore_outliers
from xspatialreg.plot.maps import facets
from xspatialreg.plot.samples import Samples, loaded
from xspatialreg.plot.text import literal, response_name, term_name, term_units, with_units

_GIVEN = "This fit made no search: its bandwidths were given. Leave them out to have them chosen."
_DOTS: dict[str, Any] = {"marker": "o", "markersize": 3}
_WIDTH = r"curve bandwidth (sd(z) $n^{-1/5}$)"
# Each dimension of the stable method's search, its name in the choice, and its label.
_SETTINGS = {
    "tried_index_smooth": ("index", "spatial bandwidth of the index"),
    "tried_bandwidth": ("bandwidth", "curve bandwidth"),
    "tried_ridge": ("ridge", "ridge (observations)"),
    "tried_smooth": ("smooth", "spatial bandwidth of the curves"),
}


def bandwidth(fit: Fit, ax: Any) -> Figure:
    """Draw whichever searches the fit made."""
    if fit.model == "avcm":
        draw = _held_out if fit.settings["method"] == "stable" else _published
    else:
        draw = _distances if fit.model == "mean_variance" else _cross_validation
    return draw(fit, ax).finish(f"Choice of bandwidths for {literal(response_name(fit))}")


def _cross_validation(fit: Fit, target: Any) -> Canvas:
    if "bandwidth_score" not in fit.dataset:
        raise SpregError(_GIVEN)
    samples = Samples.of(fit, "bandwidth_score", "bandwidth_candidate", "bandwidth")
    tried = samples.values("bandwidth_candidate", "term", "candidate")
    scores = np.broadcast_to(samples.values("bandwidth_score", "term", "candidate"), tried.shape)
    label = with_units("cross-validated MSE", fit.variable("bandwidth_score").attrs.get("units"))
    if len(samples) > 1:  # samples differ far more than their candidates do
        scores = scores / np.fmin.reduce(scores, axis=-1, keepdims=True)
        label = "cross-validated MSE / its least"
    canvas = Canvas.of(target, tried.shape[1])
    for k, (ax, term) in enumerate(zip(canvas.axes, samples.labels(), strict=True)):
        _draw_search(
            ax, samples, tried[:, k], scores[:, k], samples.values("bandwidth", "term")[:, k]
        )
        _log_scale(ax)
        ignore_outliers(ax, scores[:, k], 0.1)
        width = with_units("bandwidth", term_units(fit, term))
        name_panel(ax, literal(term_name(fit, term)), width, label)
    return canvas


def _distances(fit: Fit, target: Any) -> Canvas:
    functions = {"bandwidth": "mean", "variance_bandwidth": "variance"}
    names = [name for name in functions if f"{name}_distance" in fit.dataset]
    if not names:
        raise SpregError(_GIVEN)
    needed = [name + part for name in names for part in ("_distance", "_candidate", "")]
    samples, canvas = Samples.of(fit, *needed), Canvas.of(target, len(names))
    for ax, name in zip(canvas.axes, names, strict=True):
        curve = (samples.values(name + part, "candidate") for part in ("_candidate", "_distance"))
        _draw_search(ax, samples, next(curve), next(curve), samples.values(name))
        ax.set_ylim(bottom=0)
        change = with_units("largest change", fit.variable(f"{name}_distance").attrs.get("units"))
        width = with_units("bandwidth", term_units(fit, fit.spec.labels[0]))
        name_panel(ax, functions[name], width, change)
    return canvas


def _draw_search(ax: Axes, samples: Samples, tried: Floats, score: Floats, chosen: Floats) -> None:
    draw_curves(ax, samples, tried, score, name="criterion", middle="median", **_DOTS)
    for family in samples.families:
        label = "chosen" if family.rows.size == 1 else "median choice"
        colour = family.colour if len(samples.families) > 1 else COLOURS[1]
        if np.isfinite(chosen[family.rows]).any():
            ax.axvline(np.nanmedian(chosen[family.rows]), color=colour, linestyle="--", label=label)


def _log_scale(ax: Axes) -> None:
    ax.set_xscale("log")
    ax.autoscale(axis="x")
    low, high = ax.get_xlim()
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,)))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())


def _held_out(fit: Fit, target: Any) -> Canvas:
    """Vary each of the stable method's settings in turn, with the others as they were chosen."""
    fit = loaded(fit, "cv_error")
    layout, tried = fit.layout, {dim: fit.variable(dim) for dim in _SETTINGS}
    dims = [dim for dim, values in tried.items() if values.size > 1]
    if not dims:
        raise SpregError(_GIVEN)
    errors = layout.arrange(fit.variable("cv_error")).transpose(..., *_SETTINGS)
    best = best_settings(errors.chunk(), tried["tried_ridge"].values, layout.extra).compute()
    chosen = {dim: best.variables[name] for dim, (name, _) in _SETTINGS.items()}
    canvas = Canvas.of(target, len(dims))
    for ax, dim in zip(canvas.axes, dims, strict=True):
        section = errors.isel({other: at for other, at in chosen.items() if other != dim})
        marks = chosen[dim].values.ravel()
        for k, (name, values) in enumerate(facets(layout, [("", section)], [dim])):
            ax.plot(values, color=COLOURS[k % len(COLOURS)], label=name, **_DOTS)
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
        raise SpregError(_GIVEN)
    widths = ("bandwidth", "smooth_bandwidth", "index_smooth_bandwidth")
    samples = Samples.of(fit, "cv_error", "smooth_cv_error", "n_obs", *widths)
    fit, canvas = samples.fit, Canvas.of(target, has_first + has_second)
    if has_first:
        ax, scores = canvas.axes[0], samples.values("cv_error", "tried_bandwidth")
        chosen = samples.values("bandwidth") * samples.values("n_obs") ** 0.2
        chosen *= np.nan if fit.settings["raw_index"] else 1  # the index's scale was not kept
        _draw_search(ax, samples, fit.variable("tried_bandwidth").values, scores, chosen)
        ax.set_yscale("log")
        name_panel(ax, "curves", _WIDTH, "CV1 / variance of the response")
    if has_second:
        ax, layout, tried = canvas.axes[-1], fit.layout, fit.variable("tried_smooth")
        second = layout.arrange(fit.variable("smooth_cv_error"))
        for k, (_, values) in enumerate(facets(layout, [("", second)], ["tried_smooth"])):
            ax.plot(tried.values, values, color=COLOURS[k % len(COLOURS)], **_DOTS)
        for width in fit.variable(widths[1 if fit.settings["smooth"] is None else 2]).values.flat:
            ax.axvline(width, color=COLOURS[1], linestyle=":", label="chosen for all sites")
        name_panel(
            ax, "smoothing", with_units("spatial bandwidth", tried.attrs.get("units")), "CV2"
        )
    return canvas
