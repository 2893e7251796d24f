"""Varying coefficients on several indices, fitted to the linear part's held-out errors.

The features are whitened, and a quadratic in them is fitted. Its eigenvectors are the components,
and the strongest of those are the indices: no search is needed. Each index then gives every
component a coefficient curve. Both fits are by conjugate gradients, stopped early, which acts as a
ridge and never forms the matrix of products.
"""

from collections.abc import Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.stencil import Array
from xspatialreg.numerics.search import FOLDS

MAX_INDICES = 16
KNOTS = np.array([-3.0, -1.0, 0.0, 1.0, 3.0])  # in standard deviations; curves are flat beyond

_CLIP = 4.0  # standard deviations, so that no extreme state is extrapolated to
_DAMPING = 0.03  # added to the variances in whitening: the faintest directions stay faint
_QUADRATIC_STEPS, _CURVE_STEPS = 5, 8
_VALIDATED_ROWS = 100_000  # folds are held out in turn until their fits have used so many
_ROWS_FOR_ALL = 20_000  # with fewer, only the least count of indices is tried
_BLOCK = 1024  # rows, which stay in the processor's cache
_PIECES = 10  # of each held-out fold, whose gains give a standard error
_COUNTS = np.array([8, 12, 16])  # fewer depend too much on how the noise ordered them
# The shapes of a curve, as mixtures of 1, z, |z| and z clipped to ±1. For a normal z they are
# uncorrelated with mean 0, and the bent ones have half the size of the straight one.
_SHAPES = np.array([[0, 1, 0, 0], [-0.66, 0, 0.83, 0], [0, -1.53, 0, 2.24]], np.float32)


class Choices(NamedTuple):
    """What held-out time chose for each lead."""

    n_indices: Floats
    curve_steps: Floats  # of conjugate gradients
    curve_shrinkage: Floats
    curve_gain: Floats  # the share of the squared error that the curves save

    @classmethod
    def none(cls, leads: int) -> "Choices":
        """Choose a linear model."""
        return cls(*np.zeros((4, leads)))


