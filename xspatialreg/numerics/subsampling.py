"""Pick a bounded number of positions out of many, the same whatever the chunks."""

import numpy as np

from xspatialreg.numerics.compiled import Ints

GOLDEN = (5**0.5 - 1) / 2  # its multiples thin out a grid without aliasing


def evenly(count: int, most: int) -> Ints:
    """Pick at most `most` of `count` positions, evenly spread."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)


def spread_out(total: int, most: int) -> Ints:
    """Pick up to `most` of `total` positions evenly, without aliasing with a lattice's rows."""
    if total <= most:
        return np.arange(total)
    picked = np.sort((np.modf(np.arange(most) * GOLDEN)[0] * total).astype(np.int64))
    return picked[np.diff(picked, prepend=-1) > 0]  # np.unique takes several times as long
