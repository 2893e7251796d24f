"""Kernel sums about every row of a sample: exact for a small one, binned for a large one.

Binning here approximates the kernel's weights alone. The columns that are summed, such as the
products that make up a normal equation, keep their exact values, so a binned local linear fit is
still a weighted least squares fit, and reproduces a plane however coarse the mesh.
"""

from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.curves.binning import locate
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.local import mesh
from xspatialreg.numerics.local.sums import Window, by_first_term, window_sums

_SHARPEST = 0.2  # the share of a bandwidth that is left when binning has supplied all the blur


class LeftOut(NamedTuple):
    """For each row, the rows to leave out of its window, itself among them."""

    centres: Ints  # increasing
    others: Ints
    starts: Ints  # where each row's pairs begin, and then their number

    @classmethod
    def of(cls, rows: int, pairs: Ints | None = None) -> "LeftOut":
        """Leave out each row, and with it its partner in any of ``pairs (pair, 2)``."""
        own = np.arange(rows)
        if pairs is None:
            return cls(own, own, np.arange(rows + 1))
        centres, others = (np.concatenate([own, pairs[:, k], pairs[:, 1 - k]]) for k in (0, 1))
        order = np.argsort(centres, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(centres))])
        return cls(centres[order], others[order], starts)

    def sums(self, weights: Floats, columns: Floats) -> Floats:
        """Sum ``columns (row, column)`` over the rows left out, with a weight for each pair."""
        found: Floats = sparse.csr_array((weights, self.others, self.starts)) @ columns
        return found


class Probe(Protocol):
    """A pool's sums about some of its rows."""

    def sums(self, widths: Floats) -> Floats:
        """Give the weighted sums about each row, as ``(row, column)``."""

    def sums_without(self, widths: Floats, left_out: LeftOut, columns: Floats) -> Floats:
        """Give `sums` without the rows left out, whose ``columns (row, column)`` are given."""


def relative(kernel: Kernel, u: Floats) -> Floats:
    """Evaluate a kernel, scaled to weigh 1 at its centre."""
    weights: Floats = kernel(u) / kernel(np.zeros(1))[0]
    return weights


class ExactPool:
    """The rows themselves."""

    def __init__(self, kernel: Kernel, x: Floats, columns: Floats) -> None:
        self.kernel = kernel
        self.x, self.columns = by_first_term(x, columns)

    def sums_at(self, points: Floats, widths: Floats | float) -> Floats:
        """Sum the columns about ``points (point, term)``."""
        return window_sums(Window.of(self.kernel, widths), points, self.x, self.columns)

    def about(self, x: Floats) -> Probe:
        """Prepare to sum about the rows ``x (term, row)``."""
        return _ExactProbe(self, np.array(x.T, order="C"))


class _ExactProbe(NamedTuple):
    pool: ExactPool
    points: Floats

    def sums(self, widths: Floats) -> Floats:
        return self.pool.sums_at(self.points, widths)

    def sums_without(self, widths: Floats, left_out: LeftOut, columns: Floats) -> Floats:
        offsets = self.points[left_out.others] - self.points[left_out.centres]
        weights = relative(self.pool.kernel, offsets / widths).prod(axis=1)
        return self.sums(widths) - left_out.sums(weights, columns)


class BinnedPool(NamedTuple):
    """The totals of the columns at the nodes of a mesh."""

    kernel: Kernel
    knots: Floats
    totals: Floats  # (node, column), from `bin_columns`

    def weights(self, widths: Floats) -> Floats:
        """Weigh each term's knots about one another, with ``widths (term, 1 or knot)``."""
        offsets = self.knots[:, None, :] - self.knots[:, :, None]
        return relative(self.kernel, offsets / widths[:, :, None])

    def sums_at_nodes(self, widths: Floats) -> Floats:
        """Sum the columns about every node."""
        return mesh.convolve(self.weights(widths[:, None]), self.totals)

    def about(self, x: Floats) -> Probe:
        """Prepare to sum about the rows ``x (term, row)``."""
        return _BinnedProbe(self, locate(x, self.knots))


def bin_columns(knots: Floats, x: Floats, columns: Floats) -> Floats:
    """Total ``columns (column, row)`` at the nodes. The totals of parts of a sample add up."""
    return mesh.scatter(locate(x, knots), knots.shape[1], columns)


class _BinnedProbe(NamedTuple):
    pool: BinnedPool
    places: Floats

    def sums(self, widths: Floats) -> Floats:
        return self._sums(self._weights(widths))

    def sums_without(self, widths: Floats, left_out: LeftOut, columns: Floats) -> Floats:
        weights = self._weights(widths)
        links = mesh.pair_weights(weights, self.places, left_out.centres, left_out.others)
        sums = self._sums(weights)
        sums -= left_out.sums(links, columns)
        return sums

    def _weights(self, widths: Floats) -> Floats:
        """Narrow the kernel by the variance that binning and interpolation add: a third of δ²."""
        blur = np.gradient(self.pool.knots, axis=1) ** 2 / (3 * self.pool.kernel.variance)
        squares = widths[:, None] ** 2
        return self.pool.weights(np.sqrt(np.maximum(squares - blur, _SHARPEST**2 * squares)))

    def _sums(self, weights: Floats) -> Floats:
        sums = mesh.convolve(weights, self.pool.totals)
        return mesh.interpolate(self.places, weights.shape[1], sums)
