"""The criterion by which a local linear fit's bandwidths are chosen."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from xspatialreg.numerics.compiled import Floats, Ints, compiled
from xspatialreg.numerics.sample import Sample, Sums
from xspatialreg.numerics.surfaces.planes import fit_planes
from xspatialreg.numerics.surfaces.pools import BinnedPool, ExactPool
from xspatialreg.numerics.surfaces.surface import SurfaceFit

# The range searched, as Gaussian bandwidths.
_NARROWEST = 0.1  # times the spread and n^(-1 / (4 + terms))
_LEAST_CELLS = 0.6  # binning alone blurs by 0.58 cells
_LEAST_GAPS = 0.5  # between tied values: a window must reach the next
_WIDEST = 5.0  # times the spread: as good as a plane

_BATCH = 2048  # rows predicted at a time, so that their sums stay in the cache

# Up to these sizes, by the number of terms, exact sums cost no more than the mesh.
_EXACT_ROWS = {1: 250, 2: 400, 3: 1000, 4: 2000}


def is_small(terms: int, rows: int) -> bool:
    """Tell whether the search should visit every pair of rows."""
    return rows <= _EXACT_ROWS[terms]


def candidate_count(terms: int) -> int:
    """Give the number of bandwidths tried for each term."""
    return 19 if terms == 1 else 13


class Neighbourhood(NamedTuple):
    """The rows within a distance of each row, in steps between sites."""

    radius: float
    periods: dict[str, float]  # of each mark that places the rows; 0 where it does not wrap

    def among(self, sample: Sample) -> sparse.csr_array:
        """Mark each row's neighbours, itself apart."""
        places = np.column_stack([sample.marks[name] for name in self.periods])
        tree = KDTree(places, boxsize=list(self.periods.values()))
        pairs = tree.query_pairs(self.radius * (1 + 1e-9), output_type="ndarray")
        marked = sparse.csr_array((np.ones(len(pairs), bool), pairs.T), shape=(len(places),) * 2)
        return marked + marked.T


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
    return widths * fit.settings.kernel.like("gaussian")


def starting_widths(fit: SurfaceFit, candidates: Floats) -> Floats:
    """Give the normal reference bandwidths, within the range searched."""
    widths = _rate(fit) * fit.settings.kernel.like("gaussian")
    return np.clip(widths, candidates[:, 0], candidates[:, -1])


def held_out_squares(
    fit: SurfaceFit, sample: Sample, trials: Floats, neighbourhood: Neighbourhood | None
) -> Sums:
    """Sum the squared errors of predicting each row without it, for ``trials (trial, term)``."""
    columns = fit.columns(sample)
    neighbours = neighbourhood.among(sample) if neighbourhood else None
    pool, places, batches = _batched(fit, sample, columns, neighbours)
    squares = np.zeros(len(trials))
    for k, widths in enumerate(trials):
        smoothed, units = pool.smoothed(widths), fit.units(widths)[: fit.sloping]
        for batch in batches:
            sums = smoothed.at(batch.places)
            links = smoothed.links(*batch.pair_places(places))
            _take_out(sums, links, batch.centres, batch.others, columns)
            squares[k] += batch.squares(sums, units)
    return {"squares": squares, "rows": sum(batch.y.size for batch in batches)}


def fitted_squares(fit: SurfaceFit, sample: Sample, trials: Floats) -> Sums:
    """Sum the squared errors with nothing left out, and each row's weight in its own window."""
    pool, _, batches = _batched(fit, sample, fit.columns(sample), None)
    squares, leverage = np.zeros((2, len(trials)))
    for k, widths in enumerate(trials):
        smoothed, units = pool.smoothed(widths), fit.units(widths)[: fit.sloping]
        for batch in batches:
            sums = smoothed.at(batch.places)
            squares[k] += batch.squares(sums, units)
            leverage[k] += (smoothed.links(batch.places, batch.places) / sums[0]).sum()
    return {
        "squares": squares,
        "leverage": leverage,
        "rows": sum(batch.y.size for batch in batches),
    }


def _batched(
    fit: SurfaceFit, sample: Sample, columns: Floats, neighbours: Any
) -> tuple[ExactPool | BinnedPool, Floats, list["_Batch"]]:
    """Give the pool that holds the `columns`, every row's place in it, and the rows to score."""
    pool = ExactPool(fit.settings.kernel, sample.x, columns) if fit.settings.exact else fit.bins
    scored, places = _scored(fit, sample), pool.places(sample.x)
    batches = [
        _Batch.of(scored[start : start + _BATCH], sample.x, places, columns[1], neighbours)
        for start in range(0, scored.size, _BATCH)
    ]
    return pool, places, batches


def _scored(fit: SurfaceFit, sample: Sample) -> Ints:
    """List the rows that are not in the far tails.

    Those help to predict the others, but with nothing near them their own errors would be large,
    and would say little of the bandwidth.
    """
    inside = (sample.x >= fit.survey.low[:, None]) & (sample.x <= fit.survey.high[:, None])
    return np.flatnonzero(inside.all(axis=0))


class _Batch(NamedTuple):
    """Some rows to predict, and the pairs of such a row and one that is left out for it."""

    x: Floats
    y: Floats
    places: Floats
    centres: Ints  # within the batch
    others: Ints  # within the sample
    alone: bool  # whether each row is paired with itself and no other

    @classmethod
    def of(cls, rows: Ints, x: Floats, places: Floats, y: Floats, neighbours: Any) -> "_Batch":
        centres, others = np.arange(rows.size), rows
        if neighbours is not None:
            near, far = neighbours[rows].nonzero()
            centres, others = np.append(centres, near), np.append(others, far)
        own = x.take(rows, axis=1), y[rows], places.take(rows, axis=1)
        return cls(*own, centres, others, neighbours is None)

    def squares(self, sums: Floats, units: Floats) -> float:
        return float(np.square(self.y - fit_planes(sums, self.x, units)[0]).sum())

    def pair_places(self, places: Floats) -> tuple[Floats, Floats]:
        if self.alone:
            return self.places, self.places
        return self.places.take(self.centres, axis=1), places.take(self.others, axis=1)


@compiled
def _take_out(sums: Floats, links: Floats, centres: Ints, others: Ints, columns: Floats) -> None:
    for c in range(len(sums)):
        for k in range(links.size):
            sums[c, np.uint64(centres[k])] -= links[k] * columns[c, np.uint64(others[k])]