class Varying(NamedTuple):
    """The fitted stage. A component is ``loadings @ features - centre``, clipped."""

    loadings: Floats  # (component, feature)
    centre: Floats
    curves: Floats  # (lead, index, knot, a constant and then each component)

    @classmethod
    def none(cls, features: int, leads: int) -> "Varying":
        """Make the stage that changes no forecast."""
        curves = np.zeros((leads, MAX_INDICES, KNOTS.size, features + 1))
        return cls(np.zeros((features, features)), np.zeros(features), curves)

    def fitted(self, features: Array) -> Array:
        """Give the ``(lead, row)`` corrections for ``(row, feature)``."""
        loadings, centre = (field.astype(features.dtype) for field in self[:2])
        blocks = np.array_split(features, -(-len(features) // (4 * _BLOCK)))
        return np.hstack([evaluate(loadings @ x.T - centre[:, None], self.curves) for x in blocks])


def evaluate(components: Array, curves: Array) -> Array:
    """Sum, over indices, the curves times ``(component, row)``. Gives ``(lead, row)``."""
    v = np.vstack([np.ones_like(components[:1]), np.clip(components, -_CLIP, _CLIP)])
    count = min(int(np.abs(curves).any(axis=(0, 2, 3)).sum()), len(components))
    z = np.clip(components[:count], KNOTS[0], KNOTS[-1])
    # A broken line is its first value, plus each segment's slope times the way along that segment.
    knots = KNOTS.astype(v.dtype)[:, None]
    along = (np.clip(z[:, None], knots[:-1], knots[1:]) - knots[:-1]).reshape(-1, v.shape[1])
    used = curves[:, :count].astype(v.dtype)
    slopes = (np.diff(used, axis=2) / np.diff(knots, axis=0)).reshape(len(used), len(along), len(v))
    varying = [np.einsum("ar,ar->r", along, slope @ v) for slope in slopes]
    return np.asarray(used[:, :, 0].sum(axis=1) @ v + np.array(varying))


def choose_varying(features: Array, errors: Array, indices: int | None) -> Choices:
    """Try curves for ``(lead, row)`` errors on ``(row, feature)``, with rows in the order of time.

    Unless `indices` is given, their number is chosen too, and may be 0.
    """
    whitening, mean = _whitening(features)
    rows = _Rows.of((features - mean) @ whitening, errors)
    supported = MAX_INDICES if len(features) >= _ROWS_FOR_ALL else _COUNTS[0]
    most = min(supported if indices is None else indices, features.shape[1])
    counts = np.unique(np.minimum(_COUNTS, most)) if indices is None else np.array([most])
    folds = [slice(*ends) for ends in pairwise(np.arange(FOLDS + 1) * len(features) // FOLDS)]
    held = folds[::-1][: -(-_VALIDATED_ROWS // len(features))]
    trainings = [[slice(0, fold.start), slice(fold.stop, len(features))] for fold in held]
    bases = [_Basis.of(rows, training, counts[-1]) for training in trainings]
    choices = np.zeros((len(errors), len(Choices._fields)))
    for lead, own in enumerate(rows.errors):
        sums = [
            _validated(*trial, own, counts) for trial in zip(bases, trainings, held, strict=True)
        ]
        choices[lead] = _choice(np.concatenate(sums, axis=-1), counts, indices is None)
        if indices is None and not choices[lead, 0]:
            break  # what the state cannot tell of one lead, it will not tell of a later one
    return Choices(*choices.T)


def fit_varying(features: Array, errors: Array, choices: Choices) -> Varying:
    """Fit the curves that were chosen, to all the rows."""
    stage, whole = Varying.none(features.shape[1], len(errors)), [slice(0, len(features))]
    counts = choices.n_indices.astype(np.int64)
    if not counts.any():
        return stage
    whitening, mean = _whitening(features)
    rows = _Rows.of((features - mean) @ whitening, errors)
    basis = _Basis.of(rows, whole, counts.max())
    for lead in np.flatnonzero(counts):
        path = basis.path(rows.errors[lead], whole, counts[lead])
        curves = _at_knots(next(islice(path, int(choices.curve_steps[lead]) - 1, None)))
        stage.curves[lead, : counts[lead]] = choices.curve_shrinkage[lead] * curves
    loadings = (whitening @ basis.rotation).T.astype(np.float64)
    return stage._replace(loadings=loadings, centre=loadings @ mean)


class _Rows(NamedTuple):
    """Whitened features, and errors times the root of each row's weight."""

    white: Array  # (row, feature)
    root_weight: Array  # less for extreme states, whose products would otherwise rule the fit
    errors: Array  # (lead, row)

    @classmethod
    def of(cls, white: Array, errors: Array) -> "_Rows":
        size = np.einsum("rf,rf->r", white, white)
        root_weight = (0.3 + 0.7 * size / max(size.mean(), 1e-30)) ** -0.5
        return cls(white, root_weight, np.nan_to_num(errors) * root_weight)


class _Basis(NamedTuple):
    """The components of every row, and the shapes of the indices among them."""

    rotation: Array  # (feature, component): it gives components a variance of one
    prior: Array  # (a constant and then each component): the size expected of its curves
    v: Array  # (row, the same), weighted
    shapes: Array  # (row, index and shape)

    @classmethod
    def of(cls, rows: _Rows, training: list[slice], count: int) -> "_Basis":
        axes = _strongest_axes(rows, training)
        sd = np.linalg.norm(rows.white[::7] @ axes, axis=0) / np.sqrt(len(rows.white[::7]))
        rotation = axes / np.maximum(sd, 1e-3)
        v = _with_constant(rows.white @ rotation)
        shapes = _shapes(v[:, 1 : count + 1])
        v *= rows.root_weight[:, None]
        return cls(rotation, np.concatenate([[np.float32(1)], sd]), v, shapes)

    def path(self, errors: Array, training: list[slice], count: int) -> Iterator[Array]:
        """Yield ``(index and shape, component)`` coefficients after each step."""
        prior = np.tile(self.prior, (count, len(_SHAPES), 1))
        # The product of two indices belongs to the first, so that later ones can be dropped.
        prior[:, 0] *= np.arange(self.prior.size) > np.arange(count)[:, None]
        prior *= self.prior[1 : count + 1, None, None]
        shapes = self.shapes[:, : count * len(_SHAPES)]
        return _descent(shapes, self.v, errors, prior.reshape(-1, self.prior.size), training)


def _whitening(features: Array) -> tuple[Array, Array]:
    mean = features.mean(axis=0, dtype=np.float64).astype(features.dtype)
    centred = features[::3] - mean
    covariance = (centred.T @ centred).astype(np.float64) / len(centred)
    sd = np.sqrt(np.diagonal(covariance))
    inverse = np.where(sd > 1e-4, 1 / np.maximum(sd, 1e-4), 0)
    power, axes = np.linalg.eigh(covariance * np.outer(inverse, inverse))
    root = axes / np.sqrt(np.maximum(power, 0) + _DAMPING) @ axes.T
    return (inverse[:, None] * root).astype(features.dtype), mean


def _with_constant(values: Array) -> Array:
    extended = np.empty((len(values), values.shape[1] + 1), values.dtype)
    extended[:, 0] = 1
    np.clip(values, -_CLIP, _CLIP, out=extended[:, 1:])
    return extended


def _strongest_axes(rows: _Rows, training: list[slice]) -> Array:
    """Fit a quadratic to the first lead's errors, and order its eigenvectors by their strength."""
    v = _with_constant(rows.white) * np.sqrt(rows.root_weight)[:, None]
    prior = np.ones((v.shape[1],) * 2, v.dtype)
    prior[0, 1:] = prior[1:, 0] = 0  # the linear part has had its turn
    path = _descent(v, v, rows.errors[0], prior, training)
    quadratic = next(islice(path, _QUADRATIC_STEPS - 1, None))[1:, 1:].astype(np.float64)
    strength, axes = np.linalg.eigh(quadratic + quadratic.T)
    axes = axes[:, np.argsort(-np.abs(strength), kind="stable")]
    largest = axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))]
    return np.asarray(axes * np.sign(largest), v.dtype)


def _shapes(indices: Array) -> Array:
    z = np.clip(indices, float(KNOTS[0]), float(KNOTS[-1]))
    parts = (1, z, np.abs(z), np.clip(z, -1, 1))
    shapes = np.empty((*z.shape, len(_SHAPES)), z.dtype)
    for k, mixture in enumerate(_SHAPES):
        shapes[..., k] = sum(w * part for w, part in zip(mixture, parts, strict=True) if w)
    return shapes.reshape(len(z), -1)


def _at_knots(coefficients: Array) -> Floats:
    by_shape = coefficients.reshape(-1, len(_SHAPES), coefficients.shape[1])
    return np.asarray(_shapes(KNOTS[:, None]) @ by_shape)


def _descent(
    shapes: Array, v: Array, errors: Array, prior: Array, training: list[slice]
) -> Iterator[Array]:
    """Yield ever closer B for ``errors = sum(shapes @ B * v)``, whose entries scale as `prior`."""
    blocks = [
        slice(start, min(start + _BLOCK, span.stop))
        for span in training
        for start in range(span.start, span.stop, _BLOCK)
    ]

    def products(values: Array, at: slice) -> Array:
        return np.asarray(shapes[at].T @ (v[at] * values[:, None]))

    gradient = prior * sum(products(errors[at], at) for at in blocks)
    solution, direction, size = np.zeros_like(prior), gradient, float(np.vdot(gradient, gradient))
    while True:
        trial = prior * direction
        fitted = (np.einsum("rc,rc->r", shapes[at] @ trial, v[at]) for at in blocks)
        bend = prior * sum(map(products, fitted, blocks))
        step = size / max(float(np.vdot(direction, bend)), 1e-30)
        solution = solution + step * direction
        yield prior * solution
        gradient = gradient - step * bend
        size, before = float(np.vdot(gradient, gradient)), size
        direction = gradient + size / max(before, 1e-30) * direction


def _validated(
    basis: _Basis, training: list[slice], fold: slice, errors: Array, counts: Ints
) -> Floats:
    """Sum the products of errors and fits on a held-out fold: ``(3, step, count, piece)``."""
    shapes, v = basis.shapes[fold], basis.v[fold]
    first = np.repeat(np.arange(counts[-1])[:, None] < counts, len(_SHAPES), 0).astype(v.dtype)
    piece = (np.arange(len(v)) * _PIECES // max(len(v), 1) == np.arange(_PIECES)[:, None]) * 1.0
    piece = piece.astype(v.dtype)
    sums = np.zeros((3, _CURVE_STEPS, counts.size, _PIECES))
    sums[0] = piece @ errors[fold] ** 2
    for step, own in enumerate(islice(basis.path(errors, training, counts[-1]), _CURVE_STEPS)):
        fits = (v @ own.T * shapes) @ first
        sums[1:, step] = (piece @ (fits * errors[fold, None])).T, (piece @ fits**2).T
    return sums


def _choice(sums: Floats, counts: Ints, cautious: bool) -> tuple[int, int, float, float]:
    """Give one lead's `Choices`.

    If `cautious`, a gain that is less than two standard errors counts as none.
    """
    squares, along, size = sums
    shrink = np.clip(along.sum(axis=-1) / np.maximum(size.sum(axis=-1), 1e-30), 0, 1)[..., None]
    gains = 2 * shrink * along - shrink**2 * size
    total = gains.sum(axis=-1)
    # The fewest indices, and then the fewest steps, that give nearly all of the gain.
    count, step = np.argwhere(0.98 * total.max() <= total.T)[0]
    doubt = 2 * gains[step, count].std() * np.sqrt(gains.shape[-1]) if cautious else 0
    if total[step, count] <= doubt:
        return 0, 0, 0.0, 0.0
    gain = total[step, count] / squares[step, count].sum()
    return int(counts[count]), int(step) + 1, float(shrink[step, count, 0]), float(gain)
