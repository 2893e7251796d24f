"""Break titles and labels into lines that fit their panels, so none collides or is cut."""

import textwrap
from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

_TICKS = 0.45  # inches below a panel, into which its y label may reach


def wrap_words(figure: Figure) -> None:
    """Lay a figure out, wrap what is too long, and add the height that the new lines take."""
    engine: Any = figure.get_layout_engine()
    title = getattr(figure, "_suptitle", None)
    extra = _wrap(title, 0.97 * figure.bbox.width) if title else 0.0
    engine.execute(figure)
    if sum(_wrap_y_label(ax) for ax in figure.axes):  # the panels are narrower now
        engine.execute(figure)
    rows: dict[float, float] = {}
    for ax in figure.axes:
        ax.apply_aspect()
        width = ax.bbox.width
        titles = [child for child in ax.get_children() if child is getattr(ax, "_left_title", None)]
        grown = sum(_wrap(title, width) for title in titles) + _wrap(ax.xaxis.label, width)
        row = round(ax.get_position(original=True).y1, 1)
        rows[row] = max(rows.get(row, 0), grown)
    figure.set_figheight(figure.get_figheight() + (extra + sum(rows.values())) / figure.dpi)


def _wrap_y_label(ax: Any) -> float:
    ax.apply_aspect()
    return _wrap(ax.yaxis.label, ax.bbox.height + _TICKS * ax.figure.dpi, upright=True)


def _wrap(text: Any, room: float, upright: bool = False) -> float:
    """Shorten the lines until they fit `room` pixels; give the thickness that this adds."""
    lines = text.get_text().splitlines()
    if not lines:
        return 0.0
    length, before = _extent(text, upright)
    after, letters = before, max(map(len, lines))
    while length > room and letters > 8:
        letters = min(letters - 1, int(letters * room / length) + 1)
        text.set_text("\n".join(_broken(line, letters) for line in lines))
        length, after = _extent(text, upright)
    return after - before


def _broken(line: str, letters: int) -> str:
    """Break at the last comma if two lines then suffice, and else at spaces."""
    first, comma, second = line.rpartition(", ")
    if len(line) > letters and comma and max(len(first) + 1, len(second)) <= letters:
        return f"{first},\n{second}"
    return textwrap.fill(line, letters, break_on_hyphens=False)


def _extent(text: Text, upright: bool) -> tuple[float, float]:
    width, height = text.get_window_extent().size
    return (height, width) if upright else (width, height)
