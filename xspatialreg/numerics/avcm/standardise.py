"""Centre and whiten each site's terms, and take out its linear fit."""

import math
from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.avcm.algebra import ROW_MULTIPLE
from xspatialreg.numerics.compiled import Bools, Floats, Ints, lean
from xspatialreg.numerics.status import is_constant
from xspatialreg.numerics.subsampling import GOLDEN

_COLLINEAR = 1e-9  # eigenvalues of the correlation matrix below this count as zero


class Frame(NamedTuple):
    """Each site's linear fit, and the maps between its terms and their whitened form."""

    mean: Floats  # (site, term)
    level: Floats  # (site,): the mean response
    spread: Floats  # (site,): the standard deviation of the response
    deviation: Floats  # (site, term): that of each term, or 0 where it is constant
    linear: Floats  # (site, term): the least-squares slopes
    whiten: Floats  # (site, term, term): whiten @ (x - mean) has unit covariance
    colour: Floats  # (site, term, term): colour @ alpha is the index's whitened direction

    def alpha(self, directions: Floats) -> Floats:
        """Turn whitened directions ``(site, ..., term)`` into unit indices on the terms."""
        return unit(np.einsum("sji,s...j->s...i", self.whiten, directions))

    def direction(self, alpha: Floats) -> Floats:
        """Turn indices ``(site, ..., term)`` into whitened unit directions."""
        return unit(np.einsum("sij,s...j->s...i", self.colour, alpha))

    def scale(self, alpha: Floats) -> Floats:
        """Give the standard deviation of each site's index."""
        scale: Floats = np.linalg.norm(apply(self.colour, alpha), axis=1)
        return scale

    @property
    def scaling(self) -> Floats:
        """The factors that give the terms unit variance, or drop them where constant."""
        return _reciprocal(self.deviation)

    def at(self, sites: Bools | Ints) -> "Frame":
        """Keep some of the sites."""
        return Frame(*(field[sites] for field in self))

    def packed(self) -> Floats:
        """Lay the fields side by side, to travel from one pass over the data to the next."""
        return np.hstack([field.reshape(len(field), math.prod(field.shape[1:])) for field in self])

    @classmethod
    def unpacked(cls, packed: Floats, terms: int) -> "Frame":
        """Undo `packed`."""
        shapes = _shapes(terms)
        fields = np.split(packed, np.cumsum([math.prod(shape) for shape in shapes[:-1]]), axis=1)
        return cls(*(f.reshape(len(f), *s).copy() for f, s in zip(fields, shapes, strict=True)))


def packed_size(terms: int) -> int:
    """Count the values in a site's packed frame."""
    return sum(map(math.prod, _shapes(terms)))


def _shapes(terms: int) -> list[tuple[int, ...]]:
    return [(terms,), (), (), (terms,), (terms,), (terms, terms), (terms, terms)]


def frame_of(y: Floats, x: Floats, used: Bools) -> Frame:
    """Fit the `used` rows by least squares. Constant and collinear terms drop out quietly."""
    mean, covariance = _moments(y, x, used)
    deviation = np.sqrt(np.einsum("sii->si", covariance))
    deviation[is_constant(mean - deviation, mean + deviation)] = 0
    inverse = _reciprocal(deviation[:, :-1])
    correlation = covariance[:, :-1, :-1] * inverse[:, None] * inverse[..., None]
    values, vectors = np.linalg.eigh(correlation)
    roots = np.sqrt(np.where(values > _COLLINEAR, values, 0))
    # The symmetric root, so that a whitened direction means much the same at nearby sites.
    whiten = (vectors * _reciprocal(roots)[:, None]) @ vectors.mT * inverse[:, None]
    colour = (vectors * roots[:, None]) @ vectors.mT * deviation[:, None, :-1]
    linear = apply(whiten.mT, apply(whiten, covariance[:, :-1, -1]))
    spread = np.where(deviation[:, -1] > 0, deviation[:, -1], 1.0)
    level = mean[:, -1].copy()
    return Frame(mean[:, :-1].copy(), level, spread, deviation[:, :-1], linear, whiten, colour)


def _moments(y: Floats, x: Floats, used: Bools) -> tuple[Floats, Floats]:
    """Find the mean and covariance of the terms and the response, centring before squaring."""
    values = np.concatenate([x, y[:, None]], axis=1)
    count = np.maximum(used.sum(axis=1), 1)[:, None]
    _clear(values, used)
    mean = values.sum(axis=2) / count
    values -= mean[..., None]
    _clear(values, used)
    return mean, values @ values.mT / count[..., None]


def _clear(values: Floats, used: Bools) -> None:
    """Zero the rows of ``(site, column, row)`` that are not `used`."""
    sites, rows = np.nonzero(~used)
    values[sites, :, rows] = 0


def _reciprocal(values: Floats) -> Floats:
    inverse: Floats = np.divide(1, values, out=np.zeros_like(values), where=values > 0)
    return inverse


def apply(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply each site's vector by its matrix."""
    product: Floats = np.einsum("sij,sj->si", matrices, vectors)
    return product


def unit(vectors: Floats) -> Floats:
    """Scale vectors to length one; a zero vector stays zero."""
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    scaled: Floats = vectors / np.where(length > 0, length, 1)
    return scaled


def columns_of(y: Floats, x: Floats, used: Bools, frame: Frame, maps: Floats) -> Floats:
    """Lay out ``(site, column, row)``: 1, ``maps @ (x - mean)``, and the scaled linear residual.

    Rows that are not `used` are zero throughout, so they add nothing to any sum.
    """
    rows = -(-x.shape[2] // ROW_MULTIPLE) * ROW_MULTIPLE
    columns = np.zeros((len(x), maps.shape[1] + 2, rows))
    factors = np.concatenate([maps, -(frame.linear / frame.spread[:, None])[:, None]], axis=1)
    filled = columns[..., : x.shape[2]]
    filled[:, 0] = 1
    np.matmul(factors, x - frame.mean[..., None], out=filled[:, 1:])
    filled[:, -1] += (y - frame.level[:, None]) / frame.spread[:, None]
    _clear(filled, used)
    return columns


def thinned(columns: Floats, most: int, turn: int = 0) -> Floats:
    """Keep at most `most` of each site's used rows, one from each equal stretch of them.

    The place within the stretch varies, so as not to keep step with a daily cycle, and each `turn`
    takes other rows.
    """
    if columns.shape[2] <= most:
        return columns
    kept = np.zeros((*columns.shape[:2], most))
    fractions = np.asarray((np.arange(most) + turn) * GOLDEN % 1)
    _thin(columns, fractions, np.empty(columns.shape[2], np.int64), kept)
    return kept


@lean
def _thin(columns: Floats, fractions: Floats, used: Ints, kept: Floats) -> None:
    most = fractions.size
    for s in range(columns.shape[0]):
        count = 0
        for t in range(used.size):
            used[count] = t
            count += columns[s, 0, t] > 0
        for k in range(most):
            first, end = k * count // most, (k + 1) * count // most
            if end > first:
                t = used[first + int(fractions[k] * (end - first))]
                for j in range(columns.shape[1]):
                    kept[s, j, k] = columns[s, j, t]
