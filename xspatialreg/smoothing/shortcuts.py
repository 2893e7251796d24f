"""Choose how to sum a field from its sites and the bandwidth, never from its chunks or length."""

import numpy as np
from scipy.spatial.distance import cdist

from xspatialreg.grid.space.sites import Sites
from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.kernels import GAUSSIAN, Kernel
from xspatialreg.numerics.lattices.binned import Binned
from xspatialreg.numerics.lattices.means import Summing
from xspatialreg.numerics.lattices.rows import RowGrid
from xspatialreg.numerics.lattices.separable import Separable
from xspatialreg.numerics.subsampling import GOLDEN

_AFFORDABLE = 1e9  # work, about a second's, up to which exact sums are always taken
_PAIR_COST = 16
_FEW_NEIGHBOURS = 200
_UNEVEN = 1e-3  # of a step: the rounding of coordinates in single precision


def shortcut(
    sites: Sites, targets: Floats | None, kernel: Kernel, bandwidth: float | None
) -> Summing | None:
    """Find a quicker way than to weigh every pair of sites in reach, if there is one.

    It is exact, unless the `bandwidth` is known and so wide that binning halves the work.
    """
    exact = _on_grid(sites, kernel) if targets is None and not sites.scattered else None
    if bandwidth is None or not (sites.geographic or sites.positions.shape[1] <= 2):
        return exact
    work = exact.work(bandwidth) if exact else _pairwise(sites, targets, kernel.reach * bandwidth)
    if work <= _AFFORDABLE:
        return exact
    binned = Binned.laid(sites.positions, targets, sites.shares, sites.radius, kernel, bandwidth)
    return binned if binned and 2 * binned.work(bandwidth) < work else exact


def _pairwise(sites: Sites, targets: Floats | None, reach: float) -> float:
    """Estimate the work of weighing every pair, from a sample; 0 if neighbours are few."""
    count = len(sites.positions)
    if count <= _FEW_NEIGHBOURS:
        return 0
    sample = sites.positions[(np.arange(4096) * GOLDEN % 1 * count).astype(int)]
    neighbours = count * np.mean(cdist(sample[:256], sample[256:]) < reach)
    pairs = neighbours * (count if targets is None else len(targets))
    return float(_PAIR_COST * pairs) if neighbours > _FEW_NEIGHBOURS else 0


def _on_grid(sites: Sites, kernel: Kernel) -> Summing | None:
    grid = sites.positions.reshape(*sites.shape, -1)
    if sites.geographic:
        return _parallels(sites, grid, kernel) if grid.ndim == 3 else None
    lines = _lines(grid)
    if lines and kernel.code == GAUSSIAN:
        return Separable(lines, kernel.reach)
    if len(lines) == 2 and (step := _even_step(lines[1])):
        return RowGrid(lines[0], step, lines[1].size, 0.0, kernel)
    return None


def _lines(grid: Floats) -> tuple[Floats, ...]:
    """Give the increasing coordinates along each axis of a rectangular grid; of another, none."""
    if grid.shape[-1] != grid.ndim - 1:
        return ()
    lines = []
    for axis in range(grid.ndim - 1):
        along = np.moveaxis(grid[..., axis], axis, -1)
        line = along[(0,) * (along.ndim - 1)].copy()
        if not ((along == line).all() and np.isfinite(line).all() and (np.diff(line) > 0).all()):
            return ()
        lines.append(line)
    return tuple(lines)


def _even_step(line: Floats) -> float | None:
    """Give the step of a line that increases evenly."""
    even, step = np.linspace(line[0], line[-1], line.size, retstep=True)
    return float(step) if step > 0 and np.abs(line - even).max() < _UNEVEN * step else None


def _parallels(sites: Sites, grid: Floats, kernel: Kernel) -> RowGrid | None:
    """Recognise rows of one latitude each, with the same evenly spaced longitudes."""
    widths, heights = np.hypot(*grid[:, 0, :2].T), grid[:, 0, 2]
    north, widest = np.arctan2(heights, widths), grid[np.argmax(widths)]
    east = np.unwrap(np.arctan2(widest[:, 1], widest[:, 0]))
    step = _even_step(east)
    if step is None or not (np.diff(north) > 0).all():
        return None
    expected = np.outer(widths, np.cos(east)), np.outer(widths, np.sin(east)), heights[:, None]
    if not all(
        np.abs(grid[..., axis] - wanted).max() < 1e-6 for axis, wanted in enumerate(expected)
    ):
        return None
    return RowGrid(north, step, east.size, sites.radius, kernel, sites.shares[:: east.size])
