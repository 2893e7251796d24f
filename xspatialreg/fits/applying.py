"""Apply a fit's design to new data, after checking that the two match."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import is_lazy
from xspatialreg.design import Design
from xspatialreg.design.spec import check
from xspatialreg.design.stations import RANK, recorded_neighbours
from xspatialreg.design.variables import as_dataset, fields
from xspatialreg.errors import SpregError, listing
from xspatialreg.fits.cells import TrainingSites, on_cells
from xspatialreg.fits.compatibility import check_quantities, check_resolution, check_scalars
from xspatialreg.fits.format import Fit
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching.cells import MISMATCH, lacking_coordinate, match_cells
from xspatialreg.numerics.compiled import Bools, Ints

_TERM_DIMS = {  # and the setting that lists each one's labels
    "term": "nonlinear",
    "linear_term": "linear",
    "design_term": "terms",
    "other_term": "terms",
}


@dataclass(frozen=True, eq=False)
class Applied:
    """A fit's design on new data."""

    fit: Fit
    design: Design
    cells: dict[str, Ints]  # along each of the fit's dimensions, its cell for each of the data's
    lead: int = 1  # how many steps before each stamp its prediction is made
    wanted: Bools | None = None  # the steps that will be used; a predictor may skip the rest
    leads: tuple[int, ...] = ()  # all that will be asked for; a predictor may share their work
    known: Any = None  # the predictors that were given beside the data
    exog: Any = None

    @property
    def lazy(self) -> bool:
        """Whether results should stay lazy."""
        given = [g if isinstance(g, list | tuple) else [g] for g in (self.known, self.exog)]
        named: list[Any] = [
            self.design.layout.data.get(g["variable"]) for g in self.fit.settings.get("guides", ())
        ]
        return self.design.lazy or is_lazy(self.fit.dataset, *given[0], *given[1], *named)

    def aligned(self, name: str) -> xr.Variable:
        """Lay a variable of the fit on the data's cells, in canonical order; NaN where unfitted."""
        variable = self.fit.layout.arrange(self.fit.whole(name))
        return on_cells(variable, self.cells, masked=name != "neighbour")


def apply_fit(fit: Fit, data: Any) -> Applied:
    """Rebuild the design of `fit` on `data`."""
    spec, settings = fit.spec, fit.settings
    dataset = as_dataset(data, spec.response, settings["time"])
    for name in spec.variables:
        if name not in dataset.variables:
            raise SpregError(
                f"{MISMATCH}: it has no variable {name!r}, only {listing(fields(dataset))}. "
                "Pass data with the variables of the fit, renamed if need be."
            )
    fit = _without_selected_dims(_in_term_order(fit.sorted_as(settings.get("order", {}))), dataset)
    _check_dims(fit, dataset)
    layout = layout_like(fit, dataset)
    check(spec, layout)
    check_quantities(settings, spec, dataset)
    check_scalars(settings, fit.dataset, dataset)
    check_resolution(settings, spec, layout)
    over = tuple(dim for dim in layout.dims if dim not in fit.layout.dims)
    applied = Applied(fit, Design(layout, spec, over), match_cells(fit.layout, layout))
    _check_not_mirrored(applied)
    if settings.get("seasonal"):
        cycles = TrainingSites.of(fit, layout).cycles_on_data(applied.aligned)
        applied = replace(applied, design=replace(applied.design, cycles=cycles))
    if "neighbour" not in fit.dataset.variables:
        return applied
    names = applied.aligned("neighbour").transpose(*settings["space"], RANK)
    recorded = recorded_neighbours(layout, names, fit.layout, applied.cells[layout.space[0]])
    return replace(applied, design=replace(applied.design, recorded=recorded))


def _in_term_order(fit: Fit) -> Fit:
    """Undo any sorting of a fit's terms: predictors take them by position."""
    dataset, labels = fit.dataset, list(fit.spec.labels)
    for dim, setting in _TERM_DIMS.items():
        if dim not in dataset.coords:
            continue
        wanted, present = fit.settings.get(setting, labels), np.ravel(dataset[dim]).tolist()
        if dim not in dataset.dims or sorted(present) != sorted(wanted):
            raise SpregError(
                f"The fit was made with the terms {listing(wanted)}, but some have been selected "
                f"or renamed along {dim!r}. Use the whole fit."
            )
        if present != wanted:
            dataset = dataset.isel({dim: [present.index(label) for label in wanted]})
    return fit if dataset is fit.dataset else replace(fit, dataset=dataset)


