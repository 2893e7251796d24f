"""Forecast held-out blocks of time on a patch of sites, under every candidate setting."""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.avcm.curves import REACH, LocalFit, mirrored, widened
from xspatialreg.numerics.avcm.simd import LANES, load, magnitude, repeated, store
from xspatialreg.numerics.avcm.standardise import Frame, frame_of
from xspatialreg.numerics.averaging import Surroundings, mix, opposed
from xspatialreg.numerics.compiled import Bools, Floats, Ints, lean, plain
from xspatialreg.numerics.kernels import Kernel
from xspatialreg.numerics.knots import split
from xspatialreg.numerics.search import FOLDS
from xspatialreg.numerics.status import complete_rows


class Candidates(NamedTuple):
    """The settings of the curves among which to choose."""

    bandwidths: Floats
    ridges: Floats
    smoothing: Floats  # spatial bandwidths, with 0 for none
    kernel: Kernel
    rule: str  # the bandwidths' unit: "rate" is sd(z) n^-1/5, "standard" is sd(z), or else "raw"

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of bandwidths, ridges and spatial bandwidths."""
        return self.bandwidths.size, self.ridges.size, self.smoothing.size

    def standard(self, bandwidth: Floats | float, n_obs: Ints, scale: Floats) -> Floats:
        """Express a candidate in standard deviations of each site's index."""
        if self.rule == "rate":
            return bandwidth * np.maximum(n_obs, 1) ** -0.2
        return bandwidth / (scale if self.rule == "raw" else np.ones_like(scale))


def relative_errors(
    y: Floats,
    x: Floats,
    alpha: Floats,
    around: Surroundings,
    candidates: Candidates,
    pooling: float | None,
) -> tuple[Floats, Floats]:
    """Divide each site's absolute error by its linear fit's: ``(site, bandwidth, ridge, smooth)``.

    Give that fit's mean absolute error too. All sites hold out the same times, or neighbours would
    give the answers away. `pooling` is the spatial bandwidth with which `alpha` was estimated on
    all rows, if it was.
    """
    complete = complete_rows(y, x)
    bearings = frame_of(y, x, complete).direction(alpha)
    rows = np.arange(len(y)) + len(y) * opposed(bearings, bearings)
    weights = [
        _weights(around, bandwidth) if bandwidth else None for bandwidth in candidates.smoothing
    ]
    errors = np.zeros((len(y), *candidates.shape))
    baseline, scored = np.zeros((2, len(y)))
    for block in _blocks(complete):
        fold = _Fold(y, x, complete, block, alpha)
        baseline += fold.linear_error()
        scored += fold.scored.sum(axis=1)
        for b, bandwidth in enumerate(candidates.bandwidths):
            curves = fold.curves(bandwidth, candidates)
            both = np.concatenate([curves, mirrored(curves)]).reshape(2 * len(y), -1)
            for s, weighting in enumerate(weights):
                smoothed = curves if weighting is None else mix(weighting * fold.fitted, rows, both)
                errors[:, b, :, s] += fold.error(smoothed.reshape(curves.shape))
    if pooling is not None:
        charge = _optimism(around, pooling, x.shape[1], complete.sum(axis=1))
        errors[:, :, np.isfinite(candidates.ridges)] *= 1 + charge[:, None, None, None]
    baseline[baseline == 0] = np.nan
    return errors / baseline[:, None, None, None], baseline / np.maximum(scored, 1)


def _weights(around: Surroundings, bandwidth: float) -> Floats:
    """Weigh all pairs of sites. A site with no position has weight only for itself."""
    everyone = np.arange(len(around.targets))
    weights = around.weights(everyone, everyone, bandwidth) * around.shares
    weights[everyone, everyone] += ~weights.any(axis=1)
    return weights


