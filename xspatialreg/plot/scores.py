"""Scores: a map of the skill, the skill against lead, and the reliability of quantiles."""

from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.blocks.running import compute
from xspatialreg.errors import SpregError, one_of
from xspatialreg.fits import Fit
from xspatialreg.fits.applying import Applied
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.plot.canvas import COLOURS, GREY, Canvas, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.lines import draw_zero
from xspatialreg.plot.maps import Overlay, draw_maps, facets
from xspatialreg.plot.stippling import stippling
from xspatialreg.plot.text import joined, literal, with_units
from xspatialreg.plot.wording import span_words
from xspatialreg.predicting.binding import bind
from xspatialreg.predicting.leads import last_lead
from xspatialreg.predicting.scores import score
from xspatialreg.record import Model

NOTHING = "No prediction could be scored. Give data that covers the fitted sites and their lags."

_LEVEL = 0.05  # of the overall test
_MOST_LEADS = 10  # to score for a figure, unless they are listed
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_GAIN = "reduction in mean absolute error (%)"


@dataclass(frozen=True)
class Scored:
    """Computed scores with a ``lead`` dimension, and what a fit can add to their labels."""

    scores: xr.Dataset
    space: tuple[str, ...] | None = None
    response: str = ""
    step_seconds: float | None = None

    @classmethod
    def of_fit(
        cls, model: Model, fit: Fit, data: Any, period: Any, lead: Any, **predictors: Any
    ) -> "Scored":
        """Score a fit: at some leads, or by default at all of its own."""
        if data is None:
            raise SpregError(
                "This figure of a fit needs data to score it on. Pass the data (--data)."
            )
        leads = evenly(last_lead(fit), _MOST_LEADS) + 1 if lead is None else np.atleast_1d(lead)
        applied = bind(model, fit, data, **predictors)
        scores = score(model, fit, data, period, leads.tolist(), **predictors)
        scored = cls.of_scores(scores.isel(_covered(applied), missing_dims="ignore"), None)
        space, step = applied.design.layout.space, fit.settings["step_seconds"]
        return replace(scored, space=space, response=fit.spec.response, step_seconds=step)

    @classmethod
    def of_scores(cls, scores: xr.Dataset, lead: Any) -> "Scored":
        """Take scores as ``score`` gave them, or some of their leads."""
        if lead is not None:
            held, wanted = np.ravel(scores.get("lead", [])).tolist(), np.ravel(lead).tolist()
            if not wanted or not all(name in held for name in wanted):
                has = f"the leads {held}" if held else "one lead, and do not say which"
                raise SpregError(f"These scores have {has}, not {lead!r}. Leave lead out.")
            scores = scores.sel(lead=wanted) if "lead" in scores.dims else scores
        scores = compute(scores if "lead" in scores.dims else scores.expand_dims("lead"))
        if not scores["n_obs"].any():
            raise SpregError(NOTHING)
        attrs = scores.attrs
        return cls(scores, None, attrs.get("scored_variable", ""), attrs.get("step_seconds"))

    def among(self, scores: xr.Dataset) -> "Scored":
        """Keep a selection of the scores."""
        return replace(self, scores=scores)

    @cached_property
    def layout(self) -> Layout:
        """The sites, levels and members."""
        own = {"lead": 0, "month": 0}
        sites = self.scores[["n_obs"]].isel(own, drop=True, missing_dims="ignore")
        return Layout.of(sites, sites["n_obs"].dims, None, self.space)

    @property
    def models(self) -> list[str]:
        """The fit's name, then its baselines'."""
        return [str(name) for name in self.scores["model"].values]

    @property
    def lead_names(self) -> list[str]:
        """Each lead in words. Scores of one lead do not say which it was."""
        if "lead" not in self.scores.coords:
            return [""]
        return [f"{span_words(n, self.step_seconds)} ahead" for n in self.scores["lead"].values]

    def overall(self, name: str, *dims: str) -> list[tuple[str, Floats]]:
        """Give an overall score along `dims`, for each level or member."""
        values = self.layout.arrange(self.scores.variables[f"overall_{name}"])
        return facets(self.layout, [("", values)], dims)

    def title(self, what: str) -> str:
        """Put the period under a title."""
        period = self.scores.attrs.get("scored_period")
        verb = "started" if "scored_hindcast" in self.scores.attrs else "scored"
        return literal(what + (f"\n{verb} from {period}" if period else ""))


