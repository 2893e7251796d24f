"""The sums in the windows about a fit's points: over the rows themselves, or over narrow cells."""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.sample import Sample, Sums
from xspatialreg.numerics.surfaces import sums as exact
from xspatialreg.numerics.surfaces.cells import Cells
from xspatialreg.numerics.surfaces.surface import SurfaceFit

_CELLS_PER_UNIT = 12  # in a Gaussian bandwidth: estimates move by about 2% of a standard error
_MERGED = 4  # cells, for the scores: a variance needs less detail than an estimate
_MOST_CELLS = 2**14
_MOST_LINKS = 2**22  # between a point and a merged cell

Products = tuple[Floats, Floats, Floats]


class ExactWindows(NamedTuple):
    """Windows that weigh every row by itself."""

    window: exact.Window
    points: Floats
    units: Floats
    monomials: int

    def gather(self, sample: Sample, residuals: Floats, patches: int) -> Sums:
        """Sum what `products` needs."""
        x, y = exact.by_first_term(sample.x, sample.y)
        once, twice, counts = exact.local_products(*self, x, y)
        return {"once": once, "twice": twice, "counts": counts}

    def products(self, sums: Sums) -> Products:
        """Give the normal equations of every point."""
        return sums["once"], sums["twice"], sums["counts"]

    def gather_scores(self, sample: Sample, maps: Floats, patches: int) -> Sums:
        """Sum what `scores` needs, once the `maps` of `sums.patch_scores` are known."""
        totals = np.zeros((patches, len(self.points), 2 * maps.shape[1] - 1))
        x, y, numbers = exact.by_first_term(sample.x, sample.y, sample.marks["patch"])
        exact.patch_scores(self.window, self.points, self.units, maps, x, y, numbers, totals)
        return {"totals": totals}

    def scores(self, sums: Sums, maps: Floats) -> Floats:
        """Give the totals of `sums.patch_scores`."""
        totals: Floats = sums["totals"]
        return totals


class BinnedWindows(NamedTuple):
    """Windows in one term that weigh cells. One reading serves the estimates and their scores."""

    kernel: Kernel
    exact: ExactWindows
    cells: Cells

    @classmethod
    def instead_of(cls, windows: ExactWindows, fit: SurfaceFit) -> "BinnedWindows | None":
        """Cover the rows that any window reaches, unless that takes too many cells."""
        ends = fit.knots[0, [0, -1]]
        radius = windows.window.reach * windows.window.widths[0]
        low, high = np.clip([windows.points.min() - radius, windows.points.max() + radius], *ends)
        step = float(windows.units[0] / _CELLS_PER_UNIT)
        count = (high - low) / step + 2
        if count > min(_MOST_CELLS, _MOST_LINKS * _MERGED / len(windows.points)):
            return None
        return cls(fit.settings.kernel, windows, Cells(low - step / 2, step, math.ceil(count)))

    def gather(self, sample: Sample, residuals: Floats, patches: int) -> Sums:
        """Sum what `products` needs and, given a number of `patches`, what `scores` needs."""
        x = sample.x[0]
        sums = {"moments": self.cells.moments(x, sample.y, self.exact.monomials - 1)}
        if patches:
            numbers = sample.marks["patch"]
            sums["patches"] = self.cells.merged(_MERGED).by_patch(x, residuals, numbers, patches)
        return sums

    def products(self, sums: Sums) -> Products:
        """Give the normal equations of every point."""
        window, points, units, _ = self.exact
        return self.cells.products(window, points[:, 0], units[0], sums["moments"])

    def gather_scores(self, sample: Sample, maps: Floats, patches: int) -> Sums:
        """Sum nothing more."""
        return {}

    def scores(self, sums: Sums, maps: Floats) -> Floats:
        """Give totals like those of `sums.patch_scores`, from the residuals of the mesh."""
        window, points, units, monomials = self.exact
        held, centres = self._merged_means(sums["moments"])
        counts, residuals = sums["patches"][:, held]
        offsets = centres - points
        weights = self.kernel(offsets / window.widths[0]) / self.kernel.peak
        basis = np.stack([weights * (offsets / units[0]) ** k for k in range(monomials)], axis=1)
        influence = maps[:, :-1] @ basis
        parts = (residuals, influence), (counts, influence**2), (counts, weights[:, None])
        return np.concatenate([np.tensordot(a, b, (0, 2)) for a, b in parts], axis=2)

    def _merged_means(self, moments: Floats) -> tuple[Bools, Floats]:
        """Find the merged cells that hold rows, and the mean of the term in each."""
        starts = np.arange(0, self.cells.size, _MERGED)
        counts = np.add.reduceat(moments[:, 0], starts)
        totals = np.add.reduceat(moments[:, 0] * self.cells.centres + moments[:, 1], starts)
        return counts > 0, totals[counts > 0] / counts[counts > 0]
