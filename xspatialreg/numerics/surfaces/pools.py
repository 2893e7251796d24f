"""Kernel sums about every row of a sample: exact for a small one, binned for a large one.

Binning here approximates the kernel's weights alone. The columns that are summed, such as the
products that make up a normal equation, keep their exact values, so a binned local linear fit is
still a weighted least squares fit, and reproduces a plane however coarse the mesh.
"""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.knots import locate
from xspatialreg.numerics.surfaces import mesh
from xspatialreg.numerics.surfaces.sums import Window, by_first_term, window_sums

_SHARPEST = 0.2  # the share of a bandwidth that is left when binning has supplied all the blur


class ExactPool:
    """The rows themselves. Its places are values of the terms."""

    def __init__(self, kernel: Kernel, x: Floats, columns: Floats) -> None:
        self.kernel = kernel
        self.x, self.columns = by_first_term(x, columns)

    def places(self, x: Floats) -> Floats:
        """Prepare ``x (term, row)`` as centres of windows."""
        return x

    def smoothed(self, widths: Floats) -> "_ExactSums":
        """Fix the bandwidths."""
        return _ExactSums(self, widths)


class _ExactSums(NamedTuple):
    pool: ExactPool
    widths: Floats

    def at(self, places: Floats) -> Floats:
        """Give the sums about the places, as ``(column, place)``."""
        window, points = Window.of(self.pool.kernel, self.widths), np.array(places.T, order="C")
        return window_sums(window, points, self.pool.x, self.pool.columns)

    def links(self, centres: Floats, others: Floats) -> Floats:
        """Give the weight that a row at each of `others` has in the sums about its centre."""
        kernel = self.pool.kernel
        weights: Floats = kernel((others - centres) / self.widths[:, None]) / kernel.peak
        return weights.prod(axis=0)


class BinnedPool(NamedTuple):
    """The totals of the columns at the nodes of a mesh. Its places are those on the knots."""

    kernel: Kernel
    knots: Floats
    totals: Floats  # (column, node), from `bin_columns`

    def places(self, x: Floats) -> Floats:
        """Prepare ``x (term, row)`` as centres of windows."""
        return locate(x, self.knots)

    def smoothed(self, widths: Floats) -> "_BinnedSums":
        """Fix the bandwidths, less the variance that binning and interpolation add: cell^2 / 3."""
        blur = np.gradient(self.knots, axis=1) ** 2 / (3 * self.kernel.variance)
        squares = widths[:, None] ** 2
        return self._convolved(np.sqrt(np.maximum(squares - blur, _SHARPEST**2 * squares)))

    def sums_at_nodes(self, widths: Floats, nodes: Ints | slice = slice(None)) -> Floats:
        """Sum the columns about some nodes, by default all."""
        if len(self.knots) == 1:  # a window reaches few of the many knots
            window, centres = Window.of(self.kernel, widths), np.array(self.knots.T[nodes])
            return window_sums(window, centres, self.knots, self.totals)
        return self._convolved(widths[:, None] * np.ones(self.knots.shape)).nodes[:, nodes]

    def _convolved(self, widths: Floats) -> "_BinnedSums":
        weights = mesh.knot_weights(self.kernel, self.knots, widths)
        return _BinnedSums(weights, mesh.convolve(weights, self.totals))


class _BinnedSums(NamedTuple):
    weights: Floats
    nodes: Floats

    def at(self, places: Floats) -> Floats:
        """Give the sums about the places, as ``(column, place)``."""
        return mesh.interpolate(places, self.weights.shape[1], self.nodes)

    def links(self, centres: Floats, others: Floats) -> Floats:
        """Give the weight that a row at each of `others` has in the sums about its centre."""
        return mesh.pair_weights(self.weights, centres, others)


def bin_columns(knots: Floats, x: Floats, columns: Floats) -> Floats:
    """Total ``columns (column, row)`` at the nodes. The totals of parts of a sample add up."""
    return mesh.scatter(locate(x, knots), knots.shape[1], columns)
