"""Calibrate any measure of the size of many sums, when their scores are dependent.

Under the null hypothesis a sum and its scores' projections on slow waves (see `cosines`) are
independent copies of one normal vector, so a random rotation of them has the same law. That needs
no estimate of a covariance, which a few waves could not give for thousands of sums. For a single
sum it is Student's t-test.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats
from xspatialreg.numerics.long_run_variance import Cosines, View, share_captured
from xspatialreg.numerics.quadratic import bootstrap_p_value
from xspatialreg.numerics.subsampling import evenly

_MOST_WAVES = 48  # more would add no power
_PATCHES_PER_WAVE = 3
_FEWEST_WAVES = 6  # a view with fewer has too little power to hold a veto
_SUMS_FOR_PIECES = 32
_ROUNDING = 1e-7
_BATCH = 1024  # replicates held at once

Measure = Callable[[Floats], Floats]  # takes (replicate, sum) to (replicate)


class Verdict(NamedTuple):
    """The result of a test, under the names of a fit's variables."""

    statistic: float
    bootstrap_statistic: Floats
    p_value: float
    independent_pieces: float


def rotation_test(
    cosines: Cosines,
    totals: Floats,
    weights: Floats,
    measure: Measure,
    n_boot: int,
    generator: np.random.Generator,
) -> Verdict:
    """Test that the sums of ``totals (patch, sum)`` have mean zero, by their `measure`.

    `weights` is as for `Robust`. Waves in time allow any correlation between sites, and waves in
    space any persistence. Where there are both, the test is the one with the larger p-value.
    """
    statistic = float(measure(totals.sum(axis=0)[None])[0])
    margins = list(_margins(cosines, totals, weights))
    needed = min(_FEWEST_WAVES, max(margin.waves.shape[1] for margin in margins))
    tests = [
        np.concatenate([measure(batch) for batch in margin.rotated(n_boot, generator)])
        for margin in margins
        if margin.waves.shape[1] >= needed
    ]
    replicates = max(tests, key=lambda replicates: bootstrap_p_value(statistic, replicates))
    p_value = bootstrap_p_value(statistic, replicates) if needed else 1.0
    return Verdict(statistic, replicates, p_value, _effective_n(cosines, totals, weights))


def _effective_n(cosines: Cosines, totals: Floats, weights: Floats) -> float:
    """Estimate the effective sample size from a few sums, skipping mere rounding errors."""
    sizes = np.abs(totals).max(axis=0)
    real = np.flatnonzero(sizes >= _ROUNDING * sizes.max())
    some = totals[:, real[evenly(real.size, _SUMS_FOR_PIECES)]]
    return float(np.median(cosines.pointwise(some, weights).effective_n))


class _Margin(NamedTuple):
    """The patches along one view."""

    totals: Floats  # (patch, sum)
    shares: Floats  # (patch)
    waves: Floats  # (patch, wave)

    def rotated(self, count: int, generator: np.random.Generator) -> Iterator[Floats]:
        """Mix the sums and their projections by `count` random unit vectors, in batches."""
        basis = np.column_stack([np.ones(self.shares.size), self.waves])
        copies, orthonormal = basis.T @ self.totals, basis * np.sqrt(self.shares)[:, None]
        copies[1:] /= np.sqrt(self._seen())
        for start in range(0, count, _BATCH):
            # Drawn on the patches, so that the waves' arbitrary signs and order do not matter.
            noise = generator.standard_normal((min(_BATCH, count - start), self.shares.size))
            mixtures = noise @ orthonormal
            yield mixtures / np.linalg.norm(mixtures, axis=1, keepdims=True) @ copies

    def _seen(self) -> float:
        """Give the share of the sums' variance that the waves capture."""
        patches = _patches(self.shares)
        effective_n = patches / _excess(self.waves, self.totals, self.shares)
        return float(
            share_captured(np.array(self.waves.shape[1]), np.array(patches), np.array(effective_n))
        )


def _margins(cosines: Cosines, totals: Floats, weights: Floats) -> Iterator[_Margin]:
    sizes = [int(np.prod(view.shape)) for view in cosines.views]
    for axis, view in enumerate(cosines.views):
        others = tuple(other for other in range(len(sizes)) if other != axis)
        along = totals.reshape(*sizes, -1).sum(axis=others)
        shares = weights.reshape(sizes).sum(axis=others) / weights.sum()
        yield _Margin(along, shares, _waves(view, along, shares))


def _waves(view: View, totals: Floats, shares: Floats) -> Floats:
    """Take the view's usual waves, and more, for power, the nearer patches are to independent."""
    most = min(_MOST_WAVES, _patches(shares) / _PATCHES_PER_WAVE)
    return view.waves(shares, round(most / _excess(view.waves(shares), totals, shares) ** 2))


def _patches(shares: Floats) -> float:
    """Give the effective number of patches, given their unequal shares."""
    return float(1 / np.square(shares).sum())


def _excess(waves: Floats, totals: Floats, shares: Floats) -> float:
    """Give the power of `waves` over the average power: 1 for independent patches, or more."""
    centred = totals - np.outer(shares, totals.sum(axis=0))
    if not waves.size or not centred.any():
        return 1.0
    power = np.square(waves.T @ centred).sum() / waves.shape[1]
    return max(float(power / np.square(centred).sum()), 1.0)
