"""A fit's variables as plain arrays, with one row for each sample that was fitted by itself."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from xspatialreg.blocks.running import compute
from xspatialreg.errors import SpregError
from xspatialreg.fits import Fit
from xspatialreg.numerics.compiled import Floats, Ints
from xspatialreg.plot.canvas import COLOURS
from xspatialreg.plot.text import cell_name
from xspatialreg.summary.common import status_counts


class Family(NamedTuple):
    """Samples that are drawn in one colour."""

    name: str
    rows: Ints
    colour: str


def loaded(fit: Fit, *names: str) -> Fit:
    """Compute those of `names` that the fit has, in one pass, and leave out the other results."""
    unwanted = [name for name in fit.dataset.data_vars if name not in ("status", *names)]
    return Fit(compute(fit.dataset.drop_vars(unwanted)), fit.model, fit.settings)


@dataclass(frozen=True)
class Samples:
    """The sites, time steps or levels of a fit that have an estimate."""

    fit: Fit
    kept: Ints  # among all samples, flattened in canonical order

    @classmethod
    def of(cls, fit: Fit, estimate: str, *others: str) -> "Samples":
        """Load some variables, and keep the samples in which the first is not all missing."""
        fit = loaded(fit, estimate, *others)
        values = fit.layout.arrange(fit.variable(estimate).set_dims(_sizes(fit, estimate))).values
        known = np.isfinite(values).reshape(math.prod(fit.layout.sizes.values()), -1)
        if not known.any():
            raise SpregError(
                f"There is nothing to draw: {estimate!r} is missing throughout (status: "
                f"{status_counts(fit)}). Look at summary(), and fit again with more data."
            )
        return cls(fit, np.flatnonzero(known.any(axis=1)))

    def __len__(self) -> int:
        return self.kept.size

    def __contains__(self, name: str) -> bool:
        return name in self.fit.dataset.variables

    def values(self, name: str, *dims: str) -> Floats:
        """Shape a variable ``(sample, *dims)``. A dimension that it lacks has length one."""
        layout = self.fit.layout
        variable = self.fit.variable(name).set_dims(dict.fromkeys(dims, 1) | _sizes(self.fit, name))
        values = layout.arrange(variable).transpose(*layout.dims, *dims).values
        return values.reshape(-1, *values.shape[len(layout.dims) :])[self.kept].astype(np.float64)

    def labels(self, dim: str = "term") -> list[str]:
        """List the terms along a dimension, even one that was selected away."""
        return [str(label) for label in np.atleast_1d(self.fit.variable(dim).values)]

    @property
    def noun(self) -> str:
        """What the samples are, in the plural."""
        layout = self.fit.layout
        return "fits" if layout.time or not layout.space else "sites"

    def name(self, row: int, dims: tuple[str, ...] | None = None) -> str:
        """Say where a sample lies along those of `dims` that tell samples apart."""
        layout = self.fit.layout
        dims = layout.dims if dims is None else dims
        cell = {dim: int(self._cells[dim][row]) for dim in dims if layout.sizes[dim] > 1}
        return cell_name(layout, cell)

    @cached_property
    def families(self) -> list[Family]:
        """Tell apart every sample if they are few, or else the levels and members if those are."""
        layout = self.fit.layout
        for dims in (layout.dims, layout.extra, ()):
            cells = np.column_stack([np.zeros(len(self)), *(self._cells[dim] for dim in dims)])
            _, firsts, numbers = np.unique(cells, axis=0, return_index=True, return_inverse=True)
            if firsts.size <= len(COLOURS):
                break
        return [
            Family(self.name(first, dims), np.flatnonzero(numbers.ravel() == k), COLOURS[k])
            for k, first in enumerate(firsts)
        ]

    @cached_property
    def _cells(self) -> dict[str, Ints]:
        sizes = self.fit.layout.sizes
        cells = np.unravel_index(self.kept, (1, *sizes.values()))[1:]
        return dict(zip(sizes, cells, strict=True))


def _sizes(fit: Fit, name: str) -> dict[str, int]:
    """Give the stored sizes of a variable once it is broadcast over the samples."""
    sizes = {**fit.variable("status").sizes, **fit.variable(name).sizes}
    return {str(dim): size for dim, size in sizes.items()}