def _optimism(around: Surroundings, pooling: float, terms: int, n_obs: Ints) -> Floats:
    """Estimate the share by which errors are too small on the rows that an index was fitted to.

    Akaike's argument gives 1/n for each free component of a site's own index; a search from many
    starts is charged double. A pooled index is charged for the site's share in it: by its square
    root, because neighbours' errors are correlated.
    """
    own = 1.0
    if pooling:
        weights = _weights(around, pooling)
        own = np.sqrt(weights.diagonal() / weights.sum(axis=1))
    charge: Floats = 2 * own * (terms - 1) / n_obs
    return charge


def _blocks(complete: Bools) -> list[slice]:
    """Cut time into blocks that hold equal numbers of observations."""
    running = np.cumsum(complete.sum(axis=0))
    ends = np.searchsorted(running, running[-1] * np.arange(1, FOLDS) / FOLDS, side="right")
    edges = np.unique([0, *ends, running.size])
    return list(map(slice, edges[:-1], edges[1:]))


class _Fold:
    """The sites fitted without one block of time, and the rows of that block."""

    def __init__(self, y: Floats, x: Floats, complete: Bools, block: slice, alpha: Floats) -> None:
        training = complete.copy()
        training[:, block] = False
        self.frame: Frame = frame_of(y, x, training)
        self.local = LocalFit(y, x, training, self.frame, alpha)
        self.n_obs = training.sum(axis=1)
        self.fitted = (self.n_obs > x.shape[1] + 2) & (self.local.scale > 0)
        self.scored = complete[:, block] & self.fitted[:, None]
        self.y = y[:, block] - self.frame.level[:, None]
        self.x = x[:, :, block] - self.frame.mean[..., None]
        self.index = np.einsum("sd,sdt->st", alpha, self.x) / self.local.scale[:, None]

    def curves(self, candidate: float, candidates: Candidates) -> Floats:
        """Fit on knots about half a window apart: wide windows need few."""
        bandwidth = candidates.standard(candidate, self.n_obs, self.local.scale)
        usual = np.median(bandwidth[self.fitted]) if self.fitted.any() else REACH
        window = usual / candidates.kernel.like("epanechnikov")
        knots = np.linspace(-REACH, REACH, 1 + 2 * int(np.clip(2 * REACH / window + 0.5, 2, 13)))
        widths = widened(bandwidth, knots)
        return self.local.curves(knots, widths, candidates.ridges, candidates.kernel)

    def error(self, curves: Floats) -> Floats:
        """Sum the absolute errors of ``(site, knot, ridge, 1 + term)`` curves."""
        totals = np.zeros((len(curves), 1, LANES))
        table = np.zeros((curves.shape[1], curves.shape[3], LANES))
        _add_errors(plain(curves), self.index, self.x, self.y, self.scored, table, totals)
        return totals[:, 0, : curves.shape[2]]

    def linear_error(self) -> Floats:
        """Sum the linear fit's absolute errors, which are never taken to be quite zero."""
        misses = np.abs(np.einsum("sd,sdt->st", self.frame.linear, self.x) - self.y)
        total: Floats = np.sum(misses + 1e-9 * self.frame.spread[:, None], 1, where=self.scored)
        return total


@lean
def _add_errors(
    curves: Floats,
    index: Floats,
    x: Floats,
    y: Floats,
    scored: Bools,
    table: Floats,
    totals: Floats,
) -> None:
    """Interpolate between knots spread evenly over the reach, with a lane for each ridge."""
    sites, knots, ridges, width = curves.shape
    for s in range(sites):
        for k in range(knots):
            for r in range(ridges):
                for j in range(width):
                    table[k, j, r] = curves[s, k, r, j]
        total = repeated(0.0)
        for t in range(y.shape[1]):
            if scored[s, t]:
                place = min(max(index[s, t] / REACH + 1, 0.0), 2.0) * (knots - 1) / 2
                below, share = split(place, knots)
                low, high = load(table, below, 0), load(table, below + 1, 0)
                for j in range(1, width):
                    term = repeated(x[s, j - 1, t])
                    low = low + term * load(table, below, j)
                    high = high + term * load(table, below + 1, j)
                total = total + magnitude(low + repeated(share) * (high - low) - repeated(y[s, t]))
        store(totals, s, 0, total)