def _without_selected_dims(fit: Fit, dataset: xr.Dataset) -> Fit:
    """Select from the fit the level, member or site that was selected from the data."""
    dims, cut = dataset.variables[fit.spec.response].dims, fit.dataset
    for dim in sorted(set(fit.settings["groups"]) - {fit.settings["time"], *dims}):
        if dim not in cut.coords or fit.spec.shifts(dim):
            continue
        if dim in dataset.coords and dataset[dim].ndim == 0:
            cell = _cell_of(dim, dataset[dim].values, np.ravel(cut[dim]))
            cut = cut.isel({dim: cell}, missing_dims="ignore")
        if cut[dim].ndim == 0:
            cut = cut.drop_vars(dim)
    return fit if cut is fit.dataset else replace(fit, dataset=cut)


def _cell_of(dim: str, label: NDArray[Any], labels: NDArray[Any]) -> int:
    if label.dtype.kind in "iuf" and labels.dtype.kind in "iuf":
        nearest = int(np.argmin(np.abs(labels - float(label))))
        if np.isclose(labels[nearest], label, rtol=1e-6, atol=0):  # float32 rounding
            return nearest
    elif (labels == label).any():
        return int(np.argmax(labels == label))
    raise SpregError(
        f"{MISMATCH}: it is at {dim}={label}, but the fit is at {listing(labels)}. Select the "
        f"same from both, or drop the data's {dim!r} to apply the fit there anyway."
    )


def _check_dims(fit: Fit, dataset: xr.Dataset) -> None:
    dims = dataset.variables[fit.spec.response].dims
    missing = [dim for dim in fit.layout.dims if dim not in dims]
    if any(dim in dataset.coords and fit.spec.shifts(dim) for dim in missing):
        raise SpregError(
            f"{MISMATCH}: it has one value of {listing(missing)}, but the terms read the "
            "neighbours too. Pass the data without selecting, and select from the result."
        )
    if missing:
        raise SpregError(
            f"{MISMATCH}: the fit runs along {listing(missing)}, but the data has only "
            f"{listing(dims)}. Rename the data's dimensions, or select with a list, as in "
            "sel(level=[500]), to keep the dimension."
        )
    sited = [dim for dim in fit.settings["space"] if dim in fit.settings["groups"]]
    if lost := [dim for dim in sited if dim in dims and dim not in fit.layout.dims]:
        raise SpregError(
            f"The fit has lost its dimension {listing(lost)}, so its sites cannot be found in "
            "the data. Use the whole fit, or select with a list to keep the dimension."
        )


def layout_like(fit: Fit, dataset: xr.Dataset) -> Layout:
    """Give the dimensions the roles that they had in training, as far as the names agree."""
    settings, dims = fit.settings, dataset.variables[fit.spec.response].dims
    time = fit.time_among(dims)
    space = settings["space"] if set(settings["space"]) <= set(dims) else None
    placed_by = settings.get("placed_by") or fit.layout.chosen
    if space is not None and set(placed_by) <= set(dataset.variables):
        space = [*space, *placed_by]
    layout = Layout.of(dataset, dims, time, space, settings["wrap"], fit.spec.steps_lost > 0)
    return _stepped_like(settings["step_seconds"], layout)


def _stepped_like(trained: float | None, layout: Layout) -> Layout:
    """Read uneven stamps as a steady step with gaps, if that is the step of the fit."""
    timeline = layout.timeline if trained else None
    if not (trained and timeline and timeline.slots):
        return layout
    steady = replace(layout, steady=True)
    assert steady.timeline and steady.timeline.step
    is_nearer = abs(steady.timeline.step / trained - 1) < abs(timeline.slots.step / trained - 1)
    is_other = not np.array_equal(steady.timeline.axis.steps, timeline.axis.steps)
    return steady if is_nearer and is_other else layout


def _check_not_mirrored(applied: Applied) -> None:
    """Refuse cells that match by their labels, but have their neighbours on the other side."""
    layout = applied.design.layout
    for dim, cells in applied.cells.items():
        is_shifted = dim in layout.space and not layout.scattered and applied.fit.spec.shifts(dim)
        if is_shifted and np.sum(np.diff(cells[cells >= 0]) < 0) > 1:  # once is a circle's seam
            raise lacking_coordinate(dim)
