"""Write a model's results as a fit, and read a fit back."""

import json
from collections.abc import Container, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from xspatialreg._version import __version__
from xspatialreg.blocks import run
from xspatialreg.design import Design, Spec
from xspatialreg.design.stations import with_neighbours
from xspatialreg.design.variables import log_transformed
from xspatialreg.errors import SpregError, listing
from xspatialreg.fits.compatibility import compatibility_settings
from xspatialreg.fits.labels import describe, label, unit_ratio
from xspatialreg.fits.names import with_original_names
from xspatialreg.fits.training import (
    PREFIX,
    period_of,
    warn_of_cycle,
    with_cycles,
    with_seasonal_share,
)
from xspatialreg.grid.layout import Layout
from xspatialreg.numerics.status import Status
from xspatialreg.terms import parse

FORMAT = 3


def assemble(
    design: Design,
    model: str,
    results: xr.Dataset,
    settings: Mapping[str, Any],
    of_training_sites: Mapping[str, xr.Variable] | None = None,
    lazy: bool = False,
) -> xr.Dataset:
    """Turn canonical `results` into a fit, computed unless the design, or another input, is `lazy`.

    `settings` holds the model's own arguments, as plain values for JSON.
    """
    layout, spec = design.layout, design.spec
    results = _with_common_descriptions(results, design)
    if design.neighbours is not None and layout.space[0] in design.groups:
        results = with_neighbours(results, layout, design.neighbours)
    source = layout.data.variables[spec.response]
    fit = label(results, layout, source, f"{model} of {spec.response}", design.groups)
    fit, seasonal = with_cycles(with_seasonal_share(fit, design), design, of_training_sites or {})
    recorded = _design_settings(design) | _own_shapes(fit, design.groups) | {"seasonal": seasonal}
    fit.attrs |= {
        "spreg_model": model,
        "spreg_format": FORMAT,
        "spreg_version": __version__,
        "spreg_settings": json.dumps(recorded | dict(settings)),
    }
    if lazy or design.lazy:
        return fit
    fit = run(fit, lazy=False)
    warn_of_cycle(fit)
    return fit


def status_flags() -> dict[str, Any]:
    """Give the CF attributes of a variable that holds statuses."""
    return {
        "flag_values": np.array(list(Status), dtype=np.int8),
        "flag_meanings": " ".join(status.name.lower() for status in Status),
    }


def _with_common_descriptions(results: xr.Dataset, design: Design) -> xr.Dataset:
    given, squared = results.variables, unit_ratio(design.units(), power=2)
    status = describe(given["status"].astype(np.int8), "status of the fit")
    status.attrs |= status_flags()
    variables = {name: given[name] for name in results.data_vars} | {
        "status": status,
        "n_obs": describe(given["n_obs"].astype(np.int64), "number of complete observations", "1"),
        "residual_variance": describe(given["residual_variance"], "residual variance", squared),
    }
    coords = {name: given[name] for name in results.coords}
    if "term" in results.dims and "term" not in coords:
        coords["term"] = xr.Variable("term", design.spec.labels, {"long_name": "term"})
    return xr.Dataset(variables, coords, results.attrs)


def _design_settings(design: Design) -> dict[str, Any]:
    layout, spec, timeline = design.layout, design.spec, design.layout.timeline
    return {
        "response": spec.response,
        "terms": spec.labels,
        "difference": spec.difference,
        "edges": spec.edges,
        "pattern": spec.pattern,
        "wrap": list(layout.wrap),
        "time": layout.time,
        "space": list(layout.space),
        "groups": list(design.groups),
        "over": list(design.over),
        "units": {name: design.units(name) for name in spec.variables},
        "log": log_transformed(layout.data, spec.variables),
        "step_seconds": timeline.step if timeline and timeline.in_seconds else None,
        "cell_widths": layout.cell_widths,
        "period": period_of(timeline),
        **compatibility_settings(design),
    }


def _own_shapes(fit: xr.Dataset, groups: tuple[str, ...]) -> dict[str, Any]:
    """Record the results' own dimensions, which kernels index without checking bounds."""
    own = {name: [dim for dim in fit.variables[name].dims if dim not in groups] for name in fit}
    return {
        "sizes": {dim: size for dim, size in fit.sizes.items() if dim not in groups},
        "dims": {name: dims for name, dims in own.items() if dims},
        "order": {
            dim: index.tolist()
            for dim, index in fit.indexes.items()
            if dim not in groups and not str(dim).startswith(PREFIX) and index.dtype.kind in "iufOU"
        },
        "lacking": {dim: [name for name in fit if dim not in fit[name].dims] for dim in groups},
    }


def _in_order(dataset: xr.Dataset, order: Mapping[str, list[str]]) -> xr.Dataset:
    """Undo any transposition of the variables' own dimensions."""
    restored = {
        name: dataset.variables[name].transpose(..., *dims, missing_dims="ignore")
        for name, dims in order.items()
        if name in dataset and dims[1:] and list(dataset.variables[name].dims[-len(dims) :]) != dims
    }
    return dataset.assign(restored) if restored else dataset


