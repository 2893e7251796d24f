"""Move values between the cells of a fit, of its training data, and of new data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xspatialreg.design.seasons import Cycles
from xspatialreg.errors import SpregError, listing
from xspatialreg.fits.format import Fit
from xspatialreg.fits.training import PREFIX, stored_name, trained_layout
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.cells import match_cells
from xspatialreg.hidden import hidden
from xspatialreg.numerics.compiled import Ints
from xspatialreg.numerics.cycles import Harmonics


def on_cells(variable: xr.Variable, cells: Mapping[str, Ints], masked: bool = True) -> xr.Variable:
    """Take `cells` along each dimension that the variable has; if `masked`, -1 gives NaN."""
    for dim, wanted in cells.items():
        if dim in variable.dims and not np.array_equal(wanted, np.arange(variable.sizes[dim])):
            variable = variable.isel({dim: np.maximum(wanted, 0)})
            if masked and (wanted < 0).any():
                variable = variable.where(xr.Variable(dim, wanted >= 0))
    return variable


@dataclass(frozen=True)
class TrainingSites:
    """The sites that a fit was trained on, matched to the sites of new data."""

    fit: Fit
    layout: Layout
    cells: dict[str, Ints]  # along each dimension, the training cell of each of the data's

    @classmethod
    def of(cls, fit: Fit, data: Layout) -> "TrainingSites":
        """Find the data's sites among the training ones."""
        fit.whole("cycle")
        layout = trained_layout(fit.dataset, fit.settings)
        if missing := set(layout.dims) - set(data.dims):
            raise SpregError(
                f"The fit's seasonal cycle runs along {listing(sorted(missing))}, which the data "
                "lacks. Rename the data's dimensions, or select with a list, as in "
                "sel(level=[500]), to keep the dimension."
            )
        return cls(fit, layout, match_cells(layout, data, partial=True))

    def arranged(self, stored: xr.Variable) -> xr.Variable:
        """Put a training-site variable in canonical order, with private names for other dims."""
        sites = {PREFIX + dim: dim for dim in self.layout.dims}
        groups = self.fit.settings["groups"]
        dims = [sites.get(str(d), d if d in groups else hidden(d)) for d in stored.dims]
        ordered = self.layout.arrange(xr.Variable(dims, stored.data))
        return ordered.transpose(*(dim for dim in stored.dims if dim in groups), ...)

    def on_data(self, stored: xr.Variable) -> xr.Variable:
        """Lay a variable of the training sites on the data's, with NaN at those that are new."""
        return on_cells(self.arranged(stored), self.cells)

    def cycles(self, aligned: Callable[[str], xr.Variable]) -> Cycles:
        """Read the cycles on the training sites; `aligned` lays out the other dimensions."""
        kept = self.fit.settings["seasonal"]
        coefficients = {
            n: self.arranged(aligned(stored_name("cycle", k)))
            for k, n in enumerate(kept["variables"])
        }
        return Cycles(Harmonics(kept["annual"], kept["daily"]), kept["step"], coefficients)

    def cycles_on_data(self, aligned: Callable[[str], xr.Variable]) -> Cycles:
        """Lay the cycles on the data's sites, with NaN at those that were not in training."""
        cycles = self.cycles(aligned)
        moved = {name: on_cells(cycle, self.cells) for name, cycle in cycles.coefficients.items()}
        return replace(cycles, coefficients=moved)
