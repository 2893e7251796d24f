"""Find a site's neighbours, and sum their values."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from xspatialreg.numerics.compiled import Floats, Ints, compiled, plain

_DIRECT = 400  # sites among which all distances are computed
_GROWTH = 1.4  # of the earlier sites, between one search tree and the next


def tree_of(positions: Floats) -> KDTree:
    """Build a search tree the quick way."""
    return KDTree(positions, balanced_tree=False, compact_nodes=False)


def nearest(tree: KDTree, targets: Floats, count: int) -> tuple[Floats, Ints]:
    """Give the distances and numbers of up to `count` sites for each target, nearest first."""
    order = tree_of(targets).indices  # neighbouring targets in turn keep the tree in the cache
    distances, sites = tree.query(targets[order], np.arange(1, min(count, tree.n) + 1))
    back = np.argsort(order)
    return distances[back], sites[back].astype(np.int64)


def nearest_earlier(positions: Floats, ranks: Ints, count: int) -> tuple[Floats, Ints]:
    """Do as `nearest` among the sites before each of the increasing `ranks`, padding with -1.

    The sites just before a rank may be passed over, so that one tree serves many ranks.
    """
    distances, sites = np.full((ranks.size, count), np.inf), np.full((ranks.size, count), -1)
    start = int(np.searchsorted(ranks, _DIRECT))
    apart = cdist(positions[ranks[:start]], positions[:_DIRECT])
    apart[ranks[:start, None] <= np.arange(apart.shape[1])] = np.inf
    order = np.argsort(apart, axis=1, kind="stable")[:, :count]
    distances[:start, : order.shape[1]] = np.take_along_axis(apart, order, axis=1)
    sites[:start, : order.shape[1]] = order
    while start < ranks.size:
        rows = slice(start, int(np.searchsorted(ranks, ranks[start] * _GROWTH)))
        earlier = tree_of(positions[: ranks[start]])
        distances[rows], sites[rows] = nearest(earlier, positions[ranks[rows]], count)
        start = rows.stop
    return distances, np.where(np.isinf(distances), -1, sites)


def distinct(positions: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """Pick one site at each position, in an order of their own, and give every site's pick."""
    rounded = np.round(positions / tolerance)
    order = np.lexsort(rounded.T)
    is_new = np.append(True, np.diff(rounded[order], axis=0).any(axis=1))
    picks = np.empty(len(order), np.int64)
    picks[order] = np.cumsum(is_new) - 1
    return order[is_new], picks


def weighted(weights: Floats, neighbours: Ints, values: Floats) -> Floats:
    """Sum the neighbours' ``(site, column)`` values."""
    total = np.zeros((len(weights), values.shape[1]))
    accumulate(weights, np.ascontiguousarray(neighbours), plain(values), total)
    return total


@compiled
def accumulate(weights: Floats, neighbours: Ints, values: Floats, total: Floats) -> None:
    """Add weighted `values` to each row of `total` in turn, which may be a part of `values`."""
    for row in range(len(weights)):
        for k in range(weights.shape[1]):
            weight, site = weights[row, k], neighbours[row, k]
            for column in range(values.shape[1] if site >= 0 else 0):
                total[row, column] += weight * values[site, column]