def _covered(applied: Applied) -> dict[str, Ints]:
    """Find the data's stored cells that the fit covers: the data may be a larger region."""
    axes = applied.design.layout.axes
    return {dim: np.sort(axes[dim].order[cells >= 0]) for dim, cells in applied.cells.items()}


def line_style(position: int, name: str) -> dict[str, Any]:
    """Style the fit, which comes first, or a baseline, alike in every figure."""
    label = name.replace("_", " ") if position else name
    colour, dashes = COLOURS[position % len(COLOURS)], _DASHES[position % len(_DASHES)]
    return {"color": colour, "linestyle": dashes, "zorder": 3 - position / 10, "label": label}


def usual_baseline(models: list[str]) -> str:
    """Choose the strongest rival that is no part of the fit itself."""
    rivals = ("least_squares", "damped_persistence", "linear")
    return next((name for name in rivals if name in models), models[1])


def baseline_words(name: str) -> str:
    """Name a baseline within a sentence."""
    return {"linear": "the linear model", "mean": "the mean"}.get(name, name.replace("_", " "))


def skill(scored: Scored, baseline: str | None, ax: Any, **colours: Any) -> Figure:
    """Map the share of a baseline's mean absolute error that the fit removes."""
    baseline = one_of("baseline", baseline or usual_baseline(scored.models), scored.models[1:])
    scored = replace(scored, scores=scored.scores.sel(model=baseline, drop=True))
    gain, layout = 100 * scored.scores["gain"], scored.layout
    colours["cmap"] = colours["cmap"] or "RdBu"  # red for a loss
    if colours["vmax"] is None and (gain < -100).any():  # a gain cannot pass 100, but a loss can
        colours["vmax"] = 100
    names = scored.lead_names if gain.sizes["lead"] > 1 else [""]
    panels = [(name, layout.arrange(gain.variable.isel(lead=k))) for k, name in enumerate(names)]
    scale = partial(Scale, signed=True, **colours)
    canvas = draw_maps(layout, panels, _GAIN, ax, scale, over=_stippling(scored))
    for panel, verdict in zip(canvas.axes, _verdicts(scored), strict=False):
        panel.set_title(joined(panel.get_title("left"), verdict), loc="left", fontsize="medium")
    subject = f"Skill for {scored.response}" if scored.response else "Skill"
    is_led = len(names) == 1 and int(scored.scores["lead"].max()) > 1
    what = joined(f"{subject} against {baseline_words(baseline)}", scored.lead_names[0] * is_led)
    return canvas.finish(scored.title(what))


def _stippling(scored: Scored) -> Overlay | None:
    """Make the overlay that marks each panel's significant gains."""
    if "gain_p_value" not in scored.scores or not scored.layout.space:
        return None
    p_values = scored.scores["gain_p_value"]
    cells = [{"lead": k} for k in range(p_values.sizes["lead"])]
    return stippling(scored.layout, p_values, cells, "gain")


def _verdicts(scored: Scored) -> list[str]:
    """Put each panel's overall gain, and its p-value, into words."""
    gains = np.ravel([gain for _, gain in scored.overall("gain", "lead")])
    chances = np.full(gains.size, np.nan)
    if "overall_gain_p_value" in scored.scores:
        chances = np.ravel([p_value for _, p_value in scored.overall("gain_p_value", "lead")])
    return [_verdict(gain, p) for gain, p in zip(gains, chances, strict=True)]


def _verdict(gain: float, p: float) -> str:
    if np.isnan(gain):
        return ""
    chance = "" if np.isnan(p) else " (p < 0.001)" if p < 0.001 else f" (p = {p:.2g})"
    return f"{gain:+.1%} overall{chance}".replace("-", "\N{MINUS SIGN}")


