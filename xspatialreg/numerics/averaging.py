"""Kernel averages over nearby sites, at a cost of sites times neighbours."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from xspatialreg.numerics.compiled import Bools, Floats, Ints, compiled, lean, plain
from xspatialreg.numerics.kernels import Kernel, weight

_BLOCK = 64  # targets that share one search for sources
_SCANNED = 30_000  # points, up to which it is quicker to measure the distance to each
_COLUMNS = 256  # averaged at a time, so that the sources' values stay in the cache


@dataclass(frozen=True)
class Surroundings:
    """Some target sites, and the source sites that may lie within their reach."""

    targets: Floats  # (target, axis), Cartesian
    sources: Floats  # (source, axis)
    shares: Floats  # (source,): weights apart from distance
    own: Ints | None  # the source that each target is, unless the targets are other sites
    radius: float  # of the sphere on which the sites lie, or 0 in the plane
    kernel: Kernel

    def average(
        self,
        values: Floats,
        bandwidth: float,
        bearings: Floats | None = None,
        mirrored: Floats | None = None,
        leave_out: bool = False,
    ) -> Floats:
        """Average ``(source, ...)`` values at each target, skipping NaN; NaN if none is in reach.

        A source whose bearing points against the target's contributes its `mirrored` values.
        """
        if bandwidth == 0 and self.own is not None:
            return values[self.own]
        flat = values.reshape(len(values), -1)
        present = ~np.isnan(flat)
        shares, patchy = self.shares * present.any(axis=1), False
        if mirrored is not None:
            flat = np.concatenate([flat, mirrored.reshape(flat.shape)])
        elif patchy := not present[shares > 0].all():
            flat = np.hstack([np.where(present, flat, 0), present])
        out = np.full((len(self.targets), flat.shape[1]), np.nan)
        for targets, sources in self._blocks(bandwidth):
            weights = self.weights(targets, sources, bandwidth) * shares[sources]
            if leave_out and self.own is not None:
                weights[self.own[targets, None] == sources] = 0
            rows = np.broadcast_to(sources, weights.shape)
            if bearings is not None:
                anchors = sources[weights.argmax(axis=1)] if self.own is None else self.own[targets]
                rows = rows + len(values) * opposed(bearings[anchors], bearings[sources])
            out[targets] = mix(weights, rows, flat)
        if patchy:
            out = np.divide(*np.hsplit(out, 2))
        out = out.reshape(len(out), *values.shape[1:])
        if self.own is not None and not leave_out:  # a site with no position is its own average
            lost = np.isnan(self.targets).any(axis=1)
            out[lost] = values[self.own[lost]]
        return out

    def smooth(
        self,
        values: Floats,
        bandwidth: float,
        bearings: Floats | None = None,
        mirrored: Floats | None = None,
    ) -> Floats:
        """Average as `average` does, but leave a site's missing values missing."""
        out = self.average(values, bandwidth, bearings, mirrored)
        return out if self.own is None else np.where(np.isnan(values[self.own]), np.nan, out)

    def weights(self, targets: Ints, sources: Ints, bandwidth: float) -> Floats:
        """Weigh each of `sources` by its distance from each of `targets`."""
        out = np.empty((targets.size, sources.size))
        across = np.ascontiguousarray(self.sources[sources].T)
        code, reach = self.kernel.code, self.kernel.reach
        _weigh(self.targets[targets], across, self.radius, float(bandwidth), code, reach, out)
        return out

    def _blocks(self, bandwidth: float) -> Iterator[tuple[Ints, Ints]]:
        finder = Finder(self.sources)
        for targets in clusters(self.targets, _BLOCK):
            sources = finder.near(self.targets[targets], self.kernel.reach * bandwidth)
            if sources.size:
                yield targets, sources


class Finder:
    """A search among those points that have a position."""

    def __init__(self, points: Floats) -> None:
        self._located = np.flatnonzero(np.isfinite(points).all(axis=1))
        self._points = points[self._located]
        # A tree answers with a Python list, and holds the GIL while it makes one.
        is_large = self._located.size > _SCANNED
        self._tree = KDTree(self._points, balanced_tree=False) if is_large else None

    def near(self, cluster: Floats, distance: float) -> Ints:
        """List, in order, at least every point within `distance` of any in `cluster`."""
        centre = (cluster.min(axis=0) + cluster.max(axis=0)) / 2
        reach = (np.linalg.norm(cluster - centre, axis=1).max() + distance) * (1 + 1e-9)
        if self._tree is None:
            return self._located[cdist(centre[None], self._points)[0] <= reach]
        inside = self._tree.query_ball_point(centre, reach)
        return self._located[np.sort(np.array(inside, dtype=np.int64))]