def is_fit(data: object) -> bool:
    """Tell whether `data` claims to be a fit."""
    return isinstance(data, xr.Dataset) and "spreg_model" in data.attrs


@dataclass(frozen=True)
class Fit:
    """A fit with its settings decoded."""

    dataset: xr.Dataset
    model: str
    settings: dict[str, Any]

    @classmethod
    def read(cls, dataset: object) -> "Fit":
        """Check that `dataset` is a fit in a format that this release knows."""
        if not isinstance(dataset, xr.Dataset) or not is_fit(dataset):
            raise SpregError(
                "This is not a fit: it has no 'spreg_model' attribute. Call the method on the "
                "result of a model, as in fit.spreg.predict(data). On the command line, name the "
                "fit file first."
            )
        try:
            version = int(dataset.attrs["spreg_format"])
            settings = json.loads(dataset.attrs["spreg_settings"])
            order = settings["dims"] if version <= FORMAT else {}
        except (KeyError, TypeError, ValueError):
            raise SpregError(
                "The fit's 'spreg_format' or 'spreg_settings' attribute is missing or damaged. "
                "Use the fit as it was saved, or fit again."
            ) from None
        if version > FORMAT:
            raise SpregError(
                f"This fit has format {version}, but xspatialreg {__version__} reads up to "
                f"format {FORMAT}. Upgrade xspatialreg."
            )
        dataset = _in_order(with_original_names(dataset), order)
        return cls(dataset, str(dataset.attrs["spreg_model"]), settings)

    @cached_property
    def spec(self) -> Spec:
        """The response and the terms."""
        settings = self.settings
        terms = tuple(map(parse, settings["terms"]))
        pattern = tuple(map(tuple, settings["pattern"] or ())) or None
        return Spec(settings["response"], terms, settings["difference"], settings["edges"], pattern)

    @cached_property
    def layout(self) -> Layout:
        """The layout of the fit's sites, with any dimensions that ``sel`` dropped restored."""
        dataset, groups = self.dataset, self.settings["groups"]
        for dim in groups:
            is_only_space = self.settings["space"] == [dim]
            if dim not in dataset.dims and (dim in dataset.coords or is_only_space):
                lacking = set(self.settings.get("lacking", {}).get(dim, ())) & set(dataset)
                unchanged = {name: dataset.variables[name] for name in lacking}
                dataset = _expanded(dataset, dim, is_only_space).assign(unchanged)
        dims = [str(dim) for dim in self.variable("status", dataset).dims]
        space = [dim for dim in self.settings["space"] if dim in dims]
        return Layout.of(dataset, dims, self.time_among(dims), space)

    def variable(self, name: str, dataset: xr.Dataset | None = None) -> xr.Variable:
        """Get a variable that the fit should have."""
        variables = (self.layout.data if dataset is None else dataset).variables
        if name not in variables:
            raise SpregError(f"The fit has lost its variable {name!r}. Use the whole fit.")
        return variables[name].to_base_variable()

    def whole(self, name: str) -> xr.Variable:
        """Get a variable, and refuse it if any of its own dimensions has been cut."""
        variable, sizes = self.variable(name), self.settings["sizes"]
        dims = self.settings["dims"].get(name, ())
        cut = [dim for dim in dims if variable.sizes.get(dim) != sizes[dim]]
        if cut:
            raise SpregError(f"The fit has been cut along {listing(cut)}. Use the whole fit.")
        return variable

    def sorted_as(self, order: Mapping[str, list[Any]]) -> "Fit":
        """Undo any sorting along the fit's own dimensions, which predictors take by position."""
        moves = {}
        for dim, wanted in order.items():
            labels = self.dataset.indexes[dim].tolist() if dim in self.dataset.indexes else wanted
            if labels != wanted and len(set(labels)) == len(labels) and set(labels) == set(wanted):
                moves[dim] = [labels.index(label) for label in wanted]
        return replace(self, dataset=self.dataset.isel(moves)) if moves else self

    def time_among(self, dims: Container[Any]) -> str | None:
        """Name the time dimension of the training data, if `dims` has it."""
        time: str | None = self.settings["time"]
        return time if time in dims else None

    def units(self, name: str | None = None) -> str | None:
        """Give the units that a variable, by default the response, had in the training data."""
        units: str | None = self.settings["units"].get(name or self.settings["response"])
        return units


def _expanded(dataset: xr.Dataset, dim: str, is_only_space: bool) -> xr.Dataset:
    if dim in dataset.coords and dataset[dim].ndim:
        raise SpregError(
            f"Points have been picked from the fit, so {dim!r} is no longer a dimension. "
            "Use the whole fit, and pick the points from the result."
        )
    expanded = dataset.expand_dims(dim)
    for name, coordinate in dataset.coords.items():
        if is_only_space and name != dim and coordinate.ndim == 0:  # a station's own coordinates
            expanded.coords[name] = coordinate.variable.set_dims([dim])
    return expanded
