"""Search for the index: at one site alone, or in steps that nearby sites can pool."""

from functools import cache

import numpy as np

from xspatialreg.numerics.avcm.sieve import Sieve, Slope, tangent
from xspatialreg.numerics.avcm.standardise import Frame, unit
from xspatialreg.numerics.compiled import Floats

DIRECTIONS = 120

_SCREEN = Sieve(knots=3, reach=1.5, ridge=1.0)
_LONG = 400  # rows from which the data can carry more knots
_STARTS = 3
_STEPS = (3, 6)  # from every start, then from the best of them
_OVERSHOOT = 1.5  # Gauss-Newton steps fall short on noisy data, and pooled steps are few
_DAMPING = 0.02


@cache
def spread_directions(terms: int, count: int, seed: int) -> Floats:
    """Spread unit vectors over the sphere, a vector and its negative counting as one."""
    pool = unit(np.random.default_rng(seed).standard_normal((20 * count, terms)))
    chosen, closeness = np.empty((count, terms)), np.zeros(len(pool))
    for i in range(count):
        chosen[i] = pool[np.argmin(closeness)]
        closeness = np.maximum(closeness, np.abs((pool * chosen[i]).sum(axis=1)))
    return chosen


def screen_directions(columns: Floats, frame: Frame, directions: Floats) -> Floats:
    """Score the same whitened `directions` at every site."""
    return _SCREEN.criterion(columns, feasible(frame, directions))


def feasible(frame: Frame, directions: Floats) -> Floats:
    """Project directions ``(start, term)`` or ``(site, start, term)`` onto each site's data."""
    return unit(directions @ (frame.colour @ frame.whiten.mT))


def own_index(columns: Floats, frame: Frame, directions: Floats, scores: Floats) -> Floats:
    """Refine each site's most promising directions, and give the best as a unit index."""
    sieve = Sieve(5, 2.0, 0.1) if columns.shape[2] < _LONG else Sieve(7, 2.25, 0.1)
    screened = feasible(frame, directions[np.argsort(scores, axis=1)[:, : 4 * _STARTS]])
    starts = np.concatenate([screened, _suggested(columns, frame)], axis=1)
    criterion = sieve.criterion(columns, starts)
    for count, steps in zip((_STARTS, 1), _STEPS, strict=True):
        best = np.argsort(criterion, axis=1)[:, :count, None]
        starts, criterion = _descend(sieve, columns, np.take_along_axis(starts, best, 1), steps)
    return frame.alpha(starts[:, 0])


def _suggested(columns: Floats, frame: Frame) -> Floats:
    """Add starts that do not thin out with many terms: the linear fit, and the sharpest bends."""
    whitened, residual = columns[:, 1:-1], columns[:, -1:]
    axes = np.linalg.eigh(np.einsum("sit,sjt->sij", whitened * residual, whitened))[1]
    low, high = axes[..., 0], axes[..., -1]
    bends = [low, high, low + high, low - high]  # a product of two indices is a saddle
    return feasible(frame, np.stack([frame.direction(frame.linear), *bends], axis=1))


def _descend(sieve: Sieve, columns: Floats, starts: Floats, steps: int) -> tuple[Floats, Floats]:
    """Take Levenberg-Marquardt steps on the sphere."""
    here = sieve.slope(columns, starts)
    damping = np.full(here.criterion.shape, _DAMPING)
    for _ in range(steps):
        system = here.curvature + _shift(here, damping) * np.eye(starts.shape[-1])
        moved = unit(starts + np.linalg.solve(system, here.descent[..., None])[..., 0])
        there = sieve.slope(columns, moved)
        better = there.criterion < here.criterion
        for old, new in zip((starts, *here), (moved, *there), strict=True):
            old[better] = new[better]
        damping *= np.where(better, 1 / 4, 16)
    return starts, here.criterion


def _shift(slope: Slope, damping: Floats | float) -> Floats:
    mean = np.einsum("...ii", slope.curvature) / slope.descent.shape[-1]
    shift: Floats = (damping * mean + 1e-9)[..., None, None]
    return shift


def local_form(columns: Floats, frame: Frame, directions: Floats) -> Floats:
    """Model the criterion near `directions` ``(site, start, term)`` as ``alpha' form alpha``.

    A form is the same for an index and its negative, so forms can be averaged over sites.
    """
    sieve = _SCREEN if columns.shape[2] < _LONG else Sieve(5, 2.0, 1.0)
    slope = sieve.slope(columns, directions)
    pull = _OVERSHOOT * slope.descent[..., :, None] * directions[..., None, :]
    form = slope.curvature + _shift(slope, _DAMPING) * tangent(directions) - pull - pull.mT
    colour = (frame.colour / frame.spread[:, None, None])[:, None]
    on_terms: Floats = colour.mT @ form @ colour
    return on_terms


def best_direction(frame: Frame, forms: Floats) -> Floats:
    """Minimise each form over the indices of unit variance at its site."""
    whiten = (frame.whiten * frame.spread[:, None, None])[:, None]
    forms = whiten @ forms @ whiten.mT
    unseen = np.eye(forms.shape[-1]) - (frame.colour @ frame.whiten.mT)[:, None]
    penalty = 1 + 2 * np.abs(forms).sum(axis=(-2, -1), keepdims=True)
    directions: Floats = np.linalg.eigh(forms + penalty * unseen)[1][..., 0]
    return directions