def clusters(points: Floats, size: int) -> list[Ints]:
    """Halve the points that have a position, along their widest axis, into groups up to `size`."""
    pending, done = [np.flatnonzero(np.isfinite(points).all(axis=1))], []
    while pending:
        members = pending.pop()
        if members.size > size:
            along = points[members, np.argmax(np.ptp(points[members], axis=0))]
            pending += np.array_split(members[np.argsort(along, kind="stable")], 2)
        elif members.size:
            done.append(members)
    return done


def opposed(targets: Floats, sources: Floats) -> Bools:
    """Mark the pairs of bearings that point away from each other."""
    against: Bools = np.einsum("td,sd->ts", targets, sources) < 0
    return against


def mix(weights: Floats, rows: Ints, values: Floats) -> Floats:
    """Give each target the weighted mean of its `rows` of `values`. Weightless ones go unread."""
    out = np.zeros((len(weights), values.shape[1]))
    shares = np.zeros((len(weights), weights.shape[1] + 3))
    picks, counts = np.empty(shares.shape, np.int64), np.empty(len(weights), np.int64)
    _mix(weights, np.array(rows, order="C"), plain(values), shares, picks, counts, out)
    return out


@compiled
def arc(chord: float, radius: float) -> float:
    """Turn a straight distance into one along the sphere; a `radius` of 0 is the plane."""
    return 2 * radius * math.asin(min(chord / (2 * radius), 1.0)) if radius > 0 else chord


@lean
def _weigh(
    targets: Floats,
    sources: Floats,
    radius: float,
    bandwidth: float,
    kernel: int,
    reach: float,
    out: Floats,
) -> None:
    # Lowered by its value at the cut, a Gaussian ends without a step that rounding could move.
    floor, limit = weight(kernel, reach), (reach * bandwidth) ** 2
    for i in range(targets.shape[0]):
        row = out[i]
        for j in range(row.size):
            row[j] = 0.0
        for axis in range(targets.shape[1]):
            for j in range(row.size):
                row[j] += (sources[axis, j] - targets[i, axis]) ** 2
        for j in range(row.size):
            if row[j] < limit:  # a chord is never longer than its arc
                distance = arc(math.sqrt(row[j]), radius)
                row[j] = max(weight(kernel, distance / bandwidth) - floor, 0.0)
            else:
                row[j] = 0.0


@lean
def _mix(
    weights: Floats,
    rows: Ints,
    values: Floats,
    shares: Floats,
    picks: Ints,
    counts: Ints,
    out: Floats,
) -> None:
    """Pack each target's sources to the front of its row, then add them up four at a time."""
    targets, sources = weights.shape
    for i in range(targets):
        total, count = 0.0, 0
        for j in range(sources):
            total += weights[i, j]
        for j in range(sources):
            if weights[i, j] > 0:
                shares[i, count], picks[i, count] = weights[i, j] / total, rows[i, j]
                count += 1
        counts[i] = count
        for j in range(count, count + 3):
            picks[i, j] = picks[i, 0]
        if count == 0:
            for c in range(out.shape[1]):
                out[i, c] = np.nan
    for first in range(0, out.shape[1], _COLUMNS):
        last = min(first + _COLUMNS, out.shape[1])
        for i in range(targets):
            sums = out[i, first:last]
            for j in range(0, counts[i], 4):
                w0, w1, w2, w3 = shares[i, j], shares[i, j + 1], shares[i, j + 2], shares[i, j + 3]
                v0, v1 = values[picks[i, j], first:last], values[picks[i, j + 1], first:last]
                v2, v3 = values[picks[i, j + 2], first:last], values[picks[i, j + 3], first:last]
                for c in range(sums.size):
                    sums[c] += w0 * v0[c] + w1 * v1[c] + w2 * v2[c] + w3 * v3[c]
