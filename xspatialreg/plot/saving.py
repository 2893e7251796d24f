"""Write a figure to a file, where there may be no screen."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from xspatialreg.io import Destination

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
DPI = 150


def save(draw: Callable[[], "Figure"], destination: Destination, dpi: int = DPI) -> None:
    """Draw a figure off screen, and write it whole or not at all."""
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    figure = draw()
    try:
        with destination.staged() as staged:
            figure.savefig(staged, dpi=dpi, bbox_inches="tight")
    finally:
        pyplot.close(figure)
