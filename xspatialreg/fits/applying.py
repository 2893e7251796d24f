"""Bring a fit and new data together, or say why they do not match."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from xspatialreg.blocks import is_lazy
from xspatialreg.design import Design
from xspatialreg.design.spec import check
from xspatialreg.design.stations import RANK, recorded_neighbours
from xspatialreg.design.variables import as_dataset, fields, logged
from xspatialreg.errors import SpregError, listing
from xspatialreg.fits.cells import Trained, on_cells
from xspatialreg.fits.format import Fit
from xspatialreg.grid.layout import Layout
from xspatialreg.grid.matching import match_cells
from xspatialreg.grid.timeline import JITTER
from xspatialreg.numerics.compiled import Ints
from xspatialreg.terms import TIME

_MISMATCH = "The data does not match the fit"
_TERM_DIMS = {  # and the setting that lists each one's labels
    "term": "nonlinear",
    "linear_term": "linear",
    "design_term": "terms",
    "other_term": "terms",
}
_SPELLINGS = {"pascal": "pa", "mb": "hpa", "mbar": "hpa", "millibar": "hpa", "kelvin": "k",
              "degk": "k", "celsius": "degc", "degreec": "degc", "degreecelsius": "degc",
              "meter": "m", "metre": "m"}  # fmt: skip


@dataclass(frozen=True)
class Applied:
    """A fit's design on new data."""

    fit: Fit
    design: Design
    cells: dict[str, Ints]  # along each of the fit's dimensions, its cell for each of the data's

    @property
    def lazy(self) -> bool:
        """Whether results should stay lazy."""
        return self.design.lazy or is_lazy(self.fit.dataset)

    def aligned(self, name: str) -> xr.Variable:
        """Lay a variable of the fit on the data's cells, in canonical order; NaN where unfitted."""
        variable = self.fit.layout.arrange(self.fit.whole(name))
        return on_cells(variable, self.cells, masked=name != "neighbour")


def apply_fit(fit: Fit, data: Any) -> Applied:
    """Rebuild the design of `fit` on `data`."""
    spec, settings = fit.spec, fit.settings
    dataset = as_dataset(data, spec.response)
    for name in spec.variables:
        if name not in dataset.variables:
            raise SpregError(
                f"{_MISMATCH}: it has no variable {name!r}, only {listing(fields(dataset))}. "
                "Pass data with the variables of the fit, renamed if need be."
            )
    fit = _without_selected_dims(_in_term_order(fit), dataset)
    _check_dims(fit, dataset)
    layout = _layout_like(fit, dataset)
    check(spec, layout)
    _check_scale(fit, dataset)
    _check_units(fit, dataset)
    _check_resolution(fit, layout)
    over = tuple(dim for dim in layout.dims if dim not in fit.layout.dims)
    applied = Applied(fit, Design(layout, spec, over), match_cells(fit.layout, layout))
    if settings.get("seasonal"):
        cycles = Trained.of(fit, layout).cycles_on_data(applied.aligned)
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
        wanted, found = fit.settings.get(setting, labels), np.ravel(dataset[dim]).tolist()
        if dim not in dataset.dims or sorted(found) != sorted(wanted):
            raise SpregError(
                f"The fit was made with the terms {listing(wanted)}, but some have been selected "
                f"or renamed along {dim!r}. Use the whole fit."
            )
        if found != wanted:
            dataset = dataset.isel({dim: [found.index(each) for each in wanted]})
    return fit if dataset is fit.dataset else replace(fit, dataset=dataset)


def _without_selected_dims(fit: Fit, dataset: xr.Dataset) -> Fit:
    """Take from the fit the level, member or site that ``sel`` has taken from the data."""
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
        f"{_MISMATCH}: it is at {dim}={label}, but the fit is at {listing(labels)}. Select the "
        f"same from both, or drop the data's {dim!r} to apply the fit there all the same."
    )


def _check_dims(fit: Fit, dataset: xr.Dataset) -> None:
    dims = dataset.variables[fit.spec.response].dims
    missing = [dim for dim in fit.layout.dims if dim not in dims]
    if any(dim in dataset.coords and fit.spec.shifts(dim) for dim in missing):
        raise SpregError(
            f"{_MISMATCH}: it has one value of {listing(missing)}, but the terms read the "
            "neighbours too. Pass the data whole, and select from the result."
        )
    if missing:
        raise SpregError(
            f"{_MISMATCH}: the fit runs along {listing(missing)}, but the data has only "
            f"{listing(dims)}. Rename the data's dimensions, or select with a list to keep one."
        )
    sited = [dim for dim in fit.settings["space"] if dim in fit.settings["groups"]]
    if lost := [dim for dim in sited if dim in dims and dim not in fit.layout.dims]:
        raise SpregError(
            f"The fit has lost its dimension {listing(lost)}, so its sites cannot be found in "
            "the data. Use the whole fit, or select with a list to keep the dimension."
        )


def _layout_like(fit: Fit, dataset: xr.Dataset) -> Layout:
    """Give the dimensions the roles that they had in training, as far as the names agree."""
    settings, dims = fit.settings, dataset.variables[fit.spec.response].dims
    time = fit.time_among(dims)
    space = settings["space"] if set(settings["space"]) <= set(dims) else None
    return Layout.of(dataset, dims, time, space, settings["wrap"], fit.spec.steps_lost > 0)


def _check_scale(fit: Fit, dataset: xr.Dataset) -> None:
    trained, given = set(fit.settings["log"]), set(logged(dataset, fit.spec.variables))
    if trained - given:
        raise SpregError(
            f"{_MISMATCH}: the fit was made on the log of {listing(sorted(trained - given))}. "
            f"Read the data with xspatialreg.open_data(..., log={sorted(trained)})."
        )
    if given - trained:
        raise SpregError(
            f"{_MISMATCH}: the log of {listing(sorted(given - trained))} was taken, but not for "
            "the fit. Leave out log= (--log on the command line), or fit again with it."
        )


def _check_units(fit: Fit, dataset: xr.Dataset) -> None:
    def plain(units: object) -> str:
        text = str(units).lower().replace("degrees", "degree").replace("°", "deg")
        text = "".join(each for each in text if each not in " _*^.")
        return _SPELLINGS.get(text, _SPELLINGS.get(text.removesuffix("s"), text))

    for name in fit.spec.variables:
        trained, given = fit.units(name), dataset.variables[name].attrs.get("units")
        if trained and given and plain(trained) != plain(given):
            raise SpregError(
                f"{_MISMATCH}: {name!r} is in {given!r}, but the fit was made in {trained!r}. "
                "Convert the data and set its 'units' attribute, or fit again."
            )


def _check_resolution(fit: Fit, layout: Layout) -> None:
    """Make sure that one step and one cell mean what they meant in training."""
    trained, timeline = fit.settings["step_seconds"], layout.timeline
    lagged = trained and (fit.spec.difference or fit.spec.shifts(TIME))
    step = timeline.step if timeline and timeline.in_seconds else None
    if lagged and step and abs(step / trained - 1) > JITTER:
        raise SpregError(
            f"{_MISMATCH}: its time step is {step / 3600:g} hours, but the fit's "
            f"is {trained / 3600:g}. Resample the data, or fit again."
        )
    for dim, width in fit.settings["cell_widths"].items():
        given = layout.cell_widths.get(dim)
        if width and given and fit.spec.shifts(dim) and abs(given / width - 1) > JITTER:
            raise SpregError(
                f"{_MISMATCH}: its cells are {given:g} wide along {dim!r}, but the fit's are "
                f"{width:g}. Regrid the data, or fit again."
            )
