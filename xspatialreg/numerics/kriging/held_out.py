"""Choose values to hide, in gaps that are shaped like the real ones."""

import math
from collections.abc import Iterator

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.subsampling import GOLDEN, spread_out

_LEAST_SHARE, _MOST_SHIFTS = 0.06, 48  # rare gaps are copied until they hide this share
_MOST_SHARE = 0.1  # of a record's values, for each kind of gap
_BLOCKS = 24  # of a record; a gap longer than two is a closure
_FEWEST_IN_RECORD = 30
_FEW = 500  # held-out values, below which a larger share is hidden
_FOLDS = 20
_TRIED_AT_ONCE, _ENOUGH_TRIED = 1000, 8000  # of the hidden sites of a map


def shifted_gaps(gaps: Bools, present: Bools, axes: tuple[int, ...], turn: int = 0) -> Bools:
    """Move the `gaps` along some axes onto `present` values; each `turn`, by other distances."""
    hidden, count = np.zeros(gaps.shape, bool), present.sum()
    enough = max(_LEAST_SHARE * count, min(_MOST_SHARE * count, _FEW))
    most = 2 * _MOST_SHARE * present.sum(axis=axes, keepdims=True)  # of one site's record
    # Multiples of unrelated irrational numbers spread the shifts evenly over a grid.
    strides = np.resize([GOLDEN, 2**0.5 - 1, 3**0.5 - 1], len(axes)) * np.take(gaps.shape, axes)
    for k in range(turn * _MOST_SHIFTS + 1, (turn + 1) * _MOST_SHIFTS + 1):
        if hidden.sum() < enough and gaps.any():
            room = hidden.sum(axis=axes, keepdims=True) < most
            hidden |= np.roll(gaps, tuple((k * strides).astype(np.int64)), axes) & present & room
    return hidden


def held_out_of_map(
    present: Bools, used: Ints, lattice: tuple[int, ...] | None
) -> Iterator[tuple[Bools, Ints]]:
    """Hide sets of the `used` sites, and pick from each those to estimate.

    A grid is hidden under copies of its gaps. Scattered values are hidden in random folds.
    """
    count, enough = 0, min(_ENOUGH_TRIED, 4 * used.size)
    if lattice and _is_solid(present, lattice):
        grid = present.reshape(lattice)
        for turn in range(_FOLDS):
            hidden = shifted_gaps(~grid, grid, tuple(range(grid.ndim)), turn).ravel()[used]
            if 0 < hidden.sum() < 0.9 * used.size:
                yield hidden, (tried := _tried(hidden))
                if (count := count + tried.size) >= enough:
                    return
    if count < min(used.size, _TRIED_AT_ONCE) / 2:
        folds = np.random.default_rng(0).permutation(used.size) % _FOLDS
        for fold in range(min(_FOLDS, used.size)):
            yield folds == fold, (tried := _tried(folds == fold))
            if (count := count + tried.size) >= _ENOUGH_TRIED:
                return


def gap_area(present: Bools, lattice: tuple[int, ...] | None) -> float:
    """Give the number of cells in a typical gap of a grid, from the length of runs along rows."""
    if not _is_solid(present, lattice):
        return 1.0
    missing, runs = int(np.sum(~present)), int(np.sum(present[1:] & ~present[:-1]))
    return max(min((missing / max(runs, 1)) ** len(lattice or ()), missing), 1)


def _is_solid(present: Bools, lattice: tuple[int, ...] | None) -> bool:
    return bool(lattice and np.sum(present[1:] & present[:-1]) > present.sum() / 2)


def _tried(hidden: Bools) -> Ints:
    return np.flatnonzero(hidden)[spread_out(int(hidden.sum()), _TRIED_AT_ONCE)]


def held_out_of_record(gaps: Bools) -> Bools:
    """Hide ``(time, site)`` values under the gaps of other times.

    Outages, closures and empty steps are each copied by themselves, so that none drowns the others.
    """
    present, steps, empty = ~gaps, np.arange(len(gaps)), np.array(gaps.all(axis=1))[:, None]
    blocks = steps[:, None] * min(_BLOCKS, steps.size) // steps.size
    since, until = steps_to_values(present | empty, steps.astype(float))
    lengths = np.minimum(since, steps[:, None] + 1) + np.minimum(until, steps[::-1, None] + 1)
    is_long, sites = lengths > max(2 * steps.size / _BLOCKS, 12), np.arange(gaps.shape[1])
    hidden = _thinned(shifted_gaps(gaps & ~empty & ~is_long, present, (0,)), present, blocks)
    hidden |= _thinned(shifted_gaps(is_long, present, (0,), 1), present, sites)
    if hidden.sum() < _FEWEST_IN_RECORD and (gaps & ~empty).any():
        hidden |= np.random.default_rng(0).random(gaps.shape) < min(0.1, 1000 / gaps.size)
    hidden &= present & ((hidden & present).sum(axis=0) <= 0.7 * present.sum(axis=0))
    hidden |= _thinned(shifted_gaps(empty, ~empty, (0,), 2) & present, present, blocks // 2)
    return hidden & (hidden.sum(axis=0) < present.sum(axis=0))  # every site keeps a value


def _thinned(hidden: Bools, present: Bools, groups: Ints) -> Bools:
    """Keep one group of the hidden values in so many as leaves most of the record."""
    every = max(math.ceil(hidden.sum() / present.sum() / _MOST_SHARE), 1)
    fullest = np.bincount(
        np.broadcast_to(groups % every, hidden.shape)[hidden], minlength=1
    ).argmax()
    return np.asarray(hidden & (groups % every == fullest))


def steps_to_values(present: Bools, times: Floats) -> tuple[Floats, Floats]:
    """Give the time since a site's last value, and until its next; infinite if there is none."""
    before = np.maximum.accumulate(np.where(present, times[:, None], -np.inf), axis=0)
    after = np.minimum.accumulate(np.where(present, times[:, None], np.inf)[::-1], axis=0)[::-1]
    return times[:, None] - before, after - times[:, None]
