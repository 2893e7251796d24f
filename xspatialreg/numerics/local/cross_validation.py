"""The criterion by which a local linear fit's bandwidths are chosen."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.curves.windows import like_gaussian
from xspatialreg.numerics.local.planes import fit_planes
from xspatialreg.numerics.local.pools import ExactPool, LeftOut
from xspatialreg.numerics.local.surface import SurfaceFit
from xspatialreg.numerics.sample import Sample, Sums

# The range searched, as Gaussian bandwidths.
_NARROWEST = 0.1  # times the spread and n^(-1 / (4 + terms))
_LEAST_CELLS = 0.6  # binning alone blurs by 0.58 cells
_LEAST_GAPS = 0.5  # between tied values: a window must reach the next
_WIDEST = 5.0  # times the spread: as good as a plane

# Up to these sizes, by the number of terms, exact sums cost no more than the mesh.
_EXACT_ROWS = {1: 250, 2: 400, 3: 1000, 4: 2000}


def is_small(terms: int, rows: int) -> bool:
    """Tell whether the search should visit every pair of rows."""
    return rows <= _EXACT_ROWS[terms]


def candidate_count(terms: int) -> int:
    """Give the number of bandwidths tried for each term."""
    return 25 if terms == 1 else 13


class Neighbourhood(NamedTuple):
    """The rows within a distance of each row, in steps between sites."""

    radius: float
    periods: dict[str, float]  # of each mark that places the rows; 0 where it does not wrap

    def pairs(self, sample: Sample) -> Ints:
        """List the pairs of neighbours, once each."""
        places = np.column_stack([sample.marks[name] for name in self.periods])
        tree = KDTree(places, boxsize=list(self.periods.values()))
        found: Ints = tree.query_pairs(self.radius * (1 + 1e-9), output_type="ndarray")
        return found.astype(np.int64)


def _rate(fit: SurfaceFit) -> Floats:
    rate: Floats = fit.survey.spread * fit.scales.n_obs ** (-1 / (4 + len(fit.knots)))
    return rate


def candidate_widths(fit: SurfaceFit) -> Floats:
    """List the ``(term, candidate)`` bandwidths to try, in standard deviations."""
    low = np.maximum(_NARROWEST * _rate(fit), _LEAST_GAPS * fit.survey.gap)
    if not fit.settings.exact:
        low = np.maximum(low, _LEAST_CELLS * np.diff(fit.knots).min(axis=1))
    high = np.maximum(_WIDEST * fit.survey.spread, 2 * low)
    widths = np.geomspace(low, high, candidate_count(len(low)), axis=1)
    return widths * like_gaussian(fit.settings.kernel)


def starting_widths(fit: SurfaceFit, candidates: Floats) -> Floats:
    """Give the normal reference bandwidths, within the range searched."""
    widths = _rate(fit) * like_gaussian(fit.settings.kernel)
    return np.clip(widths, candidates[:, 0], candidates[:, -1])


def held_out_squares(
    fit: SurfaceFit, sample: Sample, trials: Floats, neighbourhood: Neighbourhood | None
) -> Sums:
    """Sum the squared errors of predicting each row without it, for ``trials (trial, term)``.

    Rows in the far tails help to predict the others but are not scored: with nothing near them,
    their errors would be large and would say little of the bandwidth.
    """
    columns, points = fit.columns(sample), np.array(sample.x.T, order="C")
    pool = ExactPool(fit.settings.kernel, sample.x, columns) if fit.settings.exact else fit.bins
    probe, by_row = pool.about(sample.x), np.array(columns.T, order="C")
    left_out = LeftOut.of(len(points), neighbourhood.pairs(sample) if neighbourhood else None)
    scored = ((points >= fit.survey.low) & (points <= fit.survey.high)).all(axis=1)
    squares = np.empty(len(trials))
    for k, widths in enumerate(trials):
        sums = probe.sums_without(widths, left_out, by_row)
        predicted = fit_planes(sums, points, fit.units(widths)[: fit.sloping])[:, 0]
        errors = (columns[1] - predicted) * scored
        squares[k] = np.einsum("r,r->", errors, errors)
    return {"squares": squares, "rows": int(scored.sum())}
