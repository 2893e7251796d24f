"""Search for the index: at one site alone, or in steps that nearby sites can pool."""

from functools import cache

import numpy as np

from xspatialreg.numerics.avcm.sieve import Sieve, Slope, tangent
from xspatialreg.numerics.avcm.standardise import Frame, thinned, unit
from xspatialreg.numerics.compiled import Floats, Ints

DIRECTIONS = 120

_SCREENED = 256  # rows on which all directions are scored
_AMPLE = 200  # rows for each term, which serve for all but the last steps
_SAMPLED = 512  # rows for the first steps, and for judging how many knots the data can carry
_LONG = 400  # rows from which it can always carry five
_MOST_KNOTS = 9
_COARSE = Sieve.of(3)
_STARTS = 3
_STEPS = (3, 4, 3)  # from every start, from the best of them, and with all the knots it can carry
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
    return _COARSE.criterion(thinned(columns, _SCREENED), feasible(frame, directions))


def feasible(frame: Frame, directions: Floats) -> Floats:
    """Project directions ``(start, term)`` or ``(site, start, term)`` onto each site's data."""
    return unit(directions @ (frame.colour @ frame.whiten.mT))


def own_index(columns: Floats, frame: Frame, directions: Floats, scores: Floats) -> Floats:
    """Refine each site's most promising directions, and give the best as a unit index."""
    ranked = feasible(frame, directions[np.argsort(scores, axis=1)])
    sample = _ample(columns)
    if columns.shape[2] > _SCREENED:  # a sample of the rows only rules the worst out
        ranked = ranked[:, : DIRECTIONS // 4]
        ranked = _best(ranked, _COARSE.criterion(sample, ranked), 4 * _STARTS)
    starts = np.concatenate([ranked[:, : 4 * _STARTS], _suggested(columns, frame)], axis=1)
    least = 5 if columns.shape[2] < _LONG else 7
    sieve = Sieve.of(least)._replace(ridge=0.1)
    starts = _best(starts, sieve.criterion(sample, starts), _STARTS)
    starts = _descend(sieve, sample, starts, _STEPS[0])
    starts = _best(starts, sieve.criterion(columns, starts), 1)
    starts = _descend(sieve, columns, starts, _STEPS[1])
    knots = np.maximum(knot_counts(columns, starts), least)
    for count in np.unique(knots):
        at, last = knots == count, sieve if count == least else Sieve.of(count)
        starts[at] = _descend(last, columns[at], starts[at], _STEPS[2])
    return frame.alpha(starts[:, 0])


def _ample(columns: Floats) -> Floats:
    return thinned(columns, _AMPLE * max(columns.shape[1] - 2, 5), turn=3)


def _best(directions: Floats, criterion: Floats, count: int) -> Floats:
    return np.take_along_axis(directions, np.argsort(criterion, axis=1)[:, :count, None], 1)


def knot_counts(columns: Floats, directions: Floats) -> Ints:
    """Choose each site's number of knots, from the fifth root of the evidence of nonlinearity.

    Curves too stiff for the truth bias the index, and too many knots blur it. More knots may
    uncover more evidence, so the count is raised until it settles.
    """
    sample, terms = thinned(columns, _SAMPLED), directions.shape[2]
    n_obs, sampled = columns[:, 0].sum(axis=1), sample[:, 0].sum(axis=1)
    total = np.einsum("st,st->s", sample[:, -1], sample[:, -1])
    most = np.minimum(n_obs / (3 * terms), _MOST_KNOTS)
    knots = np.where(n_obs < _LONG, 3, 5)
    for count in range(3, _MOST_KNOTS, 2):
        at = np.flatnonzero((knots == count) & (most >= count + 2))
        left = np.exp(Sieve.of(count).criterion(sample[at], directions[at]).min(axis=1))
        excess = (total[at] / left - 1) * (sampled[at] - count * terms) - (count - 1) * terms
        evidence = np.maximum(excess, 0) * n_obs[at] / sampled[at]
        knots[at[2 * evidence**0.2 > count + 1]] += 2
    return knots


def _suggested(columns: Floats, frame: Frame) -> Floats:
    """Add starts that do not thin out with many terms: the linear fit, and the sharpest bends."""
    whitened, residual = columns[:, 1:-1], columns[:, -1:]
    axes = np.linalg.eigh(np.einsum("sit,sjt->sij", whitened * residual, whitened))[1]
    low, high = axes[..., 0], axes[..., -1]
    bends = [low, high, low + high, low - high]  # a product of two indices is a saddle
    return feasible(frame, np.stack([frame.direction(frame.linear), *bends], axis=1))


def _descend(sieve: Sieve, columns: Floats, starts: Floats, steps: int) -> Floats:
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
    return starts


def _shift(slope: Slope, damping: Floats | float) -> Floats:
    mean = np.einsum("...ii", slope.curvature) / slope.descent.shape[-1]
    shift: Floats = (damping * mean + 1e-9)[..., None, None]
    return shift


def coarse_form(columns: Floats, frame: Frame, directions: Floats, turn: int) -> Floats:
    """Model the criterion near `directions` ``(site, start, term)`` as ``alpha' form alpha``.

    A form is the same for an index and its negative, so forms can be averaged over sites. Stiff
    curves on a sample of the rows get near the minimum fast.
    """
    return _form(_COARSE, thinned(columns, _SAMPLED, turn), frame, directions)


def fine_form(columns: Floats, frame: Frame, directions: Floats, last: bool) -> Floats:
    """Model the criterion with as many knots as each site can carry; if `last`, on all rows."""
    knots = knot_counts(columns, directions)
    return form_with(knots, columns if last else _ample(columns), frame, directions)


def form_with(knots: Ints, columns: Floats, frame: Frame, directions: Floats) -> Floats:
    """Model the criterion with a given number of `knots` at each site."""
    forms = np.empty((*directions.shape, directions.shape[2]))
    for count in np.unique(knots):
        at = knots == count
        chosen = columns if at.all() else columns[at]
        forms[at] = _form(Sieve.of(count), chosen, frame.at(at), directions[at])
    return forms


def _form(sieve: Sieve, columns: Floats, frame: Frame, directions: Floats) -> Floats:
    slope = sieve.slope(columns, directions)
    stride = _OVERSHOOT if sieve.knots <= 5 else 1.0  # more knots mean little noise
    pull = stride * slope.descent[..., :, None] * directions[..., None, :]
    form = slope.curvature + _shift(slope, _DAMPING) * tangent(directions) - pull - pull.mT
    colour = (frame.colour / frame.spread[:, None, None])[:, None]
    on_terms: Floats = colour.mT @ form @ colour
    return on_terms


def best_direction(frame: Frame, forms: Floats) -> Floats:
    """Minimise each form over the indices of unit variance at its site."""
    whiten = (frame.whiten * frame.spread[:, None, None])[:, None]
    forms = whiten @ (forms if forms.ndim == 4 else forms[:, None]) @ whiten.mT
    unseen = np.eye(forms.shape[-1]) - (frame.colour @ frame.whiten.mT)[:, None]
    penalty = 1 + 2 * np.abs(forms).sum(axis=(-2, -1), keepdims=True)
    directions: Floats = np.linalg.eigh(forms + penalty * unseen)[1][..., 0]
    return directions
