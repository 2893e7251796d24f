"""The axes of a figure, new or the user's own, with their letters, legend and title."""

import math
import textwrap
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, FigureBase
from matplotlib.layout_engine import ConstrainedLayoutEngine

from xspatialreg.errors import SpregError
from xspatialreg.plot.wrapping import wrap_words

# The palette of Okabe and Ito, which readers with any colour vision can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "0.45"
MOST_PANELS = 24  # along dimensions from which the user could select instead

_LEAST_WIDTH = 5.2  # inches, which leave room for a title
_LINE = 0.19  # inches


@dataclass(frozen=True)
class Canvas:
    """The panels of one figure."""

    axes: list[Any]
    columns: int
    is_new: bool

    @classmethod
    def of(
        cls,
        target: Any,
        count: int = 1,
        columns: int | None = None,
        size: tuple[float, float] = (3.3, 2.6),
        margin: tuple[float, float] = (0.2, 0.7),
        **keywords: Any,
    ) -> "Canvas":
        """Lay out `count` panels of `size` inches: in a new figure, a given one, or given axes."""
        columns = min(columns or columns_for(count), count)
        rows, is_new = math.ceil(count / columns), target is None
        if is_new:
            from matplotlib import pyplot

            grown = max(_LEAST_WIDTH / (columns * size[0] + margin[0]), 1)
            inches = (grown * columns * size[0] + margin[0], grown * rows * size[1] + margin[1])
            engine = ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.07)
            target = pyplot.figure(figsize=inches, layout=engine)
        if isinstance(target, FigureBase):
            grid = target.add_gridspec(rows, columns)
            axes = [target.add_subplot(grid[k], **keywords) for k in range(count)]
            return cls(axes, columns, is_new)
        axes = list(np.ravel(np.array(target, dtype=object)))
        if len(axes) < count or not all(isinstance(ax, Axes) for ax in axes):
            raise SpregError(
                f"ax= must be a matplotlib figure, or {count} axes: one for each panel. "
                "Leave it out to get a new figure."
            )
        return cls(axes[:count], columns, is_new)

    @property
    def figure(self) -> Figure:
        """The whole figure, even if the axes are in a subfigure."""
        figure: Figure = self.axes[0].figure.figure
        return figure

    def share(self, axis: str, axes: list[Axes] | None = None) -> None:
        """Give panels one range along ``"x"`` or ``"y"``, so that they can be compared."""
        axes = self.axes if axes is None else axes
        limits = [getattr(ax, f"get_{axis}lim")() for ax in axes]
        for panel in axes:
            panel.set(**{f"{axis}lim": (np.min(limits), np.max(limits))})

    def finish(self, title: str, caveat: str | None = None) -> Figure:
        """Add the legend and any caveat. A figure of our own also gets a title and letters."""
        entries: dict[str, Any] = {}
        for ax in self.axes:
            handles, labels = ax.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        legend: dict[str, Any] = {"handles": list(entries.values()), "labels": list(entries)}
        if not self.is_new:
            if entries:
                self.axes[0].legend(**legend, fontsize="small")
            if caveat:
                _inset(self.axes[0], caveat)
            return self.figure
        for k, ax in enumerate(self.axes):
            letter = f"({ascii_lowercase[k]}) " if 1 < len(self.axes) <= 26 else ""
            ax.set_title(letter + ax.get_title("left"), loc="left", fontsize="medium")
        if entries:
            entry_width = 0.6 + 0.075 * max(map(len, entries))  # inches
            columns = max(min(len(entries), int(self.figure.get_figwidth() / entry_width)), 1)
            self.figure.legend(**legend, loc="outside lower center", ncols=columns, frameon=False)
            self._grow(math.ceil(len(entries) / columns) - 1)
        if title := "\n".join(filter(None, [title, caveat])):
            self.figure.suptitle(title, fontsize=11)
            self._grow(title.count("\n"))
        wrap_words(self.figure)
        return self.figure

    def _grow(self, lines: int) -> None:
        self.figure.set_figheight(self.figure.get_figheight() + _LINE * lines)


def _inset(ax: Axes, words: str) -> None:
    box = {"facecolor": "w", "edgecolor": "none", "alpha": 0.8}
    place: dict[str, Any] = {"transform": ax.transAxes, "va": "bottom", "zorder": 6}
    ax.text(0.03, 0.04, textwrap.fill(words, 36), fontsize="x-small", bbox=box, **place)


def columns_for(count: int) -> int:
    """Choose a number of columns that leaves few gaps."""
    return 2 if count == 4 else min(count, 3) if count <= 9 else 4


def name_panel(ax: Axes, title: str = "", x: str = "", y: str = "") -> None:
    """Label a panel and its axes."""
    ax.set_title(title, loc="left", fontsize="medium")
    ax.set(xlabel=x, ylabel=y)


def check_panels(count: int, dims: list[str]) -> None:
    """Refuse a figure with too many panels to read."""
    if count > MOST_PANELS:
        raise SpregError(
            f"That would take {count:,} panels along {', '.join(dims)}; the limit is "
            f"{MOST_PANELS}. Select first, as in .isel({dims[0]}=0), or with --region or --period."
        )
