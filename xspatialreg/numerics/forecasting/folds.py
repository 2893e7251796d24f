"""Sums of products over blocks of time, from which every fold is had without the rows.

Anomalies are taken from a cycle that was fitted to all the blocks, which would let a fit learn of
the block that is held out. So each fold fits the cycle again, to its own training blocks: that is
a projection, and is done on the sums.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats
from xspatialreg.numerics.forecasting.stencil import Array
from xspatialreg.numerics.search import FOLDS

_CYCLE_RIDGE = 0.02  # per row: seasons that a fold has not seen keep the whole record's cycle
_FIRST_LATER = 2  # the first block that is forecast from earlier ones alone


class Folds(NamedTuple):
    """The ``(fold, block)`` that train each fold, and those that test it."""

    train: Floats
    test: Floats


_EACH, _LATER = np.eye(FOLDS), slice(_FIRST_LATER, None)
# Each block from all the others; then the later blocks, each from those before it.
CHOOSING = Folds(
    np.vstack([1 - _EACH, np.tri(FOLDS, k=-1)[_LATER]]), np.vstack([_EACH, _EACH[_LATER]])
)
AROUND, AHEAD = slice(FOLDS), slice(FOLDS, None)
# Each block from all the others; then the whole.
FITTING = Folds(np.vstack([1 - _EACH, np.ones(FOLDS)]), np.vstack([_EACH, np.zeros(FOLDS)]))


class Moments(NamedTuple):
    """The ``(..., fold, n, n)`` products of the columns, followed by the targets."""

    train: Floats
    test: Floats


def blocks_of(usable: Bools) -> list[slice]:
    """Cut time into blocks with equal numbers of usable ``(site, origin)``."""
    total = np.cumsum(usable.sum(axis=0))
    edges = np.searchsorted(total, total[-1] * np.arange(1, FOLDS) / FOLDS) + 1
    return [slice(*ends) for ends in pairwise([0, *edges.tolist(), total.size])]


class Sums(NamedTuple):
    """Each site's products in each block: of the cycle's harmonics, the columns and the targets."""

    products: Array  # (site, block, n, n), in the precision of the rows
    cycles: Array  # (site, fold, harmonic, column or target): what each fold takes out
    folds: Folds

    @classmethod
    def of(cls, x: Array, y: Array, basis: Floats, blocks: list[slice], folds: Folds) -> "Sums":
        """Sum ``(site, column, origin)`` over the origins at which all of `y` is known."""
        k, size = len(basis), len(basis) + x.shape[1] + y.shape[1]
        products = np.empty((len(x), len(blocks), size, size), x.dtype)
        rows, complete = np.empty((size, x.shape[2]), x.dtype), np.isfinite(y.sum(axis=1))
        for site, out in enumerate(products):  # one site's rows stay in the processor's cache
            np.concatenate([basis, x[site], y[site]], out=rows, casting="same_kind")
            rows[:, ~complete[site]] = 0
            for block, span in enumerate(blocks):
                np.matmul(rows[:, span], rows[:, span].T, out=out[block])
        train = _over_blocks(folds.train, products[:, :, :k])
        ridge = (_CYCLE_RIDGE * train[..., :1, :1] * (np.arange(k) > 0) + 1e-6) * np.eye(k)
        return cls(products, np.linalg.solve(train[..., :k] + ridge, train[..., k:]), folds)

    @property
    def rows(self) -> float:
        """The number of rows: the first harmonic is a constant."""
        return float(self.products[:, :, 0, 0].sum(dtype=np.float64))

    def pooled(self) -> Moments:
        """Give the moments of all sites together."""
        k = self.cycles.shape[2]
        total = self.products[:, :, k:, k:].sum(axis=0, dtype=np.float64)

        def stacked(values: Floats) -> Floats:
            return values.swapaxes(0, 1).reshape(values.shape[1], -1, values.shape[-1])

        def moments(blocks: Floats) -> Floats:
            removed = stacked(self.cycles).mT @ stacked(self._half_removed(blocks, slice(None)))
            return _over_blocks(blocks, total) - removed - removed.mT

        return Moments(*map(moments, self.folds))

    def at_sites(self, sites: slice, blocks: Floats) -> Floats:
        """Give the moments of each of some sites, over the ``(fold, block)`` given."""
        k = self.cycles.shape[2]
        removed = self.cycles[sites].mT @ self._half_removed(blocks, sites)
        return _over_blocks(blocks, self.products[sites, :, k:, k:]) - removed - removed.mT

    def _half_removed(self, blocks: Floats, sites: slice) -> Floats:
        k = self.cycles.shape[2]
        sums = _over_blocks(blocks, self.products[sites, :, :k])
        return np.asarray(sums[..., k:] - sums[..., :k] @ self.cycles[sites] / 2)


def _over_blocks(weights: Floats, products: Array) -> Floats:
    summed = weights @ products.reshape(*products.shape[:-2], -1)
    return np.asarray(summed.reshape(*summed.shape[:-1], *products.shape[-2:]))


def lead_sets(y: Array) -> list[list[int]]:
    """Group the leads of ``(site, lead, origin)`` that lose few rows by sharing the same ones."""
    sets: list[list[int]] = []
    known = np.isfinite(y)
    for lead in range(y.shape[1]):
        joined = known[:, [*sets[-1], lead]] if sets else None
        if joined is not None and joined.all(axis=1).sum() >= 0.9 * joined.sum(axis=(0, 2)).max():
            sets[-1].append(lead)
        else:
            sets.append([lead])
    return sets
