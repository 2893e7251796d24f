"""Terms and spans of time in words, such as "west neighbour, 1 day before"."""

import numpy as np

from xspatialreg.fits import Fit
from xspatialreg.grid.cf_roles import is_named
from xspatialreg.grid.layout import Layout
from xspatialreg.plot.text import joined, literal, term_name
from xspatialreg.terms import TIME, Part, parse

_DAY = 86_400
# Seconds, and the slack that calendars need: months and years vary in length.
_UNITS = {"year": (365 * _DAY, 0.015), "month": (30.4 * _DAY, 0.08), "day": (_DAY, 1e-3),
          "hour": (3600, 1e-3), "minute": (60, 1e-3), "second": (1, np.inf)}  # fmt: skip
_COMPASS = {"latitude": ("south", "north"), "longitude": ("west", "east")}
_MINUS = "\N{MINUS SIGN}"


def counted(count: float, noun: str) -> str:
    """Write a number and its noun."""
    return f"{count:g} {noun}{'' if count == 1 else 's'}"


def duration_words(seconds: float, unit_of: float) -> str:
    """Write a duration in the largest unit that measures the step `unit_of`."""
    for unit, (length, slack) in _UNITS.items():
        count = unit_of / length
        if round(count) and abs(count - round(count)) <= slack:
            return counted(round(seconds / length), unit)
    return counted(seconds, "second")


def span_words(steps: float, step_seconds: float | None) -> str:
    """Write some steps as a duration, if the length of one is known."""
    return (
        duration_words(steps * step_seconds, step_seconds)
        if step_seconds
        else counted(steps, "step")
    )


def steps_words(steps: int, layout: Layout) -> str:
    """Write some steps of a layout's time axis."""
    timeline = layout.timeline
    return span_words(steps, timeline.step if timeline and timeline.in_seconds else None)


def running_words(window: int, layout: Layout, what: str = "mean") -> str:
    """Name a running mean, if there is one."""
    return f"running {what} over {steps_words(window, layout)}" if window > 1 else ""


def term_words(fit: Fit, term: str) -> str:
    """Say where and when a term reads its variable. A mixed sum keeps its formula."""
    parts = parse(term).parts
    kinds = {(part.name, dict(part.offsets).get(TIME, 0), part.factor) for part in parts}
    (name, lag, factor), *others = kinds
    places = [_place(fit, part) for part in parts]
    is_clumsy = len(parts) > 2 or (len(parts) > 1 and places[0].startswith("cell at"))
    if others or factor != 1 or is_clumsy or not (lag or any(places)):
        return literal(term_name(fit, term))
    place = " + ".join(place or "same site" for place in places) if fit.settings["space"] else ""
    if len(parts) > 1 and all(place.endswith(" neighbour") for place in places):
        place = place.replace(" neighbour", "") + " neighbours"
    when = span_words(abs(lag), fit.settings["step_seconds"]) + (" before" if lag < 0 else " after")
    return literal(joined(name * (name != fit.spec.response), place, when * bool(lag)))


def worded(fit: Fit, term: str) -> str:
    """Title a panel whose axis names the term: with its words, if they add anything."""
    words = term_words(fit, term)
    return "" if words == literal(term_name(fit, term)) else words


def _place(fit: Fit, part: Part) -> str:
    shifts = {dim: cells for dim, cells in part.offsets if dim != TIME}
    if not shifts:
        return ""
    if _are_stations(fit, list(shifts)):
        (rank,) = shifts.values()
        return f"matched site {rank}" if fit.spec.pattern else f"{_ordinal(rank)}nearest site"
    ways = [
        (sides[cells > 0], abs(cells))
        for role, sides in _COMPASS.items()
        for dim, cells in shifts.items()
        if is_named(dim, role) and dim in fit.settings["cell_widths"]  # sorted by its coordinate
    ]
    if len(ways) < len(shifts):
        moves = (f"{dim} {'+' if k > 0 else _MINUS} {abs(k)}" for dim, k in shifts.items())
        return f"cell at {' and '.join(moves)}"
    if all(cells == 1 for _, cells in ways):
        return "-".join(side for side, _ in ways) + " neighbour"
    return " and ".join(f"{counted(cells, 'cell')} {side}" for side, cells in ways)


def _are_stations(fit: Fit, dims: list[str]) -> bool:
    """Tell ranks of nearness from cells along a line. A pooled fit has only the name to go by."""
    if dims != fit.settings["space"] or len(dims) > 1 or dims[0] in fit.settings["cell_widths"]:
        return False
    return fit.layout.scattered if fit.layout.space else is_named(dims[0], "points")


def _ordinal(rank: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(rank % 10 * (rank % 100 // 10 != 1), "th")
    return f"{rank}{ending} " * (rank > 1)
