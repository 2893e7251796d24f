"""Folds for choosing bandwidths: blocks, so that correlated errors do not bias the choice."""

import math

import numpy as np
import xarray as xr

from xspatialreg.design import Design
from xspatialreg.design.patches import patch_numbers, rulers, square_cut
from xspatialreg.errors import SpregError
from xspatialreg.numerics.search import FOLDS

_FEWEST_TILES, _MOST_TILES = 25, 100


def tile_folds(design: Design) -> xr.Variable:
    """Assign runs of time steps, or else square tiles, to `FOLDS` folds in turn.

    Sites at one time share their weather, so they are held out together. Neighbouring tiles are
    in different folds, so no range of a coordinate is ever held out whole: it may be a term.
    """
    axes = rulers(design)
    steps = [ruler for ruler in axes if ruler.dim == design.layout.time]
    if steps and steps[0].places.size >= 2 * FOLDS:
        axes, wanted = steps, max(math.sqrt(steps[0].places.size), FOLDS)
    else:
        wanted = max(math.sqrt(design.sample_size), _FEWEST_TILES)
    shape = square_cut(axes, min(FOLDS * round(wanted / FOLDS), _MOST_TILES))
    numbers = patch_numbers(design, axes, shape)
    total = xr.Variable((), np.int64(0))
    for k, count in enumerate(count for count in reversed(shape) if count > 1):
        total, numbers = total + (1 + k % (FOLDS - 1)) * (numbers % count), numbers // count
    return total % FOLDS


def strip_folds(design: Design, folds: int) -> xr.Variable:
    """Cut the sample into runs of time steps, or else into strips across its longest side."""
    time = design.layout.time
    steps = design.layout.sizes[time] if time in design.over else 0
    along = max(
        rulers(design), key=lambda ruler: (ruler.dim == time and steps >= folds, ruler.extent)
    )
    if not 2 <= folds <= along.places.size:
        raise SpregError(
            f"folds={folds} cannot be cut from the {along.places.size} cells of {along.dim!r}. "
            "Set folds= between 2 and that number, or to 0 to leave out one row at a time."
        )
    ranks = np.searchsorted(np.sort(along.places), along.places)
    return xr.Variable(along.dim, ranks * folds // ranks.size)