def leads(scored: Scored, ax: Any) -> Figure:
    """Draw the errors of the fit and its baselines against lead, and the fit's gain over each."""
    scored = (
        replace(scored, scores=scored.scores.sortby("lead")) if scored.lead_names[0] else scored
    )
    errors, gains, chances = (
        scored.overall(name, "model", "lead") for name in ("mae", "gain", "gain_p_value")
    )
    x = scored.scores["lead"].values + (not scored.lead_names[0])
    canvas = Canvas.of(ax, 2 * len(errors), 2, (3.9, 3.3))
    for row, (where, mae) in enumerate(errors):
        left, right = canvas.axes[2 * row : 2 * row + 2]
        for k, name in enumerate(scored.models):
            left.plot(x, mae[k], marker="o", markersize=4, **line_style(k, name))
            if k:
                _draw_gain(right, x, gains[row][1][k], chances[row][1][k], line_style(k, name))
        right.plot([], [], "o", color=GREY, fillstyle="none", label="gain not significant at 5%")
        label = with_units("mean absolute error", scored.scores["overall_mae"].attrs.get("units"))
        name_panel(left, joined(where, "errors"), lead_label(scored), label)
        name_panel(right, joined(where, "gain over each baseline"), lead_label(scored), _GAIN)
        left.set_ylim(0, 1.08 * np.nanmax(mae, initial=1e-30))
        right.axhline(0, color=GREY, linewidth=0.6)
    for panel in canvas.axes:
        panel.set_xticks(x[evenly(x.size, _MOST_LEADS)])
    subject = f" for {scored.response}" if scored.response else ""
    return canvas.finish(scored.title(f"Skill{subject} against lead"))


def _draw_gain(ax: Axes, x: Floats, gain: Floats, chance: Floats, style: dict[str, Any]) -> None:
    ax.plot(x, 100 * gain, **style)
    fills = [style["color"] if p_value < _LEVEL else "w" for p_value in chance]
    ax.scatter(x, 100 * gain, 20, fills, edgecolors=style["color"], zorder=3)


def lead_label(scored: Scored) -> str:
    """Label an axis of leads."""
    one = span_words(1, scored.step_seconds)
    return f"lead ({one[2:]}s)" if one.startswith("1 ") else f"lead (steps of {one})"


def reliability(scored: Scored, ax: Any) -> Figure:
    """Draw how often observations fell below each quantile, and how far that is from the claim."""
    if "overall_reliability" not in scored.scores:
        raise SpregError(
            "These scores have no quantiles. Score a fit of auto_avcm or avcm, or a hindcast of "
            "members or quantiles."
        )
    stated, names = 100 * scored.scores["quantile"].values, scored.lead_names
    shares = scored.overall("reliability", "lead", "quantile")
    held = [""] * len(names)
    if len(shares) == 1 and 0.9 in np.ravel(scored.scores.get("interval", [])):
        covered = scored.among(scored.scores.sel(interval=0.9)).overall("coverage", "lead")[0][1]
        held = [f"90% interval held {share:.1%}" for share in covered]
    canvas = Canvas.of(ax, 2 * len(shares), 2, (3.7, 3.7))
    for row, (where, share) in enumerate(shares):
        left, right = canvas.axes[2 * row : 2 * row + 2]
        left.plot([0, 100], [0, 100], color=GREY, linewidth=0.8, label="perfectly reliable")
        for colour, k in zip(COLOURS, evenly(len(names), len(COLOURS)), strict=False):
            left.plot(stated, 100 * share[k], color=colour, label=joined(names[k], held[k]))
            right.plot(stated, 100 * share[k] - stated, color=colour)
        left.set(xlim=(0, 100), ylim=(0, 100))
        right.set(xlim=(0, 100), ylim=np.array([-1, 1]) * max(5, *np.abs(right.get_ylim())))
        draw_zero(right)
        across = "forecast quantile (%)"
        name_panel(left, joined(where, "reliability"), across, "observations below it (%)")
        name_panel(right, joined(where, "departure"), across, "observed less stated (points)")
    subject = f" of {scored.response}" if scored.response else ""
    return canvas.finish(scored.title(f"Reliability of the forecast quantiles{subject}"))
