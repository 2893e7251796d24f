"""The rows of a few sites, on which a region makes its choices."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from xspatialreg.numerics.auto_avcm.stencil import Array, Neighbourhood
from xspatialreg.numerics.compiled import Bools, Floats, Ints
from xspatialreg.numerics.cycles import FOLDS


def rows_of(
    around: Neighbourhood, site: int, stride: int, steps: int
) -> tuple[Array, Array, Floats]:
    """Give a site's ``(term, origin)``, ``(lead, origin)`` and scales, for training.

    An origin at which the site has no value has terms of 0 and targets of NaN.
    """
    scales = around.scales(site)
    x, own = around.terms(site, stride, scales, np.float32), around.own(site)
    later = np.concatenate([own[1:] / scales[0], np.full(steps, np.nan)]).astype(np.float32)
    y = np.lib.stride_tricks.sliding_window_view(later, own.size).copy()
    unusable = np.isnan(x[0] + own)
    x[:, unusable], y[:, unusable] = 0, np.nan
    return x, y, scales


@dataclass(frozen=True)
class Sample:
    """Standardised rows, in single precision: sums of their products are kept in double."""

    x: Array  # (site, term, origin)
    y: Array  # (site, lead, origin)
    scale: Floats  # (site): of the response
    removed: int = 0  # coefficients of the cycle, at each site

    @classmethod
    def of(
        cls, around: Neighbourhood, sites: Ints, stride: int, steps: int, removed: int
    ) -> "Sample":
        """Build the rows of some sites."""
        x, y, scales = zip(*(rows_of(around, site, stride, steps) for site in sites), strict=True)
        return cls(np.array(x), np.array(y), np.array(scales)[:, 0], removed)

    @cached_property
    def usable(self) -> Bools:
        """Mark the ``(site, origin)`` that have a target at the first lead."""
        return np.asarray(~np.isnan(self.y[:, 0]))

    @property
    def rows_per_site(self) -> float:
        """The mean number of usable origins."""
        return float(self.usable.sum() / len(self.x))

    @property
    def least_penalty(self) -> float:
        """The weakest ridge, per row, that the folds can judge.

        The cycle was fitted to all of them, so anomalies obey one constraint for each of its
        coefficients. A fit that follows four folds closely thus learns of the fifth, the more so
        the fewer rows that has.
        """
        return 2 * (self.removed * FOLDS / self.rows_per_site) ** 2

    @cached_property
    def folds(self) -> list[slice]:
        """Cut time into blocks with equal numbers of rows, each held out in turn."""
        total = np.cumsum(self.usable.sum(axis=0))
        edges = np.searchsorted(total, total[-1] * np.arange(1, FOLDS) / FOLDS) + 1
        return [slice(*each) for each in pairwise([0, *edges.tolist(), total.size])]
