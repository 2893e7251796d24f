"""Scores of hindcasts and events: skill by lead and start month, and the reliability of chances."""

import calendar
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.plot.canvas import COLOURS, GREY, Canvas, check_panels, name_panel
from xspatialreg.plot.colours import Scale
from xspatialreg.plot.maps import draw_maps, facets
from xspatialreg.plot.scores import Scored, lead_label, line_style
from xspatialreg.plot.text import joined, literal, with_units
from xspatialreg.predicting.tallies import SKILLS, headline
from xspatialreg.summary.scores import along, scored_event

_FEWEST = 10  # forecasts in a tenth, for its frequency to be drawn
_MOST_TICKS = 12


def _skills(scored: Scored, *dims: str) -> list[tuple[str, list[tuple[str, Floats]]]]:
    """Name each probabilistic skill, and give it along `dims` for each level or member."""
    skills = []
    for name, words in SKILLS.items():
        if f"overall_{name}_skill" in scored.scores:
            for own in along(scored.scores, "threshold") if name == "brier" else [scored.scores]:
                title = joined(words, literal(scored_event(own)) * (name == "brier"))
                skills.append((title, scored.among(own).overall(f"{name}_skill", *dims)))
    return skills


def _subject(scored: Scored) -> str:
    return f" for {scored.response}" if scored.response else ""


def by_lead(scored: Scored, ax: Any) -> Figure:
    """Draw a hindcast's anomaly correlation, error and probabilistic skill against lead."""
    x, skills = scored.scores["lead"].values, _skills(scored, "lead")
    labels = {}
    if "overall_rmse" in scored.scores:
        units = scored.scores["overall_rmse"].attrs.get("units")
        labels = {"acc": "anomaly correlation", "rmse": with_units("root mean square error", units)}
    errors = {name: scored.overall(name, "model", "lead") for name in labels}
    places = [where for where, _ in (errors["acc"] if errors else skills[0][1])]
    columns = len(labels) + bool(skills)
    canvas = Canvas.of(ax, columns * len(places), columns, (3.5, 3.1))
    for row, where in enumerate(places):
        panels = canvas.axes[columns * row : columns * (row + 1)]
        for panel, (name, label) in zip(panels, labels.items(), strict=False):
            for k, model in enumerate(scored.models):
                panel.plot(x, errors[name][row][1][k], marker=".", **line_style(k, model))
            name_panel(panel, where, lead_label(scored), label)
            panel.set_ylim(min(panel.get_ylim()[0], 0), 1 if name == "acc" else None)
        for k, (title, values) in enumerate(skills):
            colour = ("k", *COLOURS[4:], *COLOURS[:4])[k % (len(COLOURS) + 1)]
            panels[-1].plot(x, values[row][1], "s-", color=colour, markersize=3, label=title)
        if skills:
            panels[-1].axhline(0, color=GREY, linewidth=0.6)
            name_panel(panels[-1], where, lead_label(scored), "skill over climatology")
    for panel in canvas.axes:
        panel.set_xticks(x[evenly(x.size, _MOST_TICKS)])
    return canvas.finish(scored.title(f"Skill{_subject(scored)} against lead"))


def by_month(scored: Scored, ax: Any) -> Figure:
    """Draw the anomaly correlation and each skill by lead and by month of the start."""
    measures = [(f"skill in {name}", own) for name, own in _skills(scored, "month", "lead")]
    if "overall_acc" in scored.scores:
        own = scored.among(scored.scores.isel(model=0)).overall("acc", "month", "lead")
        measures.insert(0, ("anomaly correlation", own))
    cut = [(joined(name, where), values) for name, own in measures for where, values in own]
    check_panels(len(cut), list(scored.layout.extra) or ["threshold"])
    canvas = Canvas.of(ax, len(cut), size=(3.9, 3.6), margin=(1.1, 0.7))
    scale = Scale(np.array([values for _, values in cut]), True, "RdBu", -1, 1)
    leads, months = scored.scores["lead"].values, scored.scores["month"].values
    for panel, (title, values) in zip(canvas.axes, cut, strict=True):
        panel.set_facecolor("0.8")
        panel.imshow(values, aspect="auto", interpolation="nearest", **scale.style)
        ticks = evenly(leads.size, _MOST_TICKS)
        panel.set_xticks(ticks, leads[ticks])
        panel.set_yticks(range(months.size), [calendar.month_abbr[month] for month in months])
        name_panel(panel, title, lead_label(scored), "month of the start")
        _write_values(panel, values)
    scale.explain(canvas.axes, "correlation, or skill over climatology")
    return canvas.finish(scored.title(f"Skill{_subject(scored)} by lead and start month"))


