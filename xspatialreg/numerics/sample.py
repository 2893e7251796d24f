"""One sample as the lattice estimators see it: complete rows, centred and scaled."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.subsampling import spread_out

Sums = dict[str, Any]  # arrays that add up over the parts of a sample


class Sample(NamedTuple):
    """The complete rows of a sample, or of a part of it, each column in standard deviations."""

    y: Floats  # (row)
    x: Floats  # (term, row)
    rows: Ints  # the increasing position of each row in the whole sample
    marks: Mapping[str, Any]  # further values of each row, such as its weight

    def picked(self, total: int, most: int) -> Sums:
        """Collect the terms of up to `most` of a sample's `total` rows, each in its own slot.

        Rows that this part lacks are zero, so that the parts add up. `picked_terms` reads the sum.
        """
        wanted = spread_out(total, most)
        positions = np.minimum(np.searchsorted(self.rows, wanted), self.rows.size - 1)
        present = self.rows[positions] == wanted
        return {"picked": self.x[:, positions] * present, "present": present}


def picked_terms(sums: Sums) -> Floats:
    """Give the ``(term, row)`` values that `Sample.picked` found in any part."""
    terms: Floats = sums["picked"][:, sums["present"]]
    return terms


class Scales(NamedTuple):
    """The moments of a whole sample, in the data's units."""

    group: int  # its number, for random numbers that do not depend on the chunks
    n_obs: int
    response_mean: float
    response_sd: float
    term_mean: Floats
    term_sd: Floats
    term_low: Floats
    term_high: Floats
    covariance: Floats  # of the terms, then the response

    @property
    def correlation(self) -> Floats:
        """The covariance of a `Sample`'s terms, then its response."""
        sd = np.append(self.term_sd, self.response_sd)
        return self.covariance / np.outer(sd, sd)

    def sample(self, y: Floats, x: Floats, rows: Ints, marks: Mapping[str, Any]) -> Sample:
        """Standardise ``y (row)`` and ``x (term, row)``, and drop the incomplete rows."""
        complete = ~np.isnan(x).any(axis=0) & ~np.isnan(y)
        if not complete.all():
            kept = np.flatnonzero(complete)
            y, x, rows = y[kept], x.take(kept, axis=1), rows[kept]
            marks = {name: values[kept] for name, values in marks.items()}
        terms = np.subtract(x, self.term_mean[:, None], order="C")
        terms /= self.term_sd[:, None]
        response = y - self.response_mean
        response /= self.response_sd
        # Kernels are compiled for contiguous arrays that may be written to.
        marks = {name: np.require(values, None, ["C", "W"]) for name, values in marks.items()}
        return Sample(response, terms, np.require(rows, None, ["C", "W"]), marks)

    def generator(self, entropy: int) -> np.random.Generator:
        """Start this sample's own stream of random numbers."""
        return np.random.default_rng([entropy, self.group])


class Pass(NamedTuple):
    """One reading of the data by an estimator, as two of its unbound methods."""

    gather: Callable[[Any, Sample], Sums]  # sees each part of the sample, and changes nothing
    update: Callable[[Any, Sums], None]  # takes the total, and rebinds the estimator's attributes
