"""Move curves between the centred form, in which they are averaged, and form (2.3)."""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats


class Anchor(NamedTuple):
    """The index and the means that convert a site's centred curves to the data's units."""

    alpha: Floats  # (site, term)
    term_mean: Floats  # (site, term)
    response_mean: Floats  # (site,)

    @property
    def centre(self) -> Floats:
        """The mean of each site's index."""
        centre: Floats = np.einsum("sd,sd->s", self.alpha, self.term_mean)
        return centre

    def orthogonal(self, curves: Floats, offsets: Floats) -> tuple[Floats, Floats]:
        """Give the intercept and the coefficients, for knots at `offsets` from the index's mean."""
        along = np.einsum("skd,sd->sk", curves[..., 1:], self.alpha)
        coefficient = curves[..., 1:] - along[..., None] * self.alpha[:, None]
        return curves[..., 0] + along * offsets + self._origin(coefficient), coefficient

    def centred(
        self, intercept: Floats, coefficient: Floats, linear: Floats, offsets: Floats
    ) -> Floats:
        """Undo `orthogonal`, giving the slopes their `linear` fit's part along the index again.

        Sites with different indices can then be averaged without garbling their linear fits.
        """
        along = np.einsum("sd,sd->s", linear, self.alpha)[:, None]
        level = intercept - along * offsets - self._origin(coefficient)
        slopes = coefficient + along[..., None] * self.alpha[:, None]
        return np.concatenate([level[..., None], slopes], axis=-1)

    def _origin(self, coefficient: Floats) -> Floats:
        at_mean: Floats = np.einsum("skd,sd->sk", coefficient, self.term_mean)
        return self.response_mean[:, None] - at_mean


def resampled(grid: Floats, curves: Floats, wanted: Floats) -> Floats:
    """Interpolate ``(site, knot, ...)`` curves at ``(site, knot)`` values, holding the ends."""
    place = np.interp(np.nan_to_num(wanted), grid, np.arange(grid.size))
    below = place.astype(np.int64)
    share = (place - below).reshape(place.shape + (1,) * (curves.ndim - 2))
    sites = np.arange(len(curves))[:, None]
    low, high = curves[sites, below], curves[sites, np.minimum(below + 1, grid.size - 1)]
    between: Floats = low + share * (high - low)
    return between


def symmetric(grid: Floats) -> Floats:
    """Add the negatives of the knots, so that curves on them can be mirrored."""
    return np.unique(np.concatenate([grid, -grid]) + 0.0)


def reversed_sites(alpha: Floats) -> Bools:
    """Mark the indices ``(site, term)`` that point against the sites' common axis.

    That axis is signed to make its largest component positive. Signing each site by itself
    would flip neighbours wherever that component changes.
    """
    known = np.nan_to_num(alpha)
    axis = np.linalg.eigh(np.einsum("si,sj->ij", known, known))[1][:, -1]
    largest = np.argmax(np.round(np.abs(axis), 6))
    return np.einsum("sd,d->s", known, axis * np.sign(axis[largest])) < 0
