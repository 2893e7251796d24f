"""Cover many sites with overlapping patches, each small enough for a full covariance matrix."""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.kriging.neighbours import nearest, tree_of

WHOLE = 400  # sites, up to which there is one patch

_CORE = 72  # sites for each patch
_BLENDED, _READ = 200, 300  # the sites about its centre that it fills, and all that it reads
_DISTANT = (76, 32, 26, 24, 24)  # the nearest in ever sparser subsets; near sites make up the rest


class Patch(NamedTuple):
    """Increasing site numbers, and the patch's share in the result at each."""

    sites: Ints
    weights: Floats


def cover(positions: Floats, levels: Ints) -> list[Patch]:
    """Give patches whose weights fade with distance and add up to one, so there are no seams.

    One site in ``4 ** k`` has a level of at least k. Distant ones let a patch see over wide gaps.
    """
    if len(positions) <= WHOLE:
        return [Patch(np.arange(len(positions)), np.ones(len(positions)))]
    located = np.flatnonzero(np.isfinite(positions).all(axis=1))
    cores = _split(positions, located, -(-located.size // _CORE))
    centres = np.array([positions[core].mean(axis=0) for core in cores])
    distances, near = nearest(tree_of(positions[located]), centres, _READ)
    members = [located[near[:, :_BLENDED]]]
    for level, count in enumerate(_DISTANT, 1):
        if (sparse := located[levels[located] >= level]).size:
            members.append(sparse[nearest(tree_of(positions[sparse]), centres, count)[1]])
    members.append(located[near])
    radii = distances[:, :_BLENDED].max(axis=1) * (1 - 1e-6) + 1e-300
    patches, total = [], np.zeros(len(positions))
    for core, centre, radius, read in zip(cores, centres, radii, np.hstack(members), strict=True):
        first = np.sort(np.unique(read, return_index=True)[1])[:_READ]
        sites = np.union1d(core, read[first])
        distance = np.linalg.norm(positions[sites] - centre, axis=1) / radius
        weights = np.maximum(1 - distance**2, 0) ** 2 + 1e-3 * np.isin(sites, core)
        total[sites] += weights
        patches.append(Patch(sites, weights))
    return [Patch(sites, weights / total[sites]) for sites, weights in patches]


def _split(positions: Floats, sites: Ints, parts: int) -> list[Ints]:
    """Cut sites into compact groups of equal size."""
    if parts == 1:
        return [sites]
    extents = np.ptp(positions[sites], axis=0)
    width, length = np.sort(np.append(extents, 0))[-2:]
    slabs = int(np.clip(np.sqrt(parts * length / (width or length or 1)) + 0.5, 2, parts))
    first = round(parts * (slabs // 2) / slabs)  # cut between slabs, so that groups end up square
    ordered = sites[np.argsort(positions[sites, np.argmax(extents)], kind="stable")]
    low, high = np.split(ordered, [sites.size * first // parts])
    return _split(positions, low, first) + _split(positions, high, parts - first)


def levels_of(shape: tuple[int, ...]) -> Ints:
    """Thin a grid by halving each axis in turn, and a list of sites at random."""
    if len(shape) < 2:
        numbers, base = [np.random.default_rng(0).permutation(int(np.prod(shape)))], 4
    else:
        numbers, base = (
            [cells - size // 2 for cells, size in zip(np.indices(shape), shape, strict=True)],
            2,
        )
    kept = [
        np.all(np.mod(numbers, base**level) == 0, axis=0) for level in range(1, len(_DISTANT) + 1)
    ]
    return np.ravel(np.sum(kept, axis=0))
