"""The sites on which a region makes its choices, laid out for the solver."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from xspatialreg.forecasting.features import Features
from xspatialreg.forecasting.problem import Given, Problem, Training, basis_at
from xspatialreg.forecasting.records import LEAST_ROWS
from xspatialreg.forecasting.rows import FeatureRows, Table
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.forecasting.folds import blocks_of, lead_sets
from xspatialreg.numerics.forecasting.ridges import Group
from xspatialreg.numerics.forecasting.stencil import Array
from xspatialreg.numerics.status import Status

_CLEAR_SHARE = 0.4  # of the variance


class Candidates(NamedTuple):
    """The sites that a region may sample. Its task reads them in sorted order."""

    tables: Mapping[str, Table]
    sites: Ints
    order: Ints  # of preference, as positions among `sites`
    places: Floats
    origins: Ints


class Regression(NamedTuple):
    """What the solver sees, for some leads that share their rows."""

    leads: Ints  # positions among those of the `Training`
    x: Array
    y: Array  # less the first guess
    basis: Floats
    blocks: list[slice]
    groups: list[Group]
    columns: Ints  # where those of `x` lie among all
    guess: Floats  # (lead, column among all)


@dataclass(frozen=True)
class RegionSample:
    """The first candidates that can be fitted."""

    rows: FeatureRows
    places: Floats
    cycle: Floats  # (site, harmonic), on the working scale

    @classmethod
    def of(cls, problem: Problem, candidates: Candidates, given: Given) -> "RegionSample":
        """Pick the sites; there may be none."""
        order = candidates.order[given["status"][candidates.order] == Status.FITTED]
        order = order[: problem.sampled(candidates.origins.size)]
        rows = given.rows(candidates.tables, candidates.sites, candidates.origins, np.float32)
        return cls(rows.among(order), candidates.places[order], given["working_cycle"][order])

    def regressions(
        self, features: Features, training: Training, groups: Sequence[Group]
    ) -> Iterator[Regression]:
        """Lay out each set of leads that has enough rows, with only the columns of `groups`."""
        columns = np.concatenate([group.columns for group in groups])
        edges = np.cumsum([0, *(group.columns.size for group in groups)])
        packed = [g._replace(columns=np.arange(*edges[k : k + 2])) for k, g in enumerate(groups)]
        x = training.x if columns.size == features.size else training.x[:, columns]
        for leads in map(np.array, lead_sets(training.y)):
            y = training.y[:, leads]
            if (usable := np.isfinite(y).all(axis=1)).sum() >= LEAST_ROWS:
                guess = _first_guess(features, training.x, y)
                y = y - guess.astype(x.dtype) @ training.x if guess.any() else y
                basis = self._basis(int(training.leads[leads[0]]) + 1)
                yield Regression(
                    leads, x, y, basis, blocks_of(np.asarray(usable)), packed, columns, guess
                )

    def _basis(self, lead: int) -> Floats:
        """Give the harmonics in use. At any shift in time they span the same waves."""
        used = (self.cycle != 0).any(axis=0) | (np.arange(self.cycle.shape[1]) == 0)
        now, later = (basis_at(self.rows, shift, used) for shift in (0, lead))
        return np.nan_to_num(np.where(np.isnan(now), later, now))


def _first_guess(features: Features, x: Array, y: Array) -> Floats:
    """Average the guidance that beats climatology: the ridge then shrinks towards that."""
    guess = np.zeros((y.shape[1], features.size))
    for column in features.first_guesses:
        guess[:, column] = np.nansum((y - x[:, column, None]) ** 2 - y**2, axis=(0, 2)) < 0
    others = [span.start for f, span in zip(features, features.spans, strict=True) if f.required]
    for lead in np.flatnonzero(~guess.any(axis=1)) if others else ():
        guess[lead, others] = _clearest_slope(x[:, others], y[:, lead])
    return np.asarray(guess / np.maximum((guess != 0).sum(axis=1, keepdims=True), 1))


def _clearest_slope(x: Array, y: Array) -> Floats:
    """Give the least squares slope of the one column that explains most, if that is clear."""
    known = np.isfinite(y)
    columns, target = x.transpose(0, 2, 1)[known].astype(np.float64), y[known].astype(np.float64)
    products, squares = target @ columns, np.maximum((columns**2).sum(axis=0), 1e-30)
    explained = products**2 / squares
    is_clear = explained > _CLEAR_SHARE * (target @ target)
    return np.asarray(
        products / squares * (is_clear & (np.arange(squares.size) == explained.argmax()))
    )