def _write_values(ax: Axes, values: Floats) -> None:
    if values.shape[1] <= _MOST_TICKS:
        for row, column in np.argwhere(np.isfinite(values)):
            value, style = values[row, column], {"ha": "center", "va": "center", "fontsize": 7}
            ax.text(column, row, f"{value:.1f}", style, color="w" if abs(value) > 0.6 else "k")


def skill_map(scored: Scored, ax: Any, **colours: Any) -> Figure:
    """Map the skill of probabilities over climatology."""
    name, layout, leads = headline(scored.scores), scored.layout, scored.lead_names
    panels = [
        (
            joined(literal(scored_event(own)), lead),
            layout.arrange(own.variables[f"{name}_skill"].isel(lead=k)),
        )
        for own in along(scored.scores, "threshold")
        for k, lead in enumerate(leads)
    ]
    check_panels(len(panels), ["lead"])
    colours["cmap"] = colours["cmap"] or "RdBu"  # red for a loss
    scale = partial(Scale, signed=True, **colours)
    canvas = draw_maps(layout, panels, f"skill in {SKILLS[str(name)]}", ax, scale)
    return canvas.finish(scored.title(f"Skill{_subject(scored)} against climatology"))


def event_reliability(scored: Scored, ax: Any) -> Figure:
    """Draw how often events came true against their stated chance, over all the scores' leads."""
    dim = "category" if "category" in scored.scores.dims else "threshold"
    events = along(scored.scores, dim)
    shown = [events[k] for k in evenly(len(events), len(COLOURS))]
    tenths = [_tenths(scored, own) for own in shown]
    canvas = Canvas.of(ax, 2 * len(tenths[0]), 2, (3.7, 3.7))
    for row, (where, _) in enumerate(tenths[0]):
        left, right = canvas.axes[2 * row : 2 * row + 2]
        left.plot([0, 100], [0, 100], color=GREY, linewidth=0.8, label="perfectly reliable")
        for colour, own, table in zip(COLOURS, shown, tenths, strict=False):
            count, stated, happened = table[row][1]
            name = own["category"].item() if "category" in own.coords else scored_event(own)
            style = {"color": colour, "marker": "o", "markersize": 4}
            enough = count >= min(_FEWEST, count.max())
            left.plot(100 * stated[enough], 100 * happened[enough], label=literal(name), **style)
            right.plot(100 * stated, count, **style)
        left.set(xlim=(0, 100), ylim=(0, 100))
        right.set(xlim=(0, 100), yscale="log", ylim=(0.8, None))
        name_panel(left, joined(where, "reliability"), "stated chance (%)", "came true (%)")
        name_panel(right, joined(where, "sharpness"), "stated chance (%)", "number of forecasts")
    leads = " to ".join(dict.fromkeys([scored.lead_names[0], scored.lead_names[-1]]))
    title = joined(
        f"Reliability of the chances{_subject(scored)}", leads.replace(" ahead to", " to")
    )
    return canvas.finish(scored.title(title))


def _tenths(scored: Scored, event: xr.Dataset) -> list[tuple[str, Floats]]:
    """Give the counts, stated chances and frequencies by tenth, for each level or member."""
    counts = event["overall_event_count"]
    pooled = [dim for dim in ("lead", "month") if dim in counts.dims]
    parts = [counts.sum(pooled)] + [
        event[f"overall_event_{name}"].weighted(counts).mean(pooled)
        for name in ("probability", "frequency")
    ]
    table = scored.layout.arrange(xr.Variable.concat([part.variable for part in parts], "part"))
    return facets(scored.layout, [("", table)], ["part", "tenth"])
