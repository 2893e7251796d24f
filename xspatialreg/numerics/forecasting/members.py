"""Order quantiles into paths as the errors from past origins were ordered.

This is the Schaake shuffle (Clark et al. 2004), on the forecaster's own errors. One past origin
gives one member its rank at every site and lead, so members hang together as real errors do.
"""

from typing import NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Bools, Floats, Ints

TEMPLATES = 200  # past origins that a fit keeps
MISSING = -126

_PER_UNIT = 40  # whole numbers per unit of asinh(error / width)


def packed(errors: Floats) -> Floats:
    """Write errors over their widths as numbers that fit one byte. Only their order matters."""
    whole = np.clip(np.round(_PER_UNIT * np.arcsinh(errors)), MISSING + 1, -MISSING)
    return np.where(np.isnan(errors), MISSING, whole)


class Draw(NamedTuple):
    """The past origins behind each member."""

    first: Ints
    second: Ints  # the same again, unless two are mixed to make up for one that is lacking
    noise: Floats  # in place of a missing error

    @classmethod
    def of(cls, members: int, usable: Bools, seed: int) -> "Draw":
        """Draw origins. Fits on one period draw the same ones, as far as both can use them."""
        rng, good = np.random.default_rng(seed), np.flatnonzero(usable)
        order = np.resize(rng.permutation(usable.size), members)
        own = usable[order] & (np.arange(members) < usable.size)
        mixed = (rng.random((2, members)) * good.size).astype(np.int64)
        first, second = np.where(own, order, good[mixed] if good.size else order)
        return cls(first, second, rng.standard_normal(members))

    def ranks(self, templates: Floats) -> Ints:
        """Rank the members, from `packed` errors whose last axis is the past origin."""
        errors = np.where(templates == MISSING, np.nan, np.sinh(templates / _PER_UNIT))
        one, other = errors[..., self.first], errors[..., self.second]
        mixed = np.where(self.first == self.second, one, (one + other) / np.sqrt(2))
        order = np.argsort(
            np.where(np.isnan(mixed), self.noise, mixed + 1e-6 * self.noise), axis=-1
        )
        return np.argsort(order, axis=-1)
