"""The curves and maps of a varying-coefficient fit."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xspatialreg.errors import SpregError, as_numbers, one_of
from xspatialreg.fits import Fit, unit_ratio
from xspatialreg.numerics.avcm.curves import REACH
from xspatialreg.numerics.compiled import Floats
from xspatialreg.plot.canvas import MOST_PANELS, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.fields import variable_map
from xspatialreg.plot.lines import draw_curves, draw_zero, ignore_outliers
from xspatialreg.plot.maps import draw_maps
from xspatialreg.plot.samples import Samples, loaded
from xspatialreg.plot.text import (
    described,
    literal,
    response_name,
    term_name,
    term_units,
    with_units,
)


def curves(fit: Fit, ax: Any) -> Figure:
    """Draw each site's curves and their average, as Figures 5 and 6 of Lu et al. (2009)."""
    samples = Samples.of(fit, "intercept", "coefficient")
    knots = np.atleast_1d(fit.variable("index_value").values)
    # The standard grid's far knots only carry the linear fit on, where there is hardly any data.
    shown = fit.settings["raw_index"] | (np.abs(knots) <= REACH + 1e-9)
    slopes = np.moveaxis(samples.values("coefficient", "index_value", "term"), -1, 0)
    values = [samples.values("intercept", "index_value"), *slopes]
    terms = ["intercept", *samples.labels()]
    canvas = Canvas.of(ax, len(terms))
    for panel, term, each in zip(canvas.axes, terms, values, strict=True):
        draw_curves(panel, samples, knots[shown], each[:, shown])
        if len(samples) > len(samples.families):
            ignore_outliers(panel, each[:, shown])
        draw_zero(panel)
        panel.margins(x=0)
        title = term if term == "intercept" else literal(term_name(fit, term))
        name_panel(panel, title, described(fit.variable("index_value")), _curve_label(fit, term))
    return canvas.finish(f"Varying coefficients of {literal(response_name(fit))}")


def _curve_label(fit: Fit, term: str) -> str:
    if term == "intercept":
        return with_units("intercept", fit.units())
    return with_units("coefficient", unit_ratio(fit.units(), term_units(fit, term)))


def index(fit: Fit, ax: Any, **colours: Any) -> Figure:
    """Map each term's weight in the index."""
    canvas = variable_map(
        fit, "alpha", ax, "weight in the index, \N{GREEK SMALL LETTER ALPHA}", **colours
    )
    return canvas.finish(f"The index of {literal(response_name(fit))}")


def coefficient(fit: Fit, term: str | None, index_values: Any, ax: Any, **colours: Any) -> Figure:
    """Map one curve at some values of the index."""
    terms = [str(each) for each in np.atleast_1d(fit.variable("term").values)]
    term = terms[-1] if term is None else one_of("term", term, ["intercept", *terms])
    knots = np.atleast_1d(fit.variable("index_value").values)
    wanted = _index_values(index_values, knots, fit.settings["raw_index"])
    name = "intercept" if term == "intercept" else "coefficient"
    chosen = fit.dataset.isel(term=0 if term == name else terms.index(term), missing_dims="ignore")
    fit = loaded(Fit(chosen, fit.model, fit.settings), name)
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
    what = "Intercept" if term == name else f"Coefficient of {term_name(fit, term)}"
    return canvas.finish(literal(f"{what} in the model of {response_name(fit)}"))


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
    below, above = (curve.isel(index_value=int(each(place))) for each in (np.floor, np.ceil))
    return below + (above - below) * (place % 1)
