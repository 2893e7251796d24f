"""Curves: a few with their bands, or many as thin lines under their average."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from xspatialreg.grid.time.stamps import elapsed
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.subsampling import evenly
from xspatialreg.plot.canvas import GREY
from xspatialreg.plot.samples import Family, Samples
from xspatialreg.plot.text import joined, literal, value_text

MOST_LINES = 200
SIDES = ("", "_lower", "_upper")

_LONG = 150  # steps
_WINDOWS = (7, 15, 31, 61, 91, 183, 365, 1825)
_DAYS_SUFFICE = 10 * 86_400  # seconds: on a longer axis, ticks need no time of day


class Band(NamedTuple):
    """Bounds shaped like the curves that they enclose."""

    name: str
    lower: Floats
    upper: Floats


def draw_curves(
    ax: Axes,
    samples: Samples,
    x: Floats,
    y: Floats,
    bands: Sequence[Band] = (),
    name: str = "estimate",
    middle: str = "average",
    **style: Any,
) -> None:
    """Draw ``y (sample, point)``. Nested `bands` come widest first."""
    x = np.broadcast_to(x, y.shape)
    for family in samples.families:
        if family.rows.size > 1:
            _draw_family(ax, samples.noun, family, x[family.rows], y[family.rows], middle)
            continue
        (row,) = family.rows
        order = np.argsort(x[row], kind="stable")
        dots: dict[str, Any] = {"marker": "o", "markersize": 3} if order.size < 12 else {}
        label = family.name if len(samples) > 1 else name
        ax.plot(x[row, order], y[row, order], color=family.colour, label=label, **(dots | style))
        for k, band in enumerate(bands if len(samples) == 1 else bands[:1]):
            # Opaque tints, so that nested bands look as they do in the legend.
            pale = tint(family.colour, 0.18 + 0.36 * k / len(bands))
            shade = pale if len(samples) == 1 else to_rgba(family.colour, 0.15)
            bounds = band.lower[row, order], band.upper[row, order]
            ax.fill_between(x[row, order], *bounds, color=shade, linewidth=0, label=band.name)


def tint(colour: str, strength: float) -> Any:
    """Mix a colour with white."""
    return tuple(1 - strength * (1 - np.array(to_rgba(colour))))


def _draw_family(ax: Axes, noun: str, family: Family, x: Floats, y: Floats, middle: str) -> None:
    shown = evenly(len(y), MOST_LINES)
    order = np.argsort(x[shown], axis=1, kind="stable")
    name = noun if shown.size == len(y) else f"{shown.size} of {len(y):,} {noun}"
    lines = (np.take_along_axis(values[shown], order, axis=1) for values in (x, y))
    draw_thin(ax, *lines, colour=family.colour, label="" if family.name else f"single {name}")
    label = joined(family.name, f"{middle} of {len(y):,} {noun}")
    ax.plot(
        *_middle(x, y, middle),
        color=family.colour if family.name else "k",
        linewidth=2,
        label=label,
    )


def draw_thin(ax: Axes, x: Floats, y: Floats, *, colour: str, label: str) -> None:
    """Draw many lines, the fainter the more there are."""
    alpha = float(np.clip(2.5 / np.sqrt(len(y)), 0.15, 0.6))
    points = np.stack(np.broadcast_arrays(x, y), axis=-1)
    ax.add_collection(LineCollection(list(points), colors=colour, linewidths=0.6, alpha=alpha))
    ax.plot([], [], color=colour, linewidth=0.8, alpha=0.7, label=label)
    ax.autoscale_view()


def _middle(x: Floats, y: Floats, kind: str) -> tuple[Floats, Floats]:
    """Take the average or median of curves, each on its own points, where half of them reach."""
    if (x == x[0]).all():
        order = np.argsort(x[0], kind="stable")
        grid, y = x[0, order], y[:, order]
    else:
        ends = np.nanmedian([np.fmin.reduce(x, axis=1), np.fmax.reduce(x, axis=1)], axis=1)
        grid = np.linspace(ends[0], ends[1], x.shape[1])
        y = np.array([np.interp(grid, *line, np.nan, np.nan) for line in zip(x, y, strict=True)])
    reached, middle = 2 * np.isfinite(y).sum(axis=0) >= len(y), np.full(grid.size, np.nan)
    middle[reached] = (np.nanmedian if kind == "median" else np.nanmean)(y[:, reached], axis=0)
    return grid, middle


def ignore_outliers(ax: Axes, values: Floats, share: float = 0.02) -> None:
    """Keep a few wild values from flattening all the others."""
    known = values[np.isfinite(values)]
    if known.size:
        low, high = np.quantile(known, [share, 1 - share])
        bottom, top = ax.get_ylim()
        if high > low:
            room = (high - low) / 2
            bottom = max(bottom, low - room, known.min() - room / 10)
            ax.set_ylim(bottom, min(top, high + room))


def draw_zero(ax: Axes) -> None:
    """Mark zero, without stretching the axis to reach it."""
    limits = ax.get_ylim()
    ax.axhline(0, color=GREY, linewidth=0.6, zorder=1.5)
    ax.set_ylim(limits)


def positions_along(ax: Axes, labels: NDArray[Any]) -> NDArray[Any]:
    """Turn numbers, dates of any calendar or names into positions, and tick the axis to suit."""
    if labels.dtype.kind in "iuf":
        if labels.dtype.kind != "f":
            ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        return labels
    if labels.dtype.kind == "M":
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
        return np.asarray(dates.date2num(labels))
    is_timed = labels.dtype.kind == "m" or hasattr(labels[0], "calendar")
    positions = elapsed(labels) if is_timed else np.arange(labels.size)
    ticked = slice(None, None, -(-labels.size // 5))
    names = [literal(value_text(label)) for label in labels[ticked]]
    if hasattr(labels[0], "calendar") and np.ptp(positions) > _DAYS_SUFFICE:
        names = [name.partition(" ")[0] for name in names]
    ax.set_xticks(positions[ticked], names)
    return positions


def keep_to(ax: Axes, values: Floats, widths: Floats) -> None:
    """Let bands that flare where data is scarce run off the panel, not flatten the curve."""
    if np.isfinite(values).any() and np.isfinite(widths).any():
        low, high = np.nanmin(values), np.nanmax(values)
        room = max((high - low) / 2, 2 * np.median(widths[np.isfinite(widths)]))
        bottom, top = ax.get_ylim()
        if room > 0:
            ax.set_ylim(max(bottom, low - room), min(top, high + room))


def window_for(steps: int) -> int:
    """Choose the odd length of a running mean; 1 for a series that can be read step by step."""
    return 1 if steps <= _LONG else min(_WINDOWS, key=lambda days: abs(np.log(24 * days / steps)))


def running_mean(values: Floats, window: int) -> Floats:
    """Average along the last axis, where at least half of a centred window has values."""
    if window == 1:
        return values
    known = np.isfinite(values)
    total, share = (
        uniform_filter1d(series, window, mode="constant")
        for series in (np.where(known, values, 0.0), known.astype(float))
    )
    return np.asarray(total / np.where(share > 0.5, share, np.nan))
