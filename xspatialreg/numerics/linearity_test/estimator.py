"""The test (4.4) of Lu et al. (2007) by bootstraps that refit the scheme to each replicate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from xspatialreg.numerics.autonormal import coding
from xspatialreg.numerics.autonormal.fields import draw_fields
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.numerics.linearity_test.orthants import corner_sets, largest_sum
from xspatialreg.numerics.quadratic import bootstrap_p_value, correlated_multipliers
from xspatialreg.numerics.robust import Taper
from xspatialreg.numerics.sample import Pass, Sample, Scales, Sums
from xspatialreg.numerics.status import Status
from xspatialreg.numerics.subsampling import spread_out

MOST_CORNERS = 2048  # rows at which the supremum is sought

_LARGEST_RADIUS = 0.999  # of a simulated scheme
_EXACT = 1e-7  # residuals this small, in deviations of the response, are rounding


class Region(NamedTuple):
    """Where a sample's rows lie on a lattice: the pooled dimensions, in canonical order."""

    sizes: tuple[int, ...]
    steps: dict[int, Ints]  # the cell numbers along the spatial ones, by position in `sizes`
    torus: list[int]

    def cells(self, rows: Ints, shifts: Ints) -> tuple[int, Ints]:
        """Count the independent fields, and find ``(shift, row)`` cells in their stack."""
        index = np.unravel_index(rows, self.sizes)
        field = np.zeros(rows.size, np.int64)
        for axis in sorted(set(range(len(self.sizes))) - set(self.steps)):
            field = field * self.sizes[axis] + index[axis]
        used, field = np.unique(field, return_inverse=True)
        along = [
            steps[index[axis]] + shift[:, None]
            for (axis, steps), shift in zip(self.steps.items(), shifts.T, strict=True)
        ]
        return used.size, np.ravel_multi_index((field, *along), (used.size, *self.torus), "wrap")


@dataclass(frozen=True)
class LinearitySettings(coding.SchemeSettings):
    """The null scheme, and how to draw from it."""

    region: Region | None  # None for the wild bootstrap
    taper: Taper
    n_boot: int
    entropy: int


class LinearityTest:
    """The test on one whole sample."""

    def __init__(self, settings: LinearitySettings, scales: Scales) -> None:
        self.settings, self.scales = settings, scales

    @classmethod
    def passes(cls) -> list[Pass]:
        """List the one reading of the data."""
        return [Pass(cls.run, cls.keep)]

    def keep(self, results: Sums) -> None:
        """Hold the results."""
        self._found = results

    def results(self) -> dict[str, Any]:
        """Give the statistic, its replicates and the p-value."""
        return self._found

    def run(self, sample: Sample) -> Sums:
        """Fit the null scheme, and refit it to every replicate."""
        settings, scales = self.settings, self.scales
        columns = coding.tied_columns(settings, scales, sample)
        estimate, errors = self._fit(columns, sample)
        if failed := failure(estimate, float(errors.std())):
            return failed
        corners = spread_out(errors.size, MOST_CORNERS)
        below = corner_sets(sample.x, corners)
        null = null_scheme(settings, scales, estimate, float(errors @ errors))
        if settings.region is None:
            draws = self._wild(sample, columns, errors, below)
        else:
            shrunk = null["beta"] * _LARGEST_RADIUS / max(null["spectral_radius"], _LARGEST_RADIUS)
            draws = self._parametric(sample, settings.region, shrunk, corners)
        statistic, replicates = _statistic(below, errors), np.fromiter(draws, float)
        return null | {
            "statistic": statistic,
            "bootstrap_statistic": replicates,
            "p_value": bootstrap_p_value(statistic, replicates),
        }

    def _fit(self, columns: Floats, sample: Sample) -> tuple[Floats, Floats]:
        products = coding.coded_products(columns, sample.marks["coding"], self.settings.codings)
        estimate = coding.coded_estimates(products)[0]
        return estimate, coding.residuals_of(columns, estimate)

    def _parametric(
        self, sample: Sample, region: Region, beta: Floats, corners: Ints
    ) -> Iterator[float]:
        """Simulate fields. Their mean and scale are immaterial, as the statistic ignores both."""
        stencil, generator = self.settings.stencil, self.scales.generator(self.settings.entropy)
        count, cells = region.cells(sample.rows, np.vstack([stencil.shifts, 0 * stencil.shifts[0]]))
        transfer = stencil.transfer(beta, region.torus)
        for _ in range(self.settings.n_boot):
            values = draw_fields(transfer, region.torus, count, generator).take(cells)
            x = np.einsum("at,ar->tr", stencil.loadings, values[:-1])
            columns = np.vstack([np.einsum("pt,tr->pr", self.settings.ties, x), values[-1]])
            yield _statistic(corner_sets(x, corners), self._fit(columns, sample)[1])

    def _wild(
        self, sample: Sample, columns: Floats, errors: Floats, below: tuple[Ints, np.ndarray]
    ) -> Iterator[float]:
        """Keep the terms, and multiply the residuals by normals that are correlated in space."""
        generator, redrawn = self.scales.generator(self.settings.entropy), columns.copy()
        fields = correlated_multipliers(self.settings.taper, generator)
        for multipliers in islice(fields, self.settings.n_boot):
            redrawn[-1] = errors * multipliers[sample.marks["patch"]]
            yield _statistic(below, self._fit(redrawn, sample)[1])


def failure(estimate: Floats, sd: float) -> dict[str, Any]:
    """Give the status of a sample that cannot be tested, from its scheme and residual deviation."""
    if math.isnan(estimate[0]):
        return {"status": Status.TOO_FEW_OBSERVATIONS}
    return {} if sd > _EXACT else {"status": Status.DEGENERATE}


def null_scheme(
    settings: coding.SchemeSettings, scales: Scales, estimate: Floats, squares: float
) -> dict[str, Any]:
    """Describe the fitted scheme, given its residuals' sum of `squares`.

    A radius above 1 sets no status: it is usual for a smooth field, however stationary.
    """
    beta = estimate[1:] @ settings.ties
    return {
        "beta": beta,
        "spectral_radius": settings.stencil.radius(beta),
        "residual_variance": scales.response_sd**2 * squares / (scales.n_obs - 1),
    }


def _statistic(below: tuple[Ints, np.ndarray], errors: Floats) -> float:
    """Give (4.4) in standard deviations of the residuals."""
    return float(largest_sum(*below, errors) / errors.size / errors.std(ddof=1))
