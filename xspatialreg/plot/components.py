"""Curves and coefficients by term, with their intervals."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.errors import SpregError, listing
from xspatialreg.fits import Fit
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import kernel_named
from xspatialreg.plot import text
from xspatialreg.plot.canvas import COLOURS, GREY, Canvas, name_panel
from xspatialreg.plot.fields import variable_map
from xspatialreg.plot.lines import Band, draw_curves, draw_zero
from xspatialreg.plot.maps import can_map
from xspatialreg.plot.samples import Samples
from xspatialreg.plot.support import NEEDED, fade, strength
from xspatialreg.plot.wording import term_words, worded
from xspatialreg.record import Model
from xspatialreg.terms import TIME

_BETA = ("beta", "beta_lower", "beta_upper")
_FOR_FADING = ("covariate_density", *NEEDED)
_BESIDE_CURVES = ("covariate", "component_lower", "component_upper", "covariate_quantile")


def components(model: Model, fit: Fit, autonormal: Any, ax: Any) -> Figure:
    """Draw each term's curve with its interval, a rug, and the line of a linear scheme."""
    samples = Samples.of(
        fit,
        "component",
        *_BESIDE_CURVES,
        "covariate_mean",
        "linear_coefficient",
        *_BETA,
        *_FOR_FADING,
    )
    terms, has_line = samples.labels(), len(samples) == 1 and "linear_coefficient" in samples
    line, slopes = _line(samples, autonormal) if has_line else ("", {})
    has_beta = bool(fit.settings.get("linear")) and len(samples) <= len(COLOURS)
    canvas = Canvas.of(ax, len(terms) + has_beta, size=(3.3 + 0.5 * has_beta, 2.6))
    x, y = (samples.values(name, "term", "point") for name in ("covariate", "component"))
    for k, (panel, term) in enumerate(zip(canvas.axes, terms, strict=False)):
        draw_curves(panel, samples, x[:, k], y[:, k], _interval(samples, k))
        if has_line:
            straight = slopes[term] * (x[0, k] - samples.values("covariate_mean", "term")[0, k])
            panel.plot(x[0, k], straight, "--", color=COLOURS[1], linewidth=1.2, label=line)
            _draw_rug(panel, samples.values("covariate_quantile", "term", "probability")[0, k])
        contribution = text.with_units(f"contribution to {text.response_name(fit)}", fit.units())
        name_panel(panel, worded(fit, term), text.term_label(fit, term), contribution)
        draw_zero(panel)
    canvas.share("y", canvas.axes[: len(terms)])
    if len(samples) == 1 and all(name in samples for name in _FOR_FADING):
        _fade_curves(canvas.axes[: len(terms)], samples, x)
    if has_beta:
        _draw_beta(canvas.axes[-1], samples, "linear_term")
        canvas.axes[-1].set_title("linear terms", loc="left", fontsize="medium")
    return canvas.finish(text.fit_title(model, fit))


def _fade_curves(axes: list[Axes], samples: Samples, x: Floats) -> None:
    """Fade by the terms' densities, which are histograms until the kernel has averaged them."""
    kernel, widths = (
        kernel_named(samples.fit.settings["kernel"]),
        samples.values("bandwidth", "term"),
    )
    for k, density in enumerate(samples.values("covariate_density", "term", "point")[0]):
        weights = kernel((x[0, k, :, None] - x[0, k]) / widths[0, k])
        averaged = weights @ np.nan_to_num(density) / weights.sum(axis=1)
        fade(axes[k], x[:, k], strength(samples, averaged, widths[:, [k]]))


def _interval(samples: Samples, k: int) -> list[Band]:
    if "component_lower" not in samples:
        return []
    bounds = (samples.values(f"component_{s}", "term", "point")[:, k] for s in ("lower", "upper"))
    return [Band(f"pointwise {100 * samples.fit.settings['level']:g}% interval", *bounds)]


def _line(samples: Samples, autonormal: Any) -> tuple[str, dict[str, float]]:
    """Name the straight line, and give its slope along each term."""
    fit = samples.fit
    if autonormal is None:
        dim = "design_term" if "linear" in fit.settings else "term"
        slopes = dict(
            zip(samples.labels(dim), samples.values("linear_coefficient", dim)[0], strict=True)
        )
        is_scheme = len(fit.spec.variables) == 1 and not fit.spec.shifts(TIME)
        return "auto-normal, by least squares" if is_scheme else "least squares", slopes
    scheme = Fit.read(autonormal)
    if "symmetric" in scheme.settings and len(own := Samples.of(scheme, "beta")) == 1:
        slopes = dict(zip(own.labels(), own.values("beta", "term")[0], strict=True))
        if set(samples.labels()) <= set(slopes):
            return f"auto-normal, by {scheme.settings['method']}", slopes
    raise SpregError(
        f"autonormal= must be one auto-normal fit with the terms {listing(samples.labels())}. "
        "Leave it out to draw the least squares line."
    )


def _draw_rug(ax: Axes, quantiles: Floats) -> None:
    """Tick the quantiles: a fit keeps no data, and many rows would blacken the axis anyway."""
    style: dict[str, Any] = {"color": "0.2", "markersize": 7, "markeredgewidth": 0.7}
    heights = np.full(quantiles.size, 0.02)
    ax.plot(quantiles, heights, "|", transform=ax.get_xaxis_transform(), label="quantiles", **style)


def beta(model: Model, fit: Fit, ax: Any, **colours: Any) -> Figure:
    """Draw the coefficients with their intervals, or map them if there are many fits."""
    if fit.settings.get("linear") == []:
        raise SpregError("This fit has no linear terms, so no beta. Draw its components.")
    if is_field(fit):
        return variable_map(fit, "beta", ax, **colours).finish(text.fit_title(model, fit))
    samples = Samples.of(fit, *_BETA)
    dim = "linear_term" if "linear" in fit.settings else "term"
    canvas = Canvas.of(ax, size=(5.6, 0.8 + 0.45 * len(samples.labels(dim))))
    _draw_beta(canvas.axes[0], samples, dim)
    return canvas.finish(text.fit_title(model, fit))


def is_field(fit: Fit) -> bool:
    """Tell whether the fits are so many that they are better mapped."""
    return can_map(fit.layout) and fit.variable("status").size > len(COLOURS)


def _draw_beta(ax: Axes, samples: Samples, dim: str) -> None:
    fit, terms = samples.fit, samples.labels(dim)
    estimate, lower, upper = (samples.values(name, dim) for name in _BETA)
    rows = np.arange(len(terms)) + np.linspace(-0.3, 0.3, len(samples) + 2)[1:-1, None]
    for family in samples.families:
        at = family.rows
        ax.hlines(rows[at].ravel(), lower[at].ravel(), upper[at].ravel(), color=family.colour)
        label = family.name if dim == "term" else ""
        ax.plot(estimate[at].ravel(), rows[at].ravel(), "o", color=family.colour, label=label)
    ax.axvline(0, color=GREY, linewidth=0.6)
    names = [re.sub("(?<=,) (?=\\d)| (?=[+-] \\D)", "\n", term_words(fit, term)) for term in terms]
    ax.set_yticks(range(len(terms)), names)
    ax.set_ylim(len(terms) - 0.5, -0.5)
    name = f"coefficient, with {100 * fit.settings['level']:g}% interval"
    name_panel(ax, x=text.with_units(name, fit.variable("beta").attrs.get("units")))
